"""Which errors mean something, and the order of convergence that they show."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError
from pnsurvey.schema import Floats, Status, require

ORBIT_COUNT_INPUTS = ("t_final", "r_min", "r_max")
FITTABLE_ERRORS = ("global_error", "energy_error_max", "relative_energy_error")

# A global error must be this many times the reference's own error.
REFERENCE_MARGIN = 10
# A reference that is off by more than this share of r_min is losing the orbit, as chaos makes it.
REFERENCE_LIMIT = 1e-6
# A fit takes errors from this many times the round-off floor ...
FLOOR_MARGIN = 10
# ... up to this share of the orbit's size or energy, beyond which they saturate.
SATURATION = 0.05


def energy_scale(runs: xr.Dataset) -> xr.DataArray:
    """What energy errors are relative to: the engine's scale, or |energy| in a file without one."""
    return runs["energy_scale"] if "energy_scale" in runs else abs(runs["energy"])


def relative_energy_error(runs: xr.Dataset) -> xr.DataArray:
    """The largest energy error over `energy_scale`, which is usually the size of the energy."""
    return runs["energy_error_max"] / energy_scale(runs)


def energy_round_off(runs: xr.Dataset) -> xr.DataArray:
    """The least relative energy error that round-off allows: the engine's, or an estimate."""
    if "energy_round_off" in runs:
        return runs["energy_round_off"]
    return 4 * float(np.finfo(float).eps) / runs["r_min"] / energy_scale(runs)


def orbit_count(runs: xr.Dataset) -> xr.DataArray:
    """Roughly how many orbits each run made, from Kepler's law and the radii that it reached."""
    return runs["t_final"] / (2 * np.pi * ((runs["r_min"] + runs["r_max"]) / 2) ** 1.5)


def trusted_global_error(survey: xr.Dataset, history: bool = False) -> xr.DataArray:
    """`global_error` or its history, NaN where the reference is not accurate enough to tell."""
    name, own = (f"{stem}_error{'_history' * history}" for stem in ("global", "reference"))
    require(survey, name)
    runs = load(survey, [name, own, "r_min"])
    resolved = runs[name] >= REFERENCE_MARGIN * runs[own]
    return runs[name].where(resolved & (runs[own] <= REFERENCE_LIMIT * runs["r_min"]))


@dataclass(frozen=True)
class OrderFit:
    """The power law error = coefficient × step^order, from `fit_order`.

    Attributes:
        order: NaN with fewer than two usable runs.
        coefficient: The law's error at a step of 1.
        used: For each run, whether it is in the fit.
    """

    order: float
    coefficient: float
    used: NDArray[np.bool_]


def fit_order(survey: xr.Dataset, quantity: str = "global_error") -> OrderFit:
    """Fit the order of one method on one orbit, from runs that differ only in their step.

    Args:
        survey: Runs along one dimension, the step.
        quantity: "global_error", "energy_error_max" or "relative_energy_error".
    """
    if quantity not in FITTABLE_ERRORS:
        raise SurveyError(f"an order needs --quantity {' or '.join(FITTABLE_ERRORS)}")
    if survey["status"].ndim != 1:
        raise SurveyError("an order needs runs along one dimension, the step: select the others")
    runs = load(survey, ["step_used", "energy", "energy_error_max", *ORBIT_COUNT_INPUTS])
    if quantity == "global_error":
        errors, size = trusted_global_error(survey), runs["r_max"]
        # Rounding the energy shifts the period, so the error grows with the orbital phase.
        rounded = size * (1 + 2 * np.pi * orbit_count(runs))
    else:
        unit = energy_scale(runs) if quantity == "relative_energy_error" else 1
        errors, size = runs["energy_error_max"] / unit, energy_scale(runs) / unit
        rounded = 4 / runs["r_min"] / unit
    usable = errors.where((runs["status"] == Status.ok) & (errors < SATURATION * size))
    floor = np.finfo(float).eps * rounded.to_numpy()
    return fit_power_law(runs["step_used"].to_numpy(), usable.to_numpy(), floor)


def fit_power_law(steps: Floats, errors: Floats, least_floor: Floats | float) -> OrderFit:
    """Fit above the round-off floor: the least one expected, or a plateau seen not far above it."""
    valid = np.flatnonzero(errors > 0)
    valid = valid[np.argsort(steps[valid])]
    fine, coarse = valid[:-1], valid[1:]
    floor = np.broadcast_to(least_floor, errors.shape)
    # Every method is at least of second order, so an error that falls slower than h is round-off.
    stalled = errors[fine] / steps[fine] > errors[coarse] / steps[coarse]
    plateau = errors[fine][stalled & (errors[fine] < 1e4 * floor[fine])].max(initial=0)
    used = errors > FLOOR_MARGIN * np.maximum(floor, plateau)
    if len(np.unique(steps[used])) < 2:
        return OrderFit(np.nan, np.nan, np.zeros_like(used))
    order, intercept = np.polyfit(np.log(steps[used]), np.log(errors[used]), 1)
    return OrderFit(float(order), float(np.exp(intercept)), used)
