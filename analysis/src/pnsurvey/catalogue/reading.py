"""Opens a catalogue of any format, and finds its table of binaries."""

import re
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

import h5py

from pnsurvey.catalogue.formats.decoding import TextFile
from pnsurvey.catalogue.formats.delimited import LINES_SEARCHED, read_delimited
from pnsurvey.catalogue.formats.ephemeris import is_ephemeris, read_ephemerides
from pnsurvey.catalogue.formats.hdf5 import hdf5_tables
from pnsurvey.catalogue.formats.json_tables import is_json, json_tables
from pnsurvey.catalogue.table import Catalogue, Progress, StoredTable
from pnsurvey.catalogue.vocabulary import MASSES, holds, name_and_unit, quantity_of
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.unlocked import UnlockedStream, is_hdf5


@contextmanager
def open_catalogue(
    path: Path, group: str | None, wanted: Collection[str], encoding: str | None, progress: Progress
) -> Iterator[Catalogue]:
    """`wanted` has the headings that the user named, which count as known ones."""
    if not path.is_file():
        raise SurveyError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise SurveyError(f"no encoding {encoding!r}; one such as cp1252 or gbk is meant") from None
    if is_hdf5(path):
        with UnlockedStream(path) as stream, h5py.File(stream, "r") as file:
            yield _chosen_table(path, hdf5_tables(file, encoding or "utf-8"), group, wanted)
    else:
        yield _read_text(TextFile(path, encoding, progress), group, wanted)


def _read_text(file: TextFile, group: str | None, wanted: Collection[str]) -> Catalogue:
    path = file.path
    with closing(file.blocks()) as rest:
        head: list[str] = []
        for block in rest:
            head += block
            if len(head) > 2 * LINES_SEARCHED:
                break
        lines = chain(head, chain.from_iterable(rest))
        if is_json(head):
            tables = json_tables(path, "\n".join(lines))
            if file.assumed:
                raise SurveyError(
                    f"{path}:{min(file.assumed)}: is not UTF-8: name the file's code page, as with "
                    "--encoding cp1252"
                )
            return _chosen_table(path, tables, group, wanted)
        if group is not None:
            raise SurveyError(f"{path}: --group is for HDF5 and JSON files, and this is text")
        if is_ephemeris(path, head):
            catalogue = read_ephemerides(path, lines, wanted)
        else:
            catalogue = read_delimited(path, head, rest, wanted)
    if file.assumed:
        catalogue.assumed_encoding = file.assumed
        catalogue.conventions.append("Lines that are not UTF-8 are read as Windows-1252.")
    return catalogue


def _chosen_table(
    path: Path, tables: dict[str, StoredTable], group: str | None, wanted: Collection[str]
) -> Catalogue:
    name = _table_name(path, tables, group, wanted)
    if tables[name].problem:
        raise SurveyError(f"{path}, {name}: {tables[name].problem}")
    columns = tables[name].columns
    lengths = [cells.length for key, cells in columns.items() if quantity_of(key) or key in wanted]
    if len(set(lengths)) > 1:
        raise SurveyError(f"{path}: the columns of {name} differ in length")
    count = max(lengths or (cells.length for cells in columns.values()))
    columns = {key: cells for key, cells in columns.items() if cells.length == count}
    units = {key: cells.unit or name_and_unit(key)[1] for key, cells in columns.items()}
    catalogue = Catalogue(list(columns), {**columns}, units, f"{path}, {name}", range(count))
    catalogue.conventions += [f"The table is {name}."] * (len(tables) > 1)
    return catalogue


def _table_name(
    path: Path, tables: dict[str, StoredTable], group: str | None, wanted: Collection[str]
) -> str:
    """The table named, or else the only one in `group` that has masses, or the only posterior."""
    choices = list(tables)
    if group is not None:
        group = group.strip("/") or "/"
        if group in tables:
            return group
        choices = [name for name in tables if name.startswith(f"{group}/")]
        if not choices:
            raise unknown_name(f"table in {path} named", group, tables)
    if not choices:
        raise SurveyError(f"{path}: holds no table")

    def may_have_masses(table: StoredTable) -> bool:
        return bool(table.problem) or any(holds(x, *MASSES) or x in wanted for x in table.columns)

    choices = [name for name in choices if may_have_masses(tables[name])] or choices
    choices = [name for name in choices if re.search("posterior", name, re.I)] or choices
    if len(choices) > 1:
        raise SurveyError(f"{path}: choose a table with --group: {', '.join(choices)}")
    return choices[0]
