"""Counts by status and verdict, and the worst errors, gathered block by block."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from tabulate import tabulate

from pnsurvey.accuracy import orbit_count
from pnsurvey.blocks import blocks, load
from pnsurvey.quantities import per_run_quantity
from pnsurvey.schema import Status, per_run_results, run_dims
from pnsurvey.selection import describe, format_values
from pnsurvey.verdict import DEFAULT_RULE, Verdict, VerdictRule, classify

ERRORS = (
    "energy_error_max",
    "relative_energy_error",
    "angular_momentum_error_max",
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
    """A survey in a few numbers. Verdicts and errors are those of the runs that ended `ok`."""

    dimensions: dict[str, str]
    rule: VerdictRule
    statuses: Counter[Status] = field(default_factory=Counter)
    verdicts: Counter[Verdict] = field(default_factory=Counter)
    worst: dict[str, Worst] = field(default_factory=dict)
    inaccurate: int = 0
    too_short: int = 0
    unresolved_global_errors: int = 0

    @property
    def chaotic_fraction(self) -> float:
        """The chaotic share of the `ok` runs, undecided ones included; NaN without verdicts."""
        total = self.verdicts.total()
        return self.verdicts[Verdict.chaotic] / total if total else np.nan

    def tables(self) -> list[Table]:
        """The sections that have something to say."""
        errors = [(name, f"{w.value:.3g}", w.run) for name, w in self.worst.items()]
        tables = [
            Table("Dimensions", ("key", "values"), list(self.dimensions.items())),
            _counts(f"Status of {self.statuses.total():,} runs", "status", self.statuses),
            _counts("Verdicts of the ok runs", "verdict", self.verdicts),
            Table("Worst errors of the ok runs", ("error", "largest", "run"), list(errors)),
        ]
        return [table for table in tables if table.rows]

    def remarks(self) -> list[str]:
        """What a reader must know beside the tables."""
        remarks = []
        if self.verdicts.total():
            undecided = self.verdicts[Verdict.undecided] / self.verdicts.total()
            remarks.append(
                f"The chaotic fraction of the ok runs is {self.chaotic_fraction:.1%}, "
                f"and {undecided:.1%} are undecided."
            )
        if self.statuses[Status.pending]:
            remarks.append("The survey is unfinished, so these figures cover only a part of it.")
        if self.inaccurate:
            remarks.append(
                f"Runs with a relative energy error above {self.rule.max_energy_error:g}: "
                f"{self.inaccurate:,}. They get no verdict: shorten the step, or set "
                "energy_tolerance."
            )
        if self.too_short:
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
    """Go once through the survey, whatever its size."""
    dimensions = {dim: format_values(survey[dim].to_numpy()) for dim in run_dims(survey)}
    summary = Summary(dimensions, rule)
    for block in blocks(survey):
        _add(summary, load(block, per_run_results(block)))
    return summary


def _add(summary: Summary, runs: xr.Dataset) -> None:
    status = runs["status"].to_numpy()
    ok = status == Status.ok
    summary.statuses += Counter({member: int((status == member).sum()) for member in Status})
    if not ok.any():
        return
    if "megno" in runs:
        verdicts = classify(runs, summary.rule).to_numpy()[ok]
        summary.verdicts.update({member: int((verdicts == member).sum()) for member in Verdict})
        summary.inaccurate += int((~summary.rule.trusts(runs)).to_numpy()[ok].sum())
        summary.too_short += int((orbit_count(runs) < summary.rule.min_orbits).to_numpy()[ok].sum())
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
            summary.worst[name] = Worst(float(values[position]), describe(run, dims))


def _counts(title: str, kind: str, counts: Counter[Status] | Counter[Verdict]) -> Table:
    rows = [
        (member.name, f"{count:,}", f"{count / counts.total():.1%}")
        for member, count in sorted(counts.items())
    ]
    return Table(title, (kind, "runs", "share"), list(rows))
