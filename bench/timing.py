"""The engine's CPU time for one orbit of a workload."""

import math
from collections.abc import Sequence

import engine
from workloads import ORBITS, Workload

SECONDS_PER_TIMING = 0.7


def seconds_per_orbit(
    workload: Workload,
    keys: dict[str, object],
    options: Sequence[str] = (),
    seconds: float = SECONDS_PER_TIMING,
) -> float:
    """The whole process's CPU time for many of the workload's orbits, less that for eight."""
    probe = engine.run(workload.survey(8), keys=keys, options=options)
    guess = float(probe.results.cpu_seconds.mean())
    orbits = ORBITS * math.ceil(seconds / guess / ORBITS)
    timed = engine.run(workload.survey(orbits), keys=keys, options=options, load=False)
    return (timed.cpu_seconds - probe.cpu_seconds) / (orbits - 8)
