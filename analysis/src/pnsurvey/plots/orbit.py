"""A stored trajectory, projected on two of its components."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pnsurvey.accuracy import ORBIT_COUNT_INPUTS, orbit_count
from pnsurvey.blocks import load
from pnsurvey.errors import unknown_name
from pnsurvey.plots import canvas
from pnsurvey.quantities import look, require_results
from pnsurvey.schema import Floats, require, samples_passages
from pnsurvey.selection import split

# With fewer, lines between the samples would cut across the orbit.
MIN_SAMPLES_PER_ORBIT = 16
MAX_ORBITS = 6


def plot_orbit(survey: xr.Dataset, ax: Axes | None = None, *, x: str = "qx", y: str = "qy") -> Axes:
    """The path of each run: a line where the samples resolve the orbit, and dots otherwise."""
    require(survey, "state_history")
    components = list(survey["component"].to_numpy())
    for name in (x, y):
        if name not in components:
            raise unknown_name("component", name, components)
    parts = split(survey, [], MAX_ORBITS)
    require_results(survey)
    ax = canvas.titled_axes(ax, survey)
    for number, (label, part) in enumerate(parts):
        run = load(part, ["state_history", *ORBIT_COUNT_INPUTS])
        path = run["state_history"].dropna("time")
        style = canvas.curve_style(number, markers=False, linewidth=0.6)
        if not _resolves_orbit(run, path["time"].to_numpy()):
            style |= {"linestyle": "", "marker": ".", "markersize": 2 if len(path) > 200 else 5}
        ax.plot(path.sel(component=x), path.sel(component=y), **style, label=label)
    if x[0] == y[0] == "q":
        ax.plot(0, 0, "k+")
    if x[0] == y[0]:
        ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=look(x).label, ylabel=look(y).label)
    canvas.add_legend(ax)
    notes = canvas.unfinished_notes(survey, "may be cut short or missing")
    notes += ["The samples are the periapsis passages alone."] * samples_passages(survey)
    canvas.add_notes(ax, notes)
    return ax


def _resolves_orbit(run: xr.Dataset, time: Floats) -> bool:
    if len(time) < 2 or samples_passages(run):
        return False
    widest_share = np.diff(time).max() / time[-1]
    return bool(widest_share * orbit_count(run) * MIN_SAMPLES_PER_ORBIT <= 1)
