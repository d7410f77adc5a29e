import fcntl
import pickle
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from surveys import ENGINE, PAPER, edited, span

from pnsurvey import Status, SurveyError, blocks, open_survey, select, summarize


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize("name", ["methods", "single", "population"])
def test_a_finished_file_reads_as_in_plain_xarray(request, name, engine):
    path = request.getfixturevalue(name)
    with xr.open_dataset(path, engine=engine) as plain:
        plain.load()
    with open_survey(path) as survey:
        xr.testing.assert_equal(survey, plain)
        assert survey["status"].dtype == np.int8
        assert survey["fli"].attrs["long_name"] == plain["fli"].attrs["long_name"]


def test_the_file_can_be_open_in_plain_xarray_at_the_same_time(single):
    with open_survey(single) as survey, xr.open_dataset(single, engine="h5netcdf") as plain:
        assert float(survey["fli"]) == float(plain["fli"])


def test_stale_numbers_are_masked_under_any_indexing(methods, tmp_path):
    rng = np.random.default_rng(1)
    original = open_survey(methods).load()
    pending = original["status"].copy(data=rng.random(original["status"].shape) < 0.4)

    def interrupt(file):
        file["status"][...] = np.where(pending, Status.pending, Status.ok)

    survey = open_survey(edited(methods, tmp_path, interrupt))
    for _ in range(40):
        index = {
            dim: [
                int(rng.integers(size)),
                slice(int(rng.integers(size)), None, int(rng.choice([-1, 1, 2]))),
                rng.integers(size, size=3),
            ][rng.integers(3)]
            for dim, size in survey.sizes.items()
        }
        for name in ("fli", "reference_error", "state_history"):
            expected = original[name].where(~pending).isel(index, missing_dims="ignore")
            xr.testing.assert_equal(survey.isel(index)[name].variable, expected.variable)
    assert survey["reference_state"].notnull().all()


def test_the_reference_is_masked_by_its_own_status(methods, tmp_path):
    def interrupt(file):
        file["reference_status"][...] = Status.pending

    survey = open_survey(edited(methods, tmp_path, interrupt))
    assert survey["reference_state_history"].isnull().all()
    assert survey["fli"].notnull().all()


def test_a_file_is_read_while_the_engine_writes_it(write_survey):
    path = write_survey(PAPER, orbit={"py": span(0.17, 0.19, 50_000)}, integration={"t_end": 1e5})
    results = path.with_suffix(".h5")
    engine = subprocess.Popen([ENGINE, "run", path, "-o", results, "--threads", "1", "--quiet"])
    try:
        while not results.exists():
            assert engine.poll() is None
            time.sleep(0.05)
        with open_survey(results) as survey:
            counts = set()
            while len(counts) < 3:
                assert engine.poll() is None
                runs = blocks.load(survey, ["fli"])
                ok = runs["status"] == Status.ok
                assert (runs["fli"].where(ok, 5) > 4).all()
                counts.add(int(ok.sum()))
                time.sleep(0.05)
            assert summarize(survey).statuses[Status.pending] > 0
    finally:
        engine.kill()
        engine.wait()


def test_a_file_that_another_process_has_locked_is_read(single, tmp_path):
    path = edited(single, tmp_path, lambda file: None)
    with path.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        assert int(open_survey(path)["status"]) == Status.ok


def test_slicing_and_summing_up_need_little_memory(run_survey, monkeypatch):
    path = run_survey(
        PAPER,
        orbit={"qx": span(25, 26, 600), "py": span(0.17, 0.19, 600)},
        integration={"t_end": 20, "method": "FCRK2"},
        diagnostics={"chaos": False},
    )
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 10_000)
    with open_survey(path) as survey:
        tracemalloc.start()
        row = select(survey, qx=25).load()
        summary = summarize(survey)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < survey["energy"].nbytes
    assert row["final_state"].shape == (600, 12)
    assert summary.statuses[Status.ok] == 600 * 600
    path.unlink()


def test_a_newer_format_is_refused(single, tmp_path):
    path = edited(single, tmp_path, lambda file: file.attrs.modify("format_version", 2))
    with pytest.raises(SurveyError, match=r"format_version 2.*upgrade"):
        open_survey(path)


def test_other_files_are_refused(single, tmp_path):
    (tmp_path / "survey.toml").write_text("[binary]\n")
    (tmp_path / "cut.h5").write_bytes(single.read_bytes()[:3000])
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["status"] = [1, 2]
    for name, message in {
        "survey.toml": "cannot be read",
        "cut.h5": "cannot be read",
        "other.h5": "not a pnsurvey results file",
        "absent.h5": "no such file",
        "": "is a folder",
    }.items():
        with pytest.raises(SurveyError, match=message):
            open_survey(tmp_path / name)


def test_blocks_cover_every_run_once_and_in_order(monkeypatch):
    rng = np.random.default_rng(2)
    for _ in range(40):
        shape = rng.integers(1, 6, rng.integers(0, 4))
        numbers = np.arange(np.prod(shape)).reshape(shape)
        survey = xr.Dataset({"status": (list("abc"[: len(shape)]), numbers)})
        monkeypatch.setattr(blocks, "BLOCK_CELLS", int(rng.integers(1, 40)))
        pieces = [block["status"].values.ravel() for block in blocks.blocks(survey)]
        assert list(np.concatenate(pieces)) == list(numbers.ravel())
        assert max(map(len, pieces)) <= blocks.BLOCK_CELLS


def test_no_reader_takes_a_lock(single, tmp_path, analyze):
    path = edited(single, tmp_path, lambda file: None)
    with open_survey(path) as survey, path.open("r+b") as writer:
        assert survey["fli"] > 0
        fcntl.flock(writer, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert f":{path.stat().st_ino} " in (locks := Path("/proc/locks").read_text())
        assert locks.count(f":{path.stat().st_ino} ") == 1
        analyze("summary", path)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_plain_xarray_may_have_the_file_first(single, engine):
    with xr.open_dataset(single, engine=engine) as plain, open_survey(single) as survey:
        assert float(survey["fli"]) == float(plain["fli"])


def test_an_open_survey_can_be_pickled_read_after_closing_and_left_open(single):
    with open_survey(single) as survey:
        copy = pickle.loads(pickle.dumps(survey))
    assert copy["fli"] == survey["fli"]
    script = f"import pnsurvey; kept = pnsurvey.open_survey({str(single)!r}); kept.fli.load()"
    done = subprocess.run(
        [sys.executable, "-Werror::ResourceWarning", "-c", script], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
