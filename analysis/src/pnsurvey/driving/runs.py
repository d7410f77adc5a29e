"""Runs a survey, or some runs of an earlier one again, and opens the results."""

import multiprocessing.util
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from pnsurvey.driving.engine import find_engine, knows_option, launch_command, run_engine
from pnsurvey.driving.follow_up import Condition, follow_up_keys
from pnsurvey.driving.request import FileName, Request, file_path, named_output
from pnsurvey.driving.verifying import file_mark, require_request
from pnsurvey.errors import EngineError, SurveyError, SurveyWarning
from pnsurvey.labels import with_labels
from pnsurvey.reader import open_results
from pnsurvey.schema import LABELS
from pnsurvey.values.plain import count, single, switch
from pnsurvey.values.tables import whole_number_labels

OPTIONS = ("ranks", "threads", "overwrite", "progress", "max_wall_time", "simd", "engine")
# Up to this size, a worker process keeps results that have no `output` in memory.
_WORKER_BYTES = 1 << 26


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

    Ctrl-C saves what is done and raises `KeyboardInterrupt`, and the same call continues.

    Args:
        survey: A survey file, or a mapping of survey keys without their sections. An array or a
            list is an axis, and `table` may be a DataFrame.
        output: The results file. Without it, a file's results are named after it, and a mapping's
            last until Python exits.
        ranks: MPI ranks, started by the engine's launcher or the one that `PNSURVEY_LAUNCHER`
            names.
        threads: Worker threads in each rank.
        overwrite: Start afresh, whatever `output` holds.
        progress: Show a bar and the engine's messages.
        max_wall_time: Seconds, or "H:M:S", after which it saves, warns and returns what is done.
        simd: The instruction set: "auto", "avx512", "avx2", "baseline" or "scalar".
        engine: The engine's path; by default that of `find_engine`.
        **changes: Survey keys that replace the survey's own, and `parameters` for a formula.

    Raises:
        EngineError: The engine refused the survey, or failed.
        SurveyError: An argument is wrong, or the file at the end is not this survey.
    """
    program = find_engine(None if engine is None else file_path("engine", engine))
    ranks = 1 if ranks is None else count("ranks", ranks)
    overwrite, progress = switch("overwrite", overwrite), switch("progress", progress)
    command = [*launch_command(program, ranks), "run", *_options(threads, max_wall_time, simd)]
    stops_by_file = ranks > 1 and knows_option(program, "--stop-file")
    request = Request.of(survey, changes)
    named = named_output(survey, output)
    path = named or _temporary_output()
    command += ["--overwrite"] * overwrite + ["--quiet"] * (not progress) + ["-o", str(path)]
    replaced = file_mark(path) if overwrite else None
    # Beside the results, where the ranks on other nodes could see it too.
    with tempfile.TemporaryDirectory(prefix=".pnsurvey-", dir=path.parent) as folder:
        table = Path(folder, f"{path.stem}.table.csv")
        command += request.arguments(table)
        refused = False
        try:
            said_complete = run_engine(command, progress, Path(folder), stops_by_file, ranks)
        except EngineError:
            refused = True
            raise
        finally:
            is_old = replaced is not None and file_mark(path) == replaced
            # A survey that the engine refused or never began must not replace another's table.
            if table.exists() and not refused and not is_old:
                table.replace(path.with_name(table.name))
    if is_old:
        raise SurveyError(f"{path}: still holds the earlier survey, since the engine ended first")
    results = open_results(path, temporary=named is None)
    require_request(results, request)
    # Open MPI 5 exits with 0 when it loses a node, and MPICH sometimes after a stop.
    if ranks > 1 and said_complete and not results["status"].all():
        note = "the launcher ended with runs still pending. The same call continues"
        warnings.warn(note, SurveyWarning, stacklevel=2)
    results = _labelled(results, request)
    if named is None and multiprocessing.parent_process() and results.nbytes <= _WORKER_BYTES:
        # A pool kills its workers, which would leave their files behind.
        results.load().close()
        shutil.rmtree(path.parent)
    return results


def rerun(
    selection: xr.Dataset,
    output: FileName | None = None,
    *,
    where: Condition | None = None,
    refine: int = 1,
    **changes: Any,
) -> xr.Dataset:
    """Run the selected runs again with changed keys, and open the new results.

    Unless a change alters the orbit, each run has the bits that it had.

    Args:
        selection: Results, or any part of them.
        output: The new results file, as for `run`.
        where (array): Keeps only the runs for which this condition holds.
        refine: Divides each interval of a grid into this many.
        **changes: Survey keys to replace, or with None to remove, and the options of `run`.
    """
    options = {name: changes.pop(name) for name in OPTIONS if name in changes}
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


def _options(threads: Any, max_wall_time: Any, simd: Any) -> list[str]:
    options = []
    if threads is not None:
        options.append(f"--threads={count('threads', threads)}")
    if max_wall_time is not None:
        options.append(f"--max-wall-time={single('max_wall_time', max_wall_time)}")
    if simd is not None:
        options.append(f"--simd={single('simd', simd)}")
    return options


def _temporary_output() -> Path:
    folder = tempfile.mkdtemp(prefix="pnsurvey-")
    # Unlike atexit, this acts in worker processes too, and never in a forked child of its owner.
    multiprocessing.util.Finalize(None, shutil.rmtree, (folder, True), exitpriority=0)
    return Path(folder, "results.h5")


def _labelled(results: xr.Dataset, request: Request) -> xr.Dataset:
    labelled = with_labels(results)
    if request.frame is not None:
        # pandas aligns by label, so rows that were counted from 0 would land beside others.
        labelled = labelled.assign_coords(whole_number_labels(request.frame))
        labelled.set_close(results.close)
    return labelled
