"""Each run's true frequency and period at its start, from the best that its file has."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.estimates.advance import aligned_spin, turns_per_period
from pnsurvey.estimates.geodesic import geodesic_motion
from pnsurvey.schema import effects, has_formula, key_values, radiates, ran_its_course
from pnsurvey.start import mass_fractions, named_period, needed_values, starting_state

_MEASURED = ("orbital_phase", "periapsis_passages", "radial_period", "periastron_advance")


@dataclass(frozen=True)
class MeanMotion:
    """The mean angular frequency, and the time between periastra or, at eccentricity 0, of a turn.

    The frequency is `estimated` where the file neither sets nor measures it.
    """

    frequency: xr.DataArray
    period: xr.DataArray
    estimated: xr.DataArray


def mean_motion(survey: xr.Dataset) -> MeanMotion:
    """Under a formula nothing is estimated, so what the file does not have is NaN."""
    runs = load(survey, [*_MEASURED, "t_final", "energy", "initial_state"])
    given, e = key_values(runs, "orbital_frequency"), key_values(runs, "eccentricity")
    unknown = xr.full_like(runs["status"], np.nan, float).drop_attrs()
    frequency = period = unknown
    # An inspiral's means are not those of its start.
    if "radial_period" in runs and not radiates(runs):
        period = runs["radial_period"]
        too_round = runs["periapsis_passages"].isnull() & ran_its_course(runs)
        frequency = (2 * np.pi + runs["periastron_advance"]) / period
        frequency = frequency.fillna(runs["orbital_phase"] / runs["t_final"].where(too_round))
    frequency = frequency if given is None else unknown.fillna(given)
    estimated = frequency.isnull()
    if not has_formula(runs) and period.isnull().any():
        rough_period, turns = _estimate(runs, given)
        frequency = frequency.fillna(2 * np.pi * turns / rough_period)
        period = period.fillna(2 * np.pi * turns / frequency)
    if e is not None:
        period = period.where(e > 0, 2 * np.pi / frequency)
    return MeanMotion(frequency, period, estimated)


def _estimate(runs: xr.Dataset, frequency: xr.DataArray | None) -> tuple[xr.DataArray, ...]:
    """The radial period, and the turns in it."""
    if "1pn" not in effects(runs):
        return named_period(runs), xr.DataArray(1.0)
    if frequency is None:
        return geodesic_motion(runs)
    c, e, ratio = (needed_values(runs, key) for key in ("c", "eccentricity", "mass_ratio"))
    spins = zip(starting_state(runs).spins, mass_fractions(runs), strict=True)
    chi1z, chi2z = (("so" in effects(runs)) * spin.z / share**2 for spin, share in spins)
    turns = turns_per_period(frequency / c**3, e, ratio, aligned_spin(ratio, chi1z, chi2z))
    return 2 * np.pi * turns / frequency, turns
