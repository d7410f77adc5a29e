"""The survey keys that repeat a selection of runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.errors import SurveyError
from pnsurvey.schema import INTEGRATOR_KEYS, LABELS, run_dims, spread
from pnsurvey.start import MissingKeyError
from pnsurvey.survey_keys import ALTERNATIVE, SECTION_OF, given_keys


def follow_up_keys(
    selection: xr.Dataset,
    changes: Mapping[str, Any],
    where: xr.DataArray | None = None,
    refine: int = 1,
) -> dict[str, Any]:
    """The keys for the selected runs, or those of them `where` a condition holds, with changes.

    A part of a grid stays a grid, with `refine` times as many intervals along each axis of the
    start. Scattered runs become the rows of a table. A change to None removes its key.
    """
    if not isinstance(selection, xr.Dataset) or "survey" not in selection.attrs:
        raise SurveyError("a follow-up needs a selection of opened results, with all its datasets")
    keys = given_keys(selection)
    varied = [str(name) for name in selection.coords if name in SECTION_OF]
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
    if refine != 1 and (columns or refine < 1):
        raise SurveyError("--refine needs a whole number from 1, and a rectangular part of a grid")
    for key in varied:
        if key in columns:
            keys.pop(key, None)
        elif not selection[key].ndim:
            keys[key] = selection[key].item()
        else:
            values = pd.unique(_at(selection[key], chosen))
            keys[key] = values if key in INTEGRATOR_KEYS else _refined(values, refine)
    replaced = {*changes, *(ALTERNATIVE.get(key) for key in changes if changes[key] is not None)}
    keys = {key: value for key, value in keys.items() if key not in replaced}
    if kept := [key for key in columns if key not in replaced]:
        keys["table"] = _rows(selection, chosen, kept, columns)
    return keys | {key: value for key, value in changes.items() if value is not None}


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


def _chosen(selection: xr.Dataset, where: xr.DataArray | None) -> xr.DataArray:
    # xarray's own `where` leaves NaN in the status of the runs that it does not keep.
    chosen = selection["status"].notnull()
    if where is not None:
        if not isinstance(where, xr.DataArray) or not set(where.dims) <= set(run_dims(selection)):
            raise SurveyError("where must be a condition on these runs, such as runs.megno > 4")
        chosen = chosen & where.astype(bool).reindex_like(chosen, fill_value=False)
    if not chosen.any():
        raise SurveyError("no run is selected, so there is nothing to follow up")
    return chosen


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
    return pd.DataFrame({name: _at(selection[name], starts) for name in [*kept, *labels]})


def _refined(values: Any, factor: int) -> Any:
    """With the given values kept to the bit, so that the two maps share those runs."""
    if factor == 1 or len(values) < 2:
        return values
    values = np.sort(values)
    shares = np.arange(factor) / factor
    between = values[:-1, None] + np.diff(values)[:, None] * shares
    return np.append(between, values[-1])
