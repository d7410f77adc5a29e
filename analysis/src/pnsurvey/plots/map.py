"""Any result over two dimensions, or over two columns of a table."""

from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.plots import canvas
from pnsurvey.plots.map_colours import COLOURS, add_colour_bar, categorize, colour_scale
from pnsurvey.quantities import default_quantity, look
from pnsurvey.schema import Floats, table_columns, varied_dims
from pnsurvey.selection import format_value, keep_only, thin
from pnsurvey.verdict import DEFAULT_RULE, VerdictRule

# More than a picture has pixels for.
MAX_CELLS_PER_SIDE = 2048
MAX_DOTS = 200_000
RESONANCES = tuple(map(Fraction, ("1/2", "2/3", "5/4", "4/3", "3/2", "5/3", "2", "5/2", "3", "4")))


def plot_map(
    survey: xr.Dataset,
    ax: Axes | None = None,
    *,
    quantity: str | None = None,
    x: str | None = None,
    y: str | None = None,
    limits: tuple[float, float] | None = None,
    log: bool | None = None,
    show_ended: bool = False,
    rule: VerdictRule = DEFAULT_RULE,
) -> Axes:
    """Colour each run by a quantity. A run with no value worth showing gets a colour that says why.

    Args:
        survey: Results in which two keys vary. Select one value of any other.
        ax: The axes to draw on; by default a new figure's.
        quantity: A result, a derived quantity, "verdict" or "status"; by default MEGNO or else the
            relative energy error.
        x: A dimension or a table's column. By default x and y are the longest dimensions.
        y: Likewise.
        limits: The ends of the colour scale.
        log: Whether that scale is logarithmic; by default as suits the quantity.
        show_ended: Give runs that ended early their value too, as a map of `t_final` needs.
        rule: The thresholds of the verdict.
    """
    quantity = quantity or default_quantity(survey)
    x, y = map_axes(survey, x, y)
    scattered = x in table_columns(survey)
    dims = ["orbit"] if scattered else [y, x]
    runs, notes = thin(keep_only(survey, dims), dims, MAX_DOTS if scattered else MAX_CELLS_PER_SIDE)
    values, categories = categorize(runs, quantity, rule, show_ended)
    ax = canvas.titled_axes(ax, runs)
    paint = _paint_dots if scattered else _paint_cells
    if values.notnull().any():
        scale = colour_scale(values.to_numpy(), quantity, limits, log)
        painted = paint(ax, values.clip(scale.vmin, scale.vmax), x, y, cmap="viridis", norm=scale)
        add_colour_bar(ax, painted, values.to_numpy(), quantity)
        if quantity == "frequency_ratio" and isinstance(painted, QuadMesh):
            _draw_resonances(ax, painted)
    palette = ListedColormap(list(COLOURS.values()))
    paint(ax, categories, x, y, cmap=palette, norm=Normalize(-0.5, len(COLOURS) - 0.5))
    present = np.unique(categories)
    handles = [
        Patch(facecolor=colour, edgecolor="0.4", linewidth=0.5, label=name.replace("_", " "))
        for code, (name, colour) in enumerate(COLOURS.items())
        if code in present
    ]
    canvas.add_legend(ax, handles, gap=0.26 if values.notnull().any() else 0.02)
    if list(COLOURS).index("ends_too_near") in present:
        notes.append("Where a flyby's ends are too near, start and end it further out.")
    ax.set(xlabel=look(x).label, ylabel=look(y).label)
    canvas.add_notes(ax, notes)
    return ax


def map_axes(survey: xr.Dataset, x: str | None = None, y: str | None = None) -> tuple[str, str]:
    """The keys along x and y: those given, completed by the survey's longest dimensions."""
    dims, columns = varied_dims(survey), table_columns(survey)
    given = [name for name in (x, y) if name]
    for name in given:
        if name not in dims + columns:
            raise unknown_name("varied dimension or column", name, dims + columns)
    if x and x == y:
        raise SurveyError(f"--x and --y are both {x}")
    if any(name in columns for name in given) or (dims == ["orbit"] and not given):
        free = [name for name in columns if name not in given and np.ptp(survey[name].values) > 0]
        if not set(given) <= set(columns) or (len(given) < 2 and len(given + free) != 2):
            raise SurveyError(f"a table's map needs --x and --y among: {', '.join(columns)}")
    elif len(dims) < 2:
        raise SurveyError(
            f"a map needs two keys with several values, and here {len(dims)} vary: "
            "use the command profile or summary"
        )
    else:
        others = [dim for dim in dims if dim not in given]
        longest = sorted(others, key=lambda dim: -survey.sizes[dim])[: 2 - len(given)]
        free = [dim for dim in others if dim in longest]
    return x or free.pop(0), y or free.pop(0)


def _paint_dots(ax: Axes, values: xr.DataArray, x: str, y: str, **colours: Any) -> Collection:
    size = np.clip(20_000 / values.size, 1, 40)
    shown = values[values.notnull()]
    colours |= {"edgecolors": "0.4", "linewidths": 0.3 if size > 10 else 0}
    return ax.scatter(shown[x], shown[y], size, shown, rasterized=True, **colours)


def _paint_cells(ax: Axes, values: xr.DataArray, x: str, y: str, **colours: Any) -> Collection:
    values = values.sortby([dim for dim in (x, y) if dim != "method"]).transpose(y, x)
    x_edges, y_edges = (
        _lay_out(axis, values[dim].to_numpy()) for axis, dim in ((ax.xaxis, x), (ax.yaxis, y))
    )
    # Rasterized, or a PDF would hold every cell as a polygon.
    return ax.pcolormesh(x_edges, y_edges, values.to_numpy(), rasterized=True, **colours)


def _draw_resonances(ax: Axes, cells: QuadMesh) -> None:
    """Lines along which the ratio of the frequencies is a simple fraction."""
    ratios: Floats = np.ma.asarray(cells.get_array())
    corners = np.asarray(cells.get_coordinates())
    names = {float(at): str(at) for at in RESONANCES if ratios.min() < float(at) < ratios.max()}
    if names:
        x, y = np.moveaxis((corners[:-1, :-1] + corners[1:, 1:]) / 2, -1, 0)
        lines = ax.contour(x, y, ratios, list(names), colors="white", linewidths=0.6)
        ax.clabel(lines, fmt=names, fontsize="small")


def _lay_out(axis: Axis, centres: NDArray[Any]) -> Floats:
    """Set up the axis for cells at these values, and return their edges."""
    if centres.dtype.kind not in "fiu" or len(centres) <= 8:
        axis.set_ticks(range(len(centres)), [format_value(value, 4) for value in centres])
        axis.set_minor_locator(NullLocator())
        return np.arange(-0.5, len(centres), dtype=np.float64)
    geometric = canvas.is_geometric(centres)
    if geometric:
        (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
    padded = np.pad(np.log(centres) if geometric else centres, 1, "reflect", reflect_type="odd")
    edges: Floats = (padded[:-1] + padded[1:]) / 2
    return np.exp(edges) if geometric else edges
