"""Results under forks, threads and pickling, and after their file has changed."""

import copy
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from surveys import KEPLER, QUIET, edited

import pnsurvey
from pnsurvey import Status, SurveyError, open_survey
from pnsurvey.reading import source

pytestmark = pytest.mark.usefixtures("here")
AXES = np.linspace(100, 200, 200)
SHARED = {}


@pytest.fixture(scope="module")
def circles(run_survey):
    """Two files of one layout. A circle's r_max is its semi_major_axis."""
    base = {"binary": {"mass_ratio": 1, "c": 1, "terms": []}, "integration": {"orbits": 1}}
    spans = ({"from": start, "to": start + 100, "count": 200} for start in (100, 300))
    return [run_survey(base, orbit={"semi_major_axis": span}) for span in spans]


def cell(index):
    return float(SHARED["results"]["r_max"][index])


def test_forked_workers_and_busy_threads_read_their_own_cells(circles):
    SHARED["results"] = open_survey(circles[0])
    with ThreadPoolExecutor(2) as threads:
        in_threads = threads.map(cell, range(200))
        with multiprocessing.get_context("fork").Pool(4) as pool:
            in_workers = pool.map_async(cell, list(range(200)) * 3).get(120)
    np.testing.assert_allclose(list(in_threads), AXES)
    np.testing.assert_allclose(in_workers, np.tile(AXES, 3))


def test_threads_may_open_and_close_more_files_than_stay_open(circles, monkeypatch):
    monkeypatch.setattr(source, "MAX_OPEN_FILES", 2)
    surveys = [open_survey(circles[k % 2]) for k in range(3)]

    def read(turn):
        surveys[(turn + 1) % 3].close()
        return float(surveys[turn % 3]["r_max"][0])

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(read, range(12))) == pytest.approx([100, 300, 100] * 4)
    assert len(source._OPEN) <= 2


@pytest.mark.parametrize("fate", ["renamed over", "copied over", "emptied", "deleted"])
def test_results_never_show_a_later_survey(circles, fate):
    path = Path(shutil.copy(circles[0], "cell.h5"))
    first = open_survey(path)
    pickled = pickle.dumps(first["r_max"][:3])
    assert float(first["r_max"][0]) == pytest.approx(100)
    if fate == "renamed over":
        Path(shutil.copy(circles[1], "new.h5")).replace(path)
    elif fate == "deleted":
        path.unlink()
    else:
        path.write_bytes(circles[1].read_bytes() * (fate == "copied over"))
    if fate in ("renamed over", "deleted"):
        np.testing.assert_allclose(first["r_max"], AXES)
        first.close()
    for values in (first["r_max"], first["status"], pickle.loads(pickled)):
        with pytest.raises(SurveyError, match=r"cell\.h5: has been .*\.load\(\)"):
            values.load()


def test_results_follow_a_continued_file(circles, here):
    def interrupt(file):
        file["status"][100:] = Status.pending

    path = edited(circles[0], here, interrupt)
    survey = open_survey(path)
    pickled = pickle.dumps(survey)
    assert survey["r_max"].count() == 100
    with h5py.File(path, "r+") as file:
        file.attrs["continued_with"] = "another version\n" * 1000
    Path("survey.toml").write_text(survey.attrs["survey"])
    pnsurvey.run("survey.toml", path, **QUIET)
    for results in (survey, pickle.loads(pickled)):
        np.testing.assert_allclose(results["r_max"], AXES)


def test_a_pickle_of_results_without_output_holds_just_its_cells():
    results = pnsurvey.run(KEPLER, semi_major_axis=AXES, eccentricity=[0, 0.5], **QUIET)
    states = results["final_state"]
    points = {"semi_major_axis": xr.DataArray([3, 1]), "eccentricity": xr.DataArray([0, 1])}
    parts = [results, states[5, 1], states[[7, 2]], states.T, states.isel(points), states[0, 0, 0]]
    pickles = [pickle.dumps(part) for part in parts]
    assert len(pickles[1]) < states.nbytes / 10
    expected, lazy_copy = [part.compute() for part in parts], copy.deepcopy(results)
    results.close()
    Path(results.encoding["source"]).unlink()
    for pickled, part in zip(pickles, expected, strict=True):
        xr.testing.assert_identical(pickle.loads(pickled), part)
    with pytest.raises(SurveyError, match="deleted"):
        lazy_copy.load()


WORKERS = f"""
import multiprocessing, os, sys, pnsurvey

def one(a):
    return pnsurvey.run({KEPLER}, semi_major_axis=a, **{QUIET})

if __name__ == "__main__":
    results = [one(100)]
    results[0].close()
    if os.fork() == 0:
        sys.exit()
    os.wait()
    for a, method in ((200, "fork"), (300, "spawn")):
        with multiprocessing.get_context(method).Pool(1) as pool:
            results.append(pool.apply(one, [a]))
    print([round(float(r.r_max)) for r in results])
"""


def test_results_come_back_from_workers_which_leave_no_files(here):
    Path("workers.py").write_text(WORKERS)
    Path("scratch").mkdir()
    env = os.environ | {"TMPDIR": str(here / "scratch")}
    done = subprocess.run([sys.executable, "workers.py"], capture_output=True, text=True, env=env)
    assert done.stdout == "[100, 200, 300]\n", done.stderr
    assert not list(Path("scratch").glob("pnsurvey-*/results.h5"))
