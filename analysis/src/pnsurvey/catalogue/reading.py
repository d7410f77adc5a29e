"""Reads a catalogue's columns from text or HDF5, without yet saying what they mean."""

import codecs
import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pnsurvey.catalogue.vocabulary import is_unit, name_and_unit, quantity_of
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.unlocked import UnlockedStream, is_hdf5

_LINES_SEARCHED = 1000
_DELIMITERS = ",;\t| "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Catalogue:
    """Columns by heading, the units that the file states, and where each row stands in it."""

    columns: dict[str, NDArray[Any]]
    units: dict[str, str]
    places: list[str]
    origin: str
    decimal_comma: bool = False
    unreadable: list[tuple[str, str]] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)


def read_catalogue(path: Path, group: str | None, wanted: Collection[str]) -> Catalogue:
    """`wanted` has the headings that the user named, which count as known ones."""
    if not path.is_file():
        raise SurveyError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")
    if is_hdf5(path):
        with UnlockedStream(path) as stream, h5py.File(stream, "r") as file:
            return _read_hdf5(path, file, group)
    if group is not None:
        raise SurveyError(f"{path}: --group is for HDF5 files, and this is text")
    return _read_text(path, wanted)


def as_number(text: str, decimal_comma: bool = False) -> float:
    """NaN if it is none. Fortran's 1.5D-3 is one."""
    if "_" in text or (decimal_comma and "." in text):
        return np.nan
    try:
        return float(
            text.replace(",", "." if decimal_comma else ",")
            .lower()
            .replace("d", "e")
            .replace("−", "-")
        )
    except ValueError:
        return np.nan


def _decoded_lines(data: bytes) -> tuple[list[str], list[str]]:
    """The lines, and a convention if one was needed to read them."""
    wide = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "")
    if not wide and b"\0" in data[:2]:
        wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if wide:
        data = data.decode(wide, errors="replace").encode()
    lines, conventions = [], []
    for line in data.removeprefix(codecs.BOM_UTF8).splitlines():
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            conventions = ["Lines that are not UTF-8 are read as Windows-1252."]
    return lines, conventions


def _has_decimal_comma(path: Path, cells: list[str], delimiter: str) -> bool:
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    comma = len(commas) > len(points)
    marked = commas if comma else points if delimiter == ";" else []
    if marked and all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked):
        raise SurveyError(
            f"{path}: the mark in {marked[0]} may be decimal or may separate thousands. Save the "
            "table without such separators, or with one number to another count of decimals"
        )
    return comma


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [text.strip() for text in fields]


def _is_filler(line: str) -> bool:
    return not line.strip(' \t,;|"-=') or line.lstrip().startswith("# ") or line.strip() == "#"


def _find_header(lines: list[str], wanted: Collection[str]) -> tuple[int, str, list[str]] | None:
    """The line and the delimiter that give the most known headings, over a row that fits them."""
    best, most = None, (False, 0)
    for number, line in enumerate(lines[:_LINES_SEARCHED]):
        below = [other for other in lines[number + 1 : number + 12] if not _is_filler(other)]
        for delimiter in _DELIMITERS:
            # numpy writes its header as a comment. To psrcat, a lone # is a heading.
            for text in dict.fromkeys([line.lstrip().removeprefix("#").lstrip(" "), line]):
                headings = _fields(text, delimiter)
                known = sum(bool(quantity_of(name)) or name in wanted for name in headings)
                if not known:
                    continue
                fits = any(len(_fields(row, delimiter)) == len(headings) for row in below)
                if (fits, known) > most:
                    best, most = (number, delimiter, headings), (fits, known)
    return best


