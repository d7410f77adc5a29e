"""Opens a results file lazily, with the cells of pending runs masked."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendEntrypoint, H5NetCDFStore, StoreBackendEntrypoint

from pnsurvey.errors import SurveyError
from pnsurvey.reading.arrays import lazy_array
from pnsurvey.reading.source import Source
from pnsurvey.schema import FORMAT_VERSION, belongs_to_reference


def open_survey(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a results file, finished or not. Only the cells that are asked for are read.

    Every result of a pending run reads as NaN, whatever an interrupted job left in the file.
    It takes no lock, so it never holds up a job that is writing. Threads and other processes may
    share the results. Once the file is replaced or deleted, they give their own numbers or raise.
    """
    return open_results(Path(path).expanduser(), temporary=False)


def open_results(path: Path, temporary: bool) -> xr.Dataset:
    """As `open_survey`. A `temporary` file ends with this process, so pickles hold its numbers."""
    # No cache: the engine may still be writing.
    return xr.open_dataset(path, engine=_MaskingBackend, cache=False, temporary=temporary)


class _MaskingBackend(BackendEntrypoint):
    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: Any = None, temporary: bool = False
    ) -> xr.Dataset:
        path = Path(filename_or_obj)
        source = Source(path.absolute())
        stored = _open_checked(path, source)
        survey = stored.copy()
        for name, values in stored.variables.items():
            if name in stored.xindexes:
                continue
            status = None
            if name in stored.data_vars and values.dtype.kind == "f":
                of_reference = belongs_to_reference(str(name))
                status = stored.variables["reference_status" if of_reference else "status"]
            survey.variables[name].data = lazy_array(source, values, status, temporary)
        survey.encoding["source"] = str(source.path)
        survey.set_close(source.close)
        return survey


def _open_checked(path: Path, source: Source) -> xr.Dataset:
    if not path.is_file():
        raise SurveyError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")
    try:
        with source.reading():
            store = H5NetCDFStore(source, mode="r", lock=False)
            # Naming the backend saves xarray a search through all that are installed.
            stored = xr.open_dataset(
                store,
                engine=StoreBackendEntrypoint,
                cache=False,
                decode_times=False,
                decode_timedelta=False,
            )
    except (OSError, ValueError, KeyError) as error:
        source.close()
        raise SurveyError(
            f"{path}: cannot be read as the .h5 file that `pnsurvey run` writes ({error})"
        ) from error
    version = stored.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "status" not in stored:
        problem = "not a pnsurvey results file: it lacks format_version or status"
    elif version > FORMAT_VERSION:
        problem = (
            f"has format_version {version}, and this package reads up to {FORMAT_VERSION}: "
            "upgrade the pnsurvey package"
        )
    else:
        return stored
    source.close()
    raise SurveyError(f"{path}: {problem}")
