"""Lays the results of a follow-up over the survey that it came from."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pnsurvey.accuracy import energy_scale
from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError
from pnsurvey.resolution import perturbation_error
from pnsurvey.schema import (
    INTEGRATOR_KEYS,
    Status,
    belongs_to_reference,
    key_values,
    run_dims,
    spread,
    varied_dims,
)
from pnsurvey.selection import format_value
from pnsurvey.start import needed_values
from pnsurvey.survey_keys import PHYSICAL_KEYS, formula_parameters, plain_formula

_OLD_DEFAULTS = {"elements": "newtonian", "model": "adm"}


def overlay(survey: xr.Dataset, follow_up: xr.Dataset) -> xr.Dataset:
    """The survey in memory, with each run replaced that the follow-up has finished.

    Runs are matched by their keys. `followed_up` counts how often each was replaced. Histories are
    left out, since the two have different times.
    """
    first, later = _results(survey), _results(follow_up)
    names = (*PHYSICAL_KEYS, *formula_parameters(first.attrs), *INTEGRATOR_KEYS)
    keys = [key for key in names if _is_matched(key, first, later)]
    pairs = _frame(first, keys, "here").merge(_frame(later, keys, "there"), on=["run", *keys])
    if pairs.empty:
        raise SurveyError("the follow-up has none of these runs: is it of another survey?")
    extra = [dim for dim in varied_dims(later) if dim not in (*keys, "orbit")]
    if extra and pairs["here"].duplicated().any():
        raise SurveyError(f"the follow-up has several values of {extra[0]} for one run: select one")
    pairs = pairs[later["status"].to_numpy().ravel()[pairs["there"]] != Status.pending]
    here, there = pairs["here"].to_numpy(), pairs["there"].to_numpy()
    status = first["status"]
    count = first.get("followed_up", xr.zeros_like(status, np.int16))
    laid = first.drop_vars("followed_up", errors="ignore")
    for name in dict.fromkeys([*laid.data_vars, *later.data_vars]):
        # The binaries are the same, so one file's starts serve for both or for neither.
        if name != "followed_up" and (name != "initial_state" or (name in first and name in later)):
            laid[name] = _combined(first, later, str(name), here, there)
    replaced = np.isin(np.arange(status.size), here).reshape(status.shape)
    laid["followed_up"] = (count + replaced).drop_attrs()
    return laid


def _results(survey: xr.Dataset) -> xr.Dataset:
    names = [
        str(name)
        for name, values in survey.data_vars.items()
        if "time" not in values.dims and not belongs_to_reference(str(name))
    ]
    runs = load(survey, names)
    # An estimate of it goes by the method, which the follow-up may have changed.
    return runs.assign(perturbation_error=perturbation_error(runs), energy_scale=energy_scale(runs))


def _is_matched(key: str, first: xr.Dataset, later: xr.Dataset) -> bool:
    """Whether the key tells runs apart. It is an error if it shows them to be other binaries."""
    ours, theirs = key_values(first, key), key_values(later, key)
    if key in INTEGRATOR_KEYS:
        # A follow-up may use another method or step, unless the survey compares those.
        if ours is not None and ours.size > 1 and theirs is None:
            raise SurveyError(f"the follow-up has no {key}: select one value of it in the survey")
        return (
            ours is not None
            and theirs is not None
            and max(ours.size, theirs.size) > 1
            and (key in first.coords)
        )
    if ours is None or theirs is None:
        # Files from before a key have its default, and their `terms` tell whether they radiate.
        present = theirs if ours is None else ours
        implied = key == "radiation" or (key in _OLD_DEFAULTS and present == _OLD_DEFAULTS[key])
        if present is not None and not implied:
            raise SurveyError(f"only one of the survey and the follow-up has the key {key}")
        return False
    if key == "extra_hamiltonian" and plain_formula(ours.item()) == plain_formula(theirs.item()):
        return False
    if ours.size == theirs.size == 1 and ours.item() != theirs.item():
        raise SurveyError(
            f"the follow-up is of other binaries: its {key} is {format_value(theirs.item(), 17)}, "
            f"and the survey's is {format_value(ours.item(), 17)}"
        )
    return ours.size > 1 or theirs.size > 1


def _frame(runs: xr.Dataset, keys: list[str], position: str) -> pd.DataFrame:
    """A row for each run. The column `run` matches any two that have no keys to differ in."""
    status = runs["status"]
    frame = pd.DataFrame({position: np.arange(status.size), "run": True})
    for key in keys:
        frame[key] = spread(needed_values(runs, key), status).ravel()
    return frame


def _combined(
    first: xr.Dataset, later: xr.Dataset, name: str, here: NDArray[np.intp], there: NDArray[np.intp]
) -> xr.DataArray:
    """One dataset. It is NaN for the runs whose own file lacks it."""
    if name in first:
        combined = first[name].copy(deep=True)
    else:
        parts = later[name].isel(dict.fromkeys(run_dims(later), 0), drop=True)
        parts = parts.drop_vars([key for key in parts.coords if key not in parts.dims])
        combined = (first["status"] * np.nan + parts).drop_attrs().assign_attrs(later[name].attrs)
    cells = combined.to_numpy().reshape(first["status"].size, -1).copy()
    if name in later:
        cells[here] = later[name].to_numpy().reshape(later["status"].size, -1)[there]
    else:
        cells[here] = np.nan
    return combined.copy(data=cells.reshape(combined.shape))
