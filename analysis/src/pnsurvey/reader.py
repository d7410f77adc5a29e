"""Opens a results file lazily, with the cells of pending runs masked."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint, CachingFileManager, H5NetCDFStore
from xarray.core import indexing

from pnsurvey.errors import SurveyError
from pnsurvey.schema import FORMAT_VERSION, Floats, Status, belongs_to_reference
from pnsurvey.unlocked import UnlockedNetcdf


def open_survey(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a results file, finished or not. Only the cells that are asked for are read.

    Every result of a pending run reads as NaN, whatever an interrupted job left in the file.
    It takes no lock, so it never holds up a job that is writing.
    """
    # No cache: the engine may still be writing.
    return xr.open_dataset(Path(path).expanduser(), engine=_MaskingBackend, cache=False)


class _MaskedByStatus(BackendArray):
    """A dataset on disk, whose leading dimensions are those of its status."""

    def __init__(self, values: xr.Variable, status: xr.Variable) -> None:
        self.values = values
        self.status = status
        self.shape = values.shape
        self.dtype = values.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> Floats:
        # The engine writes the status last, so reading it first never passes a half-written run.
        pending = self.status[key[: self.status.ndim]].to_numpy() == Status.pending
        values = self.values[key].to_numpy()
        trailing = (1,) * (values.ndim - pending.ndim)
        return np.where(np.reshape(pending, pending.shape + trailing), np.nan, values)


class _MaskingBackend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        stored = _open_checked(Path(filename_or_obj))
        survey = stored.copy()
        for name, values in stored.data_vars.items():
            if values.dtype.kind == "f":
                status = "reference_status" if belongs_to_reference(str(name)) else "status"
                masked = _MaskedByStatus(values.variable, stored[status].variable)
                survey[name] = (values.dims, indexing.LazilyIndexedArray(masked), values.attrs)
        survey.encoding["source"] = str(Path(filename_or_obj).absolute())
        survey.set_close(stored.close)
        return survey


def _open_checked(path: Path) -> xr.Dataset:
    if not path.is_file():
        raise SurveyError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")
    try:
        stored = _open_hdf5(path)
    except (OSError, ValueError, KeyError) as error:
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
    stored.close()
    raise SurveyError(f"{path}: {problem}")


def _open_hdf5(path: Path) -> xr.Dataset:
    # The manager opens the file again when it is needed after a close, or in another process.
    store = H5NetCDFStore(
        CachingFileManager(_open_for_manager, path.absolute(), mode="r"), mode="r"
    )
    return xr.open_dataset(store, cache=False, decode_times=False, decode_timedelta=False)


def _open_for_manager(path: Path, mode: str) -> UnlockedNetcdf:
    return UnlockedNetcdf(path)
