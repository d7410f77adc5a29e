"""Errors against the step, the cost and λ: the figures that compare methods."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from pnsurvey.accuracy import fit_order, trusted_global_error
from pnsurvey.errors import SurveyError
from pnsurvey.plots.canvas import add_legend, add_notes, curve_style, set_value_scale, titled_axes
from pnsurvey.plots.profile import Curve, curves_along, plot_profile
from pnsurvey.quantities import look
from pnsurvey.schema import STEP_KEYS, varied_dims


def plot_convergence(
    survey: xr.Dataset, ax: Axes | None = None, *, quantity: str | None = None
) -> Axes:
    """Error against step, with each curve's fitted order. Hollow points are not in the fit."""
    quantity, curves, notes = _step_curves(survey, quantity)
    ax = titled_axes(ax, survey)
    for number, curve in enumerate(curves):
        fit = fit_order(curve.runs, quantity)
        steps = curve.runs["step_used"].to_numpy()
        slope = "no slope" if np.isnan(fit.order) else f"slope {fit.order:.2f}"
        ax.plot(steps, curve.values, **curve_style(number, linewidth=0.5), markerfacecolor="white")
        label = f"{curve.label}: {slope}" if curve.label else slope
        ax.plot(steps[fit.used], curve.values[fit.used], **curve_style(number), label=label)
    steps = np.unique([curve.runs["step_used"] for curve in curves])
    steps = steps[np.isfinite(steps)]
    _finish(ax, "step", quantity, notes)
    if len(steps) <= 10:
        ax.set_xticks(steps, [f"{step:.3g}" for step in steps])
        ax.xaxis.set_minor_locator(NullLocator())
    return ax


def plot_efficiency(
    survey: xr.Dataset, ax: Axes | None = None, *, quantity: str | None = None
) -> Axes:
    """Error against CPU time as the step varies: lower left is better."""
    quantity, curves, notes = _step_curves(survey, quantity)
    ax = titled_axes(ax, survey)
    for number, curve in enumerate(curves):
        ax.plot(curve.runs["cpu_seconds"], curve.values, **curve_style(number), label=curve.label)
    _finish(ax, "cpu_seconds", quantity, notes)
    return ax


def plot_lambda(survey: xr.Dataset, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """Error against the parameter λ of the flow-composed methods."""
    if "flow_lambda" not in varied_dims(survey):
        raise SurveyError("this figure needs several values of flow_lambda in [integration]")
    quantity = quantity or _default_error(survey, "flow_lambda")
    return plot_profile(survey, ax, quantity=quantity, x="flow_lambda")


def _default_error(survey: xr.Dataset, dim: str) -> str:
    """The global error where any of it can be trusted, and otherwise the energy error."""
    # Splitting first refuses a survey that is too large to read whole.
    curves, _ = curves_along(survey, dim, "energy_error_max")
    if "global_error" in survey and any(
        trusted_global_error(curve.runs).notnull().any() for curve in curves
    ):
        return "global_error"
    return "energy_error_max"


def _step_curves(survey: xr.Dataset, quantity: str | None) -> tuple[str, list[Curve], list[str]]:
    dims = [dim for dim in varied_dims(survey) if dim in STEP_KEYS]
    if not dims:
        raise SurveyError(
            "this figure needs several values of step or steps_per_orbit in [integration]"
        )
    quantity = quantity or _default_error(survey, dims[0])
    return quantity, *curves_along(survey, dims[0], quantity)


def _finish(ax: Axes, x: str, quantity: str, notes: list[str]) -> None:
    ax.set(xlabel=look(x).label, ylabel=look(quantity).label)
    set_value_scale(ax, log=True)
    if ax.get_yscale() == "log":
        ax.set_xscale("log")
    add_legend(ax)
    add_notes(ax, notes)
