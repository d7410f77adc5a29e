"""Binaries that the truncated series flings apart are told from those that leave by themselves."""

import pytest

import pnsurvey

# With 1pn alone the first falls to r = 4 and bounces, the second is bound, and the third a flyby.
STARTS = {"mass_ratio": 1, "c": 1, "qx": 20, "py": [0.1, 0.25, 0.5], "t_end": 2000}


def test_only_the_orbit_that_bounced_ran_away():
    with pytest.warns(pnsurvey.SurveyWarning, match="1 run ended faster than light"):
        results = pnsurvey.run(STARTS, terms=["1pn"], progress=False)
    assert (results["status"] == pnsurvey.Status.ok).all()
    outran_light = results["r_max"] > STARTS["c"] * STARTS["t_end"]
    assert outran_light.to_numpy().tolist() == [True, False, False]
    assert (pnsurvey.ran_away(results) == outran_light).all()
    assert "faster than light: 1." in str(pnsurvey.summarize(results))
    assert pnsurvey.summarize(results.drop_vars("final_state")).runaways == 0


def test_newton_s_problem_has_no_speed_limit():
    results = pnsurvey.run(STARTS, terms=[], py=3, progress=False)
    assert not pnsurvey.ran_away(results)
