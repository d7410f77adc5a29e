"""What is derived from a trajectory: the wave, its spectrum and the spins' directions."""

import math

import numpy as np
import pandas as pd
import pytest
from surveys import CHAOTIC

from pnsurvey import (
    SurveyError,
    SurveyWarning,
    merger_time,
    open_survey,
    quadrupole_waveform,
    spin_geometry,
    waveform_spectrum,
)

C, AXIS, ETA, ORBITS = 50, 4, 2 / 9, 16
KEPLER = {
    "binary": {"mass_ratio": 2, "c": C, "terms": []},
    "orbit": {"semi_major_axis": AXIS, "mean_anomaly": 0},
    "integration": {"steps_per_orbit": 8, "orbits": ORBITS},
    "diagnostics": {"chaos": False, "samples": 4096, "trajectory": True},
}
SCALE = ETA / (C**2 * AXIS)


@pytest.fixture(scope="module")
def circle(run_survey):
    return run_survey(KEPLER)


def bessel(order, x):
    angle = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    return np.cos(order * angle - x * np.sin(angle)).mean()


def peters_mathews(n, e):
    """The power in harmonic n, over that of a circle."""
    j = {k: bessel(n + k, n * e) for k in range(-2, 3)}
    first = j[-2] - 2 * e * j[-1] + 2 / n * j[0] + 2 * e * j[1] - j[2]
    second = j[-2] - 2 * j[0] + j[2]
    return n**4 / 32 * (first**2 + (1 - e**2) * second**2 + 4 / (3 * n**2) * j[0] ** 2)


@pytest.mark.parametrize(("inclination", "azimuth"), [(0, 0), (1, 0.7), (np.pi / 2, -2), (2.5, 4)])
def test_a_circle_gives_the_closed_form(circle, inclination, azimuth):
    wave = quadrupole_waveform(open_survey(circle), inclination, azimuth)
    phase, cos = 2 * (wave["time"] * AXIS**-1.5 - azimuth), math.cos(inclination)
    assert abs(wave["h_plus"] / SCALE + 2 * (1 + cos**2) * np.cos(phase)).max() < 1e-10
    assert abs(wave["h_cross"] / SCALE + 4 * cos * np.sin(phase)).max() < 1e-10


def test_an_ellipse_has_the_harmonics_of_peters_and_mathews(run_survey):
    run = open_survey(run_survey(KEPLER, orbit={"eccentricity": 0.6})).load()
    harmonics = np.arange(1, 16)
    power = 0
    # These directions average a quadrupole's pattern over the sphere exactly.
    for cos, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        for azimuth in np.arange(5) * 2 * np.pi / 5:
            spectrum = waveform_spectrum(quadrupole_waveform(run, math.acos(cos), azimuth))
            lines = spectrum.sel(frequency=harmonics * AXIS**-1.5 / (2 * np.pi), method="nearest")
            power += (
                weight / 10 * harmonics**2 * (lines["h_plus"] ** 2 + lines["h_cross"] ** 2).values
            )
    circular = 4 * 64 / 5 * SCALE**2
    assert power / circular == pytest.approx([peters_mathews(n, 0.6) for n in harmonics], rel=1e-8)


def test_a_mass_and_a_distance_give_hertz_and_strain(circle, analyze):
    options = ["--total-mass", 60, "--distance-mpc", 400]
    analyze("waveform", circle, *options, "--spectrum", "-o", "spectrum.csv")
    spectrum = pd.read_csv("spectrum.csv", index_col="frequency")["h_plus"]
    chirp, frequency = 60 * ETA**0.6 * 4.925491e-6, spectrum.idxmax()  # seconds, hertz
    assert frequency == pytest.approx((C**2 * AXIS) ** -1.5 / (np.pi * 60 * 4.925491e-6), rel=1e-6)
    distance = 400 * 1.029271e14  # light seconds
    expected = 4 * chirp ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / distance
    assert spectrum.max() == pytest.approx(expected, rel=1e-5)
    analyze("waveform", circle, *options)
    analyze("waveform", circle, "--spectrum")
    assert "radians" in analyze("waveform", circle, "--inclination", 60, code=2).err
    assert "--total-mass" in analyze("waveform", circle, "--distance-mpc", 1, code=2).err


