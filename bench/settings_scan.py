"""The error and the cost of the engine's settings on a workload."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from judge import Choice, Judge, Keys
from timing import seconds_per_orbit
from workloads import Floats, Workload

METHODS = ["TFCRK24", "TFCRK20", "TFCRK16", "TFCRK12", "TIRK24", "TIRK20", "TIRK16", "TIRK12"]
LARGEST_ERROR = 1e-4
STEP_OVERHEAD = 0.7  # in sweeps
STAGE_OPERATIONS = 205
SUM_OPERATIONS = 14  # in each stage, for each stage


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
        if point.error < (best[-1].error if best else LARGEST_ERROR):
            best.append(point)
    return best


def time_engine(workload: Workload, keys: dict[str, object], chaos: bool = False) -> float:
    return seconds_per_orbit(workload, keys | {"chaos": str(chaos).lower()})


class Scan(Judge):
    def __init__(self, workload: Workload) -> None:
        super().__init__(workload, 64)
        self._rates: list[float] = []  # seconds for a unit of arithmetic

    def _measure(
        self, methods: list[str], counts: list[float], orbits: int
    ) -> tuple[Floats, Floats]:
        """The worst error of each method at each count of steps, and its arithmetic in a period."""
        results = self.run({"method": methods, "steps_per_orbit": counts}, orbits)
        truth = self.truth.T[:: 63 // (orbits - 1)]
        errors = np.linalg.norm(results["final_state"].values - truth, axis=-1)
        errors[results["status"].values != 1] = np.inf
        # Short timings are noisy, so settings are ranked by their arithmetic.
        stages = xr.DataArray([int(name[-2:]) / 2 for name in methods], dims="method")
        sweeps = results["iterations"].mean("py") + STEP_OVERHEAD
        work = stages * (STAGE_OPERATIONS + SUM_OPERATIONS * stages) * sweeps
        work = work * results["steps_per_orbit"]
        self._rates += (
            (results["cpu_seconds"].mean("py") / work).values[errors.max(-1) < 1e-4].tolist()
        )
        return errors.max(axis=-1), work.values

    def _timed(self, choice: Choice) -> Point:
        timer = partial(time_engine, self.workload, choice.keys)
        label = f"automatic, {choice.keys['energy_tolerance']:.2g}"
        return Point(label, choice.error, timer(), timer)

    def automatic(self, tolerance: float) -> Point:
        keys: Keys = {"energy_tolerance": tolerance}
        return self._timed(Choice(keys, self.engine_error(keys)))

    def tuned(self, error: float) -> list[Point]:
        """At the first tolerance that meets this error, if any does."""
        choice = self.loosest_automatic(error, np.geomspace(1e-8, 1e-13, 21))
        return [self._timed(choice)] if choice else []

    def hand_picked(self, goals: Iterable[float]) -> list[Point]:
        """A coarse scan finds the settings that compete at these errors; a fine one tries those."""
        methods = [name for name in METHODS if "TIRK" in name or not self.workload.radiates]
        counts = np.geomspace(1, 63, 28)
        errors, work = self._measure(methods, counts.tolist(), 8)
        competes = np.zeros(errors.shape, dtype=bool)
        for goal in (1e-5, 1e-7, 1e-8, 1e-9, 1e-10, *goals):
            if (meets := errors <= goal).any():
                competes |= meets & (work <= 1.2 * work[meets].min())
        points = []
        for method, near in zip(methods, competes, strict=True):
            if not near.any():
                continue
            fine = np.exp(
                np.arange(np.log(counts[near][0] / 1.25), np.log(counts[near][-1]), 0.025)
            )
            steps = [float(f"{count:.3g}") for count in fine]
            (fine_errors,), (fine_work,) = self._measure([method], steps, 64)
            for count, error, cost in zip(steps, fine_errors, fine_work, strict=True):
                keys: dict[str, object] = {"method": method, "steps_per_orbit": count}
                timer = partial(time_engine, self.workload, keys)
                points.append(Point(f"{method}, {count:g}", float(error), float(cost), timer))
        rate = float(np.median(self._rates))
        return [replace(point, seconds=rate * point.seconds) for point in points]
