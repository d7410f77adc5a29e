"""Error against CPU time for the engine and for heyoka, each at its best, in turn on one core."""

import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import engine
import heyoka  # type: ignore[import-untyped, import-not-found, unused-ignore]
import matplotlib.pyplot as plt
import numpy as np
import peer
from timing import SECONDS_PER_TIMING, seconds_per_orbit
from workloads import WORKLOADS, Floats, Workload, starting_states

METHODS = ["FCRK16", "FCRK14", "FCRK12", "IRK16"]
PEER_SETTINGS = [
    peer.Setting(order, batch, high_accuracy)
    for order in range(13, 23)
    for batch, high_accuracy in ((4, False), (8, False), (16, False), (8, True))
    if batch == 8 or order == 18  # the other widths only confirm that 8 is best
]
ERRORS_SHOWN = (1e-11, 1e-4)
REPEATS = 3


@dataclass(frozen=True)
class Point:
    label: str
    error: float
    seconds: float
    timer: Callable[..., float]  # takes chaos=


def front(points: Iterable[Point]) -> list[Point]:
    """The points that no quicker one beats in error, quickest first."""
    best: list[Point] = []
    for point in sorted(points, key=lambda point: point.seconds):
        if point.error < (best[-1].error if best else ERRORS_SHOWN[1]):
            best.append(point)
    return best


def time_engine(
    workload: Workload,
    method: str,
    step: float,
    chaos: bool = False,
    seconds: float = SECONDS_PER_TIMING,
) -> float:
    keys = {"method": method, "step": step, "chaos": str(chaos).lower()}
    return seconds_per_orbit(workload, keys, seconds=seconds)


def scan_engine(workload: Workload) -> tuple[list[Point], Floats, Floats]:
    """The engine's points, and the orbits' starting and reference states."""
    shortest, longest = (2, 7) if workload.py < 0.1 else (30, 260)
    steps = [float(f"{step:.3g}") for step in np.geomspace(shortest, longest, 100)]
    keys: dict[str, object] = {"method": METHODS, "step": steps, "global_error": "true"}
    results = engine.run(workload.survey(), keys=keys, threads=os.cpu_count() or 1).results
    print(f"{workload.name}: reference good to {float(results.reference_state_error.max()):.0e}")
    errors = results.global_error.max("py", skipna=False)
    # A vector waits for its slowest lane.
    seconds = results.cpu_seconds.coarsen(py=8).max().mean("py")
    points = [
        Point(
            f"{method}, h = {step:g}",
            float(errors[m, s]),
            float(seconds[m, s]),
            partial(time_engine, workload, method, step),
        )
        for m, method in enumerate(METHODS)
        for s, step in enumerate(steps)
    ]
    return points, starting_states(results.py.values), results.reference_state.values.T


def time_peer(
    workload: Workload, setting: peer.Setting, starts: Floats, chaos: bool = False
) -> float:
    setting = replace(setting, deviation=chaos)
    return peer.integrate(setting, workload.c, starts)[1]


def scan_peer(workload: Workload, starts: Floats, truth: Floats) -> list[Point]:
    points = []
    for setting in PEER_SETTINGS:
        ends, seconds = peer.integrate(setting, workload.c, starts)
        error = float(np.linalg.norm(ends - truth, axis=0).max())
        points.append(
            Point(str(setting), error, seconds, partial(time_peer, workload, setting, starts))
        )
    return points


def compare(ours: list[Point], theirs: list[Point], error: float) -> list[object]:
    """Times each side's quickest setting that meets `error`, in turn, and keeps the best times."""
    pair = [next(point for point in side if point.error <= error) for side in (ours, theirs)]
    (our_time, their_time), (our_chaos, their_chaos) = (
        np.min([[point.timer(chaos=chaos) for point in pair] for _ in range(repeats)], axis=0)
        for chaos, repeats in ((False, REPEATS), (True, 1))
    )
    return [
        *(f"{error:.0e}", pair[0].label, 1e3 * our_time, pair[1].label, 1e3 * their_time),
        *(their_time / our_time, our_chaos / our_time, their_chaos / our_chaos),
    ]


def main(picture: Path) -> None:
    cores = os.sched_getaffinity(0)
    figure, panels = plt.subplots(
        1, len(WORKLOADS), figsize=(13, 3.4), sharey=True, layout="constrained"
    )
    rows = []
    for workload, panel in zip(WORKLOADS, panels, strict=True):
        os.sched_setaffinity(0, cores)
        scanned, starts, truth = scan_engine(workload)
        os.sched_setaffinity(0, {min(cores)})
        # cpu_seconds has ranked the settings; those that are drawn are timed from outside.
        shown = [point for point in front(scanned) if point.error > ERRORS_SHOWN[0]]
        ours = front(replace(point, seconds=point.timer(seconds=1)) for point in shown)
        theirs = front(scan_peer(workload, starts, truth))
        rows += [[workload.name, *compare(ours, theirs, error)] for error in workload.errors]
        for side, label, style in (
            (ours, "pnsurvey", "o-"),
            (theirs, f"heyoka {heyoka.__version__}", "s-"),
        ):
            panel.loglog(
                [1e3 * p.seconds for p in side], [p.error for p in side], style, ms=3, label=label
            )
        for error in workload.errors:
            panel.axhline(error, color="0.7", lw=0.6, zorder=0)
        ticks = [
            tick
            for tick in (0.1, 0.3, 1, 3, 10, 30)
            if (tick >= 3) == (workload.py < 0.1) or tick == 3
        ]
        panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panel.set_xticks([], minor=True)
        panel.set(title=workload.name, xlabel="CPU time per orbit (ms)", ylim=ERRORS_SHOWN)
    panels[0].set_ylabel("worst error of 64 orbits at t = 1e5")
    panels[0].legend(loc="lower left")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=110)
    engine.print_table(
        f"Against heyoka {heyoka.__version__} (drawn in {picture})",
        [
            "workload",
            "error",
            "pnsurvey",
            "ms",
            "heyoka",
            "ms",
            "ratio",
            "cost of chaos",
            "ratio with chaos",
        ],
        rows,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
