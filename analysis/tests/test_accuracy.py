import numpy as np
import pytest
from surveys import PAPER, span

from pnsurvey import SurveyError, fit_order, open_survey, select, trusted_global_error
from pnsurvey.accuracy import FITTABLE_ERRORS, fit_power_law


@pytest.mark.parametrize("quantity", FITTABLE_ERRORS)
@pytest.mark.parametrize("method", ["Semi2", "IRK4", "FCRK4", "FCRK6"])
def test_the_fitted_order_is_the_methods(methods, method, quantity):
    runs = select(open_survey(methods), method=method, flow_lambda=0.5)
    assert fit_order(runs, quantity).order == pytest.approx(int(method[-1]), abs=0.1)


def test_round_off_is_left_out_of_the_fit(run_survey):
    integration = {"method": "FCRK6", "step": span(1 / 16, 32, 10, scale="log")}
    diagnostics = {"global_error": True, "chaos": False}
    runs = open_survey(run_survey(PAPER, integration=integration, diagnostics=diagnostics))
    naive = np.polyfit(np.log(runs["step"]), np.log(runs["global_error"]), 1)[0]
    assert naive < 5
    fit = fit_order(runs)
    assert fit.order == pytest.approx(6, abs=0.1)
    assert not fit.used[:5].any()


def test_errors_that_are_all_round_off_have_no_order(methods):
    runs = select(open_survey(methods), method="FCRK6", flow_lambda=0.5, step=":2")
    assert np.isnan(fit_order(runs).order)


def test_a_noisy_floor_above_the_expected_one_does_not_bend_the_slope():
    rng = np.random.default_rng(3)
    for _ in range(200):
        order, floor = rng.choice([2, 4, 6, 8]), 10 ** rng.uniform(-13, -10)
        steps = rng.permutation(2.0 ** np.arange(-5, 7))
        errors = floor * (steps**order + rng.uniform(0.3, 1, len(steps)))
        assert fit_power_law(steps, errors, 1e-13).order == pytest.approx(order, abs=0.06)


def test_an_order_needs_one_curve_of_errors(methods):
    with pytest.raises(SurveyError, match="one dimension"):
        fit_order(open_survey(methods))
    with pytest.raises(SurveyError, match="--quantity global_error"):
        fit_order(open_survey(methods), "fli")


def test_global_errors_are_trusted_on_a_regular_orbit(methods):
    runs = select(open_survey(methods), step="16:")
    assert (trusted_global_error(runs) == runs["global_error"]).all()


def test_global_errors_are_hidden_once_chaos_has_overtaken_the_reference(lost_reference):
    survey = open_survey(lost_reference)
    assert survey["global_error"].notnull().all()
    assert trusted_global_error(survey).isnull().all()
    history = trusted_global_error(select(survey, step=2), history=True)
    assert history.sel(time=slice(3e3, 5e3)).notnull().all()
    assert history.sel(time=slice(1.5e4, None)).isnull().all()
