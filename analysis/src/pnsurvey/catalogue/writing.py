"""Writes a converted table, with every digit."""

import os
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
import orjson
import pandas as pd

from pnsurvey.catalogue.table import Progress

_BLOCK_ROWS = 4096
_PLAIN_NAME = re.compile(r'[^\s",]*')


def write_converted(table: pd.DataFrame, path: Path, progress: Progress) -> None:
    """An older file stays until the new one is whole, since half a table would run unnoticed."""
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            _write(table, device, progress)
        return
    path = path.resolve()
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with unfinished.open("wb") as file:
            _write(table, file, progress)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _write(table: pd.DataFrame, file: BinaryIO, progress: Progress) -> None:
    # In the first column the engine would take the name "# 1" for a comment.
    numbers, names = table.drop(columns="name"), table["name"].tolist()
    file.write(",".join([*numbers.columns, "name\n"]).encode())
    for start in range(0, len(table), _BLOCK_ROWS):
        progress("writing", start / len(table))
        block = np.ascontiguousarray(numbers.iloc[start : start + _BLOCK_ROWS], float)
        # orjson prints the shortest exact digits, over ten times as fast as pandas does.
        rows = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")
        labels = names[start : start + _BLOCK_ROWS]
        if not _PLAIN_NAME.fullmatch("".join(labels)):
            labels = list(map(_field, labels))
        fields = "\n".join(labels).encode(errors="replace").split(b"\n")
        file.write(b"\n".join(map(b",".join, zip(rows, fields, strict=True))) + b"\n")


def _field(name: str) -> str:
    if _PLAIN_NAME.fullmatch(name):
        return name
    return '"' + " ".join(name.split()).replace('"', '""') + '"'
