"""What a results file holds, as xarray shows it."""

import random
import re
from decimal import Decimal

import h5py
import numpy as np
import pytest
import xarray as xr
from harness import (
    ESCAPED,
    INVALID_START,
    OK,
    PLUNGED,
    ROOT,
    TOLERANCE_MISSED,
    pnsurvey,
    read,
)
from samples import SMALL, span, survey_text, write_survey

EVERYTHING = {
    "method": ["FCRK4", "IRK4", "Semi4"],
    "flow_lambda": [0, 0.5],
    "step": [4, 8],
    "sali": True,
    "global_error": True,
    "samples": 4,
    "trajectory": True,
}
HISTORIES = ["energy_error_history", "fli_history", "megno_history", "global_error_history"]


def results(*options, **changes):
    pnsurvey("run", write_survey(**changes), "--overwrite", *options)
    return xr.load_dataset("survey.h5")


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_every_dataset_on_named_dimensions(engine):
    pnsurvey("run", write_survey(**EVERYTHING))
    data = xr.load_dataset("survey.h5", engine=engine)
    assert set(data.variables) == set(read())
    assert all(variable.attrs["long_name"] for variable in data.variables.values())

    grid = ("method", "flow_lambda", "step", "py")
    assert data.status.dims == data.megno.dims == grid
    assert data.final_state.dims == (*grid, "component")
    assert data.state_history.dims == (*grid, "time", "component")
    assert all(data[name].dims == (*grid, "time") for name in HISTORIES)
    assert list(data.method) == EVERYTHING["method"]
    assert " ".join(data.component.values) == "qx qy qz px py pz s1x s1y s1z s2x s2y s2z"

    assert data.status.dtype == np.int8
    assert list(data.status.flag_values) == list(range(8))
    assert data.status.flag_meanings.split()[OK] == "ok"
    assert (data.status == OK).all()
    assert all(np.isfinite(values).all() for values in data.data_vars.values())

    assert data.attrs["survey"] == survey_text(**EVERYTHING)
    expected = {"format_version": 1, "c": 10, "qy": 0, "terms": "1pn 2pn so ss", "samples": 4}
    assert {name: data.attrs[name] for name in expected} == expected
    assert f"pnsurvey {data.program_version}\n" == pnsurvey("--version").out


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_one_run_has_no_dimensions_but_a_list_of_one_has(engine):
    for py, dims in [(0.18, ()), ([0.18], ("py",))]:
        pnsurvey("run", write_survey(py=py, chaos=False), "--overwrite")
        data = xr.load_dataset("survey.h5", engine=engine)
        assert data.status.dims == dims
        assert data.t_final == 400
        assert "megno" not in data


def test_the_docs_name_every_key_option_dataset_and_attribute():
    keys = re.findall(r'^ +\{"\w+", "(\w+)"', (ROOT / "src/survey/keys.hpp").read_text(), re.M)
    options = re.findall(r"--[a-z-]+", pnsurvey("run", "--help").out)
    assert len(keys) > 40
    survey_page = (ROOT / "docs/survey-file.md").read_text()
    assert [name for name in keys + options if f"`{name}" not in survey_page] == []

    data = results(**EVERYTHING)
    results_page = (ROOT / "docs/results-file.md").read_text()
    names = {*data.data_vars, *({*data.coords, *data.attrs} - {*keys})}
    assert [name for name in names if f"`{name}`" not in results_page] == []


def test_each_cell_holds_the_run_that_its_coordinates_name():
    axes = {"method": ["IRK4", "FCRK6"], "step": [5, 8], "c": [5, 10, 20], "tilt2": [0.3, 2]}
    grid = results(**axes)
    rng = random.Random(3)
    for _ in range(5):
        cell = {name: rng.choice(grid[name].values).item() for name in grid.status.dims}
        np.testing.assert_array_equal(results(**cell).final_state, grid.final_state.sel(cell))


def test_a_linear_range_gives_the_decimals_that_one_would_type():
    data = results(py=span(0.16, 0.2, 5), px=span(-0.03, 0.04, 8), t_end=1)
    assert list(data.py) == [0.16, 0.17, 0.18, 0.19, 0.2]
    assert list(data.px) == [-0.03, -0.02, -0.01, 0, 0.01, 0.02, 0.03, 0.04]


def test_a_log_range_is_rounded_correctly():
    decades = results(c=span(1e-3, 1e6, 10, scale="log"), t_end=1).c
    assert list(decades) == [float(f"1e{power}") for power in range(-3, 7)]
    rng = random.Random(4)
    for _ in range(5):
        ends = [Decimal(f"{rng.randint(1, 999)}e{rng.randint(-6, 6)}") for _ in range(2)]
        axis = results(c=span(*map(float, ends), 50, scale="log"), py=0.18, t_end=1).c
        exact = [float(ends[0] * (ends[1] / ends[0]) ** (Decimal(k) / 49)) for k in range(50)]
        np.testing.assert_array_max_ulp(axis.values, exact, 1)


