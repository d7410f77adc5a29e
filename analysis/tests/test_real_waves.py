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


def test_the_amplitude_is_seobnrv4_s(run_survey):
    expected = {  # for mass ratios of 1, 3 and 6
        -0.8: [0.07096, 0.05309, 0.03457],
        0: [0.06928, 0.05170, 0.03359],
        0.8: [0.06825, 0.05081, 0.03292],
    }
    for chi, amplitudes in expected.items():
        tilt = np.pi * (chi < 0)
        spins = {"chi1": abs(chi), "chi2": abs(chi), "tilt1": tilt, "tilt2": tilt}
        runs = open_survey(run_survey(CLOSE, binary={"mass_ratio": [1, 3, 6]}, spins=spins))
        for k, amplitude in enumerate(amplitudes):
            assert abs(strain(runs.isel(mass_ratio=k))) == pytest.approx(amplitude, rel=0.08)


def test_the_spin_orbit_correction_is_the_moment_s_second_derivative(run_survey):
    ratio, c = 3, 10
    path = run_survey(
        CLOSE,
        binary={"model": "adm", "terms": ["so"], "mass_ratio": ratio, "c": c},
        orbit={"orbital_frequency": 0.5, "eccentricity": 0.4},
        spins={"chi1": 1, "tilt1": 1, "chi2": 1, "tilt2": 2, "azimuth2": 2},
        diagnostics={"samples": 4000},
    )
    run = open_survey(path)
    q, _, spin1, spin2 = np.split(run["state_history"].to_numpy(), 4, axis=1)
    v, star = run["velocity_history"].to_numpy(), spin1 / ratio + spin2 * ratio
    view = np.array([np.cos(1), 1j, -np.sin(1)])
    of_spins = 5 * (q @ view) * (np.cross(v, star) @ view)
    of_spins -= 4 * (v @ view) * (np.cross(q, star) @ view)
    moment = ratio / (1 + ratio) ** 2 / c**2 * ((q @ view) ** 2 + of_spins / (3 * c**3))
    step = float(run["t_final"]) / 4000
    true = np.convolve(moment, [-1, 16, -30, 16, -1], "valid") / (12 * step**2)
    plain, corrected = (strain(run, 1, 0, None, choice)[2:-2] for choice in (None, True))
    assert abs(corrected - true).max() < 0.01 * abs(plain - true).max()


def test_the_spin_orbit_correction_can_be_left_out_and_needs_its_term(run_survey, analyze):
    path = run_survey(CLOSE, spins={"chi1": 0.8})
    run = open_survey(path)
    q, v = run["state_history"].to_numpy()[:, :3], run["velocity_history"].to_numpy()
    view = np.array([1, 1j, 0])
    quadrupole = ((v @ view) ** 2 - (q @ view) ** 2 / np.linalg.norm(q, axis=1) ** 3) / 2
    analyze("waveform", path, "--no-spin-orbit", "-o", "h.csv")
    _, plus, cross = np.loadtxt("h.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(plus + 1j * cross, quadrupole, rtol=1e-12)
    assert (abs(strain(run)) < 0.999 * abs(quadrupole)).all()
    without = run_survey(CLOSE, binary={"model": "adm", "terms": ["1pn"]})
    assert '"so"' in analyze("waveform", without, "--spin-orbit", code=2).err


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
