"""The Lyapunov spectrum."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pnsurvey.plots import canvas
from pnsurvey.quantities import require_results
from pnsurvey.schema import Status, require
from pnsurvey.selection import split
from pnsurvey.timescales import lyapunov_time
from pnsurvey.verdict import DEFAULT_RULE, VerdictRule, linear_growth

MAX_SPECTRA = 6


def plot_spectrum(
    survey: xr.Dataset, ax: Axes | None = None, *, rule: VerdictRule = DEFAULT_RULE
) -> Axes:
    """Each run's exponents in descending order, and the Lyapunov time of those that are chaotic.

    The band holds the exponents that a regular orbit would show after so short a time.
    """
    require(survey, "lyapunov_spectrum")
    parts = split(survey, [], MAX_SPECTRA)
    require_results(survey)
    ax = canvas.titled_axes(ax, survey)
    floors = []
    for number, (label, run) in enumerate(parts):
        exponents = run["lyapunov_spectrum"].to_numpy()
        exponents = np.sort(exponents[np.isfinite(exponents)])[::-1]
        time = float(lyapunov_time(run, rule)) if "megno" in run else np.nan
        words = [label, f"Lyapunov time {time:.3g}" * bool(np.isfinite(time))]
        ranks = np.arange(1, len(exponents) + 1)
        ax.plot(
            ranks, exponents, **canvas.curve_style(number), label=": ".join(filter(None, words))
        )
        if run["t_final"] > 0:
            floors.append(float(np.log1p(linear_growth(run)) / run["t_final"]))
    if floors:
        ax.axhspan(-max(floors), max(floors), color="0.9", zorder=0, label="as on a regular orbit")
    ax.axhline(0, color="0.5", linewidth=0.6, zorder=1)
    ax.set(xlabel="rank", ylabel="Lyapunov exponent", xticks=range(1, survey.sizes["exponent"] + 1))
    canvas.add_legend(ax)
    fine = (Status.ok, Status.megno_reached)
    canvas.add_notes(ax, canvas.unfinished_notes(survey, "may be cut short or missing", fine))
    return ax
