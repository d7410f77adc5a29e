"""Values that are allowed but unlikely to be meant get a warning, and sound ones get none."""

import math
from pathlib import Path

import pytest
from harness import ROOT, assert_mentions, mpirun, pnsurvey
from samples import span, write_survey

WIDE = {
    "mass_ratio": 0.5,
    "c": 1,
    "semi_major_axis": 400,
    "method": "IRK8",
    "step": 1e-3,
    "t_end": 1e-3,
}


def warnings(command="check", **changes):
    return pnsurvey(command, write_survey(WIDE, **changes)).warnings


def line_of(key):
    lines = Path("survey.toml").read_text().splitlines()
    return next(
        f"survey.toml:{k + 1}: {line}" for k, line in enumerate(lines) if f"{key} =" in line
    )


SUSPECT = {
    "tilt": ({"chi1": 0.5, "tilt1": 30}, "tilt1", ["degrees", "0.52359878"]),
    "azimuth": ({"chi2": 0.5, "azimuth2": [0, -90, 1]}, "azimuth2", ["degrees", "at -90"]),
    "anomaly": ({"mean_anomaly": span(0, 360, 5)}, "mean_anomaly", ["degrees", "at 360"]),
    "chi": ({"chi1": [0.9, 9]}, "chi1", ["at 9", "well above 1"]),
    "length": ({"spin1": 0.9}, "spin1", ["chi1 = 8.1", "mass_ratio = 0.5"]),
    "vector": ({"s2x": 0.3, "s2z": -0.4, "mass_ratio": [0.5, 1]}, "s2z", ["chi2 = 2,"]),
    "light first body": (
        {"mass_ratio": [1, 1e-5], "chi1": 0.9, "tilt1": 1},
        "mass_ratio",
        # (2 + 3/(2β)) / (c³ r), from the spin-orbit term
        ["at 1e-05", "375 times as fast", 'precession = "physical"'],
    ),
    "light second body": ({"mass_ratio": 1e5, "chi2": 0.9}, "mass_ratio", ["375 times as fast"]),
    "circle": (
        {"semi_major_axis": 20},
        "semi_major_axis",
        ["from r = 12.67 to 20", 'elements = "radial"'],
    ),
    "plunge": ({"semi_major_axis": 6, "terms": ["1pn"]}, "semi_major_axis", ["plunges"]),
}


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize("form", SUSPECT)
def test_it_is_named_with_its_line_and_value(form, command):
    changes, key, parts = SUSPECT[form]
    (warning,) = warnings(command, **changes)
    assert_mentions(warning, line_of(key), *parts)


SOUND = {
    "a whole turn": {"chi1": 1, "tilt1": [0, 6.2832], "azimuth1": span(-2 * math.pi, 6.3, 3)},
    "the paper's spin": {"mass_ratio": 0.28, "spin1": 0.0479},
    "physical precession": {"mass_ratio": 1e-5, "chi1": 0.9, "precession": "physical"},
    "no spin on the light body": {"mass_ratio": 1e-5, "chi2": 0.9},
    "no terms": {"mass_ratio": 1e-5, "chi1": 0.9, "semi_major_axis": 5, "terms": []},
    "a weak field": {"semi_major_axis": 20, "c": 10, "eccentricity": [0, 0.5]},
    "vectors": {"semi_major_axis": None, "qx": 20, "py": [0, 0.2236, 0.5], "chi1": 1},
}


@pytest.mark.parametrize("form", SOUND)
def test_a_sound_survey_gets_no_warning(form):
    assert not warnings(**SOUND[form])


@pytest.mark.parametrize(
    "job", sorted(ROOT.glob("jobs/**/*.toml")), ids=lambda job: str(job.relative_to(ROOT))
)
def test_the_jobs_get_no_advice(job):
    assert all("is not used" in warning for warning in pnsurvey("check", job).warnings)


def test_one_row_of_a_long_table_is_found_and_ranks_say_so_once():
    rows = [f"{400 + k},0.5,1,1" for k in range(5000)]
    rows[1234], rows[2345], rows[3456] = "400,7,1,1", "400,0.5,45,1", "400,0.5,1,1e-5"
    rows[4567] = "20,0.5,1,1"
    Path("table.csv").write_text("\n".join(["semi_major_axis,chi1,tilt1,mass_ratio", *rows]))
    survey = write_survey(WIDE, table="table.csv", semi_major_axis=None, mass_ratio=None)
    found = pnsurvey("run", survey, launcher=mpirun(2)).warnings
    assert len(found) == 4
    assert_mentions(found[0], "table.csv:2347: column tilt1 = 45", "degrees")
    assert_mentions(found[1], "table.csv:1236: column chi1 = 7", "above 1")
    assert_mentions(found[2], "table.csv:3458: column mass_ratio = 1e-05", "precession")
    assert_mentions(found[3], "table.csv:4569: column semi_major_axis = 20", "radial")


def test_one_corner_of_the_largest_grid_is_found():
    axes = {
        "mass_ratio": span(1, 2, 10**4),
        "s2x": span(0, 0.1, 10**4),
        "s2y": span(0, 0.075, 1000),
    }
    assert any("chi2 = 1.125," in warning for warning in warnings(**axes))
