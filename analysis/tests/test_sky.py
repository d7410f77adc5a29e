"""Mercury and the double pulsar against the sky, with either model."""

import pytest
from surveys import ROOT

from pnsurvey import Units, measure_rates, open_survey

pytestmark = pytest.mark.parametrize("model", ["adm", "eob"])


@pytest.fixture
def measure(run_file, model):
    def rates(job, total_mass, orbits):
        changes = (f'--set=model="{model}"', f"--set=orbits={orbits}")
        run = open_survey(run_file(ROOT / "jobs" / job, *changes))
        return measure_rates(run), Units.of(run, total_mass)

    return rates


def test_mercury(measure):
    rates, units = measure("mercury.toml", 1.00000016601, 500)
    assert units.years(rates.radial_period) * 365.25 == pytest.approx(87.969256, rel=1e-9)
    assert units.arcseconds_per_century(rates.periastron.value) == pytest.approx(42.98, abs=0.005)


def test_the_double_pulsar(measure):
    rates, units = measure("double_pulsar.toml", 2.587053, 3000)
    assert units.years(rates.radial_period) * 365.25 == pytest.approx(0.1022515592973, rel=1e-8)
    # The job's spins are illustrative, and move the periastron's rate by about 3e-5 of itself.
    assert units.degrees_per_year(rates.periastron.value) == pytest.approx(16.899323, rel=3e-5)
    assert units.degrees_per_year(rates.spin1.value) == pytest.approx(5.074, rel=1e-3)
    assert rates.decay.value == pytest.approx(-1.2478e-12, rel=1e-3, abs=0)
