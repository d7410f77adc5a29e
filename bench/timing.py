"""The engine's CPU time for one orbit, and timings taken in turn."""

import math
import os
from collections.abc import Callable, Sequence
from functools import cache

import engine
import numpy as np
from workloads import ORBITS, PAPER_AT_C10, Workload

SECONDS_PER_TIMING = 0.35

_orbits_to_time: dict[str, int] = {}


def keep_to_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


@cache
def seconds_to_start() -> float:
    one_step: dict[str, object] = {"step": 1, "t_end": 1}
    return min(engine.run(PAPER_AT_C10.survey(1), keys=one_step).cpu_seconds for _ in range(5))


def seconds_per_orbit(
    workload: Workload, keys: dict[str, object], options: Sequence[str] = ()
) -> float:
    """The whole process's CPU time, less what it takes to start."""

    def measure(orbits: int) -> float:
        timed = engine.run(workload.survey(orbits), keys=keys, options=options, load=False)
        return (timed.cpu_seconds - seconds_to_start()) / orbits

    setting = f"{workload} {keys} {options}"
    if setting not in _orbits_to_time:
        probe = engine.run(workload.survey(8), keys=keys, options=options).results
        guess = float(probe["cpu_seconds"].mean())
        _orbits_to_time[setting] = ORBITS * math.ceil(SECONDS_PER_TIMING / guess / ORBITS)
    return measure(_orbits_to_time[setting])


def in_turn(timers: Sequence[Callable[[], float]], rounds: int = 5) -> list[float]:
    """Each timer's median. A machine's speed drifts, so each round is scaled by its own pace."""
    seconds = np.array([[timer() for timer in timers] for _ in range(rounds)])
    pace = np.exp(np.log(seconds).mean(axis=1, keepdims=True))
    return [float(x) for x in np.median(seconds / pace, axis=0) * np.median(pace)]
