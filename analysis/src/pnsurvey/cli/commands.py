"""What each subcommand does with its options."""

import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TextIO

import tomli_w
import xarray as xr
from matplotlib.axes import Axes
from tabulate import tabulate

from pnsurvey import plots
from pnsurvey.errors import SurveyError
from pnsurvey.export import export_csv
from pnsurvey.plots import canvas
from pnsurvey.quantities import require_results, stored_histories
from pnsurvey.rates import measure_rates
from pnsurvey.reader import open_survey
from pnsurvey.report import render_report
from pnsurvey.schema import parameter, radiates, require
from pnsurvey.selection import keep_only, select
from pnsurvey.summary import summarize
from pnsurvey.units import Binary, Units
from pnsurvey.unlocked import is_hdf5
from pnsurvey.verdict import VerdictRule


def summary(options: Namespace) -> None:
    with _selected(options) as survey:
        _print(options, str(summarize(survey, _rule(options))))


def map_(options: Namespace) -> None:
    names = ("quantity", "x", "y", "limits", "log", "show_ended")
    chosen = {name: getattr(options, name) for name in names}
    _draw(options, partial(plots.plot_map, rule=_rule(options), **chosen))


def profile(options: Namespace) -> None:
    _draw(options, partial(plots.plot_profile, quantity=options.quantity, x=options.x))


def history(options: Namespace) -> None:
    with _selected(options) as survey:
        names = [options.quantity] if options.quantity else stored_histories(survey)
    _draw(options, *(partial(plots.plot_history, quantity=name) for name in names))


def orbit(options: Namespace) -> None:
    _draw(options, partial(plots.plot_orbit, x=options.x, y=options.y))


def error_curves(plot: Callable[..., Axes], options: Namespace) -> None:
    _draw(options, partial(plot, quantity=options.quantity))


def rates(options: Namespace) -> None:
    with _selected(options) as survey:
        measured = measure_rates(survey)
        factors = {"rad/unit time": 1.0, "deg/orbit": math.degrees(measured.period)}
        if options.total_mass is not None:
            scale = Units.of(survey, options.total_mass)
            factors["deg/yr"] = scale.degrees_per_year(1.0)
            factors["arcsec/century"] = scale.arcseconds_per_century(1.0)
    named = {
        "periastron advance": measured.periastron,
        "precession of spin 1": measured.spin1,
        "precession of spin 2": measured.spin2,
    }
    rows = [
        (name, f"{rate.value * factor:.7g}", f"{rate.uncertainty * factor:.2g}", unit)
        for name, rate in named.items()
        if not rate.problem
        for unit, factor in factors.items()
    ]
    if radiates(survey):
        named["orbital decay dP/dt"] = decay = measured.decay
        if not decay.problem:
            rows.append(
                ("orbital decay dP/dt", f"{decay.value:.7g}", f"{decay.uncertainty:.2g}", "s/s")
            )
    lines = [tabulate(rows, ("rate", "value", "+-", "unit"), disable_numparse=True)] if rows else []
    problems = {name: f"{name}: {rate.problem}" for name, rate in named.items() if rate.problem}
    withheld = [
        problems.pop(name) for name, rate in named.items() if rate.too_sparse or rate.unresolved
    ]
    lines += [f"No {problem}." for problem in problems.values()]
    if rows and options.total_mass is None:
        lines.append("Add --total-mass, in solar masses, for rates per year and per century.")
    _print(options, "\n".join(lines))
    if withheld:
        raise SurveyError("\n".join(withheld))


def export(options: Namespace) -> None:
    rule = _rule(options)
    with _selected(options) as survey:
        if options.histories:
            # Refuse before the output is opened, which would empty it.
            require(survey, "energy_error_history")
        with _text_output(options) as output:
            export_csv(survey, output, options.histories, rule)


def report(options: Namespace) -> None:
    options.output = options.output or _default_output(options, ".html")
    with _selected(options) as survey:
        _print(options, render_report(survey, options.file.name, _rule(options)))
    print(options.output)


def keys(options: Namespace) -> None:
    binary = Binary(options.mass1, options.mass2, options.period_days, options.eccentricity)
    sections = binary.survey_keys()
    if options.years is not None:
        if not 0 < options.years < math.inf:
            raise SurveyError(f"--years must be a positive number, not {options.years}")
        sections["integration"] = {"t_end": binary.units.time_from_years(options.years)}
    print(f"# For rates and units: --total-mass {binary.units.total_mass:.12g}")
    print(tomli_w.dumps(sections), end="")


def units(options: Namespace) -> None:
    with _selected(options) as survey:
        run = keep_only(survey, [])
        require_results(run)
        scale = Units.of(run, options.total_mass)
        mass2 = scale.total_mass / (1 + parameter(run, "mass_ratio"))
        rows = [
            ("mass 1", mass2 * parameter(run, "mass_ratio"), "solar masses"),
            ("mass 2", mass2, "solar masses"),
            ("unit of time", scale.time_unit_seconds, "s"),
            ("unit of length", scale.length_unit_km, "km"),
            *((name, scale.years(float(run[name])), "yr") for name in ("t_final", "step_used")),
            *((name, scale.kilometres(float(run[name])), "km") for name in ("r_min", "r_max")),
        ]
    _print(options, tabulate(rows, ("quantity", "value", "unit"), floatfmt=".9g"))


def _rule(options: Namespace) -> VerdictRule:
    return VerdictRule(max_energy_error=options.max_energy_error)


@contextmanager
def _selected(options: Namespace) -> Iterator[xr.Dataset]:
    with open_survey(options.file) as survey:
        if options.output:
            _check_output(options.output)
        for key, value in options.select:
            survey = select(survey, **{key: value})
        yield survey


def _check_output(path: Path) -> None:
    if not path.parent.is_dir():
        raise SurveyError(f"{path}: there is no folder {path.parent}")
    if path.is_file() and is_hdf5(path):
        raise SurveyError(f"{path}: holds results, which -o would destroy")


def _default_output(options: Namespace, suffix: str) -> Path:
    return Path(f"{options.file.stem}_{options.name}{suffix}")


@contextmanager
def _text_output(options: Namespace) -> Iterator[TextIO]:
    if options.output is None:
        yield sys.stdout
    elif options.output.suffix.lower() in canvas.FORMATS:
        raise SurveyError(f"{options.output}: {options.name} writes text, not a picture")
    else:
        with options.output.open("w", encoding="utf-8", newline="") as output:
            yield output


def _print(options: Namespace, text: str) -> None:
    with _text_output(options) as output:
        print(text, file=output)


def _draw(options: Namespace, *panels: Callable[[xr.Dataset, Axes], Axes]) -> None:
    options.output = options.output or _default_output(options, ".png")
    canvas.check_format(options.output)
    figure, axes = canvas.panels(len(panels), height=4.4 if len(panels) == 1 else 3.0)
    with _selected(options) as survey:
        for plot, ax in zip(panels, axes, strict=True):
            plot(survey, ax)
    if options.title is not None:
        axes[0].set_title(options.title, fontsize="medium", parse_math=False)
    canvas.save(figure, options.output)
    print(options.output)
