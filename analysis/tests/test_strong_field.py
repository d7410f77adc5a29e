"""The effective-one-body model near the edge of plunge, and the claims of docs/model.md."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT

import pnsurvey
from pnsurvey import Status, SurveyError, SurveyWarning, Verdict, classify, summarize
from pnsurvey.driving.edge import edge_of_plunge, outside
from pnsurvey.verdict import DEFAULT_RULE

EOB = {"model": "eob", "c": 1}
UNAWARE = replace(DEFAULT_RULE, kerr_eta=0)
KERR = pd.DataFrame({"mass_ratio": 1e9, "chi1": [0, 0.9], "tilt1": 2.0, "qx": 20.0})


def run(**keys):
    return pnsurvey.run(keys, progress=False).load()


def run_job(name, *arguments):
    command = [sys.executable, ROOT / "jobs" / name, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def edge():
    return edge_of_plunge(KERR, 1e-8, model="eob", t_end=1000)


@pytest.fixture(scope="module")
def whirls(edge):
    return run(**EOB, table=outside(edge, [1e-1, 1e-6]), t_end=4000)


def test_the_edge_of_plunge_is_schwarzschild_s_separatrix(edge):
    e = (20 - 6) / (20 + 2)
    p = 6 + 2 * e
    assert 20 * edge["py"][0] == pytest.approx(p / np.sqrt(p - 3 - e**2), rel=2e-8)


def test_a_run_too_short_to_plunge_has_no_edge():
    with pytest.raises(SurveyError, match="no edge of plunge was found for row 0"):
        edge_of_plunge(KERR, 0.1, model="eob", t_end=1)


def test_whirls_are_not_taken_for_chaos(whirls):
    assert (whirls["status"] == Status.ok).all()
    assert classify(whirls, replace(UNAWARE, whirl_orbits=0))[3] == Verdict.chaotic
    assert not (classify(whirls, UNAWARE) == Verdict.chaotic).any()


def test_kerr_orbits_are_regular_away_from_the_edge(edge):
    assert (classify(run(**EOB, table=outside(edge, 0.1), t_end=3e4)) == Verdict.regular).all()


def test_a_formula_may_break_kerr_s_integrability_but_not_that_without_spins(whirls):
    growing = whirls.assign(megno=whirls["megno"] + 200, fli=whirls["fli"] + 10)
    assert (classify(growing) == Verdict.undecided).all()
    with pytest.warns(SurveyWarning, match="extra_hamiltonian"):
        verdicts = classify(growing.assign_attrs(extra_hamiltonian="NS1^2/r^3"))
    assert list(verdicts) == [Verdict.undecided, Verdict.chaotic] * 2


def test_the_summary_says_that_a_formula_is_outside_the_calibration(whirls):
    assert "extra_hamiltonian" not in str(summarize(whirls))
    assert "extra_hamiltonian" in str(summarize(whirls.assign_attrs(extra_hamiltonian="1/r^3")))


@pytest.mark.parametrize("model", ["adm", "eob"])
def test_an_orbit_has_the_frequency_that_was_asked_for(model):
    spins = {"chi1": 1, "tilt1": 1.2, "chi2": 1, "tilt2": 2.0, "azimuth2": 1.0}
    orbit = {"orbital_frequency": 0.004, "eccentricity": [0.2, 0.55], "orbits": 60}
    binary = {"model": model, "c": 1, "mass_ratio": 2, "precession": "physical"}
    runs = run(**binary, **spins, **orbit, frequencies=True, chaos=False)
    assert 15 < runs["r_min"].min() < 19
    mean = (2 * np.pi + runs["periastron_advance"]) / runs["radial_period"]
    np.testing.assert_allclose(mean, 0.004, rtol=1e-3)


def test_only_the_resummed_model_merges_on_time(here):
    run_job("merger_times.py", here)
    table = pd.read_csv("merger_times.csv", header=[0, 1], index_col=0)
    lateness = table.xs("time", axis=1, level=1).div(table["reference", "time"], axis=0) - 1
    assert len(lateness) == 10
    assert (lateness["eob"].abs() < 0.05).all()
    assert lateness["adm"].between(-0.5, -0.3).all()
    assert (here / "merger_times.png").stat().st_size > 10_000


def test_chaos_near_the_edge_has_no_time_to_show(here):
    printed = run_job("chaos_near_plunge.py", here, 7)
    assert 0 < float(re.search(r"and (\S+) at most", printed)[1]) < 0.3
    assert pd.read_csv("chaos_near_plunge.csv")["merger_time"].notna().all()
    assert (here / "chaos_near_plunge.png").stat().st_size > 10_000
