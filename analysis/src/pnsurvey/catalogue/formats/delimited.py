"""Tables as text, with a header and any common delimiter."""

import csv
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, MutableSequence
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

import numpy as np

from pnsurvey.catalogue.lookalikes import looks_like
from pnsurvey.catalogue.table import Catalogue, TextCells, as_number
from pnsurvey.catalogue.vocabulary import holds, is_unit, name_and_unit, quantity_of
from pnsurvey.errors import SurveyError

LINES_SEARCHED = 1000
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "blanks"}
_FILLER = re.compile(r'[ \t,;|"=\x1a-]*$|\s*#( |\s*$)')
_SUMMARIES = ("total", "sum", "mean", "average", "median")
# Finds, among first fields in lower case, any that may belong to a filler or a summary.
_DOUBTFUL_START = re.compile(rf"\n\s*?([\n#,;|=\x1a]|-(?!\d)|{'|'.join(_SUMMARIES)})")
_ECSV_UNIT = re.compile(r"# - \{name: *'?(.+?)'?, unit: *'?(.+?)'?[,}]")


@dataclass(frozen=True)
class _Header:
    index: int
    headings: list[str]
    delimiter: str
    row_delimiter: str


def read_delimited(
    path: Path, head: list[str], rest: Iterable[list[str]], wanted: Collection[str]
) -> Catalogue:
    """`head` has the first lines, and `wanted` the headings that count as known ones."""
    header = _find_header(head, wanted)
    if header is None:
        raise SurveyError(
            f"{path}: found no header that names a mass, a period or the like. Name the columns "
            "with --column, as in --column mass1=HEADING"
        )
    headings = header.headings
    known = [name for name in headings if quantity_of(name) or name in wanted]
    if twice := [name for name in known if known.count(name) > 1]:
        raise SurveyError(f"{path}:{header.index + 1}: two columns are called {twice[0]}")
    units, first_row = _stated_units(head, header)
    kept = {k: TextCells() for k, name in enumerate(headings) if name in known or looks_like(name)}
    positions = array("q")
    unreadable: list[tuple[int, str]] = []
    start = first_row + 1
    for lines in chain([head[first_row:]], rest):
        if fields := _regular_fields(lines, header):
            positions.extend(range(start, start + len(lines)))
        else:
            fields = _checked_fields(lines, start, header, positions, unreadable)
        start += len(lines)
        for k, cells in kept.items() if fields else ():
            cells.blocks.append("\n".join(fields[k :: len(headings)]))
    columns = {headings[k]: cells for k, cells in kept.items()}
    numeric = [columns[name] for name in known if not holds(name, "name")]
    comma = _has_decimal_comma(path, numeric, header.row_delimiter)
    for cells in kept.values():
        cells.decimal_comma = comma
    conventions = ["The comma is the decimal mark."] * comma
    if header.row_delimiter != header.delimiter:
        conventions.append(
            f"The header is divided by {_DELIMITERS[header.delimiter]}, and the rows by "
            f"{_DELIMITERS[header.row_delimiter]}."
        )
    left_out = [(f"line {number}", problem) for number, problem in unreadable]
    named = list(filter(None, headings))
    return Catalogue(named, {**columns}, units, str(path), positions, "line", left_out, conventions)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """The fields of each line, which may have blanks round them."""
    whole = "".join(lines)
    if '"' not in whole and (delimiter != " " or whole.isascii()):
        separator = None if delimiter == " " else delimiter
        return [line.split(separator) for line in lines]
    if delimiter == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) == len(lines):
        return rows
    # A stray quotation mark has joined lines, or one cannot be read: keep the harm to that line.
    return [[]] if len(lines) == 1 else [_split([line], delimiter)[0] for line in lines]


def _fields(line: str, delimiter: str) -> list[str]:
    return [text.strip() for text in _split([line], delimiter)[0]]


def _regular_fields(lines: list[str], header: _Header) -> list[str]:
    """All fields in one list if each line is plainly a row, and else none."""
    width, delimiter = len(header.headings), header.row_delimiter
    whole = delimiter.join(lines)
    if '"' in whole or delimiter == " ":
        split = _split(lines, delimiter)
        closed = '"' not in whole or not any(line.count('"') % 2 for line in lines)
        fields = (
            list(chain.from_iterable(split)) if closed and set(map(len, split)) == {width} else []
        )
    else:
        fits = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
        fields = whole.split(delimiter) if fits else []
    firsts = "\n".join(["", *fields[::width], ""]).lower()
    return [] if _DOUBTFUL_START.search(firsts) else fields


