"""The same command continues a file, and no way of ending a job leaves a wrong result in it."""

import random
import shutil
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (
    PENDING,
    ROOT,
    assert_done_runs_are_right,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    mpirun,
    pnsurvey,
    read,
    wait_until,
)
from samples import SMALL, TABLE, span, write_survey


def test_sigkill_at_random_moments_on_changing_ranks_and_threads(start, lengthy):
    rng = random.Random(5)
    write_survey(lengthy.keys)
    partial = 0
    for attempt in range(60):
        ranks = rng.choice([0, 0, 2, 3])
        job = start("run", "survey.toml", "--threads", rng.randint(1, 2), launcher=mpirun(ranks))
        before = count_done()
        if attempt % 2 == 1:
            wait_until(lambda: count_done() > before, "a result")  # noqa: B023
        time.sleep(rng.uniform(0, 0.15))
        job.kill_all()
        if assert_done_runs_are_right(lengthy.results):
            break
        partial += count_done() > 0
    assert partial > 0
    pnsurvey("run", "survey.toml")
    assert_same_results(read(), lengthy.results)
    assert files_here() == ["survey.h5", "survey.toml"]


def test_sigkill_between_any_two_writes_from_creation_to_the_last_status(faults):
    Path("table.csv").write_text("qx,py\n25,0.18\n26,0.17\n27,0.16\n")
    keys = {"mass_ratio": 1, "method": "IRK4", "flow_lambda": [0, 1], "global_error": True}
    write_survey(TABLE, **keys, chaos=False)
    run = ("run", "survey.toml", "--threads", 1)
    pnsurvey(*run, launcher=faults(LOG="log"))
    expected = read()
    events = [line.split() for line in Path("log").read_text().splitlines()]
    # Every sync and the rename, what follows each, and a sample of the rest.
    turns = [n for n, event in enumerate(events, 1) if event[2] in ("synced", "renaming")]
    moments = {*turns, *(n + 2 for n in turns), *random.Random(6).sample(range(1, len(events)), 12)}

    seen = set()
    for moment in sorted(n for n in moments if n <= len(events)):
        Path("survey.h5").unlink()
        pnsurvey(*run, launcher=faults(SIGNAL_AT=moment), code=-signal.SIGKILL)
        assert_done_runs_are_right(expected)
        seen.add((Path("survey.h5").exists(), count_done(name="reference_status"), count_done()))
        pnsurvey(*run)
        assert_same_results(read(), expected)
        assert files_here() == ["log", "survey.h5", "survey.toml", "table.csv"]
    assert seen >= {(False, 0, 0), (True, 0, 0), (True, 3, 0), (True, 3, 6)}


@pytest.mark.parametrize("io", ["ompio", "^ompio"])
def test_data_is_on_the_disk_before_its_status_is_written(faults, lengthy, io):
    launcher = mpirun(2) + faults(LOG="log")
    pnsurvey("run", write_survey(lengthy.keys), launcher=launcher, env={"OMPI_MCA_io": io})
    with h5py.File("survey.h5") as file:
        status = file["status"]
        first, cells = status.id.get_offset(), status.size
        columns = [
            (data.id.get_offset(), data.nbytes)
            for data in file.values()
            if data.shape[: status.ndim] == status.shape and data != status
        ]
    events = [line.split() for line in Path("log").read_text().splitlines()]
    assert [event[2] for event in events if event[1] == "draft"][-2:] == ["synced", "renaming"]

    vouched_for = 0
    for rank in "01":
        # What a crash of this rank's node would leave, byte by byte.
        written, syncing, safe = np.zeros((3, Path("survey.h5").stat().st_size), bool)
        for event, *numbers in (e[2:] for e in events if e[:2] == [rank, "results"]):
            offset, size = map(int, numbers)
            if event == "syncing":
                syncing = written.copy()
            elif event == "synced":
                safe = syncing
            elif event == "written":
                written[offset : offset + size] = True
                if first <= offset < first + cells:
                    vouched_for += size
                    for begin, length in columns:
                        rows = safe[begin : begin + length].reshape(cells, -1)
                        assert rows[offset - first :][:size].all()
        assert written.any()
        assert (safe == written).all()
    assert vouched_for == cells


def test_references_and_runs_continue_where_they_were_left():
    keys = {"py": span(0.16, 0.2, 12), "step": [8, 4], "samples": 2}
    write_survey(**keys, global_error=True)
    pnsurvey("run", "survey.toml", "-o", "whole.h5")
    expected = read("whole.h5")
    shutil.copy("whole.h5", "survey.h5")
    with h5py.File("survey.h5", "r+") as file:
        for name in ("status", "reference_status"):
            file[name][..., 5:] = PENDING
        for name in ("reference_state", "reference_state_history"):
            file[name][5:] = np.nan
        file["global_error"][:, 5:] = np.nan
    assert "reference solutions: 5 of 12 done" in pnsurvey("info", "survey.h5").out
    stopped = pnsurvey("run", "survey.toml", "--max-wall-time", 0, code=75)
    assert "5 of 12 reference solutions saved" in stopped.err
    assert "continuing with 14 of 24 runs" in pnsurvey("run", "survey.toml", launcher=mpirun(3)).err
    assert_same_results(read(), expected)
    np.testing.assert_array_equal(read()["cpu_seconds"][:, :5], expected["cpu_seconds"][:, :5])


def test_a_finished_file_is_left_as_it_is():
    pnsurvey("run", write_survey())
    before = Path("survey.h5").read_bytes(), Path("survey.h5").stat().st_mtime_ns
    done = pnsurvey("run", "survey.toml", "--simd", "baseline", launcher=mpirun(2))
    assert done.err.count("already complete") == 1
    assert (Path("survey.h5").read_bytes(), Path("survey.h5").stat().st_mtime_ns) == before


