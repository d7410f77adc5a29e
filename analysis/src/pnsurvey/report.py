"""One self-contained HTML page: the summary, the figures that suit the survey, its provenance."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

import jinja2
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import pnsurvey.plots as plots
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.plots.canvas import panels
from pnsurvey.plots.section import MAX_RUNS
from pnsurvey.quantities import per_run_quantity, statuses_with_value, stored_histories
from pnsurvey.schema import (
    INTEGRATOR_KEYS,
    PROVENANCE_KEYS,
    STEP_KEYS,
    fixed_parameters,
    radiates,
    samples_passages,
    table_columns,
    varied_dims,
)
from pnsurvey.selection import describe, thin
from pnsurvey.summary import Table, summarize
from pnsurvey.verdict import DEFAULT_RULE, VerdictRule

MAX_CURVES = 6
# Values of each axis that decide whether a figure would be empty.
MAX_LOOKED_AT = 512

Plot = Callable[[Axes], Axes]


@dataclass(frozen=True)
class _Picture:
    caption: str
    png_base64: str = ""
    problem: str = ""


def render_report(survey: xr.Dataset, title: str, rule: VerdictRule = DEFAULT_RULE) -> str:
    """One self-contained HTML page: the summary, the figures that suit the survey, and its origin.

    Dimensions that a figure has no room for are pinned, as its title says.
    """
    summary = summarize(survey, rule)
    provenance = {key: survey.attrs.get(key, "") for key in PROVENANCE_KEYS}
    provenance |= {"analysis_version": version("pnsurvey"), "selection": describe(survey)}
    origin = [
        Table(heading, ("key", "value"), [(k, str(v)) for k, v in entries.items() if str(v)])
        for heading, entries in {
            "Program": provenance,
            "Fixed parameters": fixed_parameters(survey),
            "Verdict rule": vars(rule) if "megno" in survey else {},
        }.items()
        if entries
    ]
    environment = jinja2.Environment(loader=jinja2.PackageLoader("pnsurvey", "."), autoescape=True)
    return environment.get_template("report.html").render(
        title=title,
        summary=summary,
        pictures=[_draw(caption, plot) for caption, plot in _suitable_plots(survey, rule)],
        origin=origin,
        survey_text=survey.attrs["survey"],
    )


def _suitable_plots(survey: xr.Dataset, rule: VerdictRule) -> Iterator[tuple[str, Plot]]:
    dims = varied_dims(survey)
    yield from _parameter_plots(survey, rule)
    for dim in dims:
        if dim in STEP_KEYS:
            runs = _pin(survey, [dim, "method"])
            yield "Convergence", partial(plots.plot_convergence, runs)
            yield "Efficiency", partial(plots.plot_efficiency, runs)
        elif dim == "flow_lambda":
            yield "Dependence on λ", partial(plots.plot_lambda, _pin(survey, [dim, "method"]))
    few = math.prod(survey.sizes[dim] for dim in dims) <= MAX_CURVES
    runs = survey if few else _pin(survey, ["method"])
    for name in stored_histories(survey) if "energy_error_history" in survey else []:
        yield f"History of {name}", partial(plots.plot_history, runs, quantity=name)
    if "lyapunov_spectrum" in survey:
        yield (
            "Lyapunov spectrum",
            partial(plots.plot_spectrum, survey if few else _pin(survey, []), rule=rule),
        )
    if "state_history" not in survey:
        return
    if not samples_passages(survey):
        yield "Orbit", partial(plots.plot_orbit, _pin(survey, []))
    elif radiates(survey):
        yield "Eccentricity", partial(plots.plot_eccentricity, survey if few else _pin(survey, []))
    else:
        # A table's rows are how orbits come to share an energy.
        rows = _pin(survey, ["orbit"]).isel(orbit=slice(MAX_RUNS), missing_dims="ignore")
        yield "Poincaré section", partial(plots.plot_section, rows)


def _parameter_plots(survey: xr.Dataset, rule: VerdictRule) -> Iterator[tuple[str, Plot]]:
    """Maps over the two longest physical dimensions, or profiles along the only one."""
    dims = [dim for dim in varied_dims(survey) if dim not in INTEGRATOR_KEYS]
    longest = sorted(dims, key=lambda dim: -survey.sizes[dim])[:2]
    dims = [dim for dim in dims if dim in longest]
    axes = dims
    if "orbit" in dims:
        columns = [name for name in table_columns(survey) if np.ptp(survey[name].values) > 0]
        dims, axes = ["orbit"], columns[:2] or ["orbit"]
    elif not dims and varied_dims(survey) == ["method"]:
        dims = axes = ["method"]
    numbers = [name for name in ("megno", "fli", "sali", "global_error") if name in survey]
    if axes and "orbital_phase" in survey:
        numbers += _frequency_quantities(thin(_pin(survey, dims), dims, MAX_LOOKED_AT)[0])
    numbers.append("relative_energy_error")
    if len(axes) == 2:
        plot = partial(plots.plot_map, _pin(survey, dims), x=axes[0], y=axes[1], rule=rule)
        for name in ["verdict"] * ("megno" in survey) + numbers:
            yield f"Map of {name}", partial(plot, quantity=name)
    elif axes:
        plot = partial(plots.plot_profile, _pin(survey, [*dims, "method"]), x=axes[0])
        for name in numbers:
            yield f"{name} against {axes[0]}", partial(plot, quantity=name)


def _frequency_quantities(runs: xr.Dataset) -> Iterator[str]:
    """Those that some run has: bound orbits have the first two, and flybys the last."""
    for name in ("frequency_ratio", "radial_period", "orbital_phase", "scattering_angle"):
        with suppress(SurveyError):
            shown = runs["status"].isin(statuses_with_value(name))
            if per_run_quantity(runs, name).where(shown).count():
                yield name


def _pin(survey: xr.Dataset, keep: Sequence[str]) -> xr.Dataset:
    """Fix the other dimensions: at the finest step, the λ nearest 1/2, or else the first value."""
    distances = {
        "step": lambda values: values,
        "steps_per_orbit": lambda values: -values,
        "flow_lambda": lambda values: abs(values - 0.5),
    }
    return survey.isel(
        {
            dim: int(np.argmin(distances[dim](survey[dim].values))) if dim in distances else 0
            for dim in varied_dims(survey)
            if dim not in keep
        }
    )


def _draw(caption: str, plot: Plot) -> _Picture:
    figure, (ax,) = panels()
    try:
        # The figure carries its own notes.
        with warnings.catch_warnings(action="ignore", category=SurveyWarning):
            plot(ax)
    except SurveyError as error:
        return _Picture(caption, problem=str(error))
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130, bbox_inches="tight")
    return _Picture(caption, base64.b64encode(png.getvalue()).decode())
