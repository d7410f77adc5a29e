import math
import re

import numpy as np
import pytest
from surveys import periastron_advance

from pnsurvey import SurveyError, measure_rates, open_survey
from pnsurvey.selection import split

C = 100
ELLIPSE = {
    "binary": {"mass_ratio": 0.5, "c": C, "precession": "physical"},
    "orbit": {"semi_major_axis": 1, "eccentricity": 0.5},
    "spins": {"chi1": 0.01, "tilt1": 1},
    "integration": {"steps_per_orbit": 24, "orbits": 2500},
    "diagnostics": {"chaos": False, "samples": 97, "trajectory": True},
}


def theory(ratio=0.5, eccentricity=0.5, c=C):
    """Einstein's periastron advance and the geodetic precession of both spins, for a = 1."""
    field = 1 / (c**2 * (1 - eccentricity**2))
    eta = ratio / (1 + ratio) ** 2
    return [3 * field, *(eta * (2 + 1.5 * r) * field for r in (1 / ratio, ratio))]


@pytest.fixture(scope="module")
def rates_of(run_survey):
    return lambda **changes: measure_rates(open_survey(run_survey(ELLIPSE, **changes)))


def test_random_weak_binaries_follow_general_relativity(run_survey):
    rng = np.random.default_rng(5)
    ranges = {
        "mass_ratio": (0.1, 3),
        "c": (500, 5000),
        "eccentricity": (0.05, 0.7),
        "mean_anomaly": (0, 6),
        "tilt1": (0.1, 3),
        "tilt2": (0.1, 3),
    }
    rows = rng.uniform(*zip(*ranges.values(), strict=True), (8, len(ranges)))
    path = run_survey(
        ELLIPSE,
        table="\n".join(",".join(map(str, row)) for row in [ranges, *rows]),
        binary={"mass_ratio": None, "c": None},
        orbit={"table": "table.csv", "eccentricity": None},
        spins={"tilt1": None, "chi2": 0.01},
        integration={"steps_per_orbit": 64},
    )
    for number, (ratio, c, eccentricity, *_) in enumerate(rows):
        rates = measure_rates(open_survey(path).isel(orbit=number))
        measured = (rates.periastron, rates.spin1, rates.spin2)
        for rate, expected in zip(measured, theory(ratio, eccentricity, c), strict=True):
            assert rate.value == pytest.approx(expected, rel=2e-3)
            assert abs(rate.value - expected) < rate.uncertainty < 0.05 * expected


def test_rates_do_not_depend_on_the_plane_or_on_how_the_end_is_given(rates_of):
    # ELLIPSE starts at r = 1.5 with speed 1/√3; this is the same, clockwise about y.
    orbit = {"semi_major_axis": None, "eccentricity": None, "qx": 1.5, "pz": 3**-0.5}
    rates = rates_of(orbit=orbit, integration={"orbits": None, "t_end": 5000 * math.pi})
    assert [rates.periastron.value, rates.spin1.value] == pytest.approx(theory()[:2], rel=3e-3)
    assert rates.period == pytest.approx(2 * math.pi, rel=1e-3)


def test_the_papers_convention_slows_the_spin_by_kappa(rates_of):
    kappa = C * 0.5 / 1.5**2
    rates = rates_of(binary={"precession": "paper"})
    assert rates.spin1.value == pytest.approx(theory()[1] / kappa, rel=5e-3)


def test_keplers_ellipse_stands_still(rates_of):
    assert abs(rates_of(binary={"terms": []}).periastron.value) < 1e-14


def test_a_whole_turn_between_samples_is_caught_and_the_advice_works(rates_of):
    # The periastron makes one turn in 2500 orbits, so it seems to stand still.
    integration = {"orbits": 2500 * 8, "steps_per_orbit": 16}
    aliased = rates_of(integration=integration, diagnostics={"samples": 8}).periastron
    assert aliased.too_sparse
    assert math.isnan(aliased.value)
    samples = int(re.search(r"samples = (\d+)", aliased.problem)[1])
    resolved = rates_of(integration=integration, diagnostics={"samples": samples}).periastron
    assert resolved.value == pytest.approx(theory()[0], rel=3e-3)


def test_thinning_a_strong_field_trajectory_never_gives_a_wrong_rate(run_survey):
    path = run_survey(
        ELLIPSE,
        binary={"c": [6, 15], "mass_ratio": [0.1, 1]},
        spins={"chi1": 0.9, "chi2": 0.9, "tilt2": 2, "azimuth2": 1},
        integration={"orbits": 400, "steps_per_orbit": 48},
        diagnostics={"samples": 8000},
    )
    rng = np.random.default_rng(6)
    measured = refused = 0
    for _, run in split(open_survey(path).load(), [], 4):
        dense = measure_rates(run)
        for stride in np.geomspace(2, 1000, 25) * rng.uniform(0.8, 1, 25):
            sparse = measure_rates(run.isel(time=slice(None, None, int(stride))))
            for name in ("periastron", "spin1", "spin2"):
                rate, truth = getattr(sparse, name), getattr(dense, name)
                refused += rate.too_sparse
                if not rate.problem:
                    measured += 1
                    assert abs(rate.value - truth.value) < rate.uncertainty
    assert min(measured, refused) > 50


def test_the_uncertainty_covers_samples_that_beat_with_the_orbit(rates_of):
    rate = rates_of(integration={"orbits": 20.4}, diagnostics={"samples": 20}).periastron
    assert 0.01 * rate.value < abs(rate.value - theory()[0]) < rate.uncertainty


def test_the_uncertainty_covers_a_method_that_turns_the_ellipse(rates_of):
    rate = rates_of(integration={"method": "IRK4", "steps_per_orbit": 40}).periastron
    assert 0.01 * rate.value < abs(rate.value - theory()[0]) < rate.uncertainty


def test_rates_that_an_orbit_does_not_have(rates_of):
    rates = rates_of(orbit={"eccentricity": 0}, spins={"tilt1": 0}, integration={"orbits": 50})
    assert "too round" in rates.periastron.problem
    assert "along J" in rates.spin1.problem
    assert "no spin" in rates.spin2.problem


def test_a_run_that_plunged_has_no_rates(rates_of):
    with pytest.raises(SurveyError, match="plunged"):
        rates_of(integration={"plunge_radius": 0.9})


def test_the_command_fails_on_too_few_samples(run_survey, analyze):
    path = run_survey(ELLIPSE, diagnostics={"samples": 2})
    assert "too sparse" in analyze("rates", path, code=2).err


@pytest.mark.parametrize(("c", "e"), [(100, 0.1), (100, 0.6), (300, 0.9), (1e4, 0.3)])
def test_twenty_orbits_give_the_advance_to_a_part_in_ten_thousand(run_survey, c, e):
    path = run_survey(
        ELLIPSE,
        binary={"c": c},
        orbit={"eccentricity": e},
        spins={"chi1": None, "tilt1": None},
        integration={"method": "FCRK16", "steps_per_orbit": 500, "orbits": 20},
    )
    run = open_survey(path)
    rate, (truth, left_out) = measure_rates(run).periastron, periastron_advance(run)
    assert abs(rate.value - truth) < rate.numerical_error + left_out < 1e-4 * truth
