"""Makes a table of any library a DataFrame that the engine reads row for row."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pnsurvey.errors import SurveyError
from pnsurvey.survey_keys import SECTION_OF
from pnsurvey.values.quantity import in_unit, mask_of, may_hold_quantities


def is_table(value: Any) -> bool:
    """Whether it is a DataFrame, astropy's table, a structured array or a mapping of columns."""
    return isinstance(value, pd.DataFrame | Mapping) or bool(_field_names(value))


def plain_table(table: Any) -> pd.DataFrame:
    """With bare numbers in the survey's units. An index of labels becomes the column `name`."""
    given: list[tuple[Any, Any]]
    if isinstance(table, pd.DataFrame):
        index, given = table.index, list(table.items())
    else:
        index, given = None, [(name, table[name]) for name in _field_names(table) or table]
    if index is not None and any(_key_of(name) for name in index.names):
        levels = [(name, index.get_level_values(k)) for k, name in enumerate(index.names)]
        given = [(name, pd.Series(level)) for name, level in levels if name not in table] + given
    elif index is not None and "name" not in table and not _counts_rows(index):
        given.append(("name", index if _is_whole(index) else list(map(str, index))))
    columns = {str(name): _column(str(name), cells) for name, cells in given}
    if len(columns) < len(given):
        raise SurveyError("the table has two columns of one name")
    if len({len(cells) for cells in columns.values()}) > 1:
        raise SurveyError("the table's columns differ in length")
    # In the first column the engine would take "# 1" for a comment, and "Total" for a sum.
    order = sorted(columns, key=lambda name: (not _key_of(name), name == "name"))
    frame = pd.DataFrame({name: columns[name] for name in order})
    if index is not None:
        frame.index = index
    for name in filter(_key_of, order):
        if (missing := frame[name].isna().to_numpy()).any():
            row = frame.index[missing][0]
            raise SurveyError(f"the table's row {row} has no {name}: it is NaN, empty or masked")
    return frame


def whole_number_labels(frame: pd.DataFrame) -> dict[str, Any]:
    """The coordinates `orbit` and `name`, where a plain table has whole numbers for them."""
    labels = {
        "orbit": None if _counts_rows(frame.index) else frame.index,
        "name": frame.get("name"),
    }
    return {
        name: ("orbit", np.array(values.tolist(), "u8" if values.max() >= 2**63 else "i8"))
        for name, values in labels.items()
        if values is not None and _is_whole(values)
    }


def _field_names(table: Any) -> tuple[str, ...]:
    return tuple(getattr(getattr(table, "dtype", None), "names", None) or ())


def _key_of(column: object) -> str | None:
    """The survey key that a column sets. The engine ignores letter case, spaces, - and _."""
    letters = re.sub(r"[\s_-]", "", str(column).lower())
    return next((key for key in SECTION_OF if key.replace("_", "") == letters), None)


def _counts_rows(index: "pd.Index[Any]") -> bool:
    is_range = isinstance(index, pd.RangeIndex) and index.name is None
    return is_range and index.equals(pd.RangeIndex(len(index)))


def _is_whole(labels: "pd.Index[Any] | pd.Series[Any]") -> bool:
    return pd.api.types.is_integer_dtype(labels) and not labels.hasnans


def _column(name: str, cells: Any) -> "pd.Series[Any]":
    key = _key_of(name)
    if not isinstance(cells, list | tuple | range) and getattr(cells, "ndim", 0) != 1:
        raise SurveyError(f"the table's column {name} must have one value in each row")
    try:
        bare = in_unit(key or name, cells)
    except SurveyError:
        if key or name == "total_mass":
            raise
        # With its unit it is no number, so the engine can leave it out but never misread it.
        bare = [f"{cell} {getattr(cells, 'unit', '')}" for cell in cells]
    mask = np.broadcast_to(mask_of(bare), len(bare))
    if isinstance(bare, list | range) or may_hold_quantities(bare):
        bare = [_cell(cell) for cell in bare]
    elif isinstance(bare, np.ndarray):
        bare = np.asarray(getattr(bare, "unmasked", bare))
        # A table from a FITS file has bytes for text, and big-endian numbers.
        bare = bare.astype(str if bare.dtype.kind == "S" else bare.dtype.newbyteorder("="))
    column = pd.Series(bare).reset_index(drop=True).mask(mask)
    if pd.api.types.is_numeric_dtype(column):
        return column
    # A line break would start another row.
    text = column.astype(str).str.replace(r"\s+", " ", regex=True)
    return text.mask(column.isna() | text.isin(("", " ")))


def _cell(cell: Any) -> Any:
    if not isinstance(cell, np.ndarray):
        return cell
    return None if mask_of(cell).any() else np.asarray(getattr(cell, "unmasked", cell))[()]
