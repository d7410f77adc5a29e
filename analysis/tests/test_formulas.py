"""`extra_hamiltonian` against outside values, the built-in terms and closed forms."""

import json
import re
import subprocess

import numpy as np
import pytest
from surveys import ENGINE, ROOT
from test_docs import code_blocks, run_python

from pnsurvey import Status, SurveyWarning, run

# From heyoka in long double.
CASES = json.loads((ROOT / "tests/data/formulas.json").read_text(encoding="utf-8"))
PAPER_TERMS = """
    ((3*eta - 1)/8*p2^2 - ((3 + eta)*p2 + eta*w^2)/(2*r) + 1/(2*r^2)) / c^2
  + ((2 + 1.5*X2/X1)*LS1 + (2 + 1.5*X1/X2)*LS2) / (c^3*r^3)
  + ((1 - 5*eta + 5*eta^2)/16*p2^3
     + ((5 - 20*eta - 3*eta^2)*p2^2 - 2*eta^2*w^2*p2 - 3*eta^2*w^4)/(8*r)
     + ((5 + 8*eta)*p2 + 3*eta*w^2)/(2*r^2) - (1 + 3*eta)/(4*r^3)) / c^4
  + (3*(NS1/X1 + NS2/X2)^2 - S1S1/X1^2 - 2*S1S2/eta - S2S2/X2^2) / (2*c^4*r^3)
"""
SPINNING = {
    **{"mass_ratio": [0.4, 1.3], "c": 2, "chi1": 0.9, "tilt1": 1.1, "chi2": 0.7, "tilt2": 2.0},
    **{"azimuth2": 1.0, "semi_major_axis": 12, "eccentricity": 0.3, "orbits": 5},
}
NEWTON = {"mass_ratio": 1, "c": 1, "terms": [], "plunge_radius": 0, "qx": 10, "py": 0.25}
METHODS = ["FCRK4", "FCRK8", "IRK4", "IRK16", "Semi2", "Semi6", "TFCRK8", "TIRK8"]


def results_of(survey, **changes):
    return run(survey, engine=ENGINE, progress=False, threads=1, **changes).load()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_heyoka_s_values(case):
    results = results_of(case["survey"])
    for name, expected in case["expect"].items():
        assert np.linalg.norm(results[name] - expected["value"]) <= expected["within"], name


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        (
            {"method": METHODS, "steps_per_orbit": 50, "global_error": True, "sali": True},
            ["reference_state", "global_error", "megno", "sali"],
        ),
        ({"method": METHODS, "steps_per_orbit": 50, "spin_variables": "canonical"}, ["fli"]),
        ({"elements": "radial", "spectrum": True}, ["lyapunov_spectrum", "r_min", "r_max"]),
        (
            {"semi_major_axis": None, "orbital_frequency": 0.02, "frequencies": True},
            ["orbital_phase", "radial_period", "periastron_advance"],
        ),
        ({"radiation": True}, ["radiated_energy"]),
    ],
)
def test_the_paper_s_terms_as_a_formula_are_the_built_in_ones(changes, names):
    survey = SPINNING | {"energy_tolerance": None if "method" in changes else 1e-12} | changes
    built_in = results_of(survey)
    typed = results_of(survey, terms=[], extra_hamiltonian=PAPER_TERMS)
    assert (typed["status"] == Status.ok).all()
    np.testing.assert_allclose(typed["energy"], built_in["energy"], rtol=1e-14)
    for name in ["initial_state", "final_state", *names]:
        np.testing.assert_allclose(typed[name], built_in[name], atol=1e-8, err_msg=name)


def test_a_formula_as_large_as_newton_s_term():
    """Kepler's radial motion with another mass, and with L² + 2b for L²."""
    parameters = {"k": [-0.5, 1, 9], "b": [0, 3]}
    survey = NEWTON | {"py": 0.1, "t_end": 3000, "frequencies": True, "parameters": parameters}
    results = results_of(survey, extra_hamiltonian="-k/r + b/r^2")
    assert (results["status"] == Status.ok).all()
    mass, b = 1 + results["k"], results["b"]
    energy = 0.1**2 / 2 - mass / 10 + b / 100
    period = 2 * np.pi * mass / (-2 * energy) ** 1.5
    assert abs(results["radial_period"] / period - 1).max() < 1e-8
    assert abs(results["periastron_advance"] - 2 * np.pi * ((1 + 2 * b) ** -0.5 - 1)).max() < 1e-7


def test_a_formula_that_grows_with_r():
    """With Newton's term cancelled, it is a harmonic oscillator."""
    survey = NEWTON | {"t_end": 1000, "parameters": {"omega": [0.003, 0.03, 0.3]}}
    results = results_of(survey, extra_hamiltonian="1/r + omega^2*r^2/2")
    assert (results["status"] == Status.ok).all()
    omega = results["omega"].to_numpy()
    wanted = np.transpose([10 * np.cos(1000 * omega), 0.25 / omega * np.sin(1000 * omega)])
    np.testing.assert_allclose(results["final_state"][:, :2], wanted, atol=1e-6)


