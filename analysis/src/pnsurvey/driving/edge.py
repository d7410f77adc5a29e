"""The edge of plunge, where orbits whirl and where chaos lies."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pnsurvey.driving.runs import run
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.schema import Status

# At c = 1 the edge of a bound orbit round any black hole has an angular momentum between these.
_BRACKET = (1.5, 5.5)
_TRIALS = 3  # in each round, which so gains two bits


def edge_of_plunge(binaries: pd.DataFrame, precision: float, **keys: Any) -> pd.DataFrame:
    """The binaries, each with the least `py` at which it outlasts `t_end` from its `qx`, at c = 1.

    The keys are those of `run`. Where spins precess, a later passage may still plunge.
    """
    low, high = (np.full(len(binaries), end) / binaries["qx"].to_numpy() for end in _BRACKET)
    rows, repeated = np.arange(len(binaries)), pd.concat([binaries] * _TRIALS, ignore_index=True)
    first = low.copy(), high.copy()
    while (high / low - 1).max() > precision:
        marks = np.linspace(low, high, _TRIALS + 2)
        table = repeated.assign(py=marks[1:-1].ravel())
        survey: dict[str, Any] = keys | {"c": 1, "chaos": False, "table": table}
        # Starts that plunge or are unbound are meant.
        quiet = warnings.catch_warnings(action="ignore", category=SurveyWarning)
        with quiet, run({}, progress=False, **survey) as trial:
            lasts = (trial["status"] == Status.ok).to_numpy().reshape(_TRIALS, -1)
        last_to_fall = (~lasts * np.arange(1, _TRIALS + 1)[:, None]).max(axis=0)
        low, high = marks[last_to_fall, rows], marks[last_to_fall + 1, rows]
    if (missed := (low == first[0]) | (high == first[1])).any():
        raise SurveyError(f"no edge of plunge was found for row {missed.argmax()} of the binaries")
    return binaries.assign(py=high)


def outside(edge: pd.DataFrame, margins: ArrayLike) -> pd.DataFrame:
    """All the binaries once for each margin, with `py` that share above the edge."""
    tables = [edge.assign(py=edge["py"] * (1 + margin)) for margin in np.atleast_1d(margins)]
    return pd.concat(tables, ignore_index=True)
