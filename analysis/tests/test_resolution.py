"""Steps that jump over the periapsis: noticed everywhere, and never behind a wrong ±."""

import io

import numpy as np
import pandas as pd
import pytest
from surveys import CHAOTIC, PAPER, periastron_advance, span, table_text

from pnsurvey import (
    Status,
    Verdict,
    classify,
    export_csv,
    measure_rates,
    open_survey,
    plots,
    summarize,
)
from pnsurvey.start import starting_state

ESTIMATES = ["perturbation_error", "energy_round_off", "energy_scale", "initial_state"]
JUMPING = {
    "binary": {"mass_ratio": 1, "c": 1e5},
    "orbit": {"semi_major_axis": 1, "eccentricity": 0.9},
    "integration": {"steps_per_orbit": 15, "orbits": 100},
    "diagnostics": {"samples": 97, "trajectory": True},
}


@pytest.fixture(params=["the engine's estimate", "the package's estimate"])
def opened(request):
    """Opens a file as it is, or as one from before the engine made its estimates."""
    dropped = ESTIMATES if "package" in request.param else []
    return lambda path: open_survey(path).drop_vars(dropped).load()


def test_a_step_over_every_periapsis_is_noticed_everywhere(run_survey, opened, ax):
    path = run_survey(JUMPING, binary={"c": [1e4, 1e5]}, integration={"steps_per_orbit": [15, 900]})
    survey = opened(path)
    assert (survey["energy_error_max"] < 1e-6 * abs(survey["energy"])).all()
    assert classify(survey).values.tolist() == [[Verdict.undecided] * 2, [Verdict.regular] * 2]
    assert "Unresolved runs: 2." in str(summarize(survey))
    for quantity in ("megno", "verdict"):
        plots.plot_map(survey, ax, quantity=quantity)
        assert "unresolved" in [text.get_text() for text in ax.get_legend().get_texts()]
    export_csv(survey, text := io.StringIO())
    errors = pd.read_csv(io.StringIO(text.getvalue()))["perturbation_error"]
    assert list(errors > 1e-2) == [True, True, False, False]


@pytest.mark.parametrize(("c", "e", "orbits"), [(1e5, 0.9, 100), (2732.47, 0.83, 2000)])
def test_rates_refuses_an_unresolved_run(run_survey, analyze, c, e, orbits):
    changes = {"orbit": {"eccentricity": e}, "integration": {"orbits": orbits}}
    done = analyze("rates", run_survey(JUMPING, binary={"c": c}, **changes), code=2)
    assert "too long for the periapsis" in done.err
    assert "rad/unit time" not in done.out


@pytest.mark.parametrize(
    ("methods", "dropped"),
    [
        (["FCRK8", "IRK16", "TFCRK16", "TIRK8"], []),
        (["FCRK4", "FCRK16", "IRK16", "Semi4"], ESTIMATES),
    ],
)
def test_the_error_of_the_advance_covers_the_closed_form(run_survey, methods, dropped):
    rng = np.random.default_rng(7)
    count = 12
    at_apsis = np.pi * rng.integers(2, size=count)
    table = table_text(
        mass_ratio=rng.uniform(0.1, 1, count),
        c=10 ** rng.uniform(2.5, 6, count),
        eccentricity=1 - 10 ** rng.uniform(-1.5, -0.03, count),
        mean_anomaly=np.where(rng.random(count) < 0.4, at_apsis, rng.uniform(0, 6.3, count)),
    )
    path = run_survey(
        JUMPING,
        table=table,
        binary={"mass_ratio": None, "c": None},
        orbit={"table": "table.csv", "eccentricity": None},
        integration={
            "method": methods,
            "steps_per_orbit": [2, 5, 15, 60, 400],
            "orbits": 40,
        },
        diagnostics={"chaos": False},
    )
    survey = open_survey(path).drop_vars(dropped).load()
    shares = []
    for cell in np.argwhere(survey["status"].values == Status.ok):
        run = survey.isel(dict(zip(survey["status"].dims, cell, strict=True)))
        rate, (truth, left_out) = measure_rates(run).periastron, periastron_advance(run)
        if not rate.problem:
            assert abs(rate.value - truth) <= rate.numerical_error + left_out, run.coords
            assert rate.numerical_error <= rate.uncertainty
        shares.append(rate.uncertainty / truth)
    assert np.isnan(shares).sum() > 40
    assert (np.array(shares) < 1e-3).sum() > 25


def test_well_resolved_runs_are_not_doubted(run_survey, opened):
    long_steps = run_survey(PAPER, integration={"method": "FCRK16", "step": 200})
    strong = run_survey(CHAOTIC, orbit={"py": span(0.34, 0.45, 8)}, integration={"t_end": 2000})
    kepler = run_survey(JUMPING, binary={"terms": []})
    for path in (long_steps, strong, kepler):
        assert summarize(opened(path)).unresolved == 0


def test_a_tolerance_below_round_off_gets_a_remark(run_survey, opened):
    path = run_survey(PAPER, integration={"energy_tolerance": 1e-18, "t_end": 2000})
    summary = summarize(opened(path))
    assert summary.statuses[Status.tolerance_missed] == summary.below_round_off == 1
    assert "below the round-off" in str(summary)


def test_runs_that_lost_their_keys_still_get_a_verdict(grid):
    survey = open_survey(grid)
    assert (classify(survey.sel(py=0.4, drop=True)) == classify(survey.sel(py=0.4))).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"orbit": {"qx": [20, 25], "pz": 0.02}},
        {"spins": dict.fromkeys(PAPER["spins"]) | {"s1x": 0.1, "chi2": [0, 0.5], "tilt2": 2}},
        {
            "orbit": {
                **dict.fromkeys(PAPER["orbit"]),
                "semi_major_axis": 30,
                "eccentricity": [0, 0.4, 0.99],
                "mean_anomaly": [-7, 0, 0.01, 2, np.pi],
            }
        },
    ],
)
def test_the_start_of_an_older_file_is_the_engines(run_survey, keys):
    survey = open_survey(run_survey(PAPER, integration={"t_end": 1e-12}, **keys))
    start = starting_state(survey.drop_vars("initial_state"))
    vectors = (start.position, start.momentum, *start.spins)
    parts = [part for vector in vectors for part in (vector.x, vector.y, vector.z)]
    for number, part in enumerate(parts):
        assert abs(survey["initial_state"].isel(component=number) - part).max() < 1e-9
