"""The warnings at the end count the runs of the whole file, whichever job made them."""

from pathlib import Path

import h5py
import pytest
from harness import PENDING, assert_mentions, mpirun, pnsurvey
from samples import span, write_survey

ELLIPSES = {"mass_ratio": 0.5, "c": 1e5, "semi_major_axis": span(1, 2, 40), "eccentricity": 0.9}
INSPIRALS = {"qx": 20, "t_end": 2e4, "terms": ["1pn", "2pn", "3pn", "2.5pn"], "chaos": False}
KINDS = {
    "40 runs unresolved": ELLIPSES | {"orbits": 20, "steps_per_orbit": 4},
    "round-off of the energy in 40 runs": ELLIPSES | {"orbits": 2, "energy_tolerance": 1e-17},
    "1 run ended faster than light": INSPIRALS | {"mass_ratio": [0.3, 1], "c": 1, "py": 0.245},
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_continued_or_complete_survey_says_what_a_whole_one_does(kind):
    whole = pnsurvey("run", write_survey(KINDS[kind])).warnings
    assert_mentions(whole[-1], kind)
    with h5py.File("survey.h5", "r+") as file:
        file["status"][-1] = PENDING
    for state in ("continuing with 1 of", "already complete"):
        job = pnsurvey("run", "survey.toml")
        assert state in job.err
        assert job.warnings == whole


def test_ranks_share_the_counting_and_a_table_gives_each_run_its_own_c():
    # All leave at a speed of about 2, which only in every third row is faster than light.
    Path("table.csv").write_text("c\n" + "1.5\n100\n100\n" * 6000)
    keys = {"mass_ratio": 1, "qx": 1e3, "px": [2, 2.1], "terms": ["2pn"], "table": "table.csv"}
    write_survey(keys, method="IRK2", step=1e-3, t_end=1e-3, flow_lambda=[0.25, 0.5])
    for ranks in (2, 0):
        warnings = pnsurvey("run", "survey.toml", launcher=mpirun(ranks)).warnings
        assert_mentions(warnings[-1], "12000 runs ended faster than light")
