"""Errors and chaos indicators against time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pnsurvey.plots import canvas
from pnsurvey.quantities import history_quantity, look, require_results
from pnsurvey.schema import Floats, require, samples_passages
from pnsurvey.selection import split

ENVELOPE_POINTS = 50


def plot_history(
    survey: xr.Dataset, ax: Axes | None = None, *, quantity: str = "energy_error"
) -> Axes:
    """One curve for each run: energy_error, global_error, megno, fli or the reference's errors.

    Where several runs have long error histories, each is drawn faintly under its upper envelope.
    """
    quantity = quantity.removesuffix("_history")
    require(survey, "energy_error_history")
    parts = split(survey, [], canvas.MAX_CURVES)
    require_results(survey)
    notes = canvas.unfinished_notes(survey, "may be cut short or missing")
    curves = [(label, run, history_quantity(run, quantity)) for label, run in parts]
    if samples_passages(survey):
        curves = [(label, run, _at_their_times(values, run)) for label, run, values in curves]
    ax = canvas.titled_axes(ax, survey)
    for number, (label, run, values) in enumerate(curves):
        style = canvas.curve_style(number, markers=values.size < 20, linewidth=0.9)
        if quantity.endswith("error") and len(curves) > 1 and values.size >= 4 * ENVELOPE_POINTS:
            # Errors swing over decades within an orbit, so several curves would hide each other.
            ax.plot(values["time"], values, **style, alpha=0.12, zorder=1)
            ax.plot(*_envelope(values), **canvas.curve_style(number, False, 1.6), label=label)
        else:
            ax.plot(values["time"], values, **style, label=label)
        if quantity == "global_error" and values.count() < run["global_error_history"].count():
            notes.append(canvas.UNRESOLVED)
    if samples_passages(survey):
        ax.set_xlabel("time $t$ of each periapsis passage")
    else:
        ax.set_xlabel("time $t/T_0$" if "orbits" in survey.attrs else "time $t$")
        # The whole span, also where the values stop early.
        ax.update_datalim([(time, 1) for time in survey["time"].to_numpy()[[0, -1]]], updatey=False)
    ax.set_ylabel(look(quantity).label)
    if survey.attrs["sample_spacing"] == "log":
        ax.set_xscale("log")
    if quantity == "megno":
        ax.axhline(2, color="0.5", linewidth=0.6, zorder=0)
    canvas.set_value_scale(ax, quantity.endswith("error"))
    canvas.add_legend(ax)
    canvas.add_notes(ax, notes)
    return ax


def _at_their_times(values: xr.DataArray, run: xr.Dataset) -> xr.DataArray:
    """The passages that the run reached, with `time` no longer a count."""
    times = run["sample_time"].to_numpy()
    return values.assign_coords(time=times)[np.isfinite(times)]


def _envelope(values: xr.DataArray) -> tuple[Floats, Floats]:
    """The times and values of the largest sample in each stretch that has any."""
    stretches = np.array_split(np.arange(values.size), ENVELOPE_POINTS)
    heights = values.fillna(-np.inf).to_numpy()
    peaks = values[[stretch[heights[stretch].argmax()] for stretch in stretches]]
    return peaks["time"].to_numpy(), peaks.to_numpy()
