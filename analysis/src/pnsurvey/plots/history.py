"""Errors and chaos indicators against time."""

import xarray as xr
from matplotlib.axes import Axes

from pnsurvey.plots import canvas
from pnsurvey.quantities import history_quantity, look, require_results
from pnsurvey.schema import require
from pnsurvey.selection import split


def plot_history(
    survey: xr.Dataset, ax: Axes | None = None, *, quantity: str = "energy_error"
) -> Axes:
    """One curve for each run: energy_error, global_error, megno, fli or the reference's errors."""
    quantity = quantity.removesuffix("_history")
    require(survey, "energy_error_history")
    parts = split(survey, [], canvas.MAX_CURVES)
    require_results(survey)
    notes = canvas.unfinished_notes(survey, "may be cut short or missing")
    curves = [(label, run, history_quantity(run, quantity)) for label, run in parts]
    ax = canvas.titled_axes(ax, survey)
    for number, (label, run, values) in enumerate(curves):
        style = canvas.curve_style(number, markers=values.size < 20, linewidth=0.9)
        ax.plot(values["time"], values, **style, label=label)
        if quantity == "global_error" and values.count() < run["global_error_history"].count():
            notes.append(f"Global errors are left out where {canvas.UNRESOLVED}.")
    ax.set_xlabel("time $t/T_0$" if "orbits" in survey.attrs else "time $t$")
    ax.set_ylabel(look(quantity).label)
    if survey.attrs["sample_spacing"] == "log":
        ax.set_xscale("log")
    if quantity == "megno":
        ax.axhline(2, color="0.5", linewidth=0.6, zorder=0)
    canvas.set_value_scale(ax, quantity.endswith("error"))
    canvas.add_legend(ax)
    canvas.add_notes(ax, notes)
    return ax
