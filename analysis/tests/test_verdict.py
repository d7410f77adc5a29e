import numpy as np
import pytest
from surveys import CHAOTIC, PAPER, span, table_text

from pnsurvey import Status, Verdict, VerdictRule, classify, open_survey, summarize
from pnsurvey.plots import plot_map
from pnsurvey.report import render_report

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


UP_DOWN = {
    "binary": {"mass_ratio": 2, "c": 1, "terms": ["1pn", "2pn", "so"], "precession": "physical"},
    "orbit": {"semi_major_axis": 25},
    "spins": {"chi1": 1, "chi2": 1, "tilt2": np.pi},
    "integration": {"method": "IRK16", "steps_per_orbit": 16, "orbits": 1000},
}


def names(survey):
    return [Verdict(code).name for code in classify(survey).values.flat]


def test_up_down_spins_are_an_unstable_equilibrium(run_survey, analyze, ax):
    path = run_survey(UP_DOWN, spins={"tilt1": [0, 1e-9, 1e-3, 1, np.pi], "tilt2": [np.pi, 0]})
    survey = open_survey(path)
    assert names(survey.isel(tilt2=0)) == ["unstable_equilibrium"] * 2 + ["regular"] * 3
    assert names(survey.isel(tilt2=1)) == ["regular"] * 5
    assert "at an unstable equilibrium: 2." in analyze("summary", path).out
    assert analyze("export", path).out.count("unstable_equilibrium") == 2
    assert "unstable_equilibrium" in render_report(survey, "")
    for quantity in ("verdict", "megno"):
        legend = plot_map(survey, ax, quantity=quantity).get_legend()
        assert "unstable equilibrium" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize(
    "row",
    [
        {"semi_major_axis": 25, "s1z": 4 / 9, "s2z": -1 / 9},
        {"semi_major_axis": 25, "spin1": 0.44, "xi1": 0.44, "spin2": 0.11, "xi2": -0.11},
        {"qx": 25, "py": -0.2, "chi1": 1, "tilt1": np.pi, "chi2": 1},
        {"qy": 25, "pz": 0.2, "s1x": 4 / 9, "s2x": -1 / 9},
    ],
)
def test_the_equilibrium_is_found_however_it_is_given(run_survey, row):
    base = {name: UP_DOWN[name] for name in ("binary", "integration")}
    table = table_text(**{key: [value] for key, value in row.items()})
    path = run_survey(base, table=table, orbit={"table": "table.csv"})
    assert names(open_survey(path)) == ["unstable_equilibrium"]


def test_chaos_beside_the_equilibrium_is_still_chaos(run_survey):
    spins = {"s1x": None, "s2y": None, "chi1": 1, "chi2": 1, "tilt1": [0, 8e-3], "tilt2": np.pi}
    changes = {"binary": {"mass_ratio": 2}, "orbit": {"py": 0.36}, "spins": spins}
    path = run_survey(CHAOTIC, integration={"method": "IRK16", "step": 1, "t_end": 6e4}, **changes)
    assert names(open_survey(path)) == ["unstable_equilibrium", "chaotic"]


def test_an_inspiral_is_never_called_chaotic(chaotic):
    inspiral = chaotic.assign_attrs(terms=chaotic.attrs["terms"] + " 2.5pn")
    assert classify(inspiral) == Verdict.undecided
    assert "These runs radiate" in str(summarize(inspiral))
