"""A binary gets the frequency or the period that was asked for, and `units` reports it."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from surveys import table_text

from pnsurvey import Binary, Status, SurveyError, Units, open_survey, physical_results
from pnsurvey.schema import key_values

MODELS = pytest.mark.parametrize("model", ["adm", "eob"])
MEASURING = {"integration": {"orbits": 10}, "diagnostics": {"chaos": False, "frequencies": True}}
BINARY = {"c": 1, "precession": "physical"}


def measured_frequency(runs):
    """Over whole radial periods, or the whole run for an orbit with no swing of its own."""
    whole_periods = (2 * np.pi + runs["periastron_advance"]) / runs["radial_period"]
    swings = whole_periods.notnull() & (key_values(runs, "eccentricity") > 0.01)
    return whole_periods.where(swings, runs["orbital_phase"] / runs["t_final"])


def tilted_binaries(count, ratios=None):
    rng = np.random.default_rng(18)
    kinds = [
        np.zeros(count),
        10 ** rng.uniform(-3, -1, count),
        rng.uniform(0.1, 0.9, count),
        1 - 10 ** rng.uniform(-2, -1, count),
    ]
    e = np.choose(rng.integers(4, size=count), kinds)
    spread = rng.uniform(-1, 1, count)
    return table_text(
        mass_ratio=rng.choice(ratios or [10, 10, 1e6], count) ** spread,
        orbital_frequency=(rng.uniform(15, 20, count) / (1 - e)) ** -1.5,
        eccentricity=e,
        **{f"tilt{body}": np.arccos(rng.uniform(-1, 1, count)) for body in "12"},
        **{key: rng.uniform(0, 6.28, count) for key in ("azimuth1", "azimuth2", "mean_anomaly")},
    )


@pytest.mark.parametrize(
    "model",
    [
        {"model": "adm"},
        {"model": "eob"},
        {"terms": ["1pn", "2pn", "3pn", "so", "ss", "so_nlo", "ss_nlo"]},
        {"precession": "paper"},
    ],
    ids=["adm", "eob", "3pn", "paper"],
)
@pytest.mark.parametrize("orbits", [20, 100])
def test_tilted_maximal_spins_start_at_the_true_mean_frequency(run_survey, model, orbits):
    path = run_survey(
        MEASURING,
        # The paper's lighter spin resonates with the orbit near a mass ratio of 10. At 1e6 it would
        # take a million steps for each orbit.
        table=tilted_binaries(64, [30, 30, 1e3] if "precession" in model else None),
        binary=BINARY | model,
        orbit={"table": "table.csv"},
        spins={"chi1": 1, "chi2": 1},
        integration={"orbits": orbits},
    )
    runs = open_survey(path)
    assert (runs["status"] == Status.ok).all()
    miss = (measured_frequency(runs) / runs["orbital_frequency"] - 1)[runs["r_min"] > 15]
    assert miss.size > 40
    assert (abs(miss) < 1e-3).all()


def test_a_resonant_start_has_its_frequency_and_one_set_of_bits(write_survey, run_file):
    survey = write_survey(
        MEASURING,
        binary={"c": 1, "mass_ratio": [7, 9, 16, 20], "radiation": False},
        orbit={"orbital_frequency": 0.013, "eccentricity": [0, 0.1]},
        spins={"chi1": 1, "tilt1": 1.2, "chi2": 1, "tilt2": 2, "azimuth2": 1},
        integration={"orbits": 100},
    )
    runs = open_survey(run_file(survey))
    assert (abs(measured_frequency(runs) / 0.013 - 1) < 1e-3).all()
    other = open_survey(run_file(survey, "--simd", "baseline"))
    np.testing.assert_array_equal(other["initial_state"], runs["initial_state"])
    # Radiation adds only its small radial momentum, and has no part in the trials.
    sinking = open_survey(run_file(survey, "--set", "radiation=true", "--set", "orbits=1"))
    np.testing.assert_array_equal(sinking["initial_state"][..., :3], runs["initial_state"][..., :3])


def residual_eccentricity(runs):
    """How far r strays, at equal L, from an inspiral that has come from farther out."""
    curves = []
    for states in runs["state_history"].to_numpy():
        states = states[np.isfinite(states[:, 0])]
        momentum = np.cross(states[:, :3], states[:, 3:6])[:, 2]
        curves.append((momentum[::-1], np.linalg.norm(states[::-1, :3], axis=1)))
    settled, (momentum, radius) = curves
    # A radial period at least, and short of the plunge.
    first = radius > 0.8 * radius[-1]
    return abs(radius / np.interp(momentum, *settled) - 1)[first].max()


@pytest.mark.parametrize(("model", "frequency"), [("adm", 0.0192), ("eob", 0.0213)])
def test_a_circle_with_radiation_starts_on_its_inspiral(run_survey, model, frequency):
    path = run_survey(
        {"binary": BINARY | {"model": model, "radiation": True, "mass_ratio": [1, 4]}},
        orbit={"orbital_frequency": [0.008, frequency]},
        integration={"t_end": 5e4, "plunge_radius": 8},
        diagnostics={"chaos": False, "samples": 10_000, "trajectory": True},
    )
    survey = open_survey(path)
    for ratio in (1, 4):
        runs = survey.sel(mass_ratio=ratio)
        assert runs["r_max"][1] == pytest.approx(13, abs=0.1)
        assert residual_eccentricity(runs) < 2e-3


def fitted_eccentricity(run):
    """The swing of r⁴, which falls almost evenly, at the radial frequency. Tilted spins force
    another at twice the orbital frequency, which is no eccentricity."""
    time, q = run["time"].to_numpy(), run["state_history"].to_numpy()[:, :3]
    r = np.linalg.norm(q, axis=1)
    turn = np.linalg.norm(np.cross(q, run["velocity_history"]), axis=1) / r**2 * time[0]
    waves = np.exp(1j * np.cumsum([turn * np.sqrt(1 - 6 / r), 2 * turn], axis=1)).T
    design = np.hstack([waves.real, waves.imag, np.vander(time / time[-1], 3)])
    fit = np.linalg.lstsq(design, r**4, rcond=None)[0]
    return np.hypot(fit[0], fit[2]) / (4 * np.mean(r**4))


@pytest.mark.parametrize(("model", "frequency"), [("adm", 0.0192), ("eob", 0.0213)])
def test_spinning_circles_start_on_their_inspirals(run_survey, model, frequency):
    rng, count = np.random.default_rng(13), 24
    table = table_text(
        mass_ratio=10 ** rng.uniform(-1, 1, count),
        **{key: rng.uniform(0, 1, count) for key in ("chi1", "chi2")},
        **{key: np.arccos(rng.uniform(-1.3, 1.3, count).clip(-1, 1)) for key in ("tilt1", "tilt2")},
        **{key: rng.uniform(0, 6.28, count) for key in ("azimuth1", "mean_anomaly")},
    )
    path = run_survey(
        {"binary": BINARY | {"model": model, "radiation": True}},
        table=table,
        orbit={"table": "table.csv", "orbital_frequency": frequency, "eccentricity": [0, 0.01]},
        integration={"t_end": 500},
        diagnostics={"chaos": False, "samples": 200, "trajectory": True},
    )
    runs = open_survey(path).load()
    round_ones, controls = (
        np.array([fitted_eccentricity(runs.isel(eccentricity=e, orbit=k)) for k in range(count)])
        for e in (0, 1)
    )
    assert round_ones.max() < 2e-3
    assert controls.min() > 0.01 - 2e-3  # so the fit hides no eccentricity


@MODELS
def test_a_posterior_orbits_at_its_reference_frequency(analyze, run_survey, model):
    Path("in.csv").write_text("mass_1,mass_2,reference_frequency\n40,30,20\n12,6,20\n")
    done = analyze("keys", "in.csv", "-o", "table.csv", "--eccentricity=0", "--model", model)
    keys = tomllib.loads(done.out)
    assert keys["binary"].get("model", "adm") == model
    assert ("too early" in done.err) == (model == "adm")
    runs = open_survey(run_survey(keys, table=Path("table.csv").read_text(), **MEASURING))
    for row, mass in enumerate((70, 18)):
        run = runs.isel(orbit=row)
        seconds = Units.of(run, mass).time_unit_seconds
        assert measured_frequency(run) / np.pi / seconds == pytest.approx(20, rel=1e-6)
        assert physical_results(run, mass)["gw_frequency_hz"] == pytest.approx(20)


@MODELS
@pytest.mark.parametrize(
    ("mass1", "mass2", "days", "e", "chi", "error"),
    [(1.438, 1.39, 0.322997448918, 0.617134, 0, 1e-9), (1e9, 1e8, 4000, 0.6, 0.9, 2e-4)],
)
def test_a_period_is_from_periastron_to_periastron(
    analyze, run_survey, model, mass1, mass2, days, e, chi, error
):
    options = {"mass1": mass1, "mass2": mass2, "period-days": days, "eccentricity": e}
    options |= {"model": model, "value": f"chi1z={chi}"}
    keys = tomllib.loads(analyze("keys", *(f"--{k}={v}" for k, v in options.items())).out)
    run = open_survey(run_survey(keys, **MEASURING))
    true = Units.of(run, mass1 + mass2).years(float(run["radial_period"])) * 365.25
    assert true == pytest.approx(days, rel=error)
    assert physical_results(run, mass1 + mass2)["period_days"] == pytest.approx(true, rel=1e-12)


def test_a_period_that_is_too_short_is_doubted_or_refused(analyze):
    binary = ("keys", "--mass1=1e9", "--mass2=1e9", "--eccentricity=0.3", "--model=eob")
    assert "may be missed" in analyze(*binary, "--period-days=200").err
    assert "shorter than any stable" in analyze(*binary, "--period-days=10", code=2).err
    with pytest.raises(SurveyError, match="shorter than any stable"):
        Binary(1e9, 1e9, 10, 0.3).survey_keys()


def test_keys_warns_of_an_early_merger_only_for_a_close_binary(analyze):
    binary = ("keys", "--mass1=1.4", "--mass2=1.4", "--radiation")
    done = analyze(*binary, "--gw-frequency-hz=20")
    assert "about 12% too early" in done.err
    assert tomllib.loads(done.out)["binary"]["radiation"] is True
    assert not analyze(*binary, "--gw-frequency-hz=2").err


@MODELS
@pytest.mark.parametrize("elements", ["radial", "newtonian"])
def test_units_measures_the_frequency_or_says_that_it_estimates(
    run_survey, analyze, model, elements
):
    path = run_survey(
        MEASURING,
        binary=BINARY | {"model": model, "mass_ratio": 2},
        orbit={"semi_major_axis": 100, "eccentricity": 0.3, "elements": elements},
    )
    run = open_survey(path)
    true = physical_results(run, 1)
    hertz = measured_frequency(run) / np.pi / Units(1, 1).time_unit_seconds
    assert true["gw_frequency_hz"] == pytest.approx(float(hertz), rel=1e-12)
    estimated = physical_results(run.drop_vars("radial_period"), 1)
    for name in ("gw_frequency_hz", "period_days"):
        assert estimated[name] == pytest.approx(float(true[name]), rel=3e-4)
    assert not analyze("units", path, "--total-mass=1").err


def test_units_notes_an_estimate(single, analyze):
    assert "are estimates" in analyze("units", single, "--total-mass=1").err
