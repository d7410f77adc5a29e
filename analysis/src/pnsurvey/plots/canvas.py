"""What all figures share: axes, titles, notes, the styles of curves, and saving."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.schema import Status
from pnsurvey.selection import describe
from pnsurvey.values.names import PICTURE_FORMATS

FORMATS = PICTURE_FORMATS
MAX_CURVES = 18
UNRESOLVED = "Global errors are left out where the reference is not accurate enough."

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7")
_MARKERS = "os^vDP"
_DASHES = ("-", "--", ":")


def panels(rows: int = 1, columns: int = 1, height: float = 4.4) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display, and its axes row by row."""
    figure = Figure(figsize=(6.4 * columns, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def check_format(path: Path) -> None:
    """Raise unless the name ends like a picture's."""
    if path.suffix.lower() not in FORMATS:
        raise SurveyError(f"{path}: a figure's name must end in one of {', '.join(FORMATS)}")


def save(figure: Figure, path: Path, dpi: float = 200) -> None:
    """Write the figure in the format that its name asks for."""
    check_format(path)
    figure.savefig(path, dpi=dpi, bbox_inches="tight")


def titled_axes(ax: Axes | None, survey: xr.Dataset) -> Axes:
    """The given axes or new ones, titled with the values that a selection has pinned."""
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    ax.set_title(textwrap.fill(describe(survey), 64), fontsize="medium")
    return ax


def curve_style(number: int, markers: bool = True, linewidth: float = 1.2) -> dict[str, Any]:
    """A look of its own for each of up to MAX_CURVES curves."""
    cycle, position = divmod(number, len(_COLOURS))
    return {
        "color": _COLOURS[position],
        "linestyle": _DASHES[cycle],
        "marker": _MARKERS[position] if markers else "",
        "markersize": 5,
        "linewidth": linewidth,
    }


def add_legend(ax: Axes, handles: Sequence[Artist] | None = None, gap: float = 0.02) -> None:
    """A legend beside the axes, where it hides no data; none if nothing has a label."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if handles:
        ax.legend(
            handles=handles,
            loc="upper left",
            bbox_to_anchor=(1 + gap, 1),
            borderaxespad=0,
            frameon=False,
            fontsize="small",
        )


def add_notes(ax: Axes, notes: Sequence[str]) -> None:
    """Say what the figure leaves out, both under it and as a warning."""
    notes = list(dict.fromkeys(notes))
    for note in notes:
        warnings.warn(note, SurveyWarning, stacklevel=3)
    if notes:
        ax.annotate(
            "\n".join(textwrap.fill(note, 80) for note in notes),
            xy=(0.5, 0),
            xycoords=ax.xaxis.label,
            xytext=(0, -4),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize="x-small",
            color="0.3",
        )


def unfinished_notes(
    survey: xr.Dataset, consequence: str, fine: Sequence[Status] = (Status.ok,)
) -> list[str]:
    """A note that names the statuses that are not `fine`, if there are any."""
    found = [Status(code).name for code in np.unique(survey["status"]) if code not in fine]
    return [f"Runs that are {' or '.join(found)} {consequence}."] if found else []


def set_value_scale(ax: Axes, log: bool) -> None:
    """A logarithmic y axis if wanted, unless no curve has a positive value to put on it."""
    values = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
    if log and (values > 0).any():
        ax.set_yscale("log", nonpositive="mask")
    if np.isnan(values).all():
        ax.set_yticks([])
        ax.text(0.5, 0.5, "no values to show", ha="center", transform=ax.transAxes)
    ax.grid(alpha=0.25)


def is_geometric(values: NDArray[Any]) -> bool:
    """Whether sorted values lie more evenly on a logarithmic axis than on a linear one."""
    if values.dtype.kind != "f" or len(values) < 3 or values[0] <= 0 or values[-1] < 4 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.std() / logarithmic.mean() < 0.5 * linear.std() / linear.mean())
