"""Any result along one dimension."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.plots import canvas
from pnsurvey.quantities import (
    default_quantity,
    look,
    per_run_quantity,
    require_results,
    statuses_with_value,
)
from pnsurvey.schema import Floats, table_columns, varied_dims
from pnsurvey.selection import split, thin

MAX_POINTS = 100_000


@dataclass(frozen=True)
class Curve:
    """Runs along one dimension, and a quantity of theirs that is NaN where it has no meaning."""

    label: str
    runs: xr.Dataset
    values: Floats


def curves_along(survey: xr.Dataset, dim: str, quantity: str) -> tuple[list[Curve], list[str]]:
    """A curve for each combination of the other dimensions, and notes on what they leave out."""
    survey, notes = thin(survey, [dim], MAX_POINTS)
    parts = split(survey, [dim], canvas.MAX_CURVES)
    require_results(survey)
    shown = statuses_with_value(quantity)
    notes += canvas.unfinished_notes(survey, "are left out", shown)
    curves = []
    for label, part in parts:
        runs = part if dim == "method" else part.sortby(dim)
        ok = np.isin(runs["status"], shown)
        values = np.where(ok, per_run_quantity(runs, quantity), np.nan)
        if quantity == "global_error" and np.isnan(values[ok]).any():
            notes.append(canvas.UNRESOLVED)
        curves.append(Curve(label, runs, values))
    return curves, notes


def plot_profile(
    survey: xr.Dataset, ax: Axes | None = None, *, quantity: str | None = None, x: str | None = None
) -> Axes:
    """A result against a dimension or a table's column; by default the longest dimension."""
    dims, columns = varied_dims(survey), table_columns(survey)
    if not dims:
        raise SurveyError("a profile needs a key with several values, and this is a single run")
    x = x or max(dims, key=lambda dim: survey.sizes[dim])
    if x not in dims + columns:
        raise unknown_name("varied dimension or column", x, dims + columns)
    quantity = quantity or default_quantity(survey)
    if quantity in ("status", "verdict"):
        raise SurveyError(f"{quantity} is not a number: use the command map or summary")
    dim = "orbit" if x in columns else x
    curves, notes = curves_along(survey, dim, quantity)
    ax = canvas.titled_axes(ax, survey)
    for number, curve in enumerate(curves):
        style = canvas.curve_style(number)
        if dim in ("orbit", "method"):
            style["linestyle"] = ""
        if len(curve.values) > 40:
            style["markersize"] = 2
        ax.plot(curve.runs[x].to_numpy(), curve.values, **style, label=curve.label)
    ax.set(xlabel=look(x).label, ylabel=look(quantity).label)
    if canvas.is_geometric(np.unique(curves[0].runs[x])):
        ax.set_xscale("log")
    canvas.set_value_scale(ax, look(quantity).log)
    canvas.add_legend(ax)
    canvas.add_notes(ax, notes)
    return ax
