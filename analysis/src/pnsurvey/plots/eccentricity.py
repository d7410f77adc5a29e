"""An inspiral's eccentricity against its frequency."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from pnsurvey.errors import SurveyError
from pnsurvey.passages.eccentricity import eccentricity_track, peters_frequency
from pnsurvey.passages.samples import require_passages
from pnsurvey.plots import canvas
from pnsurvey.quantities import require_results
from pnsurvey.schema import Floats, Status, radiates
from pnsurvey.selection import split

_LABELS = {
    "orbital_frequency": r"mean orbital frequency $\Omega$",
    "gw_frequency_hz": "twice the mean orbital frequency (Hz)",
}
_LEFT_OUT = "Periods are left out where the orbit is too round, or whirls near its plunge."


def plot_eccentricity(survey: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A curve for each run, in hertz if the mass is known, and Peters' law from its start."""
    require_passages(survey)
    parts = split(survey, [], canvas.MAX_CURVES)
    require_results(survey)
    tracks = [eccentricity_track(part) for _, part in parts]
    along = "gw_frequency_hz" if "gw_frequency_hz" in tracks[0] else "orbital_frequency"
    if not any(track[along].count() for track in tracks):
        raise SurveyError(
            "no run has an eccentricity, which takes two passages in a row of an orbit that is "
            "neither too round nor whirling near its plunge"
        )
    notes = canvas.unfinished_notes(survey, "may be cut short", (Status.ok, Status.plunged))
    ax = canvas.titled_axes(ax, survey)
    peters = []
    for number, ((label, run), track) in enumerate(zip(parts, tracks, strict=True)):
        known = track[along].notnull().to_numpy()
        frequency, e = track[along].to_numpy()[known], track["eccentricity"].to_numpy()[known]
        style = canvas.curve_style(number, markers=len(e) < 40)
        ax.plot(frequency, e, **style, label=label)
        passages = int(run["sample_time"].count())
        if len(e) < max(passages - 1, 1):
            notes.append(_LEFT_OUT)
        if radiates(survey) and passages == run["time"].size:
            notes.append("A curve ends where its run's samples ran out: raise samples.")
        if radiates(survey) and len(e) > 1 and e[0] > 0:
            peters.append(_peters_curve(frequency, e[0]))
    for number, curve in enumerate(peters):
        name = "" if number else "Peters (1964)"
        ax.plot(*curve, color="0.35", linewidth=0.8, linestyle=(0, (2, 2)), label=name, zorder=1)
    ax.set(xlabel=_LABELS[along], ylabel="eccentricity")
    if peters:
        for axis, set_scale in ((ax.xaxis, ax.set_xscale), (ax.yaxis, ax.set_yscale)):
            low, high = axis.get_data_interval()
            if high > 4 * low:
                set_scale("log")
            if 4 * low < high < 300 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.25)
    canvas.add_legend(ax)
    canvas.add_notes(ax, notes)
    return ax


def _peters_curve(frequency: Floats, first: float) -> tuple[Floats, Floats]:
    """From the first point, over the frequencies that the run has."""
    e = first / (1 + (1 - first) * np.r_[0, np.geomspace(1e-6, 1e9, 2000)])
    law = peters_frequency(e)
    shown = np.geomspace(frequency[0], frequency.max(), 100)
    return shown, np.exp(np.interp(np.log(shown / frequency[0]), np.log(law / law[0]), np.log(e)))
