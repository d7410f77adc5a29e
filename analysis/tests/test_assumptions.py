"""Rates and merger times from what the engine measures, and where their assumptions fail."""

import numpy as np
import pytest
from surveys import periastron_advance

from pnsurvey import SurveyWarning, measure_rates, merger_time, open_survey, physical_results

ELLIPSE = {
    "binary": {"mass_ratio": 2, "c": 100, "precession": "physical"},
    "orbit": {"semi_major_axis": 1, "eccentricity": 0.5},
    "integration": {"orbits": 10},
    "diagnostics": {"chaos": False, "frequencies": True},
}
SAMPLED = {"samples": 97, "trajectory": True}


def under_a_formula(path):
    return open_survey(path).assign_attrs(extra_hamiltonian="1e-3/r^2")


def test_passages_give_the_advance_without_a_trajectory(run_survey, analyze):
    path = run_survey(ELLIPSE)
    run = open_survey(path)
    rate, (truth, left_out) = measure_rates(run).periastron, periastron_advance(run)
    assert abs(rate.value - truth) < rate.uncertainty + left_out < 1e-5 * truth
    assert "periastron advance" in analyze("rates", path).out


def test_passages_give_the_advance_where_samples_cannot(run_survey):
    """A test mass at p = 10 and e = 1e-3 has Schwarzschild's circular frequencies."""
    path = run_survey(
        ELLIPSE,
        binary={"model": "eob", "mass_ratio": 1e-9, "c": 1},
        orbit={"semi_major_axis": 10, "eccentricity": 1e-3, "elements": "radial"},
        diagnostics=SAMPLED,
    )
    rate = measure_rates(open_survey(path)).periastron
    assert rate.value == pytest.approx(10**-1.5 * (1 - 0.4**0.5), rel=1e-5)


def test_passages_and_samples_agree_with_tilted_spins(run_survey):
    path = run_survey(
        ELLIPSE,
        binary={"c": 20, "mass_ratio": [1, 30]},
        spins={"chi1": 0.9, "tilt1": 1.2},
        integration={"orbits": 300},
        diagnostics=SAMPLED | {"samples": 997},
    )
    # The heavy body's spin swings the plane widely, and passages cannot see the node turn.
    for ratio, share in ((1, 0.02), (30, 0.2)):
        run = open_survey(path).sel(mass_ratio=ratio)
        first, second = (
            measure_rates(run.drop_vars(name)).periastron
            for name in ("state_history", "radial_period")
        )
        assert abs(first.value - second.value) < first.uncertainty + second.numerical_error
        assert first.uncertainty < share * first.value


def test_under_a_formula_only_what_is_measured_is_given(run_survey):
    path = run_survey(
        ELLIPSE, binary={"radiation": True}, spins={"chi1": 0.1, "tilt1": 1}, diagnostics=SAMPLED
    )
    run = under_a_formula(path)
    with pytest.warns(SurveyWarning, match="extra_hamiltonian"):
        rates = measure_rates(run)
    with pytest.warns(SurveyWarning, match="extra_hamiltonian"):
        sparse = measure_rates(run.isel(time=slice(None, None, 8)).drop_vars("radial_period"))
    assert rates.periastron.value == run["periastron_advance"] / run["radial_period"]
    assert rates.spin1.value == measure_rates(open_survey(path)).spin1.value
    assert "Kepler's law" in rates.decay.problem
    assert "frequencies = true" in sparse.periastron.problem
    assert sparse.spin1.too_sparse
    with pytest.warns(SurveyWarning, match="Peters' formula does not hold"):
        results = physical_results(run, 1)
    assert np.isnan([results["merger_time_years"], results["gw_frequency_hz"]]).all()


def test_the_eob_merger_time_goes_by_the_true_orbit(run_survey):
    """The Newtonian ellipse of these starts would last twice as long."""
    path = run_survey(
        {"binary": {"model": "eob", "radiation": True, "mass_ratio": 1, "c": 1}},
        orbit={"semi_major_axis": 25, "eccentricity": [0, 0.3]},
        integration={"t_end": 1e5},
        diagnostics={"chaos": False},
    )
    runs = open_survey(path)
    np.testing.assert_allclose(merger_time(runs), runs["t_final"], rtol=0.07)
