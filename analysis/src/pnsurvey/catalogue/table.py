"""A catalogue's columns as a file has them, before anything is said of their meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from pnsurvey.errors import SurveyError
from pnsurvey.schema import Floats

# Is told what is being done, and the share of that which is done.
Progress = Callable[[str, float], None]


def no_progress(task: str, share: float) -> None:
    """Shows nothing."""


class Cells(Protocol):
    """One column. Nothing is read or parsed until it is asked for."""

    def numbers(self) -> Floats:
        """NaN where a cell is no number."""

    @property
    def texts(self) -> Sequence[str]:
        """Each cell in words."""


@dataclass
class TextCells:
    """Cells in blocks, each one string of lines, which takes a quarter of a list's memory."""

    blocks: list[str] = field(default_factory=list)
    decimal_comma: bool = False

    def numbers(self) -> Floats:
        return np.concatenate([[], *(_parse(block, self.decimal_comma) for block in self.blocks)])

    @cached_property
    def texts(self) -> list[str]:
        return [cell.strip() for block in self.blocks for cell in block.split("\n")]


@dataclass
class ArrayCells:
    """Cells that `load` fetches."""

    load: Callable[[], NDArray[Any]]
    length: int
    unit: str = ""
    encoding: str = "utf-8"

    def numbers(self) -> Floats:
        values = self.load()
        if values.dtype.kind in "fiu":
            return values.astype(float)
        return np.array([as_number(text) for text in self.texts])

    @cached_property
    def texts(self) -> list[str]:
        values = self.load()
        # A short float keeps its few digits only as numpy's own type.
        cells = values if values.dtype == np.float32 else values.tolist()
        return [as_text(cell, self.encoding).strip() for cell in cells]


@dataclass
class StoredTable:
    """One of the tables of a file that can hold several, and why it cannot be read, if so."""

    columns: dict[str, ArrayCells]
    problem: str = ""


@dataclass
class Catalogue:
    """Columns by heading, the units that the file states, and where each row stands in it.

    `columns` may lack those of `headings` that can be of no use.
    """

    headings: list[str]
    columns: dict[str, Cells]
    units: dict[str, str]
    origin: str
    positions: Sequence[int]
    counted_in: str = "row"
    unreadable: list[tuple[str, str]] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)
    # The positions of lines whose code page had to be assumed.
    assumed_encoding: set[int] = field(default_factory=set)

    def place(self, row: int) -> str:
        """Such as "line 7"."""
        return f"{self.counted_in} {self.positions[row]}"


def as_number(text: str, decimal_comma: bool = False) -> float:
    """NaN if it is none. Fortran's 1.5D-3 is one."""
    if "_" in text or (decimal_comma and "." in text):
        return np.nan
    if decimal_comma:
        text = text.replace(",", ".")
    try:
        return float(text.lower().replace("d", "e").replace("−", "-"))
    except ValueError:
        return np.nan


def as_text(value: Any, encoding: str = "utf-8") -> str:
    """A cell or an attribute as words."""
    if not isinstance(value, bytes):
        return "" if value is None else str(value)
    try:
        return value.decode(encoding)
    except UnicodeDecodeError:
        raise SurveyError(
            f"{bytes(value)!r} is not {encoding}: name its code page, as with --encoding cp1252"
        ) from None


def _parse(block: str, decimal_comma: bool) -> Floats:
    # Most blocks are plain numbers, which orjson rounds as float() does, several times faster.
    plain = b"0123456789eE+- \n" + (b"," if decimal_comma else b".")
    if block.isascii() and not (data := block.encode()).translate(None, plain):
        listed = data.replace(b",", b".").replace(b"\n", b",")
        try:
            if numbers := orjson.loads(b"[" + listed + b"]"):
                return np.array(numbers, float)
        except orjson.JSONDecodeError:
            pass
    return np.array([as_number(cell, decimal_comma) for cell in block.split("\n")])
