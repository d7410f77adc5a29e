"""Checks that a results file holds the survey that was asked for.

The engine refuses to continue another survey's file. But it may have ended before it looked, and
another job may have replaced the file since.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.driving.request import Request
from pnsurvey.errors import SurveyError
from pnsurvey.schema import STEP_KEYS, key_values, radiates, table_columns
from pnsurvey.survey_keys import by_name, flattened, given_keys, plain_formula

# The default without a step, which the identity lists all the same.
_TOLERANCE = 1e-10
_DEFAULT_TERMS = ("1pn", "2pn", "so", "ss")


def file_mark(path: Path) -> tuple[int, int] | None:
    """What a new file under the same name changes. Some file systems keep the inode."""
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.is_file() else None


def require_request(results: xr.Dataset, request: Request) -> None:
    """Raise, naming the keys that differ, unless the results are those of the request."""
    if differing := list(_differences(results, request)):
        results.close()
        raise SurveyError(
            f"{results.encoding['source']}: is not the survey that was asked for, since it differs "
            f"in {', '.join(differing)}. Does another job write to the same file?"
        )


def _differences(results: xr.Dataset, request: Request) -> Iterator[str]:
    in_file = _file_keys(request.file) if request.file else {}
    changes = {key: value for key, value in request.keys.items() if value is not None}
    asked, stored = by_name(in_file or {}) | by_name(changes), by_name(given_keys(results))
    if in_file is not None:
        asked, stored = _spelt_out(asked), _spelt_out(stored)
    for key, value in asked.items():
        if key == "table":
            same = "orbit" in results.dims and _has_rows(results, request.frame)
        else:
            same = value == stored.get(key) or _has_value(results, key, value)
        if not same:
            yield key
    if in_file is not None:
        # A default that is written out makes no other survey, and has no line in the identity.
        lines = str(results.attrs["survey_identity"]).splitlines()
        changed = {line.partition("=")[0] for line in lines}
        if stored.get("energy_tolerance") == _TOLERANCE and not asked.keys() & set(STEP_KEYS):
            changed.discard("energy_tolerance")
        yield from (key for key in stored if key in changed and key not in asked)


def _spelt_out(keys: dict[str, Any]) -> dict[str, Any]:
    """With what one key implies for another, as the identity has it."""
    if "orbital_frequency" in keys:
        keys = {"elements": "radial"} | keys
    if _words(keys.get("model")) == {"eob"}:
        return {"precession": "physical"} | keys
    if keys.get("radiation") is True:
        return keys | {"terms": [*keys.get("terms", _DEFAULT_TERMS), "2.5pn"]}
    return keys


def _file_keys(path: Path) -> dict[str, Any] | None:
    """None for a survey that only the engine can read, such as one in UTF-16."""
    try:
        return flattened(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError, SurveyError):
        return None


def _has_value(results: xr.Dataset, key: str, value: Any) -> bool:
    """Whether the file has the key's value, which its survey may have spelt otherwise."""
    if key == "extra_hamiltonian":
        return plain_formula(str(value)) == plain_formula(results.attrs.get(key, ""))
    if key == "radiation":
        return bool(value == radiates(results))
    held = key_values(results, key)
    if held is None:
        # A file is older than some words and switches, and then has their defaults.
        return value is False or (isinstance(value, str) and _words(value) != {"eob"})
    values = np.atleast_1d(held.to_numpy())
    if values.dtype.kind not in "fiu":
        return _words(value) == _words(values)
    if isinstance(value, dict):
        spaced = np.geomspace if value.get("scale") == "log" else np.linspace
        wanted = spaced(value["from"], value["to"], int(value["count"]))
        slack = 1e-12 * (abs(wanted) if spaced is np.geomspace else abs(wanted).max())
        return len(wanted) == len(values) and bool((abs(wanted - values) <= slack).all())
    return np.array_equal(np.atleast_1d(value), values)


def _words(value: Any) -> set[str]:
    return set(" ".join(map(str, np.atleast_1d(value))).lower().replace("gfcrk", "fcrk").split())


def _has_rows(results: xr.Dataset, frame: pd.DataFrame | None) -> bool:
    if frame is None:
        return True
    return len(frame) == results.sizes["orbit"] and all(
        # A float32 is written with its own shortest digits.
        np.array_equal(results[key].to_numpy().astype(given.dtype), given)
        for key in table_columns(results)
        if key in frame and (given := frame[key].to_numpy()).dtype.kind in "fiu"
    )
