"""The subcommand that writes the survey for a selection of runs."""

import tomllib
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.blocks import blocks, load
from pnsurvey.cli.files import check_output, default_output, rule_of, selected
from pnsurvey.driving.follow_up import follow_up_keys
from pnsurvey.driving.survey_file import write_survey
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.schema import Status, ran_its_course
from pnsurvey.selection import describe
from pnsurvey.survey_keys import PARAMETER, SECTION_OF, formula_parameters
from pnsurvey.verdict import VERDICT_INPUTS, Verdict, classify

_MARK = "A follow-up of"
_WORDS = ("method", "model", "precession", "elements", "spin_variables", "sample_spacing", "table")


def write(options: Namespace) -> None:
    path = options.output or default_output(options, ".toml")
    table = path.with_suffix(".table.csv")
    if path.suffix.lower() != ".toml":
        raise SurveyError(f"{path}: a survey's name must end in .toml")
    check_output(path)
    if path.exists() and not path.read_bytes().startswith(f"# {_MARK}".encode()):
        raise SurveyError(f"{path}: is a survey of its own, which -o would destroy")
    changes = dict.fromkeys(options.unset) | {key: _value(key, text) for key, text in options.set}
    with selected(options) as survey:
        known = [*SECTION_OF, *formula_parameters(survey.attrs)]
        for key in options.unset:
            if key.removeprefix(PARAMETER) not in known:
                raise unknown_name("survey key", key, known)
        pieces = [_wanted(options, block).to_numpy().ravel() for block in blocks(survey)]
        where = survey["status"].copy(data=np.concatenate(pieces).reshape(survey["status"].shape))
        keys = follow_up_keys(survey, changes, where, options.refine)
        chosen = ", ".join(filter(None, [describe(survey), *options.verdict, *options.status]))
        count = int(where.sum())
        comment = (
            f"{_MARK} {options.file}: {count:,} of its runs{f' ({chosen})' * bool(chosen)}.\n"
            f"For the same bits, run it with --simd {survey.attrs['instruction_set']}."
        )
    write_survey(keys, path, table, comment)
    beside = f", with its table {table}" * isinstance(keys.get("table"), pd.DataFrame)
    print(f"{path}{beside}: follows up {count:,} run{'s' * (count > 1)}")


def _wanted(options: Namespace, block: xr.Dataset) -> xr.DataArray:
    """The runs with any of the verdicts or statuses that were asked for, or else all."""
    runs = load(block, VERDICT_INPUTS if options.verdict else [])
    wanted = runs["status"].isin([Status[name] for name in options.status])
    if options.verdict:
        verdicts = classify(runs, rule_of(options)).isin(
            [Verdict[name] for name in options.verdict]
        )
        # A plunge has no verdict either, and no longer run would give it one.
        return wanted | (verdicts & ran_its_course(runs))
    return wanted | (not options.status)


def _value(key: str, text: str) -> Any:
    """As the engine's --set reads it: TOML, in which a word needs no quotes."""
    if key == "extra_hamiltonian" and not text.startswith(("'", '"')):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if key in _WORDS:
            words = [word.strip() for word in text.strip("[]").split(",")]
            return words if text.startswith("[") else text
        raise SurveyError(f"--set {key}={text}: the value is not TOML") from error
