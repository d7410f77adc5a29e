"""Trouble with checkpoints costs no result, and checkpoints harm nobody else's files."""

import itertools
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from harness import (
    CHECKPOINTS,
    PENDING,
    STARTED,
    assert_mentions,
    assert_same_results,
    count_done,
    mpirun,
    pnsurvey,
    read,
    seconds_saved,
    wait_until,
)
from samples import CHAOTIC, write_survey


def test_a_stop_saves_finished_runs_whatever_becomes_of_the_checkpoints(start, faults):
    # One endless run, beside a stream of short ones.
    Path("table.csv").write_text("semi_major_axis\n1\n" + "30000\n" * 50000)
    keys = {"mass_ratio": 1, "c": 100, "method": "TFCRK8", "steps_per_orbit": 32, "t_end": 1e9}
    write_survey(keys, table="table.csv")
    launcher = faults(CHECKPOINT_SYNC_MS=10**9, CHECKPOINT_LOG="log")
    job = start("run", "survey.toml", "--threads", 1, launcher=launcher).read_until(STARTED)
    wait_until(lambda: np.nansum(read()["cpu_seconds"]) > 0.3, "a run that is worth saving")
    job.terminate()
    wait_until(lambda: Path("log").exists() and "syncing" in Path("log").read_text(), "a sync")

    def every_result_has_its_status():
        results = read()
        return (np.isnan(results["energy"]) == (results["status"] == PENDING)).all()

    wait_until(every_result_has_its_status, "the statuses")
    assert count_done() > 0


def test_a_write_that_fails_or_is_cut_short_leaves_the_earlier_ones(stop_soon, faults):
    write_survey(CHAOTIC, t_end=1e10)
    stop_soon("--threads", 1)
    saved = seconds_saved()
    assert saved > 0
    for fault, reason in (("CHECKPOINT_WRITE", "quota"), ("CHECKPOINT_SYNC", "Input/output")):
        job = stop_soon("--threads", 1, seconds=0.1, faults=faults(**{fault: 0}))
        assert_mentions(job.warnings[0], "not being saved", reason)
        assert "part-way" not in job.err
        assert [file.name for file in CHECKPOINTS.iterdir()] == ["job1-rank0"]
    for event in itertools.count(1, 3):
        killed = faults(CHECKPOINT_SIGNAL_AT=event)
        job = stop_soon("--threads", 1, seconds=0.1, faults=killed, codes=(75, -signal.SIGKILL))
        if job.returncode == 75:
            break
        assert seconds_saved() == saved
    assert event > 10  # beyond the rename
    assert seconds_saved() >= saved


def test_a_linked_folder_keeps_what_is_not_a_checkpoint(stop_soon, long_runs):
    survey = long_runs(1.5)
    write_survey(survey.keys)
    scratch = Path("scratch")
    folders = ["jobs", "job7-rank0"]
    files = ["job", "job.sbatch", "job1", "job1-rank", "job1-rank0.log", "job-rank0", "notes"]
    for name in folders:
        (scratch / name).mkdir(parents=True)
    for name in files:
        (scratch / name).write_text("mine")
    CHECKPOINTS.symlink_to(scratch)
    stop_soon("--threads", 1, seconds=0.4)
    assert (scratch / "job1-rank0").exists()
    (scratch / "job2-rank0.new").touch()  # as a kill leaves it
    pnsurvey("run", "survey.toml")
    assert_same_results(read(), survey.results)
    assert sorted(path.name for path in scratch.iterdir()) == sorted(folders + files)


@pytest.mark.parametrize(("ranks", "other_has_ended"), [(0, False), (0, True), (2, False)])
def test_a_job_that_has_lost_its_lock_writes_none(start, ranks, other_has_ended):
    write_survey(CHAOTIC, t_end=1e10, qx=[8, 8.1, 8.2, 8.3, 8.4, 8.5])
    job = start("run", "survey.toml", "--threads", 1, launcher=mpirun(ranks)).read_until(STARTED)
    job.let_work(0.7)
    processes = job.ranks() if ranks else [job.pid]
    for process in processes:
        os.kill(process, signal.SIGSTOP)
    lock = Path("survey.h5.lock")
    lock.write_text("process 1 on far\n1 elsewhere\n0\n")
    if other_has_ended:
        lock.unlink()
    # It hears of another reason to stop before its heartbeat can tell it.
    for number, process in itertools.product((signal.SIGTERM, signal.SIGCONT), processes):
        os.kill(process, number)
    assert "part-way" not in job.finish(75).err
    assert not CHECKPOINTS.exists()
    assert lock.exists() != other_has_ended
