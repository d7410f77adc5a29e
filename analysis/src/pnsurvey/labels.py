"""Brings the rows' names and total masses from a survey's table back to its results."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.schema import LABELS, table_columns

# A longer table is read only when it is asked for by name.
MAX_ROWS_UNASKED = 1_000_000


def with_labels(survey: xr.Dataset, table: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """The whole survey, with its table's columns `name` and `total_mass` as coordinates.

    By default the table is looked for beside the results and in the current folder, and the survey
    comes back as it is if there is none. A table counts only if its numbers are those that ran.
    """
    if "orbit" not in survey.dims:
        if table is not None:
            raise SurveyError(f"{table}: this survey has no table")
        return survey
    if table is not None:
        return _labelled(survey, Path(table))
    if any(label in survey.coords for label in LABELS) and not _counts_rows(survey):
        return survey
    # The engine opened these bytes, whatever the locale.
    named = Path(os.fsdecode(survey.attrs["table"].encode(errors="surrogateescape")))
    folder = Path(survey.encoding.get("source", "")).parent
    problems = []
    for path in dict.fromkeys([folder / named, named.absolute(), folder / named.name]):
        if survey.sizes["orbit"] <= MAX_ROWS_UNASKED and _has_labels(path):
            try:
                return _labelled(survey, path)
            except SurveyError as error:
                problems.append(f"The rows' names are left out. {error}")
    if problems:
        warnings.warn(problems[0], SurveyWarning, stacklevel=2)
    return survey


def _counts_rows(survey: xr.Dataset) -> bool:
    """Whether `orbit` is as in the file, where `run` may have put a DataFrame's labels."""
    return np.array_equal(survey["orbit"], np.arange(survey.sizes["orbit"]))


def _has_labels(path: Path) -> bool:
    """Whether it is a plain CSV table, as this package writes them, with a column of LABELS."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return bool(set(LABELS) & set(file.readline(1 << 16).strip().split(",")))
    except OSError:
        return False


def _labelled(survey: xr.Dataset, path: Path) -> xr.Dataset:
    try:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False, encoding_errors="replace")
        rows = frame.iloc[survey["orbit"].to_numpy()]
        changed = [
            key
            for key in table_columns(survey)
            if not np.array_equal(list(map(float, rows[key])), survey[key])
        ]
        labels = {label: rows[label].to_numpy(object) for label in LABELS if label in rows}
        if "total_mass" in labels:
            labels["total_mass"] = rows["total_mass"].replace("", "nan").to_numpy(float)
    except (ValueError, KeyError, IndexError) as error:
        raise SurveyError(f"{path}: is not this survey's table as plain CSV ({error})") from error
    if changed:
        raise SurveyError(f"{path}: its {changed[0]} is not the one that the survey ran with")
    if not labels:
        raise SurveyError(f"{path}: has no column {' or '.join(LABELS)}")
    labelled = survey.assign_coords({label: ("orbit", values) for label, values in labels.items()})
    labelled.set_close(survey.close)
    return labelled
