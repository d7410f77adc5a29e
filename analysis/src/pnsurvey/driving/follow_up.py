"""The survey keys that repeat a selection of runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pnsurvey.errors import SurveyError
from pnsurvey.schema import INTEGRATOR_KEYS, LABELS, run_dims, spread
from pnsurvey.start import MissingKeyError
from pnsurvey.survey_keys import (
    ALTERNATIVE,
    PARAMETER,
    SECTION_OF,
    by_name,
    changed,
    flattened,
    formula_parameters,
    given_keys,
)
from pnsurvey.values.plain import count
from pnsurvey.values.quantity import mask_of

Condition = xr.DataArray | ArrayLike
_NO_CONDITION = "where must be a condition on these runs, such as runs.megno > 4"


def follow_up_keys(
    selection: xr.Dataset,
    changes: Mapping[str, Any],
    where: Condition | None = None,
    refine: int = 1,
) -> dict[str, Any]:
    """The keys for the selected runs, or those of them `where` a condition holds, with changes.

    A part of a grid stays a grid, with `refine` times as many intervals along each axis of the
    start. Scattered runs become the rows of a table. A change to None removes its key, and a
    changed formula leaves out the parameters that it no longer uses.
    """
    if not isinstance(selection, xr.Dataset) or "survey" not in selection.attrs:
        raise SurveyError("a follow-up needs a selection of opened results, with all its datasets")
    keys, changes = by_name(given_keys(selection)), flattened(changes)
    parameters = formula_parameters(keys)
    varied = [str(name) for name in selection.coords if name in SECTION_OF or name in parameters]
    _require_values(selection, keys, varied)
    keys.pop("table", None)
    chosen = _chosen(selection, where)
    scattered = not chosen.all()
    columns = [
        key
        for key in varied
        if key not in INTEGRATOR_KEYS
        and selection[key].ndim
        and (scattered or selection[key].dims != (key,))
    ]
    refine = count("refine", refine)
    if refine != 1 and columns:
        raise SurveyError("--refine needs a rectangular part of a grid")
    for key in varied:
        if key in columns:
            keys.pop(key, None)
        elif not selection[key].ndim:
            keys[key] = selection[key].item()
        else:
            values = pd.unique(_at(selection[key], chosen))
            is_kept = key in INTEGRATOR_KEYS or refine == 1 or len(values) < 2
            keys[key] = values if is_kept else _refined(values, refine, _is_log(keys.get(key)))
    if "orbital_frequency" in (*keys, *columns) and changes.get("semi_major_axis") is not None:
        keys["elements"] = "radial"
    replaced = _replaced(changes) | {*parameters} - {*formula_parameters(keys | changes)}
    keys = {key: value for key, value in keys.items() if key not in replaced}
    if kept := [key for key in columns if key not in replaced]:
        keys["table"] = _rows(selection, chosen, kept, columns)
    return changed(keys, {key: value for key, value in changes.items() if value is not None})


def _replaced(changes: Mapping[str, Any]) -> set[str | None]:
    """The names of the keys that the changes set, remove or say in another way."""
    others = {ALTERNATIVE.get(key) for key, value in changes.items() if value is not None}
    return {key.removeprefix(PARAMETER) for key in changes} | others


def _require_values(selection: xr.Dataset, keys: Mapping[str, Any], varied: list[str]) -> None:
    """A key that the selection has dropped would silently take its default, or all its values."""
    lost = [
        key
        for key, value in keys.items()
        if isinstance(value, list | dict) and key != "terms" and key not in varied
    ]
    if "table" in keys and not {"orbit", "name"} & set(selection.coords):
        lost.append("row of the table")
    if lost:
        raise MissingKeyError(f"these runs have lost their {lost[0]}: select without drop=True")


def _chosen(selection: xr.Dataset, where: Condition | None) -> xr.DataArray:
    # xarray's own `where` leaves NaN in the status of the runs that it does not keep.
    chosen = selection["status"].notnull()
    if where is not None:
        condition = where if isinstance(where, xr.DataArray) else _over_runs(chosen, where)
        if not set(condition.dims) <= set(run_dims(selection)):
            raise SurveyError(_NO_CONDITION)
        holds = condition.fillna(False).astype(bool)
        chosen = chosen & holds.reindex_like(chosen, fill_value=False)
    if not chosen.any():
        raise SurveyError("no run is selected, so there is nothing to follow up")
    return chosen


def _over_runs(runs: xr.DataArray, where: Any) -> xr.DataArray:
    """A Series goes by its labels, and an array by its shape. What is masked does not hold."""
    if isinstance(where, pd.Series) and runs.ndim == 1:
        by_name = "name" in runs.coords and not pd.api.types.is_numeric_dtype(where.index)
        labels = pd.Index(runs["name" if by_name else runs.dims[0]].to_numpy())
        where = where if labels.equals(where.index) else where.reindex(labels)
    elif isinstance(where, pd.Series | pd.DataFrame):
        raise SurveyError(_NO_CONDITION)
    values = np.asarray(getattr(where, "unmasked", where))
    values = np.where(pd.isna(values) | mask_of(where), False, values)
    if values.shape not in ((), runs.shape) or not np.isin(values, (0, 1)).all():
        raise SurveyError(f"{_NO_CONDITION}, or true and false in the shape {runs.shape}")
    return runs.copy(data=np.broadcast_to(values.astype(bool), runs.shape))


def _at(values: xr.DataArray, chosen: xr.DataArray) -> Any:
    """A coordinate's value for each chosen run."""
    return spread(values, chosen)[chosen.to_numpy()]


def _rows(
    selection: xr.Dataset, chosen: xr.DataArray, kept: list[str], columns: list[str]
) -> pd.DataFrame:
    """One row for each start. A table cannot hold methods or steps, so those stay axes."""
    dims = {dim for key in columns for dim in selection[key].dims}
    starts = chosen.any([dim for dim in chosen.dims if dim not in dims])
    labels = [label for label in LABELS if label in selection.coords]
    rows = pd.DataFrame({name: _at(selection[name], starts) for name in [*kept, *labels]})
    if "name" in rows and "orbit" in selection.coords:
        # A DataFrame's whole-number labels stay with its rows.
        numbers = _at(selection["orbit"], starts)
        rows.index = pd.Index(numbers) if np.array_equal(numbers, rows["name"]) else rows.index
    return rows


def _is_log(axis: Any) -> bool:
    """Whether the survey gave a log range, or a list whose values have one ratio."""
    if isinstance(axis, dict):
        return axis.get("scale") == "log"
    values = np.unique(axis)
    if len(values) < 3 or values[0] * values[-1] <= 0:
        return False
    linear, log = (
        np.ptp(steps) / abs(steps.mean())
        for steps in (np.diff(values), np.diff(np.log(abs(values))))
    )
    # The list may have been rounded, and a narrow one is nearly even on both scales.
    return bool(log < min(0.01, linear / 10))


def _refined(values: Any, factor: int, log: bool) -> Any:
    """With the given values kept to the bit, so that the two maps share those runs."""
    values = np.sort(values)
    lower, upper, shares = values[:-1, None], values[1:, None], np.arange(factor) / factor
    between = lower * (upper / lower) ** shares if log else lower + (upper - lower) * shares
    return np.append(between, values[-1])
