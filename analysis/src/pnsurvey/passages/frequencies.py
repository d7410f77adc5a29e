"""The means over a run's radial periods, and the ratio of its two frequencies."""

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.resolution import MAX_PERTURBATION_ERROR, perturbation_error
from pnsurvey.schema import require
from pnsurvey.start import State, mass_fractions, needed_values

RADIAL_MEANS = ("radial_period", "periastron_advance", "frequency_ratio")
# The spins' ripple adds minima to r up to a whole swing of 10 of its amplitudes, in a weak field.
_LEAST_SWING = 16


def frequency_ratio(survey: xr.Dataset) -> xr.DataArray:
    """The azimuthal frequency over the radial one, 1 + `periastron_advance`/2π.

    It is NaN with fewer than two passages, for an orbit that is too round, and for unresolved runs.
    """
    ratio = 1 + radial_mean(survey, "periastron_advance") / (2 * np.pi)
    return ratio.drop_attrs().rename("frequency_ratio")


def radial_mean(survey: xr.Dataset, name: str) -> xr.DataArray:
    """`radial_period` or `periastron_advance`, where it describes the orbit's radial motion."""
    require(survey, name)
    unresolved = perturbation_error(survey) > MAX_PERTURBATION_ERROR
    return load(survey, [name])[name].where(~too_round(survey) & ~unresolved)


def too_round(survey: xr.Dataset) -> xr.DataArray:
    """Where the minima of r may be those of round-off, or of a ripple that tilted spins make.

    The spin-spin term moves r by S₀⊥²/(4 c⁴ r), twice in each turn.
    """
    runs = load(survey, ["periapsis_passages", "r_min", "r_max", "final_state"])
    state = State.stored(runs["final_state"])
    orbital = state.orbital
    first, second = (
        spin.cross(orbital).length() / orbital.length() / share
        for spin, share in zip(state.spins, mass_fractions(survey), strict=True)
    )
    ripple = (first + second) ** 2 / (4 * needed_values(survey, "c") ** 4 * runs["r_min"])
    is_faint = runs["r_max"] - runs["r_min"] < _LEAST_SWING * ripple
    return runs["periapsis_passages"].isnull() | is_faint
