"""Surveys that name no step, and what the engine says of steps that are too long."""

import h5py
import numpy as np
import pytest
from harness import (
    INVALID_START,
    MEGNO_REACHED,
    OK,
    TOLERANCE_MISSED,
    assert_mentions,
    assert_same_results,
    mpirun,
    pnsurvey,
    read,
)
from samples import CHAOTIC, span, write_survey

ELLIPSE = {"mass_ratio": 0.5, "c": 1e5, "semi_major_axis": 1, "eccentricity": 0.9, "orbits": 20}


def test_a_map_without_a_method_has_the_same_bits_on_any_ranks_and_says_what_it_chose():
    write_survey(CHAOTIC, c=[1, 10], py=span(0.33, 0.45, 21), t_end=4000, stop_at_megno=5)
    assert not pnsurvey("run", "survey.toml", "--threads", 1).warnings
    pnsurvey("run", "survey.toml", "-o", "ranks.h5", "--threads", 2, launcher=mpirun(3))
    results = read()
    assert_same_results(read("ranks.h5"), results)
    assert set(results["status"].flat) == {OK, MEGNO_REACHED}
    assert (results["energy_error_max"] <= 1e-10 * abs(results["energy"])).all()
    with h5py.File("survey.h5") as file:
        names = file["method_used"].attrs["flag_meanings"].split()
        assert file.attrs["energy_tolerance"] == 1e-10
    chosen = np.array(names)[results["method_used"].astype(int)]
    assert set(chosen[0]) == {"TIRK16"}
    assert set(chosen[1]) == {"TFCRK24"}


def test_steps_that_jump_over_the_periapsis_get_a_warning_or_are_shortened():
    (warning,) = pnsurvey("run", write_survey(ELLIPSE, steps_per_orbit=4)).warnings
    assert_mentions(warning, "1 run unresolved", "Leave out")
    assert read()["perturbation_error"] > 1e-2
    assert not pnsurvey("run", "survey.toml", "--overwrite", "--set=energy_tolerance=1e-8").warnings
    assert read()["perturbation_error"] <= 1e-4


def test_a_tolerance_below_round_off_is_explained():
    (warning,) = pnsurvey("run", write_survey(ELLIPSE, energy_tolerance=1e-17)).warnings
    assert_mentions(warning, "energy_tolerance = 1e-17", "round-off")
    assert read()["status"] == TOLERANCE_MISSED


@pytest.mark.parametrize("ranks", [0, 2])
def test_binaries_that_the_series_flings_apart_are_counted(ranks):
    # With 3pn, equal masses plunge, and these unequal ones bounce at r = 2.7.
    inspirals = {"mass_ratio": [0.3, 1], "c": 1, "qx": 20, "py": 0.245, "t_end": 2e4}
    write_survey(inspirals, terms=["1pn", "2pn", "3pn", "2.5pn"], chaos=False)
    early, warning = pnsurvey("run", "survey.toml", launcher=mpirun(ranks)).warnings
    assert_mentions(early, "merger", "early")
    assert_mentions(warning, "1 run ended faster than light", "plunge_radius")
    assert np.linalg.norm(read()["final_state"][0, :3]) > 5000
    (left,) = pnsurvey("run", "survey.toml", "--overwrite", "--set=plunge_radius=6").warnings
    assert left == early
    assert not pnsurvey(
        "run", "survey.toml", "--overwrite", "--set=terms=[]", "--set=py=2"
    ).warnings


@pytest.mark.parametrize("method", ["FCRK8", "Semi4", "TFCRK16"])
def test_methods_that_take_no_force_refuse_radiation_by_name(method):
    write_survey(ELLIPSE, terms=["1pn", "2.5pn"], method=["IRK8", method])
    assert_mentions(pnsurvey("run", "survey.toml", code=2).error, method, "2.5pn", "TIRK")


def test_radial_elements_give_the_turning_points_or_no_orbit():
    keys = {"mass_ratio": 1, "c": 1, "elements": "radial", "eccentricity": [0, 0.3], "orbits": 5}
    pnsurvey("run", write_survey(keys, semi_major_axis=20))
    results = read()
    np.testing.assert_allclose(results["r_min"], [20, 14], rtol=1e-4)
    np.testing.assert_allclose(results["r_max"], [20, 26], rtol=1e-4)
    # At 1PN alone, no orbit has these turning points.
    pnsurvey("run", write_survey(keys, semi_major_axis=2, terms=["1pn"]), "--overwrite")
    assert (read()["status"] == INVALID_START).all()
