import numpy as np
import pytest
from surveys import CHAOTIC, PAPER, span

from pnsurvey import Status, Verdict, VerdictRule, classify, open_survey

SALI = {"sali": True}


@pytest.fixture(scope="module")
def regular(run_survey):
    path = run_survey(PAPER, integration={"t_end": 1e5}, diagnostics=SALI)
    return open_survey(path).load()


@pytest.fixture(scope="module")
def chaotic(run_survey):
    return open_survey(run_survey(CHAOTIC, diagnostics=SALI)).load()


def test_the_papers_orbit_is_regular_though_its_fli_is_above_five(regular):
    assert regular["fli"] > 5
    assert classify(regular) == classify(regular.drop_vars("sali")) == Verdict.regular


def test_the_chaotic_orbit_is_chaotic(chaotic):
    assert classify(chaotic) == classify(chaotic.drop_vars("sali")) == Verdict.chaotic


def test_a_dissenting_sali_leaves_the_run_undecided(regular, chaotic):
    assert classify(regular.assign(sali=chaotic["sali"])) == Verdict.undecided
    assert classify(chaotic.assign(sali=regular["sali"])) == Verdict.undecided


def test_a_chaotic_orbit_cut_short_is_not_called_regular(run_survey):
    survey = open_survey(run_survey(CHAOTIC, integration={"t_end": 500}))
    assert survey["megno"] < 2
    assert classify(survey) == Verdict.undecided


def test_false_chaos_from_a_long_step_is_undecided(run_survey):
    survey = open_survey(
        run_survey(
            CHAOTIC,
            binary={"terms": ["1pn", "2pn", "so"]},
            orbit={"py": span(0.32, 0.4, 16)},
            integration={"method": "IRK4", "step": 8},
        )
    )
    assert (classify(survey, VerdictRule(max_energy_error=np.inf)) == Verdict.chaotic).any()
    assert not (classify(survey) == Verdict.chaotic).any()


@pytest.mark.parametrize("terms", [["1pn", "2pn", "so"], []])
def test_integrable_orbits_are_never_chaotic(run_survey, terms):
    orbit = {"qx": span(8, 12, 4), "py": span(0.34, 0.4, 6)}
    survey = open_survey(
        run_survey(CHAOTIC, binary={"terms": terms}, orbit=orbit, diagnostics=SALI)
    )
    verdicts = classify(survey)
    assert not (verdicts == Verdict.chaotic).any()
    assert (verdicts == Verdict.regular).sum() >= 12


def test_the_rule_does_not_depend_on_the_scale_of_the_orbit(run_survey):
    survey = {
        "binary": {"mass_ratio": 0.5, "c": [500, 6000], "precession": "physical"},
        "orbit": {"semi_major_axis": [0.01, 1, 1e4], "eccentricity": [0.1, 0.6]},
        "integration": {"steps_per_orbit": 40, "orbits": 200},
        "diagnostics": SALI,
    }
    assert (classify(open_survey(run_survey(survey))) == Verdict.regular).all()


def test_runs_that_ended_early_are_undecided(grid):
    survey = open_survey(grid)
    ended = survey["status"].values != Status.ok
    assert ended.any()
    assert (classify(survey).values[ended] == Verdict.undecided).all()
