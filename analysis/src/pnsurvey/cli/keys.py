"""The subcommand `keys`: from one real binary, or a catalogue of them, to the start of a survey."""

import io
import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pnsurvey.catalogue.convert import convert_binary, convert_catalogue
from pnsurvey.catalogue.table import Progress, no_progress
from pnsurvey.catalogue.writing import write_converted
from pnsurvey.cli.files import check_output
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.estimates.early_merger import early_merger_note
from pnsurvey.survey_keys import SECTION_OF
from pnsurvey.units import Units

# Options that give a quantity for one binary, or for every row of a catalogue, with its unit.
_VALUE_OPTIONS = {
    "mass1": ("mass1", "Msun"),
    "mass2": ("mass2", "Msun"),
    "period_days": ("period", "days"),
    "gw_frequency_hz": ("gw_frequency", "Hz"),
    "eccentricity": ("eccentricity", ""),
    "redshift": ("redshift", ""),
}
# In a strong field, Newtonian elements would give an orbit of another eccentricity.
_REAL_BINARY = {"precession": "physical", "elements": "radial"}
MAX_SKIPPED_SHOWN = 20


def keys(options: Namespace) -> None:
    units = {quantity: _typed(unit) for quantity, unit in options.unit}
    values = dict(options.value) | ({"chi1": 0.0, "chi2": 0.0} if options.no_spins else {})
    for option, (quantity, unit) in _VALUE_OPTIONS.items():
        if getattr(options, option) is not None:
            values[quantity] = getattr(options, option)
            units |= {quantity: unit} if unit else {}
    if options.catalogue is None:
        _binary_keys(options, values, units)
    else:
        _catalogue_keys(options, values, units)


def _binary_keys(options: Namespace, values: dict[str, float], units: dict[str, str]) -> None:
    if options.output or options.column or options.ignore or options.group or options.encoding:
        raise SurveyError(
            "-o, --column, --ignore, --group and --encoding need a catalogue: keys TABLE"
        )
    sizes = {"period", "gw_frequency", "separation"} & set(values)
    if not {"mass1", "mass2"} <= set(values) or len(sizes) != 1:
        raise SurveyError(
            "give a catalogue, or --mass1, --mass2 and one of --period-days and --gw-frequency-hz"
        )
    for option in ("mass1", "mass2", "period_days", "gw_frequency_hz", "years"):
        if (value := getattr(options, option)) is not None and not 0 < value < math.inf:
            flag = option.replace("_", "-")
            raise SurveyError(f"--{flag} must be a positive number, not {value}")
    row = convert_binary({"eccentricity": 0.0} | values, units)
    scale = Units(row.pop("total_mass"), row["c"])
    model, notes = _model_keys(options, row)
    if options.years is not None:
        row["t_end"] = scale.time_from_years(options.years)
    notes.insert(0, f"For rates and units: --total-mass {scale.total_mass:.12g}")
    _print_survey(notes, row, model)


def _catalogue_keys(options: Namespace, values: dict[str, float], units: dict[str, str]) -> None:
    catalogue, output = options.catalogue.expanduser(), options.output
    if output is None:
        raise SurveyError("add -o OUT.csv, for the table that a survey can use")
    if options.years is not None:
        raise SurveyError("--years is for one binary: give a table's survey the key orbits")
    check_output(output)
    if output.exists() and catalogue.exists() and output.samefile(catalogue):
        raise SurveyError(f"{output}: is the catalogue itself, which -o would destroy")
    columns = {quantity: _typed(heading) for quantity, heading in options.column}
    with _progress_line() as progress:
        done = convert_catalogue(
            catalogue,
            columns,
            units,
            values,
            options.group and _typed(options.group),
            ignore=list(map(_typed, options.ignore)),
            encoding=options.encoding,
            progress=progress,
        )
        write_converted(done.table, output, progress)
    rows = len(done.table)
    notes = [f"{output} has {rows:,} of {rows + len(done.skipped):,} rows.", *done.conventions]
    notes += [f"Left out: {row}." for row in done.skipped]
    model, advice = _model_keys(options, done.table)
    _print_survey(notes + advice, {"table": _table_path(output)}, model)
    for row in done.skipped[:MAX_SKIPPED_SHOWN]:
        warnings.warn(f"left out {row}", SurveyWarning, stacklevel=1)
    if (more := len(done.skipped) - MAX_SKIPPED_SHOWN) > 0:
        warnings.warn(
            f"and {more:,} more, all listed on standard output", SurveyWarning, stacklevel=1
        )


def _model_keys(options: Namespace, rows: Any) -> tuple[dict[str, Any], list[str]]:
    """The keys of [binary] that choose the equations, and what to know of them for these rows."""
    chosen: dict[str, Any] = {"radiation": True} if options.radiation else {}
    if options.model == "eob":
        hint = "This motion is conservative. For an inspiral, set radiation = true in [binary]."
        return {"model": "eob"} | chosen, [] if options.radiation else [hint]
    axis = rows["orbital_frequency"] ** (-2 / 3) if "orbital_frequency" in rows else 1
    rectum = rows["c"] ** 2 * axis * (1 - rows["eccentricity"] ** 2)
    if note := early_merger_note(np.atleast_1d(rectum)):
        warnings.warn(note, SurveyWarning, stacklevel=1)
    return chosen, [f"{note}."] if note else []


def _typed(argument: str) -> str:
    """An argument as it was typed: in an ASCII locale, Python leaves UTF-8 undecoded."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def _table_path(table: Path) -> str:
    """The engine looks from the survey's folder, so the path is in full unless that is this one."""
    try:
        survey = Path(f"/dev/fd/{sys.stdout.fileno()}").resolve()
    except (OSError, ValueError):
        survey = Path()
    stays_here = survey.parent == Path.cwd() if survey.is_file() else table.parent == Path()
    return str(table if stays_here else table.parent.resolve() / table.name)


def _print_survey(notes: list[str], entries: dict[str, Any], model: dict[str, Any]) -> None:
    sections: dict[str, dict[str, Any]] = {"binary": model, "orbit": {}}
    for key, value in (entries | _REAL_BINARY).items():
        sections.setdefault(SECTION_OF.get(key, "orbit"), {})[key] = value
    # TOML is UTF-8 in every locale, and allows no control character in a comment.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    blanked = dict.fromkeys([*range(32), 127], " ")
    lines = [f"# {note if note.isprintable() else note.translate(blanked)}\n" for note in notes]
    print("".join(lines), tomli_w.dumps(sections), sep="", end="")


@contextmanager
def _progress_line() -> Iterator[Progress]:
    """A line on a terminal, which is wiped at the end."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    shown = ""

    def show(task: str, share: float) -> None:
        nonlocal shown
        if (line := f"{task:<10} {share:4.0%}") != shown:
            print(f"\r{(shown := line)}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
