"""The lazy arrays of an opened survey."""

from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from pnsurvey.reading.source import Source
from pnsurvey.schema import Status


def lazy_array(
    source: Source, values: xr.Variable, status: xr.Variable | None, temporary: bool
) -> indexing.LazilyIndexedArray:
    """NaN where `status` is pending. If the file is `temporary`, a pickle holds the numbers."""
    if temporary:
        return _TemporarySlice(_TemporaryArray(source, values, status))
    return indexing.LazilyIndexedArray(_StoredArray(source, values, status))


class _StoredArray(BackendArray):
    """A dataset on disk, whose leading dimensions are those of its status, if it has one."""

    def __init__(self, source: Source, values: xr.Variable, status: xr.Variable | None) -> None:
        self.source = source
        self.values = values
        self.status = status
        self.shape = values.shape
        self.dtype = values.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        with self.source.reading():
            if self.status is None:
                return self.values[key].to_numpy()
            # The engine writes the status last: reading it first never passes a half-written run.
            pending = self.status[key[: self.status.ndim]].to_numpy() == Status.pending
            values = self.values[key].to_numpy()
        trailing = (1,) * (values.ndim - pending.ndim)
        return np.where(np.reshape(pending, pending.shape + trailing), np.nan, values)


class _PickledByValue:
    def __reduce__(self) -> tuple[Any, ...]:
        return indexing.NumpyIndexingAdapter, (np.asarray(self),)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class _TemporarySlice(_PickledByValue, indexing.LazilyIndexedArray):
    """Its pickle holds only the cells that were selected."""


class _TemporaryArray(_PickledByValue, _StoredArray):
    """Pickled whole where xarray has wrapped it anew, as for a transpose."""
