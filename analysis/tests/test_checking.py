"""pnsurvey.check, on the real engine."""

from pathlib import Path

import pandas as pd
import pytest
from surveys import KEPLER, QUIET, span

import pnsurvey
from pnsurvey import EngineError


def test_check_takes_what_run_takes_and_foresees_its_file(here):
    rows = pd.DataFrame({"semi_major_axis": [100, 200, 300]}, ["a", "b", "c"])
    keys = KEPLER | {"table": rows, "chi1": 0.5, "tilt1": 45, "eccentricity": span(0, 0.5, 400)}
    estimate = pnsurvey.check(keys, "out.h5", ranks=1, overwrite=True, **QUIET)
    assert not list(here.iterdir())
    assert (estimate.runs, estimate.is_lower_bound) == (1200, False)
    assert estimate.core_seconds > 0
    assert ["tilt1" in warning for warning in estimate.warnings] == [True]
    assert repr(estimate).startswith("1,200 runs, a file of ")
    with pytest.warns(pnsurvey.SurveyWarning, match="tilt1"):
        pnsurvey.run(keys, "out.h5", **QUIET)
    assert estimate.file_bytes == pytest.approx(Path("out.h5").stat().st_size, rel=0.1)
    with pytest.raises(EngineError, match="Did you mean 'mass_ratio'"):
        pnsurvey.check(keys, mas_ratio=2)


def test_an_estimate_reads_as_a_sentence():
    estimate = pnsurvey.Estimate(1, 31_400, 1e8, True, 4, ("look",))
    expected = "1 run, a file of 31.4 kB, and at least 3.17 years of core time\nwarning: look"
    assert repr(estimate) == expected
