"""`frequencies` and samples at the periapsis, against each other and against a dense trajectory."""

import numpy as np
import pytest
from harness import ESCAPED, OK, PLUNGED, assert_same_results, pnsurvey, read
from samples import write_survey

RESULTS = ("orbital_phase", "periapsis_passages", "radial_period", "periastron_advance")
FAMILIES = ["FCRK8", "TFCRK8", "IRK8", "TIRK8", "Semi8"]
BINARY = {"mass_ratio": 0.5, "c": 1, "precession": "physical", "chaos": False, "frequencies": True}
ELLIPSE = BINARY | {"elements": "radial", "semi_major_axis": 30}
KEPLER = ELLIPSE | {"terms": [], "plunge_radius": 1e-3}
PASSAGES = {"samples": 40, "sample_spacing": "periapsis", "trajectory": True}


def run(keys, **changes):
    pnsurvey("run", write_survey(keys, **changes), "--overwrite", "--threads", 1)
    return read()


def drawn(kind):
    """Seeded keys, and the status that they lead to."""
    rng = np.random.default_rng(list(kind.encode()))
    spins = {"chi1": 0.9, "chi2": 0.6, "tilt1": rng.uniform(0, 3), "tilt2": rng.uniform(0, 3)}
    bound = ELLIPSE | spins | {"t_end": 6000, "method": FAMILIES}
    bound |= {"eccentricity": rng.uniform(0.2, 0.5), "mean_anomaly": rng.uniform(1, 5)}
    flyby = BINARY | spins | {"qx": -200, "px": 0.3, "t_end": 2000, "method": FAMILIES}
    plunge = flyby | {"model": "eob", "qx": -40, "qy": rng.uniform(3, 8), "t_end": 300}
    inspiral = {"radiation": True, "semi_major_axis": 16, "eccentricity": 0.3, "t_end": 2e4}
    return {
        "bound": (bound, OK),
        "eob": (bound | {"model": "eob"}, OK),
        "inspiral": (bound | inspiral | {"model": "eob", "method": ["IRK8", "TIRK8"]}, PLUNGED),
        "flyby": (flyby | {"qy": rng.uniform(25, 40), "escape_radius": 300}, ESCAPED),
        "plunge": (plunge | {"tilt1": 0, "tilt2": 0}, PLUNGED),
        "tilted plunge": (plunge, PLUNGED),
        "dragged": (plunge | {"qy": 0, "tilt1": 0, "tilt2": 0}, PLUNGED),  # it turns with L = 0
    }[kind]


def from_a_trajectory(dense):
    """The angle swept, and the time of each passage with the angle up to it."""
    reached = np.isfinite(dense["state_history"][:, 0])
    time, q = dense["time"][reached], dense["state_history"][reached, :3]
    path = np.vstack([dense["initial_state"][:3], q, dense["final_state"][:3]])
    across = np.linalg.norm(np.cross(path[:-1], path[1:]), axis=1)
    angle = np.arctan2(across, (path[:-1] * path[1:]).sum(axis=1)).cumsum()
    rise = (q * dense["velocity_history"][reached]).sum(axis=1)
    before = np.flatnonzero((rise[:-1] < 0) & (rise[1:] >= 0))
    at = before + rise[before] / (rise[before] - rise[before + 1])
    return angle[-1], *(np.interp(at, range(len(x)), x) for x in (time, angle))


@pytest.mark.parametrize(
    "kind", ["bound", "eob", "inspiral", "flyby", "plunge", "tilted plunge", "dragged"]
)
def test_every_family_agrees_with_a_dense_trajectory_and_keeps_its_bits(kind):
    keys, status = drawn(kind)
    dense = run(keys, method=None, frequencies=False, samples=40_000, trajectory=True)
    phase, times, angles = from_a_trajectory(dense)
    plain, measured, sampled = run(keys, frequencies=False), run(keys), run(keys | PASSAGES)
    assert_same_results({name: measured[name] for name in plain}, plain)
    assert_same_results({name: sampled[name] for name in plain}, plain)
    for name in RESULTS:  # a passage that is not sampled is found only to the tolerance
        np.testing.assert_allclose(sampled[name], measured[name], rtol=1e-10)
    assert (measured["status"] == status).all()
    assert (measured["periapsis_passages"] == len(times)).all()
    np.testing.assert_allclose(measured["orbital_phase"], phase, rtol=1e-6)
    for stored in sampled["sample_time"]:
        np.testing.assert_allclose(stored[np.isfinite(stored)], times, rtol=1e-6)
    period, turn = (np.diff(x).mean() if len(x) > 1 else np.nan for x in (times, angles))
    np.testing.assert_allclose(measured["radial_period"], period, rtol=1e-6)
    np.testing.assert_allclose(measured["periastron_advance"] + 2 * np.pi, turn, rtol=1e-6)


