"""The tables of an HDF5 file: records, a dataset for each column, or a frame of pandas'."""

import pickletools
from collections.abc import Iterator
from functools import cache
from typing import Any, NoReturn

import h5py
import numpy as np
from numpy.typing import NDArray

from pnsurvey.catalogue.table import ArrayCells, StoredTable, as_text
from pnsurvey.catalogue.vocabulary import holds
from pnsurvey.errors import SurveyError

_LIST_OPCODES = {"PROTO", "FRAME", "MARK", "LIST", "EMPTY_LIST", "APPEND", "APPENDS", "STOP"}
_MEMO_OPCODES = {"PUT", "BINPUT", "LONG_BINPUT", "MEMOIZE"}
_Columns = Iterator[tuple[str, ArrayCells]]


def hdf5_tables(file: h5py.File, encoding: str) -> dict[str, StoredTable]:
    """By path. Their cells can be read while the file is open."""
    nodes = {"/": file}
    file.visititems(lambda name, node: nodes.update({name: node}))
    tables = {}
    for name, node in nodes.items():
        # PyTables keeps a table's indexes in groups named so.
        if any(part.startswith("_i_") for part in name.split("/")):
            continue
        try:
            columns = dict(_columns(node))
        except SurveyError as error:
            tables[name] = StoredTable({}, str(error))
            continue
        for cells in columns.values():
            cells.encoding = encoding
        if columns:
            tables[name] = StoredTable(columns)
    return tables


def _columns(node: Any) -> _Columns:
    if isinstance(node, h5py.Dataset):
        if node.ndim == 1 and node.dtype.names:
            yield from _record_columns(node)
    elif isinstance(node, h5py.Group):
        members = {name: part for name in node if isinstance(part := node.get(name), h5py.Dataset)}
        if "axis0" in members:
            yield from _fixed_frame_columns(members)
        elif {"parameter_names", "samples"} <= set(members):  # PESummary
            yield from _matrix_columns(members["parameter_names"], members["samples"])
        else:
            for name, member in members.items():
                if member.shape and member.shape[1:] in ((), (1,)) and not member.dtype.names:
                    yield name, _cells(member, ())


def _read(dataset: h5py.Dataset, part: Any) -> NDArray[Any]:
    layout = dataset.id.get_create_plist()
    filters = map(layout.get_filter, range(layout.get_nfilters()))
    try:
        return np.asarray(dataset[part])
    except OSError as error:
        lacking = [as_text(name) for code, *_, name in filters if not h5py.h5z.filter_avail(code)]
        advice = "which HDF5 cannot unpack by itself. Save it uncompressed, or with zlib"
        cause = f"it is compressed with {lacking[0]}, {advice}" if lacking else error
        raise SurveyError(f"cannot read the dataset {dataset.name}: {cause}") from None


def _cells(dataset: h5py.Dataset, part: Any) -> ArrayCells:
    stated = np.ravel(dataset.attrs.get("units", dataset.attrs.get("unit", "")))
    unit = as_text(stated[0]).strip("-") if stated.size == 1 else ""
    return ArrayCells(lambda: np.ravel(_read(dataset, part)), len(dataset), unit)


def _record_columns(dataset: h5py.Dataset) -> _Columns:
    """In pandas' table format, a field is a block of columns whose names are in an attribute."""
    for name in dataset.dtype.names:
        shape = dataset.dtype[name].shape
        if name.startswith("values_block_") and len(shape) < 2:
            yield from _block_columns(dataset, name, shape[0] if shape else 1)
        elif not shape:
            yield name, _cells(dataset, name)


def _block_columns(dataset: h5py.Dataset, block: str, width: int) -> _Columns:
    headings = _pickled_names(dataset.attrs.get(f"{block}_kind"))
    if len(headings) != width:
        raise SurveyError(
            f"the names of its columns, in the attribute {block}_kind, are not a plain list, and "
            "a pickle is never run. Save the table as CSV"
        )

    @cache
    def whole() -> NDArray[Any]:
        return _read(dataset, block).reshape(len(dataset), width)

    def column(k: int) -> ArrayCells:
        return ArrayCells(lambda: whole()[:, k], len(dataset))

    if np.array_equal(dataset.attrs.get(f"{block}_meta"), b"category"):
        yield from _unreadable(headings, "categories", len(dataset))
    else:
        yield from ((heading, column(k)) for k, heading in enumerate(headings))


def _pickled_names(pickled: Any) -> list[str]:
    """The items of a flat list, read off its opcodes. Any other pickle gives none."""
    names = []
    try:
        for opcode, argument, _ in pickletools.genops(
            pickled if isinstance(pickled, bytes) else b""
        ):
            if any(kind in opcode.name for kind in ("UNICODE", "STRING", "INT")):
                names.append(str(argument))
            elif opcode.name not in _LIST_OPCODES | _MEMO_OPCODES:
                return []
    except ValueError:
        return []
    return names


def _fixed_frame_columns(members: dict[str, h5py.Dataset]) -> _Columns:
    """pandas keeps the columns of one type in a block, and pickles a block of objects."""
    for name, headings in members.items():
        block = members.get(name.removesuffix("items") + "values")
        if name.endswith("_items") and block is not None:
            if block.ndim == 2:
                yield from _matrix_columns(headings, block)
            elif "axis1" in members:
                names = list(map(as_text, _read(headings, ())))
                yield from _unreadable(names, "a pickle", len(members["axis1"]))


def _matrix_columns(headings: h5py.Dataset, matrix: h5py.Dataset) -> _Columns:
    if matrix.shape[1:] == headings.shape:
        for k, heading in enumerate(_read(headings, ())):
            yield as_text(heading), _cells(matrix, np.s_[:, k])


def _unreadable(headings: list[str], form: str, length: int) -> _Columns:
    """Columns that stop the conversion if it needs them. It can do without names."""

    def column(heading: str) -> ArrayCells:
        def refuse() -> NoReturn:
            raise SurveyError(
                f"the column {heading} is stored as {form}, which is not read. Save the table as "
                f"CSV, or add --ignore {heading}"
            )

        return ArrayCells(refuse, length)

    return ((heading, column(heading)) for heading in headings if not holds(heading, "name"))
