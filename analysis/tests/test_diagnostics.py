"""Early stops, spectra, inspirals and automatic methods, in every kind of output."""

import io

import numpy as np
import pandas as pd
import pytest
from surveys import CHAOTIC, span

import pnsurvey
from pnsurvey import Status, Verdict, classify, measure_rates, open_survey, plots, select, summarize
from pnsurvey.report import render_report

AUTOMATIC = {"method": None, "step": None}
GRID = {"qx": [8, 9, 10], "py": span(0.32, 0.44, 7)}


@pytest.fixture(scope="module")
def stopped(run_survey):
    return run_survey(CHAOTIC, orbit=GRID, integration=AUTOMATIC, diagnostics={"stop_at_megno": 5})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def exported(analyze, path):
    return pd.read_csv(io.StringIO(analyze("export", path).out))


def test_runs_that_reached_megno_are_chaotic_everywhere(stopped, analyze, ax):
    survey = open_survey(stopped)
    early = survey["status"] == Status.megno_reached
    assert 3 < early.sum() < early.size
    assert (classify(survey).values[early] == Verdict.chaotic).all()
    summary = summarize(survey)
    assert summary.verdicts.total() == early.size
    assert summary.chaotic_fraction >= early.mean()
    assert "The Lyapunov time of the chaotic runs" in str(summary)
    rows = exported(analyze, stopped).query("status == 'megno_reached'")
    assert list(rows["verdict"]) == ["chaotic"] * int(early.sum())
    for quantity, named in {"megno": True, "verdict": False, "lyapunov_time": False}.items():
        assert ("megno reached" in legend(plots.plot_map(survey, ax, quantity=quantity))) == named
    assert "Not drawn" not in render_report(survey, "")


def test_chosen_methods_are_named_and_rerun_to_the_bit(stopped, analyze, here):
    survey = open_survey(stopped)
    assert exported(analyze, stopped)["method_used"].str.fullmatch(r"T?(FCRK|IRK)\d+").all()
    assert summarize(survey).methods.total() == survey["status"].size
    cell = select(survey, qx=8, py=0.4)
    again = pnsurvey.rerun(cell, samples=100, trajectory=True)
    np.testing.assert_array_equal(again["final_state"], cell["final_state"])
    laid = pnsurvey.overlay(survey, pnsurvey.rerun(cell, stop_at_megno=None))
    assert select(laid, qx=8, py=0.4)["status"] == Status.ok


def test_the_spectrum_is_plotted_and_exported(run_survey, analyze, ax):
    path = run_survey(
        CHAOTIC,
        orbit={"py": 0.38},
        spins={"s2y": [0, 0.25]},
        integration=AUTOMATIC | {"t_end": 5000},
        diagnostics={"spectrum": True},
    )
    survey = open_survey(path)
    plots.plot_spectrum(survey, ax)
    assert [len(line.get_ydata()) for line in ax.lines[:2]] == [8, 10]
    assert f"Lyapunov time {1 / survey['lyapunov'][1]:.3g}" in legend(ax)[1]
    columns = exported(analyze, path).filter(like="lyapunov_spectrum_")
    np.testing.assert_allclose(columns, survey["lyapunov_spectrum"])
    analyze("spectrum", path)
    analyze("report", path)


@pytest.mark.parametrize("e", [0, 1e-4, 0.3, 0.617134, 0.9])
def test_the_orbital_decay_is_peters(run_survey, analyze, e):
    c, eta = 500, 2 / 9
    path = run_survey(
        {
            "binary": {"mass_ratio": 2, "c": c, "terms": ["1pn", "2pn", "2.5pn"]},
            "orbit": {"semi_major_axis": 1, "eccentricity": e},
            "integration": {"orbits": 2000.4, "energy_tolerance": 1e-12},
            "diagnostics": {"chaos": False, "samples": 97, "trajectory": True},
        }
    )
    decay = measure_rates(open_survey(path)).decay
    shape = (1 + 73 / 24 * e**2 + 37 / 96 * e**4) / (1 - e**2) ** 3.5
    expected = -192 * np.pi / 5 * eta / c**5 * shape
    assert abs(decay.value - expected) < decay.uncertainty < 0.1 * abs(expected)
    assert decay.value == pytest.approx(expected, rel=3e-3)
    assert exported(analyze, path)["radiated_angular_momentum_z"].item() > 0


@pytest.mark.parametrize("keys", [{"t_end": 2e4}, {"orbits": 200, "stop_at_megno": 5}])
def test_inspirals_get_no_verdict(here, keys):
    binary = {
        "mass_ratio": 1,
        "c": 1,
        "terms": ["1pn", "2pn", "so", "ss", "2.5pn"],
        "s1x": 0.25,
        "elements": "radial",
    }
    survey = pnsurvey.run(binary | keys, semi_major_axis=[20, 30, 60], eccentricity=0.3)
    assert (survey["status"] != Status.plunged).any()
    assert (classify(survey) == Verdict.undecided).all()


def test_whole_regularised_steps_make_no_chaos(run_survey):
    path = run_survey(
        CHAOTIC,
        binary={"terms": ["1pn", "2pn", "so"]},
        orbit={"qx": [8, 11], "py": span(0.3, 0.4, 4)},
        integration={
            "method": ["TFCRK8", "TFCRK24", "TIRK8", "TIRK24"],
            "step": None,
            "steps_per_orbit": [2, 3, 4, 8, 16],
        },
    )
    verdicts = classify(open_survey(path))
    assert not (verdicts == Verdict.chaotic).any()
    assert (verdicts == Verdict.regular).sum() > 20
