"""Counts by status and verdict, and the worst errors, gathered block by block."""

import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from tabulate import tabulate

from pnsurvey.accuracy import energy_round_off, orbit_count
from pnsurvey.blocks import blocks, load
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.quantities import per_run_quantity
from pnsurvey.resolution import perturbation_error
from pnsurvey.runaway import ran_away
from pnsurvey.schema import (
    Status,
    flag_names,
    has_formula,
    per_run_results,
    radiates,
    ran_its_course,
    run_dims,
)
from pnsurvey.selection import describe, format_values
from pnsurvey.verdict import DEFAULT_RULE, FORMULA_CAVEAT, Verdict, VerdictRule, classify

ERRORS = (
    "energy_error_max",
    "relative_energy_error",
    "angular_momentum_error_max",
    "perturbation_error",
    "global_error",
    "reference_error",
)


@dataclass(frozen=True)
class Worst:
    """The largest value of an error, and the run that has it."""

    value: float
    run: str


@dataclass(frozen=True)
class Table:
    """One section of a summary, as text."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


@dataclass
class Summary:
    """A survey in a few numbers, from `summarize`. Print it for the text of the command `summary`.

    Verdicts and errors are those of the runs that ended `ok` or `megno_reached`.

    Attributes:
        dimensions: Each dimension's values, as text.
        rule: The rule of the verdicts.
        statuses: The count of each `Status`.
        verdicts: The count of each `Verdict`.
        worst: For each kind of error, a `Worst`: its largest value, and the run that has it.
        inaccurate: The runs whose energy error is too large for a verdict.
        too_short: The runs with too few orbits to be called regular.
        unresolved_global_errors: The runs whose reference is too inaccurate to measure their error.
        unresolved: The runs whose steps are too long for the periapsis or the spins' precession.
        below_round_off: The runs whose `energy_tolerance` is below their round-off.
        largest_round_off: The tolerance that those would need.
        methods: The count of each method that the runs chose.
        inspirals: Whether the runs radiate.
        lyapunov_times: The least and the greatest of the chaotic runs, or None.
        runaways: The runs that `ran_away`.
        formula: Whether the survey has an `extra_hamiltonian`.
    """

    dimensions: dict[str, str]
    rule: VerdictRule
    statuses: Counter[Status] = field(default_factory=Counter)
    verdicts: Counter[Verdict] = field(default_factory=Counter)
    worst: dict[str, Worst] = field(default_factory=dict)
    inaccurate: int = 0
    too_short: int = 0
    unresolved_global_errors: int = 0
    unresolved: int = 0
    below_round_off: int = 0
    largest_round_off: float = 0.0
    methods: Counter[str] = field(default_factory=Counter)
    inspirals: bool = False
    lyapunov_times: tuple[float, float] | None = None
    runaways: int = 0
    formula: bool = False

    @property
    def chaotic_fraction(self) -> float:
        """The chaotic share of the runs with a verdict, undecided ones included, or NaN."""
        total = self.verdicts.total()
        return self.verdicts[Verdict.chaotic] / total if total else np.nan

    @property
    def _judged(self) -> str:
        stopped = self.statuses[Status.megno_reached]
        return "the ok and megno_reached runs" if stopped else "the ok runs"

    def tables(self) -> list[Table]:
        """The sections that have something to say."""
        errors = [(name, f"{w.value:.3g}", w.run) for name, w in self.worst.items()]
        tables = [
            Table("Dimensions", ("key", "values"), list(self.dimensions.items())),
            _counts(f"Status of {self.statuses.total():,} runs", "status", self.statuses),
            _counts(f"Verdicts of {self._judged}", "verdict", self.verdicts),
            _counts("Methods that the runs chose", "method", self.methods),
            Table(f"Worst errors of {self._judged}", ("error", "largest", "run"), list(errors)),
        ]
        return [table for table in tables if table.rows]

    def remarks(self) -> list[str]:
        """What a reader must know beside the tables."""
        remarks = []
        if self.verdicts.total() and self.inspirals:
            remarks.append(
                "These runs radiate, and the verdict holds only for conservative motion, so all "
                "are undecided. For a verdict, run them without radiation, which in the ADM model "
                "is the term 2.5pn."
            )
        elif self.verdicts.total():
            undecided = self.verdicts[Verdict.undecided] / self.verdicts.total()
            remarks.append(
                f"The chaotic fraction of {self._judged} is {self.chaotic_fraction:.1%}, "
                f"and {undecided:.1%} are undecided."
            )
        if self.verdicts.total() and self.formula and not self.inspirals:
            remarks.append(FORMULA_CAVEAT)
        if self.lyapunov_times:
            ends = dict.fromkeys(f"{time:.3g}" for time in self.lyapunov_times)
            remarks.append(f"The Lyapunov time of the chaotic runs is {' to '.join(ends)}.")
        if count := self.verdicts[Verdict.unstable_equilibrium]:
            remarks.append(
                f"Runs at an unstable equilibrium: {count:,}. Their spins start along the orbital "
                "angular momentum, so their deviations grow without any chaos."
            )
        if self.statuses[Status.pending]:
            remarks.append("The survey is unfinished, so these figures cover only a part of it.")
        if self.runaways:
            remarks.append(
                f"Runs that ended faster than light: {self.runaways:,}. The post-Newtonian series "
                "has broken down in them, usually in a close passage. A plunge_radius of about "
                "6/c² ends them before that."
            )
        if self.inaccurate:
            remarks.append(
                f"Runs with a relative energy error above {self.rule.max_energy_error:g}: "
                f"{self.inaccurate:,}. They get no verdict: shorten the step, or set "
                "energy_tolerance."
            )
        if self.unresolved:
            remarks.append(
                f"Unresolved runs: {self.unresolved:,}. Their steps are too long for the periapsis "
                "or the spins' precession, so their post-Newtonian effects may be wrong by more "
                f"than {self.rule.max_perturbation_error:.0%}, however small the energy error. "
                "They get no verdict: shorten the step, or leave it to the engine."
            )
        if self.below_round_off:
            remarks.append(
                "Runs whose energy_tolerance is below the round-off of their energy: "
                f"{self.below_round_off:,}. No step can meet it: raise it above "
                f"{self.largest_round_off:.2g}."
            )
        if self.too_short and not self.inspirals:
            remarks.append(
                f"Runs of fewer than {self.rule.min_orbits:g} orbits: {self.too_short:,}. "
                "They cannot be called regular: raise t_end or orbits."
            )
        if self.unresolved_global_errors:
            remarks.append(
                "Global errors left out because the reference is not accurate enough to measure "
                f"them: {self.unresolved_global_errors:,}."
            )
        return remarks

    def __str__(self) -> str:
        sections = [
            f"{table.title}\n{tabulate(table.rows, table.header, disable_numparse=True)}"
            for table in self.tables()
        ]
        return "\n\n".join([*sections, "\n".join(self.remarks())]).rstrip()


def summarize(survey: xr.Dataset, rule: VerdictRule = DEFAULT_RULE) -> Summary:
    """Count the statuses and verdicts, and find the worst errors.

    It goes once through the survey, which may be larger than memory.
    """
    dimensions = {dim: format_values(survey[dim].to_numpy()) for dim in run_dims(survey)}
    summary = Summary(dimensions, rule, inspirals=radiates(survey), formula=has_formula(survey))
    for_verdicts = ["initial_state"] * ("megno" in survey)
    for block in blocks(survey):
        _add(summary, load(block, [*per_run_results(block), *for_verdicts]))
        # A selection may have dropped what this needs.
        with suppress(KeyError, SurveyError):
            summary.runaways += int(ran_away(block).sum())
    return summary


def _add(summary: Summary, runs: xr.Dataset) -> None:
    status = runs["status"].to_numpy()
    ok = ran_its_course(runs).to_numpy()
    summary.statuses += Counter({member: int((status == member).sum()) for member in Status})
    _add_round_off(summary, runs)
    if "method_used" in runs:
        names = flag_names(runs["method_used"])
        codes, counts = np.unique(runs["method_used"], return_counts=True)
        summary.methods.update(
            {names[code]: int(n) for code, n in zip(codes, counts, strict=True) if code in names}
        )
    if not ok.any():
        return
    runs["perturbation_error"] = perturbation_error(runs)
    summary.unresolved += int((~summary.rule.resolves(runs)).to_numpy()[ok].sum())
    if "megno" in runs:
        _add_verdicts(summary, runs, ok)
    for name in ERRORS:
        if name not in runs and name != "relative_energy_error":
            continue
        values = np.where(ok, per_run_quantity(runs, name), np.nan)
        if name == "global_error":
            summary.unresolved_global_errors += int(np.isnan(values[ok]).sum())
        if np.isnan(values).all():
            continue
        position = np.unravel_index(np.nanargmax(values), values.shape)
        if name not in summary.worst or values[position] > summary.worst[name].value:
            dims = run_dims(runs)
            run = runs.isel(dict(zip(dims, position, strict=True)))
            summary.worst[name] = Worst(
                float(values[position]), describe(run, dims + ["name"] * ("name" in run.coords))
            )


def _add_verdicts(summary: Summary, runs: xr.Dataset, ok: NDArray[np.bool_]) -> None:
    # The summary makes that remark itself.
    with warnings.catch_warnings(action="ignore", category=SurveyWarning):
        verdicts = classify(runs, summary.rule).to_numpy()
    summary.verdicts.update({member: int((verdicts[ok] == member).sum()) for member in Verdict})
    summary.inaccurate += int((~summary.rule.trusts(runs)).to_numpy()[ok].sum())
    short = (orbit_count(runs) < summary.rule.min_orbits) & (runs["status"] == Status.ok)
    summary.too_short += int(short.sum())
    exponents = runs["lyapunov"].to_numpy()[verdicts == Verdict.chaotic]
    if times := [*(1 / exponents), *(summary.lyapunov_times or ())]:
        summary.lyapunov_times = (float(np.min(times)), float(np.max(times)))


def _add_round_off(summary: Summary, runs: xr.Dataset) -> None:
    floors = energy_round_off(runs).to_numpy()[runs["status"].to_numpy() == Status.tolerance_missed]
    floors = floors[floors > runs.attrs.get("energy_tolerance", np.inf)]
    summary.below_round_off += floors.size
    summary.largest_round_off = float(floors.max(initial=summary.largest_round_off))


def _counts(
    title: str, kind: str, counts: Counter[Status] | Counter[Verdict] | Counter[str]
) -> Table:
    rows = [
        (
            member.name if isinstance(member, Enum) else str(member),
            f"{count:,}",
            f"{count / counts.total():.1%}",
        )
        for member, count in sorted(counts.items())
    ]
    return Table(title, (kind, "runs", "share"), list(rows))
