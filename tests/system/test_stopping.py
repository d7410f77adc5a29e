"""Signals and deadlines stop a job inside runs that would never end."""

import os
import signal
import time
from pathlib import Path

import pytest
from harness import (
    BARE_LAUNCHER,
    HYDRA,
    INTEL,
    STARTED,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    mpirun,
    pnsurvey,
    read,
    wait_until,
)
from samples import ENDLESS, span, write_survey


def assert_stopped(job, cause, code=75):
    (line,) = job.finish(code).lines("stopped")
    assert_mentions(line, cause, "same command")
    assert not job.lines("error")
    in_flight = ["survey.h5.checkpoints"] if "part-way" in line else []
    assert files_here() == ["survey.h5", *in_flight, "survey.toml"]


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("global_error", [False, True], ids=["runs", "references"])
def test_a_signal_stops_a_lone_process(start, number, global_error):
    job = start("run", write_survey(ENDLESS, global_error=global_error)).read_until(STARTED)
    time.sleep(0.1)
    job.send_signal(number)
    assert_stopped(job, number.name)


def test_mpirun_passes_sigusr1_on(start):
    launcher = [BARE_LAUNCHER, *mpirun(3)[1:]]
    job = start("run", write_survey(ENDLESS), launcher=launcher).read_until(STARTED)
    job.send_signal(signal.SIGUSR1)
    assert_stopped(job, "SIGUSR1", code=None if HYDRA and not INTEL else 75)


@pytest.mark.parametrize("rank", [0, 1])
def test_a_signal_to_one_rank_stops_all_even_if_it_has_nothing_to_do(start, rank):
    # There is one run, so one of the two ranks has finished.
    job = start("run", write_survey(ENDLESS, py=0.18), launcher=mpirun(2)).read_until(STARTED)
    time.sleep(0.3)
    os.kill(job.ranks()[rank], signal.SIGTERM)
    assert_stopped(job, "SIGTERM")


@pytest.mark.parametrize("ranks", [0, 2])
def test_the_stop_file(start, ranks):
    options = ["--stop-file", "halt", "--stop-file", "absent"]
    job = start("run", *options, write_survey(ENDLESS), launcher=mpirun(ranks))
    job.read_until(STARTED)
    Path("halt").touch()
    job.read_until("stopped")
    Path("halt").unlink()
    assert_stopped(job, "stop file")


def test_signals_that_the_launcher_blocks_and_ignores_still_stop_it(start):
    def deafen():
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])

    job = start("run", write_survey(ENDLESS), preexec_fn=deafen).read_until(STARTED)
    job.terminate()
    assert_stopped(job, "SIGTERM")


def test_a_rank_that_dies_ends_the_job(start):
    job = start("run", write_survey(ENDLESS), launcher=mpirun(2)).read_until(STARTED)
    os.kill(job.ranks()[1], signal.SIGKILL)
    assert job.finish(None).returncode not in (0, 75)
    assert "0 of 70 done" in pnsurvey("info", "survey.h5").out


@pytest.mark.parametrize(("ranks", "limit"), [(0, "0.3"), (0, "0:00:00.3"), (2, "0:01")])
def test_max_wall_time(start, ranks, limit):
    job = start("run", write_survey(ENDLESS), "--max-wall-time", limit, launcher=mpirun(ranks))
    assert_stopped(job, "--max-wall-time")


def test_a_limit_that_is_not_reached_changes_nothing():
    pnsurvey("run", write_survey(), "--max-wall-time", "2-00:00:00")


def test_a_stop_saves_what_it_says_and_the_rest_follows(start, lengthy):
    job = start("run", write_survey(lengthy.keys), "--threads", 1, "--overwrite")
    wait_until(count_done, "a result")
    job.send_signal(signal.SIGTERM)
    assert_stopped(job, "without --overwrite")
    fcrk, irk = read()["status"] != 0
    assert f"with {fcrk.sum() + irk[0].sum()} of 1200 runs saved" in job.err
    pnsurvey("run", "survey.toml", launcher=mpirun(2))
    assert_same_results(read(), lengthy.results)


def test_a_stop_while_a_large_file_is_made_leaves_nothing(faults):
    write_survey(py=span(0.16, 0.2, 10**6))
    launcher = faults(SIGNAL_AT=1, SIGNAL=int(signal.SIGTERM))
    assert "before any run" in pnsurvey("run", "survey.toml", launcher=launcher, code=75).err
    assert files_here() == ["survey.toml"]


def test_a_closed_log_does_not_end_the_job(start, lengthy):
    job = start("run", write_survey(lengthy.keys, py=0.18))
    job.stderr.close()
    assert job.wait() == 0
    assert count_done() == 4


@pytest.fixture
def slurm_job(tmp_path_factory):
    """The environment of a job, with an squeue that gives a set answer."""

    def environment(answer="", **variables):
        squeue = tmp_path_factory.mktemp("bin") / "squeue"
        squeue.write_text(f"#!/bin/sh\nprintf '{answer}'\n")
        squeue.chmod(0o755)
        return {"PATH": f"{squeue.parent}:{os.environ['PATH']}", "SLURM_JOB_ID": 7, **variables}

    return environment


def test_it_stops_before_the_end_time_in_the_environment(start, slurm_job):
    env = slurm_job(SLURM_JOB_END_TIME=int(time.time()) + 5)
    job = start("run", write_survey(ENDLESS, py=0.18), launcher=mpirun(2), env=env)
    assert_stopped(job, "SLURM job's end time")


def test_it_picks_its_own_task_of_a_job_array(start, slurm_job):
    now = int(time.time())
    job = start("run", write_survey(ENDLESS), env=slurm_job(f"71 {now + 9999}\\n7 {now + 5}\\n"))
    assert_stopped(job, "SLURM job's end time")


@pytest.mark.parametrize("answer", ["", "7 NONE\\n"])
def test_an_end_time_that_is_past_or_unknown_is_ignored(slurm_job, answer):
    pnsurvey("run", write_survey(), env=slurm_job(answer, SLURM_JOB_END_TIME=1000))
    assert count_done() == 5
