"""A workload's orbits in extended precision, and the engine's errors against them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import engine
import numpy as np
import xarray as xr
from workloads import Floats, Workload

Keys = dict[str, object]


@dataclass(frozen=True)
class Choice:
    keys: Keys
    error: float

    def __str__(self) -> str:
        return ", ".join(
            f"{value:.3g}" if isinstance(value, float) else str(value)
            for value in self.keys.values()
        )


class Judge:
    """An error is the worst among the final states, which are a column for each orbit."""

    def __init__(self, workload: Workload, orbits: int) -> None:
        self.workload = workload
        self.survey = workload.survey(orbits)
        results = self.run({"global_error": "true"})
        self.starts: Floats = workload.starting_states(np.atleast_1d(results["py"].values))
        self.truth: Floats = results["reference_state"].values.reshape(-1, 12).T
        self.truth_error = float(results["reference_state_error"].max())

    def run(self, keys: Keys, orbits: int | None = None) -> xr.Dataset:
        survey = self.workload.survey(orbits) if orbits else self.survey
        return engine.run(survey, keys=keys, threads=len(os.sched_getaffinity(0))).results

    def error_of(self, ends: Floats) -> float:
        return float(np.linalg.norm(ends - self.truth, axis=0).max())

    def engine_error(self, keys: Keys) -> float:
        results = self.run(keys)
        ends = results["final_state"].values.reshape(-1, 12).T
        return self.error_of(ends) if (results["status"] == 1).all() else np.inf

    def first_to_meet(self, error: float, settings: Iterable[Keys]) -> Choice | None:
        tried = (Choice(keys, self.engine_error(keys)) for keys in settings)
        return next((choice for choice in tried if choice.error <= error), None)

    def loosest_automatic(self, error: float, tolerances: Floats) -> Choice | None:
        return self.first_to_meet(error, ({"energy_tolerance": float(x)} for x in tolerances))
