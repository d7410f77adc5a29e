"""Runs a survey, or some runs of an earlier one again, and opens the results."""

import atexit
import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pnsurvey.driving.engine import find_engine, knows_option, launch_command, run_engine
from pnsurvey.driving.follow_up import follow_up_keys
from pnsurvey.driving.survey_file import as_override, write_survey, write_table
from pnsurvey.errors import EngineError, SurveyError, SurveyWarning
from pnsurvey.labels import with_labels
from pnsurvey.reader import open_survey
from pnsurvey.schema import LABELS
from pnsurvey.survey_keys import SECTION_OF, flattened

FileName = str | os.PathLike[str]
_OPTIONS = ("ranks", "threads", "overwrite", "progress", "max_wall_time", "simd", "engine")


def run(
    survey: Mapping[str, Any] | FileName,
    output: FileName | None = None,
    *,
    ranks: int | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
    max_wall_time: float | str | None = None,
    simd: str | None = None,
    engine: FileName | None = None,
    **changes: Any,
) -> xr.Dataset:
    """Run a survey with the engine, or continue it, and open its results.

    The survey is a file, or a mapping of keys in which an array is an axis and `table` may be a
    DataFrame. Further keywords replace keys. Without `output`, a file's results are named after
    it, and a mapping's last until Python exits. Ctrl-C saves, and the same call continues.
    """
    program = find_engine(engine)
    command = [*launch_command(program, ranks), "run"]
    stops_by_file = ranks not in (None, 1) and knows_option(program, "--stop-file")
    results = _output_path(survey, output)
    options = {"threads": threads, "max-wall-time": max_wall_time, "simd": simd}
    command += [f"--{name}={value}" for name, value in options.items() if value is not None]
    command += ["--overwrite"] * overwrite + ["--quiet"] * (not progress) + ["-o", str(results)]
    # Beside the results, where the ranks on other nodes could see it too.
    with tempfile.TemporaryDirectory(prefix=".pnsurvey-", dir=results.parent) as folder:
        table = Path(folder, f"{results.stem}.table.csv")
        command += _survey_arguments(survey, changes, table)
        refused = False
        try:
            run_engine(command, progress, Path(folder), stops_by_file)
        except EngineError:
            refused = True
            raise
        finally:
            # A survey that the engine refused must not replace another's table.
            if table.exists() and not refused:
                table.replace(results.with_name(table.name))
    return with_labels(open_survey(results))


def rerun(
    selection: xr.Dataset,
    output: FileName | None = None,
    *,
    where: xr.DataArray | None = None,
    refine: int = 1,
    **changes: Any,
) -> xr.Dataset:
    """Run the selected runs again, or those of them `where` a condition holds, with changed keys.

    A key set to None is removed. The options of `run` apply. Unless a change alters the orbit,
    each run has the bits that it had.
    """
    options = {name: changes.pop(name) for name in _OPTIONS if name in changes}
    keys = follow_up_keys(selection, changes, where, refine)
    original = str(selection.attrs["instruction_set"])
    try:
        results = run(keys, output, **{"simd": original, **options})
    except EngineError as error:
        if "simd" in options or "--simd" not in str(error):
            raise
        note = (
            f"This machine lacks {original}, so the runs will differ from the first by round-off."
        )
        warnings.warn(note, SurveyWarning, stacklevel=2)
        results = run(keys, output, **options)
    for label in LABELS:
        if label in selection.coords and not selection[label].ndim and label not in results.coords:
            results.coords[label] = selection[label].item()
    return results


def _output_path(survey: Mapping[str, Any] | FileName, output: FileName | None) -> Path:
    if output is None and isinstance(survey, Mapping):
        folder = tempfile.mkdtemp(prefix="pnsurvey-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        output = Path(folder, "results.h5")
    elif output is None:
        output = f"{Path(str(survey)).stem}.h5"
    path = Path(output).expanduser().absolute()
    if not path.parent.is_dir():
        raise SurveyError(f"{output}: there is no folder {path.parent}")
    return path


def _survey_arguments(
    survey: Mapping[str, Any] | FileName, changes: dict[str, Any], table: Path
) -> list[str]:
    keys = flattened(survey) | changes if isinstance(survey, Mapping) else dict(changes)
    if isinstance(keys.get("table"), str | os.PathLike):
        keys["table"] = Path(keys["table"]).expanduser().absolute()
    if isinstance(survey, Mapping):
        path = table.with_name("survey.toml")
        write_survey({key: keys.pop(key) for key in list(keys) if key in SECTION_OF}, path, table)
    else:
        path = Path(survey).expanduser().absolute()
        if isinstance(keys.get("table"), pd.DataFrame):
            write_table(keys["table"], table)
            keys["table"] = table
    # The engine has the last word on keys that this package does not know.
    return [str(path), *(f"--set={as_override(key, value)}" for key, value in keys.items())]