def test_methods_without_lambda_fill_every_lambda():
    data = results(**EVERYTHING)
    first, second = (data.isel(flow_lambda=k, drop=True) for k in (0, 1))
    # Equal CPU times show that they were computed once.
    xr.testing.assert_identical(*(part.drop_sel({"method": "FCRK4"}) for part in (first, second)))
    assert (first.global_error != second.global_error).sel({"method": "FCRK4"}).all()


@pytest.mark.parametrize(
    ("spacing", "times"),
    [("linear", [82, 164, 246, 328, 410]), ("log", [0.041, 0.41, 4.1, 41, 410])],
)
def test_a_sample_is_the_end_of_a_run_to_its_time(spacing, times):
    sampled = results(t_end=410, samples=5, sample_spacing=spacing, trajectory=True)
    assert list(sampled.time) == times
    for time in times:
        state = sampled.state_history.sel(time=time)
        if time > 8:
            np.testing.assert_array_equal(state, results(t_end=time).final_state)
        else:  # These share the first step, and come from one trace of the exact orbit through it.
            exact = results(t_end=time, method="FCRK12").final_state
            np.testing.assert_allclose(state, exact, rtol=0, atol=1e-13)
    xr.testing.assert_equal(sampled.final_state, results(t_end=410).final_state)


def test_histories_end_at_the_final_values():
    data = results(**EVERYTHING)
    for name in ("fli", "megno", "global_error"):
        np.testing.assert_array_equal(data[f"{name}_history"].isel(time=-1), data[name])
    assert (abs(data.energy_error_history.isel(time=-1)) <= data.energy_error_max).all()
    distance = np.sqrt(((data.final_state - data.reference_state) ** 2).sum("component"))
    np.testing.assert_allclose(data.global_error, distance, rtol=1e-12)


def test_orbits_and_steps_per_orbit_count_each_run_s_own_period():
    sizes = np.array([20, 45])
    data = results(
        **dict.fromkeys(["qx", "py", "step", "t_end"]),
        terms=[],
        semi_major_axis=sizes.tolist(),
        eccentricity=0.3,
        orbits=3,
        steps_per_orbit=40,
        samples=6,
        trajectory=True,
    )
    period = 2 * np.pi * sizes**1.5
    np.testing.assert_allclose(data.t_final, 3 * period, rtol=1e-14)
    np.testing.assert_allclose(data.step_used, period / 40, rtol=1e-14)
    assert list(data.time) == [0.5, 1, 1.5, 2, 2.5, 3]
    # From apoapsis on -x, to periapsis on +x and back.
    expected = np.outer(sizes, [0.7, -1.3] * 3)
    np.testing.assert_allclose(data.state_history.sel(component="qx"), expected, rtol=1e-12)


def test_an_unbound_orbit_has_no_period_and_nothing_is_made_up_for_it():
    data = results(py=[0.18, 0.5], t_end=None, orbits=1, samples=2, global_error=True)
    assert list(data.status) == [OK, INVALID_START]
    for name in ["final_state", "energy_error_max", "megno", "global_error", *HISTORIES]:
        assert np.isnan(data[name][1]).all(), name


def test_a_run_that_ends_early_has_no_later_samples():
    data = results(py=[0.1, 0.2, 0.4], plunge_radius=15, escape_radius=60, samples=20)
    assert list(data.status) == [PLUNGED, OK, ESCAPED]
    assert list(data.t_final < SMALL["t_end"]) == [True, False, True]
    known = np.isfinite(data.energy_error_history)
    assert known.where(data.time < data.t_final, True).all()
    assert not known.where(data.time > data.t_final, False).any()


def test_energy_tolerance_halves_the_step_until_it_is_met():
    data = results(method="IRK2", step=16, energy_tolerance=1e-6)
    assert (data.status == OK).all()
    assert (data.energy_error_max <= 1e-6 * abs(data.energy)).all()
    assert np.isin(16 / data.step_used, 2 ** np.arange(1, 13)).all()

    hopeless = results(method="IRK2", step=16, t_end=32, energy_tolerance=1e-13)
    assert (hopeless.status == TOLERANCE_MISSED).all()
    assert (hopeless.step_used == 16 / 2**12).all()


def test_a_file_without_finished_runs_holds_nan():
    pnsurvey("run", write_survey(**EVERYTHING), "--max-wall-time", 0, code=75)
    with h5py.File("survey.h5") as file:
        assert not file["status"][()].any()
        assert all(np.isnan(file[name]).all() for name in ["energy", "state_history", *HISTORIES])
