"""Writes the paper's two tables, and the measurements that bear on its claims, into a folder."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from tabulate import tabulate

from pnsurvey import Verdict, classify, fit_order, open_survey, select, trusted_global_error

PUBLISHED = Path(__file__).with_name("published_cpu_seconds.csv")
C_LABELS = ("c = √10", "c = 10")
TARGET_ERRORS = (1e-4, 1e-6, 1e-8)


def section(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return f"## {title}\n\n{tabulate(list(rows), header, 'github', disable_numparse=True)}\n"


def by_c(survey: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    return ((label, survey.isel(c=c)) for c, label in enumerate(C_LABELS))


def by_c_and_method(survey: xr.Dataset) -> Iterator[tuple[str, str, xr.Dataset]]:
    for label, runs in by_c(survey):
        for method in runs["method"].to_numpy():
            yield label, method, select(runs, method=method)


def resolved(value: float, style: str) -> str:
    """NaN stands for errors too small for the reference to measure."""
    return "unresolved" if np.isnan(value) else format(value, style)


def ranking(seconds: "pd.Series[float]") -> str:
    return " < ".join(seconds.sort_values().index)


def cpu_tables(convergence: xr.Dataset, folder: Path) -> Iterator[str]:
    published = pd.read_csv(PUBLISHED, index_col="method")
    rankings = []
    steps = published.columns.drop("table").astype(float)
    for number, (label, runs) in enumerate(by_c(convergence.sel(step=steps)), start=1):
        seconds = runs["cpu_seconds"].to_series().unstack().loc[runs["method"].to_numpy()]
        seconds.columns = pd.Index(f"h = {step:g}" for step in seconds.columns)
        seconds.to_csv(folder / f"table{number}.csv")
        yield section(
            f"Table {number}: CPU time per run in milliseconds, {label}",
            ["method", *seconds.columns],
            ([method, *(f"{1e3 * s:.1f}" for s in row)] for method, row in seconds.iterrows()),
        )
        theirs = published[published["table"] == number].drop(columns="table")
        for order in "46":
            totals = (table.filter(like=order, axis=0).sum(axis=1) for table in (theirs, seconds))
            rankings.append([label, order, *map(ranking, totals)])
    yield section("Cheapest first, summed over the steps", ["", "order", "paper", "here"], rankings)


def orders(convergence: xr.Dataset) -> str:
    rows = []
    for label, method, runs in by_c_and_method(convergence):
        fit = fit_order(runs)
        steps = ", ".join(f"{step:g}" for step in runs["step"][fit.used])
        errors = (resolved(e, ".2e") for e in trusted_global_error(runs).sel(step=[1, 16]).values)
        rows.append([label, method, resolved(fit.order, ".2f"), steps, *errors])
    header = ["", "method", "slope", "steps fitted", "error at h = 1", "error at h = 16"]
    return section("Orders of the global error", header, rows)


def efficiency(convergence: xr.Dataset) -> str:
    """The cost of an accuracy, interpolated in log-log and never extrapolated."""
    rows = []
    for label, method, runs in by_c_and_method(convergence):
        used = runs.isel(step=fit_order(runs).used)
        errors, seconds = np.log(used["global_error"]), np.log(used["cpu_seconds"])
        costs = np.exp(np.interp(np.log(TARGET_ERRORS), errors, seconds, np.nan, np.nan))
        rows.append([label, method, *("" if np.isnan(s) else f"{1e3 * s:.1f}" for s in costs)])
    header = ["", "method", *(f"{error:.0e}" for error in TARGET_ERRORS)]
    return section("Milliseconds to reach a global error, where the steps span it", header, rows)


def growth(histories: xr.Dataset) -> str:
    rows = []
    for label, method, run in by_c_and_method(histories):
        errors = trusted_global_error(run, history=True).dropna("time")
        power = (
            np.polyfit(np.log(errors["time"]), np.log(errors), 1)[0] if len(errors) > 1 else np.nan
        )
        early, late = np.array_split(np.abs(run["energy_error_history"].to_numpy()), 2)
        rows.append(
            [label, method, resolved(power, ".2f"), f"{early.max():.2e}", f"{late.max():.2e}"]
        )
    header = ["", "method", "power of t in the global error", "energy error, first half", "second"]
    return section("Growth of the errors at h = 1", header, rows)


def reference(histories: xr.Dataset) -> str:
    rows = [
        [
            label,
            f"{float(runs['reference_state_error']):.1e}",
            f"{float(abs(runs['reference_energy_error_history']).max()):.1e}",
        ]
        for label, runs in by_c(histories)
    ]
    return section("The reference solution", ["", "estimated error", "energy error"], rows)


def lambda_spread(survey: xr.Dataset) -> str:
    rows = []
    for label, method, runs in by_c_and_method(survey):
        errors = (runs[name].to_numpy() for name in ("global_error", "energy_error_max"))
        seconds = runs["cpu_seconds"].to_numpy()
        ends = seconds[[0, -1]].mean() / seconds[1:-1].mean()
        rows.append([label, method, *(f"{np.ptp(e) / e.min():.2%}" for e in errors), f"{ends:.2f}"])
    header = ["", "method", "global error", "energy error", "CPU time at 0 and 1 over the rest"]
    return section("Spread over λ = 0 … 1 at h = 10", header, rows)


def lambda_and_energy(survey: xr.Dataset) -> str:
    errors = survey["energy_error_history"].squeeze("time").load()
    has_zero = (errors.min("flow_lambda") <= 0) & (errors.max("flow_lambda") >= 0)
    usual = errors.sel(flow_lambda=slice(0, 1))
    change = (usual.max("flow_lambda") - usual.min("flow_lambda")) / abs(usual).max("flow_lambda")
    best = abs(errors).min("flow_lambda") / abs(errors.sel(flow_lambda=0.5, method="nearest"))
    rows = [
        [
            "starts at which some λ from −2 to 3 conserves it",
            f"{int(has_zero.sum())} of {len(best)}",
        ],
        ["change of its error from λ = 0 to 1, median", f"{float(change.median()):.2%}"],
        ["its error at the best λ over that at 1/2, median", f"{float(best.median()):.3f}"],
    ]
    return section("The energy in one FCRK4 step of h = 16", ["", "measured"], rows)


def second_order(survey: xr.Dataset) -> str:
    rows = [
        [label, f"{np.linalg.norm(runs['final_state'].diff('method')):.1e}"]
        for label, runs in by_c(survey)
    ]
    return section("FCRK2 against Semi2 at h = 4", ["", "distance of the final states"], rows)


def regularity(survey: xr.Dataset) -> str:
    names = ("megno", "fli", "sali")
    rows = [
        [label, *(f"{float(run[name]):.3g}" for name in names), Verdict(int(classify(run))).name]
        for label, run in by_c(survey)
    ]
    return section("Regularity of the orbit", ["", *names, "verdict"], rows)


def main(folder: Path) -> None:
    convergence, histories = (open_survey(folder / f"{n}.h5") for n in ("convergence", "histories"))
    sections = [
        f"# Measured by pnsurvey {convergence.program_version} ({convergence.instruction_set})\n",
        *cpu_tables(convergence, folder),
        orders(convergence),
        efficiency(convergence),
        growth(histories),
        reference(histories),
        lambda_spread(open_survey(folder / "lambda.h5")),
        lambda_and_energy(open_survey(folder / "lambda_energy.h5")),
        second_order(open_survey(folder / "second_order.h5")),
        regularity(open_survey(folder / "regularity.h5")),
    ]
    (folder / "tables.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