def _checked_fields(
    lines: list[str],
    start: int,
    header: _Header,
    positions: MutableSequence[int],
    unreadable: list[tuple[int, str]],
) -> list[str]:
    """The fields of the lines that are rows. Each line joins `positions` or `unreadable`."""
    width, kept = len(header.headings), []
    split = _split(lines, header.row_delimiter)
    for number, (line, fields) in enumerate(zip(lines, split, strict=True), start):
        if _FILLER.match(line):
            continue
        if len(fields) != width and (len(fields) < width or "".join(fields[width:]).strip()):
            unreadable.append((number, f"it has {len(fields)} fields, and the header has {width}"))
        elif line.count('"') % 2:
            unreadable.append((number, "a quotation mark is not closed"))
        elif fields[0].strip(": \t").lower() in _SUMMARIES:
            unreadable.append((number, f"{fields[0].strip()} is no binary"))
        else:
            positions.append(number)
            kept += fields[:width]
    return kept


def _find_header(lines: list[str], wanted: Collection[str]) -> _Header | None:
    """The line and the delimiter that name the most quantities, over a row that fits them."""
    best, most = None, (False, 0, False)
    for index, delimiter, headings in _possible_headers(lines):
        named = {name for name in headings if name in wanted}
        words = (name for name in headings if name[:1].isalpha() and name not in named)
        known = len(named) + len({found.quantity for found in map(quantity_of, words) if found})
        if not known or (most[0] and known < most[1]):
            continue
        below = [line for line in lines[index + 1 : index + 12] if not _FILLER.match(line)]
        fitting = _row_delimiter(below, delimiter, len(headings))
        if (score := (bool(fitting), known, fitting == delimiter)) > most:
            best, most = _Header(index, headings, delimiter, fitting or delimiter), score
    return best


def _possible_headers(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    for index, line in enumerate(lines[:LINES_SEARCHED]):
        # numpy writes its header as a comment. To psrcat, a lone # is a heading.
        texts = dict.fromkeys([line.lstrip().removeprefix("#").lstrip(" "), line])
        for delimiter in _DELIMITERS:
            if delimiter in line or delimiter in ", ":
                yield from ((index, delimiter, _fields(text, delimiter)) for text in texts)


def _row_delimiter(below: list[str], usual: str, width: int) -> str:
    """The header's own if a row fits it, else another that gives the first row as many fields."""
    if any(len(_fields(line, usual)) == width for line in below):
        return usual
    # The comma comes late, since it may be a decimal mark.
    for delimiter in ";\t|, " if below and width > 1 else "":
        fields = _fields(below[0], delimiter)
        if len(fields) == width and _has_number(fields):
            return delimiter
    return ""


def _has_number(fields: list[str]) -> bool:
    return not np.isnan([as_number(text.replace(",", ".")) for text in fields]).all()


def _stated_units(lines: list[str], header: _Header) -> tuple[dict[str, str], int]:
    """The unit of each column, and the index of the first line that may be a row."""
    units = {name: name_and_unit(name)[1] for name in header.headings}
    units |= {found[1]: found[2] for found in map(_ECSV_UNIT.match, lines[: header.index]) if found}
    first_row = header.index + 1
    for index in (header.index - 1, header.index + 1):
        line = lines[index] if 0 <= index < len(lines) else ""
        fields = _fields(line.lstrip().removeprefix("# "), header.delimiter)
        fits = len(fields) == len(header.headings)
        if fits and any(map(is_unit, fields)) and not _has_number(fields):
            stated = zip(header.headings, fields, strict=True)
            units |= {name: unit for name, unit in stated if unit.strip("-")}
            first_row = max(first_row, index + 1)
    return units, first_row


def _has_decimal_comma(path: Path, columns: list[TextCells], delimiter: str) -> bool:
    blocks = [block for cells in columns for block in cells.blocks]
    commas = sum(block.count(",") for block in blocks if "," in block)
    comma = commas > 0 and commas > sum(block.count(".") for block in blocks)
    if comma or delimiter == ";":
        mark, example = "," if comma else ".", ""
        for cell in (cell for block in blocks for cell in block.split("\n") if mark in cell):
            if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell.strip()):
                return comma
            example = example or cell.strip()
        if example:
            raise SurveyError(
                f"{path}: the mark in {example} may be decimal or may separate thousands. Save the "
                "table without such separators, or with one number to another count of decimals"
            )
    return comma
