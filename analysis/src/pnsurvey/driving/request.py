"""A survey as `run` and `check` were given it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from pnsurvey.driving.survey_file import as_override, write_survey, write_table
from pnsurvey.errors import SurveyError
from pnsurvey.survey_keys import changed, section_and_name
from pnsurvey.values.plain import plain, single
from pnsurvey.values.tables import is_table, plain_table

FileName = str | os.PathLike[str]


@dataclass(frozen=True)
class Request:
    """Plain keys, which change those of `file` if there is one."""

    file: Path | None
    keys: dict[str, Any]

    @classmethod
    def of(cls, survey: Mapping[str, Any] | FileName, changes: Mapping[str, Any]) -> Self:
        if isinstance(survey, Mapping):
            file, given = None, changed(survey, changes)
        else:
            file, given = _absolute("survey", survey), changed({}, changes)
        return cls(file, {key: _plain_value(key, value) for key, value in given.items()})

    @property
    def frame(self) -> pd.DataFrame | None:
        """The table, unless that is a file."""
        table = self.keys.get("table")
        return table if isinstance(table, pd.DataFrame) else None

    def arguments(self, table: Path) -> list[str]:
        """For the engine. A frame is written to `table`, and a mapping's survey beside it."""
        keys, path = dict(self.keys), self.file
        if path is None:
            path = table.with_name("survey.toml")
            known = {key: keys.pop(key) for key in list(keys) if section_and_name(key)[0]}
            write_survey(known, path, table)
        elif self.frame is not None:
            write_table(self.frame, table)
            keys["table"] = table
        # The engine has the last word on keys that this package does not know.
        return [str(path), *(f"--set={as_override(key, value)}" for key, value in keys.items())]


def named_output(survey: Mapping[str, Any] | FileName, output: FileName | None) -> Path | None:
    """The results file; None for a mapping without `output`."""
    if output is None:
        if isinstance(survey, Mapping):
            return None
        output = f"{Path(file_path('survey', survey)).stem}.h5"
    path = _absolute("output", output)
    if not path.parent.is_dir():
        raise SurveyError(f"{output}: there is no folder {path.parent}")
    return path


def file_path(name: str, value: Any) -> str:
    """The text of a path."""
    if not isinstance(path := single(name, value), str):
        raise SurveyError(f"{name} must be a path, not {path!r}")
    return path


def _absolute(name: str, value: Any) -> Path:
    return Path(file_path(name, value)).expanduser().absolute()


def _plain_value(key: str, value: Any) -> Any:
    if value is None:
        return None
    if key == "table":
        return plain_table(value) if is_table(value) else str(_absolute(key, value))
    return plain(key, value)
