"""Turns a file's bytes into lines, a block at a time."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator
from pathlib import Path

from pnsurvey.catalogue.table import Progress
from pnsurvey.errors import SurveyError

_BLOCK_CHARACTERS = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    rb"\x80[\x02-\x05]|\(dp0\n|\(lp0\n|ccopy_?reg\n": (
        "a pickle, which can run code and so is never opened"
    ),
    rb"PK\x03\x04": "a zip archive, such as a spreadsheet or numpy's .npz",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet",
    rb"\x93NUMPY": "a numpy array",
    rb"PAR1\x15|ARROW1": "a Parquet or Feather file",
    rb"SIMPLE  =": "a FITS file",
    rb"<\?xml": "XML",
    rb"BZh\d1AY|\xfd7zXZ": "compressed by bzip2 or xz",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


class TextFile:
    """A text file, gzipped or not. `assumed` gains each line that is read as Windows-1252."""

    def __init__(self, path: Path, encoding: str | None, progress: Progress) -> None:
        self.path = path
        self.assumed: set[int] = set()
        self._encoding, self._progress = encoding, progress

    def blocks(self) -> Generator[list[str], None, None]:
        """The lines, without their ends."""
        size = self.path.stat().st_size
        with self.path.open("rb") as raw:
            try:
                stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                encoding, errors = self._codec(stream.peek(16)[:16])
                with io.TextIOWrapper(stream, encoding, errors) as text:
                    count = 0
                    while block := text.read(_BLOCK_CHARACTERS) + text.readline():
                        lines = block.removesuffix("\n").split("\n")
                        if not block.isascii() and _UNDECODED.search(block):
                            self._assume_western(lines, count + 1)
                        count += len(lines)
                        self._progress("reading", raw.tell() / size)
                        yield lines
            except UnicodeError as error:
                raise SurveyError(f"{self.path}: is not in {encoding} ({error})") from None
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise SurveyError(f"{self.path}: is a damaged gzip file ({error})") from None

    def _codec(self, start: bytes) -> tuple[str, str]:
        for signature, kind in _OTHER_FORMATS.items():
            if re.match(signature, start):
                raise SurveyError(f"{self.path}: is {kind}. Save its table as CSV, JSON or HDF5")
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "")
        if self._encoding:
            return marked or self._encoding, "strict"
        if not marked and b"\0" in start[:2]:
            bits = 32 if start[:4].count(0) == 3 else 16
            marked = f"utf-{bits}-{'be' if start[0] == 0 else 'le'}"
        if marked in ("", "utf-8-sig"):
            return "utf-8-sig", "surrogateescape"
        return marked, "strict"

    def _assume_western(self, lines: list[str], first: int) -> None:
        for k, line in enumerate(lines):
            if _UNDECODED.search(line):
                lines[k] = line.encode(errors="surrogateescape").decode("cp1252", "replace")
                self.assumed.add(first + k)
