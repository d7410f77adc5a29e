"""Writes survey keys as the files that the engine reads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.survey_keys import SECTION_OF, SECTIONS, section_and_name
from pnsurvey.values.plain import plain
from pnsurvey.values.tables import plain_table


def write_survey(keys: Mapping[str, Any], path: Path, table: Path, comment: str = "") -> None:
    """A DataFrame given as the key `table` is written to the file `table`, beside the survey."""
    sections: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for key, value in keys.items():
        section, name = section_and_name(key)
        if section is None:
            raise unknown_name("survey key", key, SECTION_OF)
        if value is not None:
            is_frame = key == "table" and isinstance(value, pd.DataFrame)
            sections[section][name] = table.name if is_frame else plain(key, value)
    if isinstance(keys.get("table"), pd.DataFrame):
        write_table(keys["table"], table)
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    text = tomli_w.dumps({section: entries for section, entries in sections.items() if entries})
    path.write_text(f"{header}\n{text}".lstrip(), encoding="utf-8")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """With every digit. An index of labels becomes the column `name`."""
    plain_table(frame).to_csv(path, index=False, lineterminator="\n")


def as_override(key: str, value: Any) -> str:
    """The text for the engine's `--set`."""
    if value is None:
        raise SurveyError(f"{key} = None: a key can be removed from a mapping, but not from a file")
    return f"{key}={_inline(plain(key, value))}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
