"""One run's stored trajectory, as plain arrays against physical time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError
from pnsurvey.schema import Floats, Status, per_run_results, require, samples_passages
from pnsurvey.selection import keep_only
from pnsurvey.start import named_period


@dataclass(frozen=True)
class Trajectory:
    """A row for each sample up to the run's end. `run` holds its other results."""

    run: xr.Dataset
    time: Floats
    position: Floats
    momentum: Floats
    spins: tuple[Floats, Floats]
    velocity: Floats | None = None  # dQ/dt, which files of version 1.2 and earlier lack


def load_trajectory(survey: xr.Dataset) -> Trajectory:
    """The trajectory of a single run."""
    require(survey, "state_history")
    run = keep_only(survey, [])
    histories = ["state_history", "velocity_history", "sample_time"]
    run = load(run, [*histories, "initial_state", *per_run_results(run)])
    state = run["state_history"].to_numpy()
    vectors = _vectors(state)
    reached = np.isfinite(state).all(axis=1)
    position, momentum, spin1, spin2 = (vector[reached] for vector in vectors)
    time = run["sample_time"] if samples_passages(run) else run["time"] * time_unit(run)
    velocity = run["velocity_history"].to_numpy()[reached] if "velocity_history" in run else None
    return Trajectory(run, time.to_numpy()[reached], position, momentum, (spin1, spin2), velocity)


def load_ends(survey: xr.Dataset) -> Trajectory:
    """The start and the end of a single run, for a file that stores no trajectory."""
    run = keep_only(survey, [])
    run = load(run, ["initial_state", "final_state", *per_run_results(run)])
    position, momentum, spin1, spin2 = _vectors(
        np.stack([run["initial_state"], run["final_state"]])
    )
    return Trajectory(run, np.array([0, float(run["t_final"])]), position, momentum, (spin1, spin2))


def _vectors(states: Floats) -> list[Floats]:
    if states.ndim != 2 or states.shape[1] != 12:
        raise SurveyError("this needs every component: leave out --select component")
    return np.split(states, 4, axis=1)


def time_unit(run: xr.Dataset) -> float:
    """What the dimension `time` counts: periods T₀ where the survey gives `orbits`."""
    if "orbits" not in run.attrs:
        return 1.0
    if run["status"] == Status.ok:
        return float(run["t_final"] / run.attrs["orbits"])
    return float(named_period(run))


def length(vectors: Floats) -> Floats:
    """Of each row."""
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def direction(vectors: Floats) -> Floats:
    """Each row over its length."""
    return vectors / length(vectors)[:, None]
