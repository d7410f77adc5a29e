"""What the subcommands share: opening the selected runs, and writing the output."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import xarray as xr

from pnsurvey.errors import SurveyError
from pnsurvey.labels import with_labels
from pnsurvey.overlaying import overlay
from pnsurvey.reader import open_survey
from pnsurvey.selection import select
from pnsurvey.units import Units
from pnsurvey.unlocked import is_hdf5
from pnsurvey.values.names import PICTURE_FORMATS
from pnsurvey.verdict import VerdictRule


def rule_of(options: Namespace) -> VerdictRule:
    return VerdictRule(max_energy_error=options.max_energy_error)


@contextmanager
def selected(options: Namespace) -> Iterator[xr.Dataset]:
    with open_survey(options.file) as survey:
        if options.output:
            check_output(options.output)
        survey = with_labels(survey, options.table)
        if options.total_mass is not None:
            survey = survey.assign_coords(total_mass=Units(options.total_mass, 1).total_mass)
        for key, value in options.select:
            survey = select(survey, **{key: value})
        for path in options.overlay:
            with open_survey(path) as follow_up:
                survey = overlay(survey, follow_up)
        yield survey


def check_output(path: Path) -> None:
    if not path.parent.is_dir():
        raise SurveyError(f"{path}: there is no folder {path.parent}")
    if path.is_file() and is_hdf5(path):
        raise SurveyError(f"{path}: holds results, which -o would destroy")


def default_output(options: Namespace, suffix: str) -> Path:
    return Path(f"{options.file.stem}_{options.name}{suffix}")


@contextmanager
def text_output(options: Namespace) -> Iterator[TextIO]:
    if options.output is None:
        yield sys.stdout
    elif options.output.suffix.lower() in PICTURE_FORMATS:
        raise SurveyError(f"{options.output}: {options.name} writes text, not a picture")
    else:
        with options.output.open(
            "w", encoding="utf-8", errors="surrogateescape", newline=""
        ) as output:
            yield output


def print_text(options: Namespace, text: str) -> None:
    with text_output(options) as output:
        print(text, file=output)