def _read_text(path: Path, wanted: Collection[str]) -> Catalogue:
    lines, conventions = _decoded_lines(path.read_bytes())
    found = _find_header(lines, wanted)
    if found is None:
        raise SurveyError(
            f"{path}: found no header that names a mass, a period or the like. Name the columns "
            "with --column, as in --column mass1=HEADING"
        )
    header, delimiter, headings = found
    used = [name for name in headings if quantity_of(name) or name in wanted]
    if twice := [name for name in used if used.count(name) > 1]:
        raise SurveyError(f"{path}:{header + 1}: two columns are called {twice[0]}")
    units = {name: name_and_unit(name)[1] for name in headings}
    rows, places, unreadable = [], [], []
    for number in range(max(0, header - 1), len(lines)):
        line = lines[number]
        beside = (
            _fields(line.lstrip().removeprefix("# "), delimiter)
            if abs(number - header) == 1
            else []
        )
        if len(beside) == len(headings) and _are_units(beside):
            units |= {
                name: unit for name, unit in zip(headings, beside, strict=True) if unit.strip("-")
            }
        elif number > header and not _is_filler(line):
            fields = _fields(line, delimiter)
            if problem := _row_problem(line, fields, len(headings)):
                unreadable.append((f"line {number + 1}", problem))
            else:
                rows.append(fields[: len(headings)])
                places.append(f"line {number + 1}")
    cells = np.array(rows, object).reshape(len(rows), len(headings))
    columns = {name: cells[:, k] for k, name in enumerate(headings) if name}
    numeric = [name for name in used if (quantity_of(name) or [""])[0] != "name"]
    comma = _has_decimal_comma(
        path, [cell for name in numeric for cell in columns[name]], delimiter
    )
    conventions += ["The comma is the decimal mark."] * comma
    return Catalogue(columns, units, places, str(path), comma, unreadable, conventions)


def _row_problem(line: str, fields: list[str], width: int) -> str:
    if len(fields) < width or any(fields[width:]):
        return f"it has {len(fields)} fields, and the header has {width}"
    if line.count('"') % 2:
        return "a quotation mark is not closed"
    if fields[0].lower().rstrip(":") in ("total", "sum", "mean", "average", "median"):
        return f"{fields[0]} is no binary"
    return ""


def _are_units(fields: list[str]) -> bool:
    return any(map(is_unit, fields)) and bool(np.isnan([as_number(text) for text in fields]).all())


def _read_hdf5(path: Path, file: h5py.File, group: str | None) -> Catalogue:
    nodes = {"/": file}
    file.visititems(lambda name, node: nodes.update({name: node}))
    tables = {name: sources for name, node in nodes.items() if (sources := dict(_sources(node)))}
    if group is None:
        with_masses = [
            name
            for name, sources in tables.items()
            if any((quantity_of(heading) or [""])[0] == "mass1" for heading in sources)
        ]
        choices = with_masses or list(tables)
        if len(choices) != 1:
            raise SurveyError(
                f"{path}: choose a table with --group: {', '.join(choices) or 'it has none'}"
            )
        group = choices[0]
    group = group.strip("/") or "/"
    if group not in tables:
        raise unknown_name(f"table in {path} named", group, tables)
    columns = {name: np.asarray(dataset[part]) for name, (dataset, part) in tables[group].items()}
    lengths = [len(values) for name, values in columns.items() if quantity_of(name)]
    if len(set(lengths)) > 1:
        raise SurveyError(f"{path}: the columns of {group} differ in length")
    count = max(lengths or map(len, columns.values()))
    columns = {name: values for name, values in columns.items() if len(values) == count}
    units = {}
    for name, (dataset, _) in tables[group].items():
        stated = dataset.attrs.get("units", dataset.attrs.get("unit", ""))
        units[name] = (
            as_text(np.ravel(stated)[0]).strip("-") * (np.size(stated) == 1)
            or name_and_unit(name)[1]
        )
    return Catalogue(columns, units, [f"row {k}" for k in range(count)], f"{path}, {group}")


def _sources(node: h5py.Group | h5py.Dataset) -> Iterator[tuple[str, tuple[h5py.Dataset, Any]]]:
    """Each column of a node that is a table: its dataset, and its index in that."""
    if isinstance(node, h5py.Dataset):
        for name in (node.dtype.names or ()) if node.ndim == 1 else ():
            if not node.dtype[name].shape:
                yield name, (node, name)
        return
    for name in node:
        member = node.get(name)
        if not isinstance(member, h5py.Dataset) or member.dtype.names:
            continue
        if name.endswith("_items") and (block := node.get(name.removesuffix("items") + "values")):
            # pandas keeps the columns of one type in a block.
            for k, heading in enumerate(member[()] if block.ndim == 2 else []):
                yield as_text(heading), (block, np.s_[:, k])
        elif member.ndim == 1 and "axis0" not in node:
            yield name, (member, ())


def as_text(value: Any) -> str:
    """A cell or an attribute as words."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
