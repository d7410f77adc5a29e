"""Opens HDF5 files without a lock.

On NFS a reader's lock makes the engine's writes wait. HDF5's own switch for it will not do, since
HDF5 then refuses to open the same file with a lock in this process, as plain xarray does. A Python
file object is a file of its own to HDF5, and is never locked.
"""

import atexit
import io
import weakref
from pathlib import Path
from typing import Any

import h5netcdf

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class UnlockedStream(io.FileIO):
    """A file for h5py to read. It has no buffer, since the engine may be writing."""

    def readinto(self, buffer: Any) -> int:
        # h5py takes each read for complete, and the system ends one at 2 GB.
        view = memoryview(buffer).cast("B")
        done = 0
        while done < len(view) and (count := super().readinto(view[done:])):
            done += count
        return done


class UnlockedNetcdf(h5netcdf.File):  # type: ignore[misc]
    """A file for xarray to read."""

    def __init__(self, path: Path) -> None:
        self._closed = True  # until it has been opened
        self._stream = UnlockedStream(path)
        try:
            super().__init__(self._stream, "r", decode_vlen_strings=True, phony_dims="access")
        except BaseException:
            self.close()
            self._stream.close()
            raise
        _OPEN[id(self)] = self

    def close(self) -> None:
        if not self._closed:
            super().close()
            self._stream.close()

    __del__ = close


_OPEN: weakref.WeakValueDictionary[int, UnlockedNetcdf] = weakref.WeakValueDictionary()


@atexit.register
def _close_all() -> None:
    """HDF5 cannot close a Python file object once Python has shut down."""
    for file in list(_OPEN.values()):
        file.close()


def is_hdf5(path: Path) -> bool:
    """Whether the file has HDF5's signature, which may follow a user's block of 512 × 2ⁿ bytes."""
    with path.open("rb") as file:
        for offset in (0, *(512 << n for n in range(12))):
            file.seek(offset)
            if file.read(len(_SIGNATURE)) == _SIGNATURE:
                return True
    return False
