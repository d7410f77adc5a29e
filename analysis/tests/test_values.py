"""Quantities, masks, tables, and the values of numpy and xarray, in the public functions."""

import datetime
import math

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import unyt
import xarray as xr
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import TimeDelta
from astropy.utils.masked import Masked
from surveys import KEPLER, QUIET, span

import pnsurvey
from pnsurvey import Binary, SurveyError, Units, VerdictRule, open_survey, select
from pnsurvey.driving.follow_up import follow_up_keys
from pnsurvey.driving.request import Request
from pnsurvey.plots import plot_map

pytestmark = pytest.mark.usefixtures("here")
TILTS = np.radians([5, 10])


class LikePint:
    """No array, but a wrapper of one. Pint itself would slow every import of xarray's indexes."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units, self.ndim = magnitude, units, np.ndim(magnitude)

    def to(self, units):
        if units == "Msun":
            raise AttributeError("'Msun' is not defined in the unit registry")
        return LikePint(self.magnitude * u.Unit(self.units).to(units), units)

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.magnitude, dtype)


def as_sent(**keys):
    return Request.of(keys, {}).keys


@pytest.fixture(scope="module")
def tilted(run_survey):
    return open_survey(
        run_survey(
            {"binary": {"mass_ratio": 1, "c": 1}, "integration": {"orbits": 1}},
            orbit={"semi_major_axis": 1000, "eccentricity": [0.1, 0.2, 0.3]},
            spins={"chi1": 0.9, "tilt1": TILTS.tolist()},
        )
    )


@pytest.mark.parametrize(
    "given",
    [
        [5, 10] * u.deg,
        [5 * u.deg, 600 * u.arcmin],
        np.array([5 * u.deg, 10 * u.deg, None], object)[:2],
        MaskedColumn([5, 10], unit="deg"),
        Masked([5, 10] * u.deg),
        pd.Series([5 * u.deg, 10 * u.deg], dtype=object),
        LikePint(np.array([5, 10]), "deg"),
        xr.DataArray([5, 10], attrs={"units": "degrees"}),
        [5, 10] * unyt.degree,
        TILTS * u.one,
    ],
    ids=lambda given: type(given).__name__,
)
def test_angles_become_radians_in_keys_tables_and_selections(given, tilted):
    assert as_sent(tilt1=given)["tilt1"] == pytest.approx(TILTS)
    assert list(as_sent(table={"Tilt 1": given})["table"]["Tilt 1"]) == pytest.approx(TILTS)
    assert select(tilted, tilt1=given).sizes["tilt1"] == 2


def test_a_run_gets_converted_keys_and_options():
    keys = KEPLER | {"semi_major_axis": 100, "chi1": 0.9, "tilt1": 5 * u.deg}
    results = pnsurvey.run(
        keys,
        mass_ratio=(1 * u.Mjup) / (1 * u.Msun),
        azimuth1=span(0 * u.deg, LikePint(90, "deg"), np.int64(2)),
        ranks=np.int64(2),
        threads=xr.DataArray(1.0),
        overwrite=np.True_,
        progress=xr.DataArray(False),
        max_wall_time=0.5 * u.hour,
        simd=np.array("auto"),
    )
    assert results.attrs["tilt1"] == pytest.approx(0.0872665)
    assert results.attrs["mass_ratio"] == pytest.approx(9.546e-4, rel=1e-4)
    assert list(results["azimuth1"].values) == pytest.approx([0, math.pi / 2])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"semi_major_axis": 1 * u.au}, "semi_major_axis is in AU.*G = M = 1"),
        ({"t_end": [1, LikePint(2, "year")]}, "t_end is in year"),
        ({"t_end": np.timedelta64(5, "ns")}, "t_end is a span of time"),
        ({"qx": xr.DataArray(1, attrs={"units": "km"})}, "qx is in km"),
        ({"tilt1": 1 * unyt.km}, "tilt1 is in km, which cannot be converted to rad"),
        ({"eccentricity": np.ma.array([0.1, 0], mask=[0, 1])}, "masked at position 1"),
        ({"eccentricity": [0.1, np.ma.masked]}, "eccentricity is masked"),
        ({"tilt1": Masked([1, 2] * u.deg, [0, 1])}, "masked at position 1"),
        ({"tilt1": MaskedColumn([1, 2], mask=[0, 1], unit="deg")}, "masked at position 1"),
        ({"tilt1": LikePint(np.ma.array([1.0], mask=[1]), "deg")}, "masked"),
        ({"table": QTable({"qx": [1] * u.km})}, "qx is in km"),
        ({"table": pd.DataFrame({"qx": [1 * u.km]}, dtype=object)}, "qx is in km"),
        ({"table": Table({"qx": np.ma.array([8, 9], mask=[0, 1])})}, "row 1 has no qx"),
        ({"table": {"qx": [8, np.ma.masked]}}, "row 1 has no qx"),
        ({"table": pd.DataFrame({"qx": [8, np.nan], "py": [1, np.nan]}, [4, 7])}, "row 7 has no"),
        ({"table": pd.DataFrame({"qx": ["8", " "]})}, "row 1 has no qx"),
        ({"table": pd.DataFrame({"qx": pd.array([8, None], "Int64")})}, "row 1 has no qx"),
        ({"ranks": 1.5}, "ranks must be a whole number"),
        ({"overwrite": np.nan}, "overwrite must be True or False"),
        ({"max_wall_time": 1 * u.km}, "cannot be converted to s"),
    ],
)
def test_what_cannot_be_converted_is_refused(keys, message):
    with pytest.raises(SurveyError, match=message):
        pnsurvey.run(KEPLER, **keys)


def test_physical_arguments_take_quantities(single, tilted, ax):
    pulsar = Binary(1.25, 1.34, 0.1)
    for days in (2.4 * u.h, LikePint(2.4, "h"), TimeDelta(0.1 * u.day), datetime.timedelta(0.1)):
        given = Binary(1.25 * unyt.Msun, LikePint((1.34 * u.Msun).si.value, "kg"), days)
        assert given.units.c == pytest.approx(pulsar.units.c, rel=1e-12)
    units = Units(1 * u.Msun, 1)
    assert units.time_from_years(1 * u.Myr) == pytest.approx(units.time_from_years(1e6))
    assert units.degrees_per_year(1 * u.deg) == pytest.approx(1 / units.years(1.0))
    assert list(units.years(np.ma.array([1, 2], mask=[0, 1])).mask) == [False, True]
    for method in (units.years, units.kilometres):
        with pytest.raises(SurveyError, match="is in s"):
            method(1 * u.s)
    assert VerdictRule(max_misalignment=1 * u.deg).max_misalignment == pytest.approx(0.01745329)
    run = open_survey(single).assign_coords(total_mass=30.0)
    xr.testing.assert_allclose(
        1e24 * pnsurvey.quadrupole_waveform(run, 2 * u.deg, 3 * u.deg, 1 * u.Gpc),
        1e24 * pnsurvey.quadrupole_waveform(run, *np.radians([2, 3]), 1000),
    )
    in_kilograms = pnsurvey.physical_results(run, (30 * u.Msun).si)
    xr.testing.assert_allclose(in_kilograms, pnsurvey.physical_results(run))
    plot_map(tilted, ax, quantity="final_tilt1", limits=[5, 10] * u.deg)
    assert ax.collections[0].get_clim() == pytest.approx(TILTS)


def test_an_astropy_table_runs_with_its_units_and_names():
    table = QTable({"name": [b"a", b"b"], "note": ["# 1", "two\nlines"], "far": [1, 2] * u.Mpc})
    table["semi_major_axis"] = np.array([100, 200], ">f8")
    table["tilt1"], table["total_mass"] = [5, 10] * u.deg, ([1, 2] * u.Msun).si
    with pytest.warns(pnsurvey.SurveyWarning, match="is not used"):
        results = pnsurvey.run(KEPLER, table=table, chi1=0.5, **QUIET)
    assert list(results["name"].values) == ["a", "b"]
    np.testing.assert_allclose(results["tilt1"], TILTS)
    np.testing.assert_allclose(results["total_mass"], [1, 2])


@pytest.mark.parametrize("labels", [[2, 0, 1], [10, 5, 70], [0, 1, 0]])
def test_a_data_frame_keeps_its_whole_number_labels(labels, recwarn):
    frame = pd.DataFrame({"semi_major_axis": np.float32([100.1, 200, 300])}, labels)
    results = pnsurvey.with_labels(pnsurvey.run(KEPLER, table=frame, **QUIET))
    assert list(results["name"].values) == labels
    assert list(np.atleast_1d(select(results, name=labels[1])["r_max"])) == pytest.approx([200])
    joined = frame.assign(r_max=results["r_max"].to_series())
    np.testing.assert_allclose(joined["r_max"], joined["semi_major_axis"], rtol=1e-6)
    again = pnsurvey.rerun(results, where=frame["semi_major_axis"] > 150, orbits=2, **QUIET)
    assert list(again["r_max"].to_series().index) == labels[1:]
    assert list(pnsurvey.overlay(results, again)["followed_up"].values) == [0, 1, 1]
    assert not recwarn.list


def test_select_takes_the_values_of_numpy_and_xarray(tilted):
    def chosen(choice):
        return select(tilted, eccentricity=choice)["eccentricity"].values.tolist()

    assert chosen(tilted["r_max"][:, 0].idxmax()) == chosen(np.float32(0.3)) == 0.3
    for choice in (np.array([0.1, 0.2]), slice(0.1, 0.2), slice(None, 20 * u.percent)):
        assert chosen(choice) == [0.1, 0.2]
    assert chosen(tilted["eccentricity"][1:]) == chosen(pd.Index([0.2, 0.3])) == [0.2, 0.3]
    for choice in (np.nan, xr.DataArray(np.nan), slice(np.nan, 1), np.array([]), np.ones(3, bool)):
        with pytest.raises(SurveyError, match="matches nothing"):
            chosen(choice)
    assert select(tilted, chaos=np.True_, c=np.int64(1)).sizes == tilted.sizes
    labelled = tilted.assign_coords(
        name=("eccentricity", ["a,b", "a", "b"]), total_mass=("eccentricity", [np.nan, 1, 2])
    )
    assert select(labelled, name=labelled["name"][0])["eccentricity"] == 0.1
    assert select(labelled, total_mass=(2 * u.Msun).si)["eccentricity"] == 0.3


def test_where_takes_arrays_and_nan_selects_nothing(tilted):
    runs = tilted.isel(tilt1=0)
    wide = runs["r_max"] > 1150
    for where in (
        wide.where(runs["eccentricity"] < 0.25),
        np.array([np.nan, 1, 0]),
        np.ma.array(wide.values, mask=[0, 0, 1]),
        [False, True, False],
        pd.Series([True, None], [0.2, 0.1], "boolean"),
    ):
        assert list(follow_up_keys(runs, {}, where)["table"]["eccentricity"]) == [0.2]
    for where in (np.array([0, 1, 2]), np.ones(2, bool)):
        with pytest.raises(SurveyError, match="where must be"):
            follow_up_keys(runs, {}, where)


def test_refine_follows_a_log_axis():
    axes = {"c": span(1, 100, 3, scale="log"), "mass_ratio": np.geomspace(0.01, 1, 3)}
    first = pnsurvey.run(KEPLER, semi_major_axis=[100, 200, 300], **axes, **QUIET)
    finer = pnsurvey.rerun(select(first, c="10:"), refine=np.int64(2), **QUIET)
    np.testing.assert_allclose(finer["c"], np.geomspace(10, 100, 3))
    np.testing.assert_allclose(finer["mass_ratio"], np.geomspace(0.01, 1, 5))
    np.testing.assert_array_equal(finer["mass_ratio"][::2], first["mass_ratio"])
    np.testing.assert_allclose(finer["semi_major_axis"], [100, 150, 200, 250, 300])
    np.testing.assert_allclose(follow_up_keys(finer, {}, refine=2)["c"], np.geomspace(10, 100, 5))
