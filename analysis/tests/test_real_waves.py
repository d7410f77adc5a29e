"""The wave of a close binary. LALSuite's numbers are those that jobs/compare_lalsuite prints."""

import numpy as np
import pytest

from pnsurvey import SurveyError, SurveyWarning, open_survey, quadrupole_waveform

CLOSE = {
    "binary": {"model": "eob", "mass_ratio": 1, "c": 1, "precession": "physical"},
    "orbit": {"orbital_frequency": 0.02, "mean_anomaly": 0},
    "integration": {"orbits": 2},
    "diagnostics": {"chaos": False, "samples": 200, "trajectory": True},
}


def strain(run, *view):
    wave = quadrupole_waveform(run, *view)
    return (wave["h_plus"] + 1j * wave["h_cross"]).to_numpy()


@pytest.mark.parametrize(("ratio", "expected"), [(1, 0.06928), (3, 0.05170), (6, 0.03359)])
def test_the_amplitude_is_seobnrv4_s(run_survey, ratio, expected):
    run = open_survey(run_survey(CLOSE, binary={"mass_ratio": ratio}))
    assert abs(strain(run)) == pytest.approx(expected, rel=0.08)


def test_the_merger_comes_when_seobnrv4_s_does(run_survey):
    path = run_survey(
        CLOSE,
        binary={"radiation": True, "mass_ratio": [1, 3, 6]},
        orbit={"orbital_frequency": 0.015},
        integration={"orbits": 100},
    )
    np.testing.assert_allclose(open_survey(path)["t_final"], [5270, 6815, 10096], rtol=0.02)


def test_the_mapping_gives_spintaylort4_s_precessing_wave(run_survey):
    spins = np.multiply([0.3, 0.5, 0.2, -0.6, 0.2, -0.3], np.repeat([9 / 16, 1 / 16], 3))
    path = run_survey(
        CLOSE,
        binary={"radiation": True, "mass_ratio": 3},
        orbit={"orbital_frequency": 0.004},
        spins=dict(zip([f"s{b}{axis}" for b in "12" for axis in "xyz"], spins, strict=True)),
        integration={"orbits": 20},
        diagnostics={"samples": 800},
    )
    for inclination, phi_ref, expected in (
        (0.4, 0.3, -0.01717 - 0.00680j),
        (1.2, 2.0, 0.01169 + 0.00198j),
        (2.3, 4.0, -0.00144 + 0.01659j),
    ):
        last = -strain(open_survey(path), inclination, np.pi / 2 - phi_ref)[-1]
        assert last == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("spacing", ["linear", "log"])
def test_an_older_file_gets_its_velocity_from_its_positions(run_survey, spacing):
    path = run_survey(
        CLOSE,
        binary={"model": "adm"},
        orbit={"orbital_frequency": 0.01, "eccentricity": 0.3},
        diagnostics={"sample_spacing": spacing, "samples": 2000 if spacing == "log" else 100},
    )
    run = open_survey(path)
    with pytest.warns(SurveyWarning, match="no velocity_history"):
        older = strain(run.drop_vars("velocity_history"), 1)
    true = strain(run, 1)
    assert abs(older - true).max() < 1e-3 * abs(true).max()


def test_periapsis_samples_give_no_wave(run_survey, analyze):
    path = run_survey(
        CLOSE, orbit={"eccentricity": 0.2}, diagnostics={"sample_spacing": "periapsis"}
    )
    with pytest.raises(SurveyError, match="needs a time series"):
        quadrupole_waveform(open_survey(path))
    assert "time series" in analyze("waveform", path, "--spectrum", "-o", "h.csv", code=2).err
