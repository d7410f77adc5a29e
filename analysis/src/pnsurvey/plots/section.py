"""A Poincaré section of one or several runs."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.passages.samples import require_passages, vectors_of
from pnsurvey.passages.section import SECTION_LABELS, poincare_section
from pnsurvey.plots import canvas
from pnsurvey.quantities import require_results
from pnsurvey.schema import Floats, radiates, spread
from pnsurvey.selection import split
from pnsurvey.start import precession_factor
from pnsurvey.trajectory import length

MAX_RUNS = 200
MAX_NAMED = 10
# Runs whose energy and |J| agree to this share lie on one section, as far as a picture shows.
_SAME = 1e-4


def plot_section(
    survey: xr.Dataset, ax: Axes | None = None, *, x: str | None = None, y: str | None = None
) -> Axes:
    """A dot for each passage, and a colour for each run. A regular orbit's dots lie on a curve.

    The axes are any two of `poincare_section`; by default the azimuth and tilt of the longer spin.
    """
    require_passages(survey)
    parts = split(survey, [], MAX_RUNS)
    require_results(survey)
    runs = load(survey, ["initial_state", "energy"])
    spins = [np.nan_to_num(length(spin)).max() for spin in vectors_of(runs["initial_state"])[2:]]
    body = 1 + int(np.argmax(spins))
    x, y = x or f"azimuth{body}", y or f"tilt{body}"
    for name in (x, y):
        if name not in SECTION_LABELS:
            raise unknown_name("coordinate of a section", name, SECTION_LABELS)
    sections = [poincare_section(part) for _, part in parts]
    counts = [int((section[x] + section[y]).count()) for section in sections]
    if not any(counts):
        raise SurveyError(_why_empty(sections, x, y))
    ax = canvas.titled_axes(ax, survey)
    size = np.clip(150 / np.sqrt(sum(counts)), 0.8, 5)
    # Only strong colours show in dots so small.
    colours = np.vstack([colormaps["tab10"](range(10)), colormaps["tab20b"](range(0, 20, 4))])
    handles = []
    for number, ((label, _), section) in enumerate(zip(parts, sections, strict=True)):
        style = {"color": colours[number % len(colours)], "linestyle": "", "marker": "o", "mew": 0}
        ax.plot(section[x], section[y], markersize=size, rasterized=True, **style)
        handles.append(Line2D([], [], markersize=5, label=label, **style))
    ax.set(xlabel=SECTION_LABELS[x], ylabel=SECTION_LABELS[y])
    for name, axis, limit in ((x, ax.xaxis, ax.set_xlim), (y, ax.yaxis, ax.set_ylim)):
        if name.startswith("azimuth"):
            axis.set_ticks(np.pi / 2 * np.arange(-2, 3), ["−π", "−π/2", "0", "π/2", "π"])
            limit(-np.pi, np.pi)
    canvas.add_legend(ax, handles if 1 < len(handles) <= MAX_NAMED else [])
    notes = canvas.unfinished_notes(survey, "may be cut short or missing")
    if empty := counts.count(0):
        notes.append(f"{empty} of {len(counts)} runs have no point here.")
    canvas.add_notes(ax, notes + _why_curves_may_cross(runs, min(spins) > 0))
    return ax


def _why_empty(sections: list[xr.Dataset], x: str, y: str) -> str:
    if not any(section["sample_time"].count() for section in sections):
        return "no run has passed a periapsis: they are too short, too round, or plunge"
    return (
        f"no passage has both {x} and {y}, which need a spin that is tilted from L. Without one, "
        "every passage of a run is the same but for a rotation: use the command orbit"
    )


def _why_curves_may_cross(runs: xr.Dataset, two_spins: bool) -> list[str]:
    position, momentum, *spins = vectors_of(runs["initial_state"])
    factor = spread(precession_factor(runs), runs["energy"])[..., None]
    total = length(np.cross(position, momentum) + sum(spins) / factor)
    binaries = [runs[key].to_numpy() for key in ("mass_ratio", "c") if key in runs.coords]
    kept = [runs["energy"].to_numpy(), total, *map(length, spins), *binaries]
    reasons = {
        "With two spins this is a projection of a section of four dimensions.": two_spins,
        "These runs radiate, so their points drift from one section to the next.": radiates(runs),
        "These runs differ in energy, |J| or the binary, so their curves may cross.": any(
            map(_varies, kept)
        ),
    }
    return [note for note, holds in reasons.items() if holds]


def _varies(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    return bool(values.size and np.ptp(values) > _SAME * abs(values).max())
