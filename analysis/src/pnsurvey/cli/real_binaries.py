"""The subcommands that go between physical units and the engine's."""

import math
import warnings
from argparse import Namespace

import pandas as pd
import xarray as xr
from tabulate import tabulate

from pnsurvey.blocks import blocks, load
from pnsurvey.cli.files import (
    print_text,
    rule_of,
    selected,
)
from pnsurvey.cli.keys import keys
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.estimates.frequency import mean_motion
from pnsurvey.physical import physical_results
from pnsurvey.quantities import require_results
from pnsurvey.rates import measure_rates
from pnsurvey.schema import (
    Status,
    effects,
    has_formula,
    parameter,
    per_run_results,
    radiates,
    run_dims,
    varied_dims,
)
from pnsurvey.selection import keep_only
from pnsurvey.units import Units

__all__ = ["keys", "rates", "units"]

_UNIT_NAMES = {"hz": "Hz", "days": "days", "years": "yr"}


def rates(options: Namespace) -> None:
    with selected(options) as survey:
        measured = measure_rates(survey)
        period = measured.period if math.isnan(measured.radial_period) else measured.radial_period
        factors = {"rad/unit time": 1.0, "deg/orbit": math.degrees(period)}
        if has_mass := "total_mass" in survey.coords:
            scale = Units.of(survey)
            factors["deg/yr"] = scale.degrees_per_year(1.0)
            factors["arcsec/century"] = scale.arcseconds_per_century(1.0)
    named = {
        "periastron advance": measured.periastron,
        "precession of spin 1": measured.spin1,
        "precession of spin 2": measured.spin2,
    }
    rows = [
        (name, f"{rate.value * factor:.9g}", f"{rate.uncertainty * factor:.2g}", unit)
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
        problems.pop(name)
        for name, rate in named.items()
        if rate.too_sparse or (rate.unresolved and rate.problem)
    ]
    lines += [f"No {problem}." for problem in problems.values()]
    if any(rate.unresolved and not rate.problem for rate in named.values()):
        lines.append(
            "The run is unresolved, hence the large +-: shorten the step, or leave it out."
        )
    if rows and not has_mass:
        lines.append("Add --total-mass, in solar masses, for rates per year and per century.")
    print_text(options, "\n".join(lines))
    if withheld:
        raise SurveyError("\n".join(withheld))


def units(options: Namespace) -> None:
    with selected(options) as survey:
        if "orbit" in varied_dims(survey):
            _units_of_many(options, survey)
            return
        run = keep_only(survey, [])
        require_results(run)
        scale = Units.of(run)
        mass2 = scale.total_mass / (1 + parameter(run, "mass_ratio"))
        rows = [
            ("mass 1", mass2 * parameter(run, "mass_ratio"), "solar masses"),
            ("mass 2", mass2, "solar masses"),
            ("unit of time", scale.time_unit_seconds, "s"),
            ("unit of length", scale.length_unit_km, "km"),
            *((name, scale.years(float(run[name])), "yr") for name in ("t_final", "step_used")),
            *((name, scale.kilometres(float(run[name])), "km") for name in ("r_min", "r_max")),
        ]
        more = physical_results(run, rule=rule_of(options))
        for key in ("gw_frequency_hz", "period_days", "merger_time_years", "lyapunov_time_years"):
            (name, _, unit), value = key.rpartition("_"), float(more.get(key, math.nan))
            rows += [(name, value, _UNIT_NAMES[unit])] if math.isfinite(value) else []
        _note_estimates(run)
    print_text(options, tabulate(rows, ("quantity", "value", "unit"), floatfmt=".9g"))


def _note_estimates(runs: xr.Dataset) -> None:
    if (has_formula(runs) or "1pn" in effects(runs)) and mean_motion(runs).estimated.any():
        how = "left out under extra_hamiltonian" if has_formula(runs) else "estimates, good to 1PN"
        note = (
            f"The frequency and the period are {how}. For true ones, start by orbital_frequency, "
            "or follow a few orbits with frequencies = true and no radiation."
        )
        warnings.warn(note, SurveyWarning, stacklevel=1)


def _units_of_many(options: Namespace, survey: xr.Dataset) -> None:
    frames = []
    for block in blocks(survey):
        runs = load(block, [*per_run_results(block), "initial_state"])
        results = physical_results(runs, rule=rule_of(options))
        _note_estimates(runs)
        frame = results.assign(status=runs["status"]).to_dataframe(run_dims(runs)).reset_index()
        frame["status"] = [Status(code).name for code in frame["status"]]
        labels = ["name" if dim == "orbit" and "name" in frame else dim for dim in run_dims(runs)]
        frames.append(frame[[*labels, "status", "total_mass", *results.data_vars]])
    table = pd.concat(frames).dropna(axis="columns", how="all")
    rows = [
        [
            (f"{cell:.6g}" if cell == cell else "") if isinstance(cell, float) else cell
            for cell in row
        ]
        for row in table.itertuples(index=False)
    ]
    print_text(options, tabulate(rows, list(table.columns), disable_numparse=True))
