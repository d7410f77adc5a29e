import math
import tomllib

import numpy as np
import pytest

from pnsurvey import Binary, SurveyError, Units

PULSAR = ["--mass1=1.248868", "--mass2=1.338185", "--period-days=0.1022515592973"]


def test_the_double_pulsar_has_its_known_c():
    assert Binary(1.248868, 1.338185, 0.1022515592973).units.c == pytest.approx(479.641, abs=5e-4)


def test_a_gaussian_year_about_the_sun_is_an_astronomical_unit():
    units = Binary(1e-12, 1, 365.2568983).units
    assert units.kilometres(1.0) == pytest.approx(149_597_870.7, rel=1e-8)


def test_conversions_go_both_ways():
    rng = np.random.default_rng(4)
    for mass1, mass2, days in 10 ** rng.uniform(-6, 9, (100, 3)):
        units = Binary(mass1, mass2, days).units
        assert units.years(2 * math.pi) * 365.25 == pytest.approx(days, rel=1e-12)
        assert units.time_from_years(days / 365.25) == pytest.approx(2 * math.pi, rel=1e-12)
        assert units.degrees_per_year(1.0) == pytest.approx(360 * 365.25 / days, rel=1e-12)
        # GM/c² is the same length whichever c the survey uses.
        radius = Units(mass1 + mass2, 1).kilometres(1.0)
        assert units.kilometres(units.c**-2) == pytest.approx(radius, rel=1e-12)


@pytest.mark.parametrize(
    "values", [(0, 1, 1, 0), (1, -1, 1, 0), (1, 1, math.inf, 0), (math.nan, 1, 1, 0), (1, 1, 1, 1)]
)
def test_impossible_binaries_are_refused(values):
    with pytest.raises(SurveyError, match="must be"):
        Binary(*values)


def test_keys_make_a_survey_and_units_read_it_back(analyze, run_survey):
    keys = tomllib.loads(analyze("keys", *PULSAR, "--years", 0.01).out)
    path = run_survey(keys, integration={"steps_per_orbit": 10})
    table = analyze("units", path, "--total-mass", 2.587053).out
    values = {line[:15].strip(): float(line[15:].split()[0]) for line in table.splitlines()[2:]}
    assert values["t_final"] == pytest.approx(0.01)
    assert values["mass 1"] == pytest.approx(1.248868)
    assert values["step_used"] * 365.25 * 10 == pytest.approx(0.1022515592973)
    assert values["period"] == pytest.approx(0.1022515592973, rel=1e-8)