def test_sparse_samples_give_no_spectrum_and_the_advice_works(run_survey):
    def wave(samples):
        path = run_survey(KEPLER, orbit={"eccentricity": 0.8}, diagnostics={"samples": samples})
        return quadrupole_waveform(open_survey(path))

    with pytest.warns(SurveyWarning, match="too sparse") as seen:
        sparse = wave(300)
    with pytest.raises(SurveyError, match="too sparse"):
        waveform_spectrum(sparse)
    needed = int(str(seen[0].message).split("= ")[1].split()[0])
    height = waveform_spectrum(wave(needed))["h_plus"]
    assert height[-height.size // 20 :].max() < 0.02 * height.max()


def test_tilts_start_as_given_and_chi_eff_is_nearly_conserved(run_survey, analyze):
    path = run_survey(
        CHAOTIC,
        binary={"mass_ratio": 3, "terms": ["1pn", "so", "ss"], "precession": "physical"},
        orbit={"qx": [20, 21], "py": [0.24, 0.25]},
        spins={"s1x": None, "s2y": None, "chi1": 0.9, "tilt1": 1, "chi2": 0.5, "tilt2": 2},
        diagnostics={"samples": 200, "sample_spacing": "log", "trajectory": True},
    )
    survey = open_survey(path)
    spins = spin_geometry(survey, history=True)
    assert abs(spins["tilt1"].isel(time=0) - 1).max() < 1e-3
    assert np.ptp(spins["tilt2"].values) > 0.1
    expected = 0.75 * 0.9 * math.cos(1) + 0.25 * 0.5 * math.cos(2)
    assert abs(spins["chi_eff"].isel(time=0) - expected).max() < 1e-5
    assert np.ptp(spins["chi_eff"].values) < 0.2 * np.ptp(
        0.25 * 0.5 * np.cos(spins["tilt2"].values)
    )
    np.testing.assert_allclose(spin_geometry(survey)["tilt2"], spins["tilt2"].isel(time=-1))
    analyze("history", path, "-q", "tilt2")
    analyze("map", path, "-q", "final_chi_eff")


def test_a_tilt_is_not_taken_from_the_axis_of_its_name(run_survey):
    spins = {"s1x": None, "chi1": 0.9, "tilt1": [1, 2]}
    survey = open_survey(run_survey(CHAOTIC, spins=spins, integration={"t_end": 300}))
    state = survey["final_state"].values
    orbital, spin = np.cross(state[:, :3], state[:, 3:6]), state[:, 6:9]
    cos = (orbital * spin).sum(1) / np.linalg.norm(orbital, axis=1) / np.linalg.norm(spin, axis=1)
    np.testing.assert_allclose(spin_geometry(survey)["tilt1"], np.arccos(cos))
    np.testing.assert_allclose(spin_geometry(survey.isel(tilt1=0))["tilt1"], np.arccos(cos[0]))


def test_the_merger_time_follows_peters_equations(run_survey):
    values = [0, 0.3, 0.9, 0.999]
    c = 1000  # leaves even the last many orbits
    path = run_survey(
        KEPLER, binary={"c": c}, orbit={"eccentricity": values}, diagnostics={"samples": 1}
    )
    times = merger_time(open_survey(path)).values
    assert times[0] == pytest.approx(5 * c**5 * AXIS**4 / (256 * ETA), rel=1e-6)
    for start, time in zip(values[1:], times[1:], strict=True):
        e = np.tanh(np.linspace(1e-6, math.atanh(start), 20_000))
        size = e ** (12 / 19) / (1 - e**2) * (1 + 121 / 304 * e**2) ** (870 / 2299)
        rate = 304 / 15 * ETA * e * (1 + 121 / 304 * e**2) / (1 - e**2) ** 2.5
        slowness = c**5 * (AXIS * size / size[-1]) ** 4 / rate
        assert time == pytest.approx(np.diff(e) @ (slowness[1:] + slowness[:-1]) / 2, rel=1e-4)


INSPIRAL = {"binary": {"mass_ratio": 1, "c": 1, "terms": ["2.5pn"]}}


def test_an_inspiral_has_the_spectrum_of_stationary_phase(run_survey):
    path = run_survey(
        INSPIRAL,
        orbit={"semi_major_axis": 40},
        integration={"plunge_radius": 6, "t_end": 2.01e5},
        diagnostics={"chaos": False, "samples": 40_000, "trajectory": True},
    )
    wave = quadrupole_waveform(open_survey(path))
    for part, highest in ((wave, 0.012), (wave.sel(time=slice(1.9e5)), 0.003)):
        spectrum = waveform_spectrum(part).sel(frequency=slice(0.0016, highest))
        expected = (5 / 24 / 4) ** 0.5 * np.pi ** (-2 / 3) * spectrum["frequency"] ** (-7 / 6)
        for h in spectrum.data_vars.values():
            assert abs(h * spectrum.attrs["duration"] / 2 / expected - 1).max() < 0.05


def test_the_merger_time_is_right_or_withheld(run_survey):
    ending = {"t_end": 1e12, "plunge_radius": 3}
    orbit = {"semi_major_axis": 300, "eccentricity": [0.93, 0.95, 0.96, 0.97, 0.98]}
    orbit["mean_anomaly"] = [0.1, 3, 6.2]
    runs = open_survey(
        run_survey(INSPIRAL, orbit=orbit, integration=ending, diagnostics={"chaos": False})
    )
    errors = merger_time(runs) / runs["t_final"] - 1
    assert errors[:2].notnull().all()
    assert errors[-1].isnull().all()
    assert abs(errors).max() < 0.12


@pytest.mark.parametrize(
    ("ratio", "orbit"),
    [
        (1, {"elements": "radial", "semi_major_axis": 1e5, "eccentricity": 0.9998}),
        (1, {"qx": 100}),
        (1e-6, {"semi_major_axis": 20, "eccentricity": 0.9}),
    ],
)
def test_a_start_that_falls_in_has_no_merger_time(run_survey, ratio, orbit):
    path = run_survey(INSPIRAL, binary={"mass_ratio": ratio}, orbit=orbit, integration={"t_end": 1})
    assert np.isnan(merger_time(open_survey(path)))
