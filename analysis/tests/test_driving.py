"""pnsurvey.run and pnsurvey.rerun, on the real engine."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from surveys import ENGINE, PAPER, span

import pnsurvey
from pnsurvey import EngineError, Status, SurveyError, SurveyWarning, open_survey, select
from pnsurvey.driving import installation
from pnsurvey.survey_keys import flattened

pytestmark = pytest.mark.usefixtures("here")
KEYS = flattened(PAPER) | {"t_end": 1000}
ROWS = pd.DataFrame({"qx": [25, 30, 20.1], "py": [0.18, 0.17, 0.2]}, ["# 1", "Total", 'a,"b"'])
LONG = {**KEYS, "py": span(0.17, 0.19, 100_000), "t_end": 1e5}


def assert_same_bits(first, second):
    for name in ("status", "final_state", "megno", "energy_error_max"):
        np.testing.assert_array_equal(first[name], second[name])


def test_a_mapping_gives_what_its_survey_file_gives(run_survey, here):
    values = np.linspace(0.17, 0.19, 3)
    expected = open_survey(run_survey(PAPER, orbit={"py": values.tolist()}, binary={"c": [3, 4]}))
    keys = flattened(PAPER) | {"py": values, "c": range(3, 5), "chaos": np.True_}
    assert_same_bits(pnsurvey.run(keys, output="my map.h5"), expected)
    assert [path.name for path in here.iterdir()] == ["my map.h5"]
    assert_same_bits(pnsurvey.run(PAPER, py=xr.DataArray(values), c=(3.0, 4.0)), expected)


def test_a_file_is_run_with_changes_and_names_its_results(write_survey):
    results = pnsurvey.run(write_survey(PAPER), py=span(0.17, 0.18, 2), method=["IRK4", "IRK8"])
    assert results["status"].sizes == {"method": 2, "py": 2}
    assert Path("survey.h5").is_file()


def test_a_data_frame_is_the_table_and_keeps_its_labels(analyze, recwarn):
    results = pnsurvey.run(KEYS | {"qx": None, "py": None, "table": ROWS}, "rows.h5")
    assert list(results["name"].values) == list(ROWS.index)
    assert list(results["qx"].values) == list(ROWS["qx"])
    assert not recwarn.list
    assert len(analyze("export", "rows.h5", "--select", "name=Total").out.splitlines()) == 2


def test_a_refused_survey_leaves_the_earlier_table(here):
    keys = KEYS | {"qx": None, "py": None, "table": ROWS}
    pnsurvey.run(keys, "rows.h5")
    before = Path("rows.table.csv").read_text()
    with pytest.raises(EngineError, match="untouched"):
        pnsurvey.run(keys, "rows.h5", table=ROWS * 1.01)
    assert Path("rows.table.csv").read_text() == before
    assert pnsurvey.run(keys, "rows.h5", table=ROWS[:1], overwrite=True).sizes["orbit"] == 1


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.parametrize(
    ("change", "message"),
    [({"mass_ratio": -1}, "above 0"), ({"mas_ratio": 1}, "Did you mean 'mass_ratio'")],
)
def test_the_engines_message_is_the_exception(change, message, ranks):
    with pytest.raises(EngineError, match=message) as raised:
        pnsurvey.run(KEYS | change, "bad.h5", ranks=ranks)
    assert raised.value.exit_code == 2
    assert "mpirun" not in str(raised.value)
    assert not list(Path().iterdir())


def test_the_engines_warnings_are_warnings():
    with pytest.warns(SurveyWarning, match="colour"):
        pnsurvey.run(KEYS | {"qx": None, "py": None, "table": ROWS.assign(colour=1)})


def test_ranks_give_the_same_bits(capsys):
    keys = KEYS | {"py": np.linspace(0.17, 0.19, 20)}
    assert_same_bits(pnsurvey.run(keys, ranks=2), pnsurvey.run(keys, progress=False))
    assert capsys.readouterr().err.count("2 ranks") == 1


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_notebook_gets_a_bar_and_a_deadline_gives_what_is_done(monkeypatch, capsys, ranks):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with pytest.warns(SurveyWarning, match="To continue"):
        results = pnsurvey.run(LONG, max_wall_time=2, ranks=ranks, threads=1)
    assert (results["status"] == Status.pending).any()
    shown = capsys.readouterr().err
    assert "\r[" in shown
    assert "\033" not in shown


@pytest.mark.parametrize(("ranks", "send"), [(None, os.kill), (None, os.killpg), (2, os.kill)])
def test_ctrl_c_saves(ranks, send):
    """A notebook signals Python alone, and a terminal the whole group."""
    script = f"import pnsurvey; pnsurvey.run({LONG!r}, 'long.h5', ranks={ranks}, threads=1)"
    command = [
        sys.executable,
        "-c",
        "import signal; signal.signal(2, signal.default_int_handler);" + script,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as python:
        assert "runs on" in python.stderr.readline()
        time.sleep(1.5)
        send(python.pid, signal.SIGINT)
        said = python.stderr.read()
    assert "To continue" in said
    assert "KeyboardInterrupt" in said
    assert 0 < (open_survey("long.h5")["status"] == Status.ok).sum() < 100_000
    assert [path.name for path in Path().iterdir()] == ["long.h5"]


def test_the_engine_is_looked_for_in_order(here, monkeypatch):
    assert pnsurvey.find_engine() == ENGINE
    monkeypatch.delenv("PNSURVEY")
    monkeypatch.setattr(installation, "CHECKOUT", here)
    monkeypatch.setattr(sys, "prefix", str(here))
    monkeypatch.setenv("PATH", str(here / "path"))
    with pytest.raises(SurveyError, match="scripts/setup"):
        pnsurvey.run(KEYS)
    for folder in ("path", "bin", "build"):
        (here / folder).mkdir()
        (here / folder / "pnsurvey").symlink_to(ENGINE)
        assert pnsurvey.find_engine() == here / folder / "pnsurvey"


@pytest.mark.parametrize("simd", [None, "scalar"])
def test_a_rerun_cell_has_the_bits_of_the_original(simd):
    keys = KEYS | {"py": span(0.17, 0.19, 7), "c": span(3, 30, 4, scale="log"), "step": [10, 20]}
    cell = select(pnsurvey.run(keys, simd=simd), py="@1", c="@2", step=10)
    again = pnsurvey.rerun(cell, output="cell.h5", samples=50, trajectory=True)
    assert_same_bits(again, cell)
    assert again["state_history"].shape == (50, 12)


def test_any_selection_can_be_rerun(grid, population):
    survey = open_survey(grid)
    part = select(survey, qx="8:9", py="0.37,0.4")
    assert_same_bits(pnsurvey.rerun(part), part)
    points = survey.isel(qx=xr.DataArray([0, 3], dims="cell"), py=xr.DataArray([2, 1], dims="cell"))
    assert_same_bits(pnsurvey.rerun(points), points)
    plunged = survey["status"] == Status.plunged
    for again in (pnsurvey.rerun(survey, where=plunged), pnsurvey.rerun(survey.where(plunged))):
        np.testing.assert_array_equal(again["t_final"], survey["t_final"].values[plunged])
    rows = open_survey(population)
    for index in ([2, 0], 1):
        assert_same_bits(pnsurvey.rerun(rows.isel(orbit=index)), rows.isel(orbit=index))


def test_a_change_replaces_its_alternative_and_none_removes(grid):
    cell = select(open_survey(grid), qx=10, py=0.37)
    again = pnsurvey.rerun(cell, orbits=2, steps_per_orbit=50, escape_radius=None)
    assert not {"t_end", "step", "escape_radius"} & set(again.attrs)
    assert again.attrs["plunge_radius"] == 3


def test_selections_that_cannot_be_rerun(grid, population):
    survey = open_survey(grid)
    for selection, where, message in [
        (survey.sel(py=0.4, drop=True), None, "lost their py"),
        (open_survey(population).isel(orbit=0, drop=True), None, "lost their row"),
        (survey, survey["megno"] < -1e9, "no run is selected"),
        (survey["megno"], None, "opened results"),
    ]:
        with pytest.raises(SurveyError, match=message):
            pnsurvey.rerun(selection, where=where)