def test_a_constant_changes_the_energy_and_not_the_orbit():
    energy = 0.25**2 / 2 - 0.1
    survey = NEWTON | {"orbits": 20, "parameters": {"k": [0, -energy, 1, -1e4]}}
    results = results_of(survey, extra_hamiltonian="k")
    assert (results["status"] == Status.ok).all()
    np.testing.assert_allclose(results["energy"], energy + results["k"], rtol=1e-15, atol=1e-16)
    assert abs(results["final_state"] - results["initial_state"]).max() < 1e-6


def test_the_perturbation_s_error_follows_the_formula():
    survey = NEWTON | {"orbits": 10, "method": "FCRK4", "steps_per_orbit": [4, 400]}
    with pytest.warns(SurveyWarning, match="1 run unresolved"):
        results = results_of(survey, extra_hamiltonian="-1e-3/r^6")
    coarse, fine = results["perturbation_error"].to_numpy()
    assert coarse > 1e-2
    assert 0 < fine < 1e-4


@pytest.mark.filterwarnings("ignore:.*unresolved")
@pytest.mark.parametrize("step", [{}, {"method": METHODS, "steps_per_orbit": 100}])
def test_a_parameter_that_makes_h_undefined_gives_a_status(step):
    """The orbit runs from r = 10 to 4.5, and its neighbours in the lanes go on."""
    survey = NEWTON | step | {"orbits": 2, "parameters": {"edge": [12, 7, 1], "k": [1, 0]}}
    results = results_of(survey, extra_hamiltonian="1e-6*sqrt(r - edge)/k")
    status = results["status"]
    assert (status.sel(k=0) == Status.invalid_start).all()
    assert (status.sel(k=1, edge=12) == Status.invalid_start).all()
    assert status.sel(k=1, edge=7).isin([Status.not_converged, Status.invalid_start]).all()
    assert (status.sel(k=1, edge=1) == Status.ok).all()


@pytest.mark.parametrize("model", ["adm", "eob"])
def test_a_length_of_zero_adds_no_force(model):
    """A head-on fall from rest, without spins, although no root has a derivative at 0."""
    survey = {"model": model, "mass_ratio": 2, "c": 1, "qx": 30, "t_end": 150, "sali": True}
    roots = "(sqrt(S1S1) + S2S2^1.5 + sqrt(L2/X1) + sqrt(k*r))/r^3"
    plain = results_of(survey)
    rooted = results_of(survey, extra_hamiltonian=roots, parameters={"k": 0})
    assert rooted["status"] == Status.ok
    for name in ("final_state", "energy", "fli", "sali"):
        np.testing.assert_allclose(rooted[name], plain[name], atol=1e-8, err_msg=name)


@pytest.mark.parametrize("formula", ["1/sqrt(S1S1)", "log(sqrt(S1S1))", "log(X1 - 1)"])
def test_what_is_undefined_at_the_start_has_no_reference_either(formula):
    results = results_of(NEWTON, t_end=100, global_error=True, extra_hamiltonian=formula)
    assert results["status"] == results["reference_status"] == Status.invalid_start


def test_formulas_that_repel_or_cancel_newton_s_terms():
    results = results_of(NEWTON, t_end=1000, extra_hamiltonian="1/r - 1e-5*r^2")
    rate = np.sqrt(2e-5)
    wanted = [10 * np.cosh(1000 * rate), 0.25 / rate * np.sinh(1000 * rate)]
    np.testing.assert_allclose(results["final_state"][:2], wanted, rtol=1e-8)
    # Without a kinetic term Q stands still, and the force adds up.
    results = results_of(NEWTON, t_end=1000, plunge_radius=None, extra_hamiltonian="-0.5*p2")
    np.testing.assert_allclose(results["final_state"][:5], [10, 0, 0, -10, 0.25], atol=1e-8)


def test_the_page_and_its_neutron_stars(here):
    (here / "jobs").symlink_to(ROOT / "jobs")
    names = run_python("formulas.md")
    assert (names["stars"]["status"] == Status.ok).all()
    assert names["miss"] < 1e-4
    (here / "my.toml").write_text(code_blocks("formulas.md", "toml")[0], encoding="utf-8")
    np.testing.assert_allclose(results_of("my.toml")["r_min"], 28, rtol=1e-6)
    text = (here / "my.toml").read_text(encoding="utf-8")
    (here / "my.toml").write_text(re.sub('"-strength.*', '"k/(2r)"', text), encoding="utf-8")
    done = subprocess.run([ENGINE, "check", "my.toml"], capture_output=True, text=True)
    assert [done.stderr] == code_blocks("formulas.md", "text")