def test_the_same_meaning_in_other_words_is_the_same_survey():
    pnsurvey("run", write_survey())
    reordered = dict(reversed(SMALL.items()))
    same = {"py": [0.16, 0.17, 0.18, 0.19, 0.2], "qy": -0.0, "chaos": True, "plunge_radius": 0.01}
    write_survey(reordered, "other.toml", **same, terms=["ss", "so", "2pn", "1pn"])
    assert "already complete" in pnsurvey("run", "other.toml", "-o", "survey.h5").err


@pytest.mark.parametrize(
    ("key", "value"),
    [("t_end", 401), ("step", [8]), ("py", [0.16, 0.17, 0.185, 0.19, 0.2]), ("sali", True)],
)
def test_a_different_survey_is_refused_unless_overwritten(key, value):
    pnsurvey("run", write_survey(), "--max-wall-time", 0, code=75)
    before = Path("survey.h5").read_bytes()
    error = pnsurvey("run", write_survey(**{key: value}), code=2).error
    assert_mentions(error, f"different survey: {key} is ", "--overwrite")
    assert Path("survey.h5").read_bytes() == before
    pnsurvey("run", "survey.toml", "--overwrite")
    assert "already complete" in pnsurvey("run", "survey.toml").err


def test_an_overwrite_that_is_killed_keeps_the_old_results(faults):
    pnsurvey("run", write_survey())
    before = Path("survey.h5").read_bytes()
    launcher = faults(SIGNAL_AT=9)
    pnsurvey("run", "survey.toml", "--overwrite", launcher=launcher, code=-signal.SIGKILL)
    assert Path("survey.h5").read_bytes() == before


def test_another_instruction_set_is_warned_of_and_recorded():
    pnsurvey("run", write_survey(), "--simd", "scalar", "--max-wall-time", 0, code=75)
    (warning,) = pnsurvey("run", "survey.toml", "--simd", "baseline").warnings
    assert_mentions(warning, "with baseline", "--simd scalar")
    shown = pnsurvey("info", "survey.h5").out.splitlines()
    assert [line.split()[-1] for line in shown[1:3]] == ["scalar", "baseline"]


def test_the_one_rewritten_attribute_may_be_torn():
    """In the format that HDF5 2 takes by default, a checksum would then keep the file shut."""
    pnsurvey("run", write_survey(), "--simd", "scalar", "--max-wall-time", 0, code=75)
    before = np.fromfile("survey.h5", np.uint8)
    assert before[8] == 0  # the version of the superblock
    pnsurvey("run", "survey.toml", "--simd", "baseline", "--max-wall-time", 0, code=75)
    after = np.fromfile("survey.h5", np.uint8)
    (changed,) = np.nonzero(before != after)
    assert after[changed].tobytes().decode().endswith(" on baseline\n")
    for lost in np.array_split(changed, 2):
        torn = after.copy()
        torn[lost] = before[lost]
        torn.tofile("survey.h5")
        pnsurvey("run", "survey.toml", "--simd", "scalar")
        assert count_done() == 5


def test_another_version_is_warned_of_and_recorded():
    pnsurvey("run", write_survey(), "--max-wall-time", 0, code=75)
    with h5py.File("survey.h5", "r+") as file:
        file.attrs["program_version"] = "0.9.0"
    assert "begun by version 0.9.0" in pnsurvey("run", "survey.toml").warnings[0]
    with h5py.File("survey.h5") as file:
        assert file.attrs["continued_with"].decode().startswith(pnsurvey("--version").out.strip())


def test_a_file_of_format_1_opens_and_continues():
    shutil.copytree(ROOT / "tests/data/format1", ".", dirs_exist_ok=True)
    before = read()
    done = before["status"] != PENDING
    assert done.any()
    assert not done.all()
    assert f"{done.sum()} of {done.size} done" in pnsurvey("info", "survey.h5").out

    pnsurvey("run", "survey.toml")
    pnsurvey("run", "survey.toml", "-o", "fresh.h5")
    after, fresh = read(), read("fresh.h5")
    assert_same_results(after, before, where=done)
    # Another release may round differently, and need other sweeps or another reference step.
    for name in before.keys() - {
        "cpu_seconds",
        "iterations",
        "reference_step",
        "method",
        "component",
    }:
        ours, theirs = after[name], fresh[name]
        if name in ("r_min", "r_max"):  # version 1.0 saw them at the ends of steps only
            ours, theirs = ours[~done], theirs[~done]
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-10, err_msg=name)


def test_a_long_job_computes_a_spread_of_its_grid_first_and_the_bits_stay(start, lengthy):
    keys = lengthy.keys | {"t_end": 8 * lengthy.keys["t_end"], "qx": span(25, 26, 10)}
    job = start("run", write_survey(keys), "--threads", 1, launcher=mpirun(2)).read_until(" left")
    job.ask_to_stop()
    job.finish(75)
    results = read()
    done = results["status"] != PENDING
    assert not done[0].all()
    assert done[1, 0].any(axis=1).all()  # the last method, at every qx

    py = np.flatnonzero(done[1, 0, -1])[0]
    alone = {"method": "IRK4", "flow_lambda": 0.25, "qx": 26, "py": results["py"][py]}
    pnsurvey("run", write_survey(keys, "alone.toml", **alone))
    assert (read("alone.h5")["final_state"] == results["final_state"][1, 0, -1, py]).all()
