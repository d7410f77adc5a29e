"""The tables anywhere in a JSON document, such as bilby's posterior or GWOSC's list of events."""

import json
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from pnsurvey.catalogue.table import ArrayCells, StoredTable
from pnsurvey.errors import SurveyError

_Columns = dict[str, list[Any]]


def is_json(head: list[str]) -> bool:
    """Whether the text starts as an object or a list of objects does."""
    return bool(re.match(r'\s*(\[\s*)?\{\s*["}]', "".join(line[:100] for line in head)))


def json_tables(path: Path, text: str) -> dict[str, StoredTable]:
    """By the keys that lead to them."""
    try:
        tables = dict(_walk(_document(text), ""))
    except json.JSONDecodeError as error:
        raise SurveyError(f"{path}:{error.lineno}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise SurveyError(f"{path}: its JSON is nested too deeply") from None
    return {
        name: StoredTable({heading: _cells(values) for heading, values in columns.items()})
        for name, columns in tables.items()
    }


def _document(text: str) -> Any:
    # Python's own parser, since bilby writes NaN and Infinity.
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        lines = [line.strip() for line in text.split("\n") if line.strip()]
        if error.msg != "Extra data" or not all(line.endswith("}") for line in lines):
            raise
        return json.loads(f"[{','.join(lines)}]")  # JSON Lines


def _cells(values: list[Any]) -> ArrayCells:
    kinds = set(map(type, values))
    dtype = float if kinds == {float} else object
    return ArrayCells(lambda: np.fromiter(values, dtype, len(values)), len(values))


def _walk(node: Any, name: str) -> Iterator[tuple[str, _Columns]]:
    if isinstance(node, dict) and node.get("__dataframe__"):  # bilby
        node = node.get("content")
    if columns := _columns(node):
        yield name or "/", columns
    if isinstance(node, dict):
        for key, part in node.items():
            yield from _walk(part, f"{name}/{key}".lstrip("/"))


def _columns(node: Any) -> _Columns:
    if isinstance(node, list):
        return _from_records(node)
    if not isinstance(node, dict):
        return {}
    for names, rows in (("parameter_names", "samples"), ("columns", "data")):  # PESummary, pandas
        if isinstance(node.get(names), list) and _all_are(list, node.get(rows)):
            return dict(
                zip(map(str, node[names]), map(list, zip_longest(*node[rows])), strict=False)
            )
    if not _all_are(dict, parts := list(node.values())):
        return {key: part for key, part in node.items() if isinstance(part, list) and part}
    if all(label.isdigit() for label in parts[0]):  # pandas: each column maps rows to cells
        return {key: [part.get(label) for label in parts[0]] for key, part in node.items()}
    records = _from_records(parts)
    has_cells = any(isinstance(cell, int | float) for cell in parts[0].values())
    return {"id": list(node)} | records if has_cells else {}


def _from_records(records: list[Any]) -> _Columns:
    if not _all_are(dict, records):
        return {}
    headings = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in headings}


def _all_are(kind: type, items: Any) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(x, kind) for x in items)
