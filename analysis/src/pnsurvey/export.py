"""Writes a survey as a tidy CSV table, block by block."""

from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.blocks import blocks, load
from pnsurvey.errors import SurveyError
from pnsurvey.passages.frequencies import frequency_ratio
from pnsurvey.passages.scattering import scattering
from pnsurvey.physical import physical_results
from pnsurvey.quantities import stored_histories
from pnsurvey.resolution import perturbation_error
from pnsurvey.schema import (
    PART_DIMS,
    Status,
    flag_names,
    per_run_results,
    run_dims,
    samples_passages,
)
from pnsurvey.verdict import DEFAULT_RULE, VerdictRule, classify

# Results with several parts get a column for each.
_PART_PREFIXES = {
    "final_state": "final_",
    "initial_state": "initial_",
    "lyapunov_spectrum": "lyapunov_spectrum_",
    "radiated_angular_momentum": "radiated_angular_momentum_",
}
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export_csv(
    survey: xr.Dataset, output: TextIO, histories: bool = False, rule: VerdictRule = DEFAULT_RULE
) -> None:
    """One row for each run or, with `histories`, for each sample of each run.

    Numbers keep every digit, and what was not computed is left empty.
    """
    if histories:
        names = [f"{name}_history" for name in stored_histories(survey)]
        names += ["reference_error_history", "state_history", "velocity_history", "sample_time"]
    else:
        names = [*per_run_results(survey), *_PART_PREFIXES]
    rows_per_run = survey.sizes["time"] if histories else 1
    for number, block in enumerate(blocks(survey, rows_per_run * survey.sizes["component"])):
        runs = load(block, names)
        if not histories:
            runs["perturbation_error"] = perturbation_error(runs)
            # The file may have no frequencies, or a selection may have dropped what they need.
            with suppress(SurveyError):
                runs = runs.assign(frequency_ratio=frequency_ratio(runs)).assign(scattering(runs))
        if "megno" in runs:
            runs["verdict"] = classify(runs, rule)
        if "total_mass" in runs.coords and not histories:
            runs = runs.assign(physical_results(runs, rule=rule).data_vars)
        _write(_tidy(runs, samples_passages(survey)), output, number == 0)


def export_passages(
    survey: xr.Dataset, output: TextIO, measure: Callable[[xr.Dataset], xr.Dataset]
) -> None:
    """One row for each passage of each run at which `measure` finds anything."""
    for number, block in enumerate(
        blocks(survey, survey.sizes["time"] * survey.sizes["component"])
    ):
        status = block["status"].variable.compute()
        found = measure(block)
        dims = found[next(iter(found))].dims[:-1]
        frame = _tidy(found.assign(status=(dims, status.to_numpy())), True)
        _write(frame.dropna(how="all", subset=list(map(str, found))), output, number == 0)


def _write(frame: pd.DataFrame, output: TextIO, is_first: bool) -> None:
    header = [_as_text(str(name)) for name in frame.columns] if is_first else False
    frame.to_csv(output, header=header, index=False, lineterminator="\n")


def _tidy(runs: xr.Dataset, counts_passages: bool) -> pd.DataFrame:
    columns = {str(key): values for key, values in runs.coords.items() if key not in PART_DIMS}
    dims = run_dims(runs) + ["time"] * ("time" in runs.dims)
    columns = {key: columns[key] for key in [*dims, *columns]}
    finished = runs["status"] != Status.pending
    for name, values in runs.data_vars.items():
        if values.dtype.kind == "f":
            values = values.where(finished)
        if values.dims and (dim := values.dims[-1]) in PART_DIMS:
            prefix = _PART_PREFIXES.get(str(name), str(name).removesuffix("history"))
            for part in values[dim].to_numpy():
                columns[f"{prefix}{part}"] = values.sel({dim: part})
        else:
            columns[str(name).removesuffix("_history")] = values
    sizes = {dim: runs.sizes[dim] for dim in dims}
    frame = pd.DataFrame(
        {name: np.ravel(values.variable.set_dims(sizes)) for name, values in columns.items()}
    )
    flags = {name: flag_names(values) for name, values in runs.data_vars.items()}
    flags["status"] = {member.value: member.name for member in Status}
    for name in frame.columns:
        if flags.get(name):
            frame[name] = frame[name].map(flags[name])
        elif not pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = frame[name].map(_as_text)
    if counts_passages and "time" in frame:
        frame = frame.astype({"time": int}).rename(columns={"time": "passage"})
    return frame


def _as_text(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
