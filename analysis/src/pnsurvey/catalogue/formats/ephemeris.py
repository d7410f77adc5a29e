"""Pulsar ephemerides: tempo's .par files, and psrcat's database, which is a series of them."""

import re
from collections.abc import Iterable
from pathlib import Path

from pnsurvey.catalogue.table import Catalogue, Cells, TextCells, as_number
from pnsurvey.errors import SurveyError
from pnsurvey.units import DAY_SECONDS

_NAMES = {"PSRJ", "PSRB", "PSR"}
_SIGNS = {"BINARY", "PB", "FB0", "F0", "P0", "RAJ", "ELONG"}
# The others describe the pulsar or the fit, whatever they are called: CHI2 is no spin.
_ORBIT = _NAMES | {"PB", "ECC", "EPS1", "EPS2", "M1", "M2", "MTOT"}


def is_ephemeris(path: Path, head: list[str]) -> bool:
    """Whether lines start with the names of a pulsar's parameters."""
    keys = {line.split()[0].upper() for line in head if len(line.split()) > 1}
    return bool(keys & _SIGNS) and (bool(keys & _NAMES) or path.suffix.lower() == ".par")


def read_ephemerides(path: Path, lines: Iterable[str], wanted: Iterable[str]) -> Catalogue:
    """One row for each pulsar, which is body 1."""
    keys = _ORBIT | set(wanted)
    records: dict[int, dict[str, str]] = {}
    record: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        words = line.split()
        if line.startswith("@"):
            record = {}
        elif len(words) > 1 and not re.match(r"#|C$", words[0]):
            key = "ECC" if words[0].upper() == "E" else words[0].upper()
            if not record:
                records[number] = record
            if record.setdefault(key, words[1]) != words[1] and key in keys:
                raise SurveyError(f"{path}:{number}: {key} is both {record[key]} and {words[1]}")
    conventions = ["The file is a pulsar ephemeris, and the pulsar is body 1."]
    for record in records.values():
        if "PB" not in record and (hertz := as_number(record.get("FB0", ""))) > 0:
            record["PB"] = repr(1 / hertz / DAY_SECONDS)
            conventions[1:] = ["Where there is no PB, it is 1/FB0."]
    headings = list(dict.fromkeys(key for row in records.values() for key in row if key in keys))
    if "PB" not in headings:
        raise SurveyError(f"{path}: this ephemeris has no PB or FB0, so its pulsar is no binary")
    columns: dict[str, Cells] = {
        key: TextCells(["\n".join(row.get(key, "") for row in records.values())])
        for key in headings
    }
    units = dict.fromkeys(headings, "") | {"PB": "days"}
    return Catalogue(headings, columns, units, str(path), list(records), "line", [], conventions)
