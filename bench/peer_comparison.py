"""Error against CPU time for the engine and for heyoka, each at its best, in turn on one core."""

import os
import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import engine
import heyoka  # type: ignore[import-untyped, import-not-found, unused-ignore]
import matplotlib.pyplot as plt
import numpy as np
import peer
from matplotlib.ticker import LogLocator, NullFormatter
from settings_scan import Point, Scan, front
from timing import in_turn
from workloads import PAPER_AT_C10, WORKLOADS, Workload

TOLERANCES = (1e-8, 1e-10, 1e-12)
OURS, THEIRS = "#1f77b4", "#e07b00"


@dataclass(frozen=True)
class Contest:
    workload: Workload
    ours: list[Point]
    automatic: list[Point]
    theirs: list[Point]
    tuned: list[Point]  # automatic, at the loosest tolerance that meets each error


def time_peer(scan: Scan, setting: peer.Setting, chaos: bool = False) -> float:
    setting = replace(setting, deviation=chaos)
    return peer.integrate(setting, scan.workload, scan.starts[:, : 16 if chaos else None])[1]


def scan_peer(scan: Scan) -> list[Point]:
    points = []
    for setting in peer.settings():
        ends, seconds = peer.integrate(setting, scan.workload, scan.starts)
        error = scan.error_of(ends)
        points.append(Point(str(setting), error, seconds, partial(time_peer, scan, setting)))
    return points


def quickest(points: list[Point], error: float) -> Point:
    """The scan's times are estimates, so the leading methods or orders are timed again."""
    best_of: dict[str, Point] = {}
    for point in sorted((p for p in points if p.error <= error), key=lambda p: p.seconds):
        best_of.setdefault(point.label.split(",")[0], point)
    leading = list(best_of.values())[:3]
    return leading[int(np.argmin(in_turn([point.timer for point in leading], 3)))]


def compare(contest: Contest, error: float) -> list[object]:
    pair = [quickest(side, error) for side in (contest.ours + contest.tuned, contest.theirs)]
    timers = [pair[1].timer, pair[0].timer]
    timers.append(partial(pair[0].timer, chaos=True))
    # heyoka takes minutes to compile each setting with a deviation.
    if contest.workload == PAPER_AT_C10 and error == min(contest.workload.errors):
        timers.append(partial(pair[1].timer, chaos=True))
    theirs, ours, our_chaos, *their_chaos = in_turn(timers, 7)
    row: list[object] = [contest.workload.name, f"{error:.0e}"]
    row += [pair[0].label, 1e3 * ours, pair[1].label, 1e3 * theirs, theirs / ours]
    row += [our_chaos / ours, their_chaos[0] / our_chaos if their_chaos else ""]
    print(*row, file=sys.stderr)
    return row


def compare_automatic(contest: Contest) -> list[object]:
    row: list[object] = [contest.workload.name]
    # Near round-off the error is a matter of luck, which no choice can buy.
    round_off = 3 * min(p.error for p in contest.ours)
    for point in contest.automatic:
        rivals = [p for p in contest.ours if p.error <= max(point.error, round_off)]
        own, best = in_turn([point.timer, min(rivals, key=lambda p: p.seconds).timer], 9)
        row += [f"{point.error:.0e}", f"{own / best:.2f}"]
    return row


def draw(contests: list[Contest], picture: Path) -> None:
    figure, panels = plt.subplots(2, 4, figsize=(11, 5.4), sharey=True, layout="constrained")
    for contest, panel in zip(contests, panels.flat, strict=False):
        for points, label, style, colour in (
            (front(contest.ours), "pnsurvey, best step", "o-", OURS),
            (contest.automatic, "pnsurvey, automatic", "*", "black"),
            (front(contest.theirs), f"heyoka {heyoka.__version__}", "s-", THEIRS),
        ):
            times, errors = [1e3 * p.seconds for p in points], [p.error for p in points]
            panel.loglog(times, errors, style, ms=7 if style == "*" else 3, c=colour, label=label)
        for error in contest.workload.errors:
            panel.axhline(error, color="0.7", lw=0.6, zorder=0)
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.set(title=contest.workload.name, ylim=(1e-12, 1e-4))
    figure.supxlabel("CPU time per orbit (ms)", size="medium")
    figure.supylabel("worst final error of 64 orbits", size="medium")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=100)


def main(picture: Path, names: list[str]) -> None:
    cores = os.sched_getaffinity(0)
    contests, rows, automatic_rows = [], [], []
    for workload in (w for w in WORKLOADS if w.name in names or not names):
        os.sched_setaffinity(0, cores)
        scan = Scan(workload)
        print(f"{workload.name}: reference good to {scan.truth_error:.0e}", flush=True)
        os.sched_setaffinity(0, {min(cores)})
        automatic = [scan.automatic(tolerance) for tolerance in TOLERANCES]
        by_hand = scan.hand_picked(point.error for point in automatic)
        tuned = [point for error in workload.errors for point in scan.tuned(error)]
        contests.append(Contest(workload, by_hand, automatic, scan_peer(scan), tuned))
        rows += [compare(contests[-1], error) for error in workload.errors]
        automatic_rows.append(compare_automatic(contests[-1]))
        print(*automatic_rows[-1], file=sys.stderr)
    draw(contests, picture)
    header = ["workload", "error", "pnsurvey, steps per orbit", "ms", "heyoka", "ms", "ratio"]
    engine.print_table(
        f"Against heyoka {heyoka.__version__} (drawn in {picture})",
        [*header, "cost of chaos", "ratio with chaos"],
        rows,
    )
    engine.print_table(
        "Automatic runs by energy_tolerance: their error, and their cost over the best",
        ["workload", *(name for value in TOLERANCES for name in (f"error at {value:g}", "cost"))],
        automatic_rows,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
