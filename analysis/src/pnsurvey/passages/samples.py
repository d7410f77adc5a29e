"""The states that `sample_spacing = "periapsis"` stores, and vectors as plain arrays."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError
from pnsurvey.schema import Floats, samples_passages


def require_passages(survey: xr.Dataset) -> None:
    """Raise unless the file has the state at each passage."""
    if not samples_passages(survey) or "state_history" not in survey:
        raise SurveyError(
            "the file has no states at the periapsis: run the survey with samples = N, "
            'sample_spacing = "periapsis" and trajectory = true in [diagnostics]'
        )
    _require_whole(survey, "component", 12)
    _require_whole(survey, "axis", 3)
    if "time" not in survey.dims:
        raise SurveyError("this needs the dimension time: select a list of passages, not one")


def load_passages(survey: xr.Dataset) -> xr.Dataset:
    """The states, velocities and times of the passages, in memory."""
    require_passages(survey)
    return load(survey, ["state_history", "velocity_history", "sample_time"])


def vectors_of(states: xr.DataArray) -> list[Floats]:
    """Q, P, S₁ and S₂, each with its components last."""
    _require_whole(states, "component", 12)
    return np.split(states.transpose(..., "component").to_numpy(), 4, axis=-1)


def dot(first: Floats, second: Floats) -> Floats:
    return np.asarray((first * second).sum(axis=-1))


def unit(vectors: Floats) -> Floats:
    """NaN for a vector of length zero."""
    size = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(size > 0, size, np.nan))


def per_passage(like: xr.DataArray, columns: Mapping[str, Floats]) -> xr.Dataset:
    """Results shaped like these times. A survey key with one's name becomes `initial_` + that."""
    like = like.drop_attrs().rename(
        {key: f"initial_{key}" for key in columns if key in like.coords}
    )
    return xr.Dataset({name: like.copy(data=values) for name, values in columns.items()})


def _require_whole(data: xr.Dataset | xr.DataArray, dim: str, size: int) -> None:
    if data.sizes.get(dim) != size:
        raise SurveyError(f"this needs every {dim}: leave out --select {dim}")
