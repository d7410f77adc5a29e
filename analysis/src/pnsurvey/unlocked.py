"""Opens HDF5 files without a lock.

On NFS a reader's lock makes the engine's writes wait. HDF5's own switch for it will not do, since
HDF5 then refuses to open the same file with a lock in this process, as plain xarray does. A Python
file object is a file of its own to HDF5, and is never locked.
"""

import atexit
import io
import os
import weakref
from pathlib import Path
from typing import Any

import h5netcdf

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class UnlockedStream(io.FileIO):
    """A file for h5py to read. It has no buffer, since the engine may be writing.

    It keeps its own position, since forked processes share the system's.
    """

    _position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence == os.SEEK_END:
            offset += os.fstat(self.fileno()).st_size
        self._position = offset + (self._position if whence == os.SEEK_CUR else 0)
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        # h5py takes each read for complete, and the system ends one at 2 GB.
        view = memoryview(buffer).cast("B")
        done = 0
        while done < len(view) and (count := self._read_at(view[done:], self._position + done)):
            done += count
        self._position += done
        return done

    def _read_at(self, view: memoryview, offset: int) -> int:
        if hasattr(os, "preadv"):
            return os.preadv(self.fileno(), [view], offset)
        super().seek(offset)  # Windows, which has no fork either
        return super().readinto(view) or 0

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            size = max(0, os.fstat(self.fileno()).st_size - self._position)
        buffer = bytearray(size)
        return bytes(buffer[: self.readinto(buffer)])


class UnlockedNetcdf(h5netcdf.File):  # type: ignore[misc]
    """A file for xarray to read. It closes its stream."""

    def __init__(self, source: Path | UnlockedStream) -> None:
        self._closed = True  # until it has been opened
        self.stream = source if isinstance(source, UnlockedStream) else UnlockedStream(source)
        try:
            super().__init__(self.stream, "r", decode_vlen_strings=True, phony_dims="access")
        except BaseException:
            self.close()
            self.stream.close()
            raise
        _OPEN[id(self)] = self

    def close(self) -> None:
        if not self._closed:
            super().close()
            self.stream.close()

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
