"""A flyby's scattering angle, between its directions at infinity."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.passages.samples import dot, unit, vectors_of
from pnsurvey.resolution import MAX_PERTURBATION_ERROR, perturbation_error
from pnsurvey.schema import Floats, Status, effects, has_formula, require, spread
from pnsurvey.start import needed_values
from pnsurvey.trajectory import length

SCATTERING = ("scattering_angle", "scattering_angle_error")
MAX_SCATTERING_ERROR = 1e-2
# Far out, Schwarzschild's P² falls as if the mass were 1 + 4 P²/c². ADM coordinates have half that.
_RELATIVITY = 5


def scattering(survey: xr.Dataset) -> xr.Dataset:
    """`scattering_angle`, which counts whole turns too, and `scattering_angle_error`.

    Before the start and after the end the path is continued by Newton's hyperbolas, and the error
    estimates what they miss. Both are NaN unless the run is a resolved flyby, and the angle also
    where its error is above 1% of it.
    """
    require(survey, "orbital_phase")
    names = ["orbital_phase", "initial_state", "final_state", "energy", "radiated_energy"]
    runs = load(survey, names)
    status, energy = runs["status"], runs["energy"]
    final_energy = energy - runs.get("radiated_energy", 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        before = _tail(runs, "initial_state", energy, -1)
        after = _tail(runs, "final_state", final_energy, 1)
    swept = runs["orbital_phase"].to_numpy() + before.angle + after.angle - np.pi
    # The phase is the length of a path that tilted spins bend, so it gives only the whole turns.
    turn = np.arctan2(
        length(np.cross(before.asymptote, after.asymptote)), -dot(before.asymptote, after.asymptote)
    )
    whole = 2 * np.pi * np.round(swept / (2 * np.pi))
    angle = whole + np.copysign(turn, swept - whole)
    is_flyby = status.isin([Status.ok, Status.escaped, Status.megno_reached]) & ~(
        perturbation_error(survey) > MAX_PERTURBATION_ERROR
    )
    error = np.where(is_flyby, before.error + after.error, np.nan)
    angle = np.where(error <= MAX_SCATTERING_ERROR * abs(angle), angle, np.nan)
    like = energy.drop_attrs()
    return xr.Dataset(
        dict(zip(SCATTERING, (like.copy(data=x) for x in (angle, error)), strict=True))
    )


@dataclass(frozen=True)
class _Tail:
    """The path between one end of a run and infinity; NaN if it does not lead straight there."""

    angle: Floats
    error: Floats
    asymptote: Floats


def _tail(runs: xr.Dataset, name: str, energy: xr.DataArray, sense: int) -> _Tail:
    position, momentum = vectors_of(runs[name])[:2]
    momentum = sense * momentum
    r, outward, orbital = length(position), unit(position), np.cross(position, momentum)
    p2, rise, size = dot(momentum, momentum), dot(outward, momentum), length(orbital)

    def remaining(mass: Floats | float) -> Floats:
        """The true anomaly from here to the asymptote of a hyperbola round this mass."""
        last = np.arctan2(size * np.sqrt(p2 - 2 * mass / r), -mass)
        return np.asarray(last - np.arctan2(size * rise, size**2 / r - mass))

    angle = np.where(rise >= 0, remaining(1.0), np.nan)
    c = spread(needed_values(runs, "c"), energy)
    doubt = _RELATIVITY * bool(effects(runs)) * (p2 + 2 / r) / c**2
    if has_formula(runs):
        # It may be as strong as Newton's term, or stronger where the energy shows that.
        unexplained = abs(energy.to_numpy() - p2 / 2 + 1 / r) - doubt * (p2 + 2 / r)
        doubt = doubt + 1 + r * np.maximum(unexplained, 0)
    error = abs(remaining(1 + doubt) - angle)
    # A flyby whose end is too near to tell that it leaves for good is still a flyby.
    error = np.where(np.isnan(error) & np.isfinite(angle) & (energy > 0), np.inf, error)
    ahead = unit(np.cross(orbital, outward))
    return _Tail(
        angle, error, np.cos(angle)[..., None] * outward + np.sin(angle)[..., None] * ahead
    )
