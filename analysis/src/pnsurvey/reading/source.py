"""A results file that is opened when needed, and only while it holds the survey it first held."""

import hashlib
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import h5py
from xarray.backends import FileManager

from pnsurvey.errors import SurveyError
from pnsurvey.unlocked import UnlockedNetcdf, UnlockedStream

MAX_OPEN_FILES = 128
# The root attributes that tell one survey's file from another's. A continuation leaves them be.
_MARKS = ("survey", "survey_identity", "program_version", "instruction_set")

# HDF5 serves one thread at a time anyway. A fork waits, so that no child inherits half a read.
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )
# The sources whose files are open, from the least recently read.
_OPEN: weakref.WeakValueDictionary[int, "Source"] = weakref.WeakValueDictionary()


class Source(FileManager):  # type: ignore[type-arg]
    """Stands in for xarray's file cache, which would reopen whatever now has the path.

    Every use belongs inside `reading`.
    """

    def __init__(self, path: Path, fingerprint: str | None = None) -> None:
        self.path = path
        self._fingerprint = fingerprint
        self._file: UnlockedNetcdf | None = None
        self._stamp = (0, 0, 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, (self.path, self._fingerprint)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Raises, in place of any result or error, if the file was not this survey's throughout."""
        with _LOCK:
            self._verify()
            try:
                yield
            finally:
                self._verify()

    def acquire(self, needs_lock: bool = True) -> UnlockedNetcdf:
        if self._file is None:
            self._file = self._open()
        _OPEN.pop(id(self), None)
        _OPEN[id(self)] = self
        if len(_OPEN) > MAX_OPEN_FILES:
            next(iter(_OPEN.values())).close()
        return self._file

    @contextmanager
    def acquire_context(self, needs_lock: bool = True) -> Iterator[UnlockedNetcdf]:
        yield self.acquire()

    def close(self, needs_lock: bool = True) -> None:
        with _LOCK:
            if self._file is not None:
                self._file.close()
            self._file = None
            _OPEN.pop(id(self), None)

    def _open(self) -> UnlockedNetcdf:
        try:
            stream = UnlockedStream(self.path)
        except FileNotFoundError:
            raise self._lost("has been moved or deleted") from None
        try:
            self._stamp = _stamp(stream)
            if self._fingerprint is None:
                self._fingerprint = _fingerprint(stream)
            else:
                self._require_same_survey(stream)
            return UnlockedNetcdf(stream)
        except BaseException:
            stream.close()
            raise

    def _verify(self) -> None:
        """An open file outlives a new one under its name, but `cp` writes into it."""
        if self._file is None or (stamp := _stamp(self._file.stream)) == self._stamp:
            return
        self._require_same_survey(self._file.stream)
        if stamp[0] != self._stamp[0]:
            self.close()  # what HDF5 remembers of its layout may no longer hold
        self._stamp = stamp

    def _require_same_survey(self, stream: UnlockedStream) -> None:
        try:
            same = _fingerprint(stream) == self._fingerprint
        except (OSError, KeyError):
            same = False
        if not same:
            self.close()
            raise self._lost("has been replaced")

    def _lost(self, fate: str) -> SurveyError:
        return SurveyError(
            f"{self.path}: {fate} since these results were opened, so they can no longer be read. "
            "To keep results beyond their file, call .load() on them first"
        )


def _stamp(stream: UnlockedStream) -> tuple[int, int, int]:
    """The size, and the times that any write changes."""
    status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _fingerprint(stream: UnlockedStream) -> str:
    # A stream of its own makes HDF5 read the file afresh.
    with UnlockedStream(stream.fileno(), closefd=False) as again, h5py.File(again, "r") as file:
        marks = "\0".join(str(file.attrs.get(name)) for name in _MARKS)
    return hashlib.sha256(marks.encode(errors="replace")).hexdigest()
