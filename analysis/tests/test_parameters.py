"""A formula's parameters and the models' keys, through `run`, `check`, `rerun` and `follow-up`."""

import numpy as np
import pandas as pd
import pytest
from surveys import ENGINE

from pnsurvey import SurveyError, check, open_survey, overlay, rerun, run, select
from pnsurvey.driving.request import Request
from pnsurvey.driving.verifying import require_request

OPTIONS = {"engine": ENGINE, "progress": False, "threads": 1}
PLAIN = {"mass_ratio": 0.8, "c": 1, "qx": 30, "py": 0.17, "t_end": 300, "chaos": False}
YUKAWA = PLAIN | {
    "extra_hamiltonian": "-strength*exp(-r/reach)/r * (1 + C)",
    "parameters": {"strength": np.array([0.01, 0.02, 0.04]), "reach": [10, 20], "C": 0.5},
}

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(scope="module")
def grid():
    return run(YUKAWA, **OPTIONS)


def added_energy(results):
    plain = run(PLAIN, **OPTIONS)["energy"].item()
    return results["energy"] - plain


def test_parameters_are_axes_and_attributes(grid):
    assert grid["status"].dims == ("strength", "reach")
    assert grid.attrs["C"] == 0.5
    assert grid.attrs["extra_hamiltonian"] == YUKAWA["extra_hamiltonian"]
    wanted = -1.5 * grid["strength"] * np.exp(-30 / grid["reach"]) / 30
    np.testing.assert_allclose(added_energy(grid), wanted, rtol=1e-11)
    assert check(YUKAWA, engine=ENGINE, parameters={"C": [1, 2]}, reach=3).runs == 6


def test_parameters_are_columns(grid):
    """The column C is not the key c."""
    table = pd.DataFrame({"reach": [20, 10], "C": 0.5, "strength": [0.01, 0.04]}, index=["a", "b"])
    rows = run(YUKAWA | {"parameters": None}, table=table, **OPTIONS)
    for row, (reach, _, strength) in enumerate(table.to_numpy()):
        cell = grid.sel(reach=reach, strength=strength)
        np.testing.assert_array_equal(rows["final_state"][row], cell["final_state"])
    assert list(rows["name"]) == ["a", "b"]
    again = rerun(rows.isel(orbit=1), **OPTIONS)
    np.testing.assert_array_equal(again["final_state"], rows["final_state"][1])


def test_a_file_s_parameters_can_be_changed(here, grid):
    (here / "my.toml").write_text(grid.attrs["survey"], encoding="utf-8")
    one = run("my.toml", parameters={"strength": 0.02}, reach=20, **OPTIONS)
    assert one["energy"] == grid["energy"].sel(strength=0.02, reach=20)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"c": 2}, "clash"), ({"other": 1}, "unused"), ({"C": None}, "missing"), (3, "must map")],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(SurveyError, match=message):
        check(YUKAWA, engine=ENGINE, parameters=parameters)


def test_scattered_runs_come_again_with_their_bits(grid):
    chosen = grid["strength"] * grid["reach"] == 0.4
    again = rerun(grid, where=chosen, **OPTIONS)
    np.testing.assert_array_equal(again["final_state"], grid["final_state"].values[chosen.values])
    np.testing.assert_array_equal(overlay(grid, again)["followed_up"], chosen)


def test_a_follow_up_changes_parameters_and_the_formula(grid):
    finer = rerun(select(grid, reach=10), refine=2, parameters={"C": 0}, **OPTIONS)
    np.testing.assert_allclose(finer["strength"], 0.01 * 2 ** (np.arange(5) / 2))
    with pytest.raises(SurveyError, match="its C is 0"):
        overlay(grid, finer)
    other = rerun(grid, extra_hamiltonian="strength*k", k=2, **OPTIONS)
    np.testing.assert_allclose(added_energy(other), 2 * grid["strength"])
    assert rerun(grid, extra_hamiltonian=None, **OPTIONS)["status"].shape == ()


def test_the_command_writes_a_follow_up(grid, analyze):
    formula = "extra_hamiltonian=-strength*exp(-r/reach)/r * k"
    options = ["--select", "reach=20", "--set", formula, "--set", "k=1.5", "--refine", 2]
    analyze("follow-up", grid.encoding["source"], *options, "-o", "next.toml")
    later = run("next.toml", **OPTIONS)
    np.testing.assert_allclose(later["energy"][::2], grid["energy"].sel(reach=20), rtol=1e-15)


def test_an_inspiral_of_the_second_model_is_followed_up(analyze):
    survey = {"model": "eob", "radiation": True, "mass_ratio": [1, 2], "c": 1, "orbits": 4}
    survey |= {"orbital_frequency": [0.01, 0.012], "eccentricity": 0.2, "frequencies": True}
    first = run(survey, "first.h5", samples=2, sample_spacing="periapsis", **OPTIONS)
    chosen = (first["mass_ratio"] == 2) & (first["orbital_frequency"] < 0.011)
    again = rerun(first, where=chosen, **OPTIONS)
    np.testing.assert_array_equal(again["sample_time"][0], first["sample_time"][1, 0])
    assert overlay(first, again)["followed_up"].sum() == 1
    assert rerun(again, semi_major_axis=20, **OPTIONS).attrs["elements"] == "radial"
    analyze(
        "follow-up", "first.h5", "--select", "mass_ratio=2", "--set", "model=adm", "-o", "a.toml"
    )
    assert "2.5pn" in run("a.toml", **OPTIONS).attrs["terms"]


ALL_TERMS = ["1pn", "2pn", "so", "ss", "2.5pn"]
FREQUENCY = {"qx": None, "py": None, "orbital_frequency": 0.01}


@pytest.mark.parametrize(
    ("one", "same", "other"),
    [
        ({"radiation": True}, {"terms": ALL_TERMS}, {}),
        ({"terms": ["2.5pn"]}, {"terms": [], "radiation": True}, {"terms": []}),
        ({"model": "eob"}, {"model": "EOB", "precession": "physical"}, {"precession": "physical"}),
        (
            {"model": "eob", "radiation": False},
            {"model": "eob"},
            {"model": "eob", "radiation": True},
        ),
        (FREQUENCY, FREQUENCY | {"elements": "radial"}, FREQUENCY | {"orbital_frequency": 0.02}),
        ({"extra_hamiltonian": "0.10/r"}, {"extra_hamiltonian": " 1e-1 /\nr"}, {}),
        (
            {"extra_hamiltonian": "k/r", "k": 0},
            {"extra_hamiltonian": "k/r", "parameters": {"k": 0.0}},
            {"extra_hamiltonian": "k/r", "k": 0.1},
        ),
    ],
)
def test_a_survey_is_known_in_any_spelling(one, same, other):
    for name, (first, second) in {"a.h5": (one, same), "b.h5": (same, one)}.items():
        run(PLAIN | first, name, **OPTIONS)
        require_request(open_survey(name), Request.of(PLAIN, second))
        with pytest.raises(SurveyError, match="differs"):
            require_request(open_survey(name), Request.of(PLAIN, other))
    assert (
        open_survey("a.h5").attrs["survey_identity"] == open_survey("b.h5").attrs["survey_identity"]
    )
