"""From a catalogue's quantities to the keys of a survey, row by row."""

import os
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pnsurvey.catalogue.lookalikes import complaint
from pnsurvey.catalogue.masses import read_masses, redshift_factor
from pnsurvey.catalogue.meaning import Columns
from pnsurvey.catalogue.orbit import read_eccentricity, read_size, size_keys
from pnsurvey.catalogue.reading import open_catalogue
from pnsurvey.catalogue.spins import read_spins
from pnsurvey.catalogue.table import Catalogue, Progress, no_progress
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.schema import Floats

# What Windows-1252 makes of another script: a gap in its table, or a run of accents and signs.
_GARBLED = re.compile(r"\ufffd|[^\x00-\x7f]{3}|[ƒ‚„†‡ˆ‰‹›˜¤¦¨¬¯¸]")


@dataclass(frozen=True)
class Conversion:
    """What `convert_catalogue` made of a catalogue.

    Attributes:
        table: The survey's table, which `run` takes as it is.
        conventions: Each convention that made it.
        skipped: Each row that was left out, with the reason.
    """

    table: pd.DataFrame
    conventions: list[str]
    skipped: list[str]


def convert_catalogue(
    path: str | os.PathLike[str],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    values: Mapping[str, float] | None = None,
    group: str | None = None,
    *,
    ignore: str | Collection[str] = (),
    encoding: str | None = None,
    progress: Progress = no_progress,
) -> Conversion:
    """Convert a table of binaries, for a survey with `precession = "physical"`.

    Args:
        path: The catalogue.
        columns: The column of a quantity, as in `{"mass2": "Mc"}`.
        units: The unit of a quantity, as in `{"period": "h"}`.
        values: One number for all rows, as in `{"mass1": 1.4}`.
        group: Chooses among the tables of an HDF5 or JSON file.
        ignore: Columns to waive, by heading or by a pattern with `*`.
        encoding: The code page of a file that is not Unicode.
        progress: Is told each task and the share of it that is done.
    """
    wanted = list((columns or {}).values())
    waived = [ignore] if isinstance(ignore, str) else ignore
    with open_catalogue(Path(path).expanduser(), group, wanted, encoding, progress) as catalogue:
        source = Columns(catalogue, columns or {}, units or {}, values or {}, waived)
        keys = _keys(source, progress)
        names = _names(source)
    source.conventions += catalogue.conventions
    for label, headings in (("Waived", source.ignored), ("Not used", source.unused())):
        source.conventions += [f"{label}: {', '.join(headings)}."] * bool(headings)
    skipped = [f"{place}: {problem}" for place, problem in catalogue.unreadable]
    named = "name" in source.used
    for row, problem in sorted(source.problems.items()):
        skipped.append(f"{catalogue.place(row)}{f' ({names[row]})' if named else ''}: {problem}")
    table = pd.DataFrame(keys | {"name": names}, copy=False).drop(index=list(source.problems))
    if table.empty:
        raise SurveyError("\n".join([f"{catalogue.origin}: no row can be used", *skipped[:5]]))
    return Conversion(table.reset_index(drop=True), source.conventions, skipped)


def convert_binary(values: Mapping[str, float], units: Mapping[str, str]) -> dict[str, float]:
    """The row that a catalogue of this one binary would give."""
    source = Columns(Catalogue([], {}, {}, "the binary", [0]), {}, units, values)
    keys = _keys(source, no_progress)
    if source.problems:
        raise SurveyError(source.problems[0])
    return {key: float(column[0]) for key, column in keys.items()}


@np.errstate(all="ignore")
def _keys(source: Columns, progress: Progress) -> dict[str, Floats]:
    progress("converting", 0)
    passed_over = {}
    mass1, mass2 = read_masses(source)
    size, values = read_size(source)
    eccentricity, passed_over["eccentricity"] = read_eccentricity(source)
    factor, passed_over["redshift"] = redshift_factor(source, size)
    progress("converting", 0.5)
    spins, passed_over["spin"] = read_spins(source)
    ratio = {"mass_ratio": mass1 / mass2}
    others = {"eccentricity": eccentricity, "total_mass": (mass1 + mass2) * factor} | spins
    keys = ratio | size_keys(source, size, values, ratio | others) | others
    _require_one_stage(source)
    complaints = [
        complaint(kind, filled)
        for kind, headings in passed_over.items()
        if (filled := [name for name in headings if not source.is_blank(name)])
    ]
    if complaints:
        raise source.error(".\nAlso, ".join(complaints))
    for quantity in sorted(source.chosen - set(source.used) - {"name"}):
        warnings.warn(f"{quantity} was given, but is not needed", SurveyWarning, stacklevel=1)
    return keys


def _require_one_stage(source: Columns) -> None:
    """COMPAS marks the moment that a column describes, and one file can have several."""
    stages = {
        found[0]: heading
        for quantity, heading in source.used.items()
        if quantity not in source.chosen and (found := re.search("@[A-Za-z]+", heading))
    }
    if len(stages) > 1:
        raise source.error(
            f"{' and '.join(stages.values())} describe different moments. Choose the columns with "
            "--column QUANTITY=HEADING"
        )


def _names(source: Columns) -> list[str]:
    catalogue = source.catalogue
    if not source.candidates("name"):
        source.conventions.append("Each row is named after its place in the catalogue.")
        return [f"{catalogue.counted_in}_{position}" for position in catalogue.positions]
    heading = source.heading("name")
    source.conventions.append(f"name is the column {heading}.")
    names = list(catalogue.columns[heading].texts)
    if catalogue.assumed_encoding:
        _question_code_page(catalogue, names)
    return names


def _question_code_page(catalogue: Catalogue, names: list[str]) -> None:
    """Bytes cannot tell their code page, so no name is read in an assumed one without a word."""
    rows = [
        row
        for row, position in enumerate(catalogue.positions)
        if position in catalogue.assumed_encoding and not names[row].isascii()
    ]
    garbled = [row for row in rows if _GARBLED.search(names[row])]
    for row in (garbled or rows)[:1]:
        message = (
            f"{catalogue.origin}, {catalogue.place(row)}: is not UTF-8, and in Windows-1252 its "
            f"name reads {names[row]}. Name the code page with --encoding, such as cp1252, cp1250, "
            "cp1251, mac_roman, shift_jis or gbk"
        )
        if garbled:
            raise SurveyError(message)
        warnings.warn(message, SurveyWarning, stacklevel=1)
