"""The analysis of either model, of starts by frequency, and of files that lack the new datasets."""

import io

import numpy as np
import pandas as pd
import pytest

from pnsurvey import (
    Verdict,
    classify,
    export_csv,
    measure_rates,
    open_survey,
    overlay,
    ran_away,
    summarize,
)
from pnsurvey.quantities import per_run_quantity
from pnsurvey.start import starting_state
from pnsurvey.trajectory import load_trajectory

EOB = {
    "binary": {"model": "eob", "mass_ratio": 2, "c": 1},
    "orbit": {"orbital_frequency": 0.02},
    "spins": {"chi1": 0.5, "tilt1": 1},
    "integration": {"orbits": 60},
    "diagnostics": {"samples": 600, "trajectory": True},
}
CARTESIAN = {"orbital_frequency": None, "qx": 20}


@pytest.fixture(scope="module")
def inspirals(run_survey):
    frequencies = {"orbital_frequency": [0.02, 0.025]}
    return run_survey(EOB, binary={"radiation": True}, orbit=frequencies)


def test_eob_inspirals_are_summarised_drawn_and_converted(inspirals, analyze):
    assert "plunged" in analyze("summary", inspirals).out
    assert summarize(open_survey(inspirals)).inspirals
    analyze("profile", inspirals, "-q", "merger_time")
    one = (inspirals, "--select", "orbital_frequency=0.02")
    table = analyze("units", *one, "--total-mass", 60).out
    hertz = next(float(line.split()[1]) for line in table.splitlines() if "gw_frequency" in line)
    assert hertz == pytest.approx(0.02 / np.pi / (60 * 4.925490947641267e-6))


def test_a_plunged_run_counts_periods_of_its_frequency(inspirals):
    run = open_survey(inspirals).sel(orbital_frequency=0.02)
    time = load_trajectory(run).time
    assert np.diff(time) == pytest.approx(2 * np.pi / 0.02 / 10)
    assert 0 <= run["t_final"] - time[-1] < time[0]


def test_the_start_is_read_from_the_file(inspirals):
    survey = open_survey(inspirals)
    start = starting_state(survey)
    assert (start.momentum.x == survey["initial_state"].sel(component="px")).all()
    assert (start.position.dot(start.momentum) < 0).all()


def test_the_export_has_the_start_and_the_velocity(inspirals):
    survey = open_survey(inspirals)
    for histories, column, stored in (
        (False, "initial_qx", survey["initial_state"].sel(component="qx")),
        (True, "velocity_y", survey["velocity_history"].sel(axis="y")),
    ):
        export_csv(survey, text := io.StringIO(), histories)
        np.testing.assert_allclose(
            pd.read_csv(io.StringIO(text.getvalue()))[column], stored.values.ravel()
        )


def test_a_momentum_above_c_is_no_runaway_in_the_eob_model(run_survey):
    integration = {"orbits": None, "t_end": 200}
    survey = open_survey(run_survey(EOB, orbit=CARTESIAN | {"py": 3}, integration=integration))
    assert np.linalg.norm(survey["final_state"][3:6]) > 1
    assert np.linalg.norm(survey["velocity_history"], axis=1).max() < 1
    assert not ran_away(survey)


def test_a_parabola_has_a_relative_energy_error(run_survey):
    parabola = {"binary": {"mass_ratio": 1, "c": 1, "terms": []}, "orbit": {"qx": 2, "py": 1}}
    survey = open_survey(run_survey(parabola, integration={"t_end": 100}))
    assert survey["energy"] == 0
    assert per_run_quantity(survey, "relative_energy_error") < 1e-10
    assert summarize(survey).inaccurate == 0


@pytest.mark.parametrize("spacing", ["linear", "periapsis"])
def test_the_eob_model_has_the_rates_of_general_relativity(run_survey, spacing):
    c, e = 100, 0.4
    path = run_survey(
        EOB,
        binary={"c": c},
        orbit={"orbital_frequency": 1, "eccentricity": e},
        spins={"chi1": 0.01},
        integration={"orbits": 500},
        diagnostics={"samples": 397, "sample_spacing": spacing},
    )
    rates, field = measure_rates(open_survey(path)), 1 / (c**2 * (1 - e**2))
    for rate, expected in ((rates.periastron, 3 * field), (rates.spin1, 2 / 9 * 2.75 * field)):
        assert abs(rate.value - expected) < rate.uncertainty < 0.02 * expected


def test_a_follow_up_is_laid_over_an_older_file(run_survey):
    adm = {"binary": {"model": None}, "spins": {"chi1": None, "tilt1": None}}
    first = open_survey(run_survey(EOB, orbit=CARTESIAN | {"py": [0.24, 0.25]}, **adm))
    later = open_survey(run_survey(EOB, orbit=CARTESIAN | {"py": 0.25}, **adm))
    older = first.drop_vars(["initial_state", "energy_scale"])
    older.attrs = {k: v for k, v in first.attrs.items() if k not in ("model", "radiation")}
    laid = overlay(older, later)
    assert laid["followed_up"].values.tolist() == [0, 1]
    assert (classify(laid) == Verdict.regular).all()
    assert per_run_quantity(laid, "merger_time").notnull().all()