def test_steps_that_hold_several_periods_or_a_sharp_periapsis():
    results = run(
        KEPLER,
        eccentricity=[1e-3, 0.5, 0.999],
        method=["FCRK8", "TFCRK8", "Semi8"],
        steps_per_orbit=[0.3, 1, 7],
        orbits=20,
    )
    assert (results["periapsis_passages"] == 20).all()
    np.testing.assert_allclose(results["orbital_phase"], 40 * np.pi, rtol=1e-9)
    np.testing.assert_allclose(results["radial_period"], 2 * np.pi * 30**1.5, rtol=1e-9)
    np.testing.assert_allclose(results["periastron_advance"], 0, atol=1e-6)


def test_a_start_at_the_periapsis_is_no_passage():
    keys = KEPLER | PASSAGES | {"eccentricity": 0.5, "orbits": 3.5, "method": FAMILIES}
    results = run(keys, mean_anomaly=[0, 2 * np.pi, -1e-3])
    assert (results["periapsis_passages"] == [3, 3, 4]).all()
    np.testing.assert_allclose(results["sample_time"][:, :2, 0], 2 * np.pi * 30**1.5, rtol=1e-8)


def test_a_circle_has_a_phase_but_no_periapsis():
    results = run(ELLIPSE, eccentricity=[0, 1e-3], method=FAMILIES, orbits=20.3)
    assert np.ptp(results["orbital_phase"]) < 1e-3
    for name in RESULTS[1:]:
        assert np.isnan(results[name][:, 0]).all()
        np.testing.assert_allclose(results[name][:, 1], results[name][0, 1], rtol=1e-5)


def test_a_precessing_plane_costs_the_phase_no_accuracy():
    phase = run(drawn("bound")[0], method=["IRK16", "FCRK16", "TFCRK24", "Semi8"])["orbital_phase"]
    np.testing.assert_allclose(phase, phase[0], rtol=1e-9)


def test_long_steps_count_the_whole_turns_of_any_conic():
    keys = BINARY | {"terms": [], "plunge_radius": 1e-6, "qx": -30, "t_end": 2500}
    keys |= {"qy": [0.3, 5, 40], "px": [0.1, 0.2, 0.25, 0.3, 0.6]}
    phase = run(keys, method="TIRK16")["orbital_phase"].ravel()
    stepped = run(keys, method=["FCRK4", "TFCRK6", "Semi4"], step=[40, 150], flow_lambda=[0.5, 1])
    assert abs(stepped["orbital_phase"].reshape(-1, len(phase)) - phase).max() < 1e-6


def test_a_turn_that_only_kepler_s_flow_makes_does_not_count():
    keys = drawn("plunge")[0] | {"qx": 15.4546, "qy": 0, "px": -0.1082, "py": 0.0656}
    keys |= {"tilt1": 2.0493, "tilt2": 2.5115, "method": "FCRK16"}
    short, long = run(keys, step=[1, 20])["orbital_phase"]
    assert long == pytest.approx(short, rel=1e-4)


def test_shorter_steps_do_not_spoil_the_phase():
    phase = run(drawn("bound")[0], steps_per_orbit=1024)["orbital_phase"]
    np.testing.assert_allclose(phase, phase[FAMILIES.index("IRK8")], rtol=1e-8)


@pytest.mark.parametrize("steps", [None, 8])
def test_a_nearly_round_orbit_has_the_right_count_or_none(steps):
    keys = ELLIPSE | {"method": FAMILIES, "orbits": 20.3, "steps_per_orbit": steps}
    counts = run(keys, eccentricity=[1e-12, 1e-9, 1e-6, 1e-3])["periapsis_passages"]
    assert (np.isnan(counts) | (counts == counts[0, -1])).all()


@pytest.mark.parametrize("kind", ["bound", "eob", "inspiral"])
def test_passages_have_the_run_s_accuracy(kind):
    keys = drawn(kind)[0] | PASSAGES | {"method": None, "global_error": True}
    results = run(keys)
    taken = np.isfinite(results["sample_time"])
    assert taken.sum() == results["periapsis_passages"] > 3
    assert (np.isfinite(results["global_error_history"]) == taken).all()
    assert results["global_error_history"][taken].max() < 1e-7
    rise = (results["state_history"][:, :3] * results["velocity_history"]).sum(axis=1)
    assert abs(rise[taken]).max() < 1e-12


def test_a_stopped_run_goes_on_counting(stop_soon, long_runs):
    survey = long_runs(2, frequencies=True, sample_spacing="periapsis", samples=5000)
    assert (survey.results["periapsis_passages"] > 100).all()
    write_survey(survey.keys)
    assert stop_soon("--threads", 1, seconds=0.5).returncode == 75
    assert any(stop_soon("--threads", 1).returncode == 0 for _ in range(40))
    assert_same_results(read(), survey.results)
