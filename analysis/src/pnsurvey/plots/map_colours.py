"""Decides the colour of each run in a map: by its value, or by why it has none."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, NullFormatter

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError
from pnsurvey.passages.frequencies import RADIAL_MEANS, too_round
from pnsurvey.passages.scattering import SCATTERING
from pnsurvey.quantities import CHAOS_INDICATORS, look, per_run_quantity, statuses_with_value
from pnsurvey.schema import Floats, Status
from pnsurvey.values.plain import number
from pnsurvey.values.quantity import unit_of
from pnsurvey.verdict import DEFAULT_RULE, TRUST_INPUTS, Verdict, VerdictRule, classify

# None of those that can stand beside values is in viridis.
COLOURS = {
    "regular": "#3b6fb6",
    "chaotic": "#f5c832",
    "undecided": "#a9d8c8",
    "unstable_equilibrium": "#c2479f",
    "ok": "#4c9f70",
    "plunged": "#000000",
    "escaped": "#9a9a9a",
    "not_converged": "#d7191c",
    "invalid_start": "#8c510a",
    "tolerance_missed": "#ff7f00",
    "megno_reached": "#fff7c2",
    "energy_error_too_large": "#f7b6d2",
    "unresolved": "#c9b3f0",
    "reference_too_inaccurate": "#e6d3a3",
    "regular_or_undecided": "#dbe6f4",
    "too_round": "#f4cfa8",
    "under_two_passages": "#cfe0f7",
    "no_flyby": "#d5dcef",
    "ends_too_near": "#e8c9a0",
    "no_value": "#d9d9d9",
    "pending": "#ffffff",
}


def categorize(
    runs: xr.Dataset, quantity: str, rule: VerdictRule, show_ended: bool
) -> tuple[xr.DataArray, xr.DataArray]:
    """Each run's value and its position in COLOURS; exactly one of the two is not NaN."""
    state = load(runs, TRUST_INPUTS)
    status = state["status"]
    values = per_run_quantity(runs, quantity, rule).astype(float)
    shown = statuses_with_value(quantity, show_ended)
    reasons = {member.name: status == member for member in Status if member not in shown}
    if quantity in CHAOS_INDICATORS:
        reasons["energy_error_too_large"] = ~rule.trusts(state)
    if quantity in (*CHAOS_INDICATORS, "verdict"):
        reasons["unresolved"] = ~rule.resolves(state) & rule.trusts(state)
    if quantity == "verdict":
        reasons |= {member.name: values == member for member in Verdict}
    elif quantity in CHAOS_INDICATORS and "megno" in runs:
        # Its indicators would pass for chaos.
        reasons["unstable_equilibrium"] = classify(runs, rule) == Verdict.unstable_equilibrium
    if quantity.startswith("lyapunov_time"):
        reasons["regular_or_undecided"] = values.isnull()
    if quantity == "global_error":
        reasons["reference_too_inaccurate"] = values.isnull() & (status == Status.ok)
    if quantity in (*RADIAL_MEANS, "periapsis_passages", *SCATTERING):
        reasons |= _why_no_frequency(runs, quantity, values.isnull())
    reasons["no_value"] = ~xr.apply_ufunc(np.isfinite, values)
    codes = [float(list(COLOURS).index(name)) for name in reasons]
    first_reason = np.select([where.to_numpy() for where in reasons.values()], codes, np.nan)
    categories = values.copy(data=first_reason)
    return values.where(categories.isnull()), categories


def _why_no_frequency(
    runs: xr.Dataset, quantity: str, missing: xr.DataArray
) -> dict[str, xr.DataArray]:
    reasons = {"unresolved": missing & ~DEFAULT_RULE.resolves(runs)}
    if quantity in SCATTERING:
        error = per_run_quantity(runs, "scattering_angle_error")
        return reasons | {"no_flyby": error.isnull(), "ends_too_near": missing}
    return reasons | {"too_round": missing & too_round(runs), "under_two_passages": missing}


def colour_scale(
    values: Floats, quantity: str, limits: tuple[float, float] | None, log: bool | None
) -> Normalize:
    """The scale that was asked for, or one that suits the quantity."""
    finite = values[np.isfinite(values)]
    if limits is not None:
        low, high = (number(f"a limit of {quantity}", end, unit_of(quantity)) for end in limits)
        limits = (low, high)
    if log is None:
        log = look(quantity).log and (limits[0] > 0 if limits else bool((finite > 0).any()))
    if limits is None:
        shown = finite[finite > 0] if log else finite
        if not shown.size:
            raise SurveyError(f"{quantity} has no positive value for --log")
        limits = (shown.min(), shown.max())
        if quantity == "megno":
            # Fixed ends keep the scatter of regular orbits about 2 from looking like structure.
            limits = (2, max(8, limits[1]))
    elif not (0 if log else -math.inf) < limits[0] < limits[1] < math.inf:
        raise SurveyError("--limits needs LOW < HIGH, both positive on a logarithmic scale")
    return LogNorm(*limits) if log else Normalize(*limits)


def add_colour_bar(ax: Axes, painted: Collection, values: Floats, quantity: str) -> None:
    """A bar beside the axes, with arrows where values lie beyond its ends."""
    low, high = painted.get_clim()
    extend = ("neither", "min", "max", "both")[(values < low).any() + 2 * (values > high).any()]
    bar = ax.figure.colorbar(
        painted, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=look(quantity).label, extend=extend
    )
    if quantity == "megno" and isinstance(painted.norm, LogNorm):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
