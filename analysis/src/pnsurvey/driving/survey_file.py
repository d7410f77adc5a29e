"""Writes survey keys as the files that the engine reads."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.survey_keys import SECTION_OF, SECTIONS


def write_survey(keys: Mapping[str, Any], path: Path, table: Path, comment: str = "") -> None:
    """A DataFrame given as the key `table` is written to the file `table`, beside the survey."""
    sections: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for key, value in keys.items():
        if key not in SECTION_OF:
            raise unknown_name("survey key", key, SECTION_OF)
        if value is not None:
            is_frame = key == "table" and isinstance(value, pd.DataFrame)
            sections[SECTION_OF[key]][key] = table.name if is_frame else _plain(key, value)
    if isinstance(keys.get("table"), pd.DataFrame):
        write_table(keys["table"], table)
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    text = tomli_w.dumps({section: entries for section, entries in sections.items() if entries})
    path.write_text(f"{header}\n{text}".lstrip(), encoding="utf-8")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """With every digit. An index of labels becomes the column `name`."""
    labelled = frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)
    if labelled and "name" not in frame:
        keyed = any(name in SECTION_OF for name in frame.index.names)
        frame = frame.reset_index() if keyed else frame.assign(name=list(map(str, frame.index)))
    if "name" in frame:
        # In the first column the engine would take "# 1" for a comment, and "Total" for a sum.
        names = frame["name"].astype(str).str.replace(r"\s+", " ", regex=True)
        frame = frame.drop(columns="name").assign(name=names)
    frame.to_csv(path, index=False, lineterminator="\n")


def as_override(key: str, value: Any) -> str:
    """The text for the engine's `--set`."""
    if value is None:
        raise SurveyError(f"{key} = None: a key can be removed from a mapping, but not from a file")
    return f"{key}={_inline(_plain(key, value))}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()


def _plain(key: str, value: Any) -> Any:
    """A value in the types that TOML has."""
    if isinstance(value, np.generic) or hasattr(value, "__array__"):
        array = np.asarray(value)
        value = (array.astype(float) if array.dtype.kind == "f" else array).tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {name: _plain(key, part) for name, part in value.items()}
    if isinstance(value, Iterable):
        return [_plain(key, part) for part in value]
    raise SurveyError(f"{key} = {value!r}: a survey holds numbers, words, and lists of them")
