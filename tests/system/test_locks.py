"""The lock that keeps a second job out, and the locks of others that hold a job up."""

import os
import signal
import time
from pathlib import Path

import pytest
from harness import (
    AS_ON_NFS,
    BARE_LAUNCHER,
    INTEL,
    PENDING,
    STARTED,
    a_reader_s_lock,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    mpirun,
    needs_open_mpi,
    pnsurvey,
    read,
    wait_until,
)
from samples import ENDLESS, write_survey


@pytest.fixture(params=["everywhere", "node-local"])
def locks(request, faults):
    """A launcher's last words, for locks that reach this far."""
    return faults(LOCAL_LOCKS=1) if request.param == "node-local" else []


def test_a_second_job_is_refused_under_any_name_and_harms_nothing(start, locks):
    first = start("run", write_survey(ENDLESS), "--threads", 1).read_until(STARTED)
    before = Path("survey.h5").read_bytes()
    Path("link.h5").symlink_to("survey.h5")
    second = start("run", "survey.toml", "--overwrite", launcher=mpirun(2) + locks)
    third = start("run", "survey.toml", "-o", "link.h5", launcher=locks)
    for job in (second, third):
        assert_mentions(job.finish(1).error, "another job", f"process {first.pid}")
    assert Path("survey.h5").read_bytes() == before
    assert Path("survey.h5.lock").exists()
    first.terminate()
    first.finish(75)


def test_of_jobs_started_together_one_runs(start, locks):
    jobs = [start("run", write_survey(ENDLESS), "--threads", 1, launcher=locks) for _ in range(3)]
    for job in jobs:
        job.read_until("pnsurvey: ")
    assert sorted(STARTED in job.err for job in jobs) == [False, False, True]


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_killed_job_s_lock_does_not_block_the_next(start, ranks):
    launcher = [BARE_LAUNCHER, "-np", ranks] if ranks else []
    job = start("run", write_survey(ENDLESS), launcher=launcher).read_until(STARTED)
    job.kill()  # of mpirun alone: its ranks outlive it
    assert files_here() == ["survey.h5", "survey.h5.lock", "survey.toml"]
    start("run", "survey.toml").read_until(STARTED)


def test_a_file_system_without_locks_gets_one_warning(faults):
    (warning,) = pnsurvey("run", write_survey(), launcher=mpirun(2) + faults(NO_LOCKS=1)).warnings
    assert_mentions(warning, "cannot lock", "second job")
    assert count_done() == 5
    # A site's setting must not make HDF5 lock either.
    env = {"HDF5_USE_FILE_LOCKING": "TRUE"}
    pnsurvey("info", "survey.h5", launcher=faults(NO_LOCKS=1), env=env)


def test_a_job_on_another_node_is_known_by_its_heartbeat_alone(start, faults):
    Path("survey.h5.lock").write_text("process 1 on far\n1 elsewhere\n0\n")
    job = start("run", write_survey(), launcher=faults(LOCAL_LOCKS=1))
    for beat in range(1, 600):
        with Path("survey.h5.lock").open("r+") as lock:
            lock.write(f"process 1 on far\n1 elsewhere\n{beat}\n")
        if job.poll() is not None:
            break
        time.sleep(0.1)
    assert_mentions(job.finish(1).error, "another job", "process 1 on far")
    assert files_here() == ["survey.h5.lock", "survey.toml"]


def test_a_silent_job_s_lock_goes_to_one_newcomer_and_it_stops_if_it_wakes(start, faults):
    run = ("run", write_survey(ENDLESS), "--threads", 1)
    silent = start(*run).read_until(STARTED)
    silent.send_signal(signal.SIGSTOP)
    newcomers = [start(*run, launcher=faults(LOCAL_LOCKS=1)) for _ in range(2)]
    (winner,) = [job for job in newcomers if STARTED in job.read_until("pnsurvey: ").err]
    silent.send_signal(signal.SIGCONT)
    assert "another job has taken over" in silent.finish(75).err
    assert f"process {winner.pid} " in Path("survey.h5.lock").read_text()
    winner.terminate()
    winner.finish(75)
    assert files_here() == ["survey.h5", "survey.toml"]


@needs_open_mpi
def test_a_blocked_write_is_reported_and_goes_on_when_the_lock_is_dropped(start, lengthy):
    with a_reader_s_lock(write_survey(lengthy.keys)):
        job = start("run", "survey.toml", env=AS_ON_NFS).read_until("warning")
        assert_mentions(job.warnings[0], "blocked", "survey.h5", "holds a lock", "notebook")
    job.finish(0)
    assert_same_results(read(), lengthy.results)


@needs_open_mpi
@pytest.mark.parametrize(("ranks", "cause"), [(0, "SIGTERM"), (2, "--max-wall-time")])
def test_a_blocked_write_does_not_outlast_a_stop(start, lengthy, ranks, cause):
    with a_reader_s_lock(write_survey(lengthy.keys)):
        limit = ["--max-wall-time", 3] if ranks else []
        job = start("run", "survey.toml", *limit, launcher=mpirun(ranks), env=AS_ON_NFS)
        if not limit:
            job.read_until("blocked").terminate()
        assert_mentions(job.finish(75).lines("stopped")[0], cause, "holds a lock", "same command")
    pnsurvey("run", "survey.toml", env=AS_ON_NFS)
    assert_same_results(read(), lengthy.results)
    assert files_here() == ["survey.h5", "survey.toml"]


@needs_open_mpi
def test_a_stop_waits_for_the_slow_write_of_another_rank(start, lengthy, faults):
    write_survey(lengthy.keys, qx=list(range(25, 45)))
    Path("log").touch()
    launcher = mpirun(2) + faults(SLOW_WRITE=1, LOG="log")
    job = start("run", "survey.toml", "--threads", 1, launcher=launcher, env=AS_ON_NFS)
    wait_until(lambda: "1 results writing" in Path("log").read_text(), "the slow write")
    os.kill(job.ranks()[0], signal.SIGUSR1)
    assert "holds a lock" not in job.finish(75).err
    assert f" with {count_done()} of 24000 runs saved" in job.err


def test_a_file_system_that_hangs_does_not_outlast_a_stop(start, lengthy, faults):
    launcher = mpirun(2) + faults(SYNC_MS=10**9, LOG="log")
    job = start("run", write_survey(lengthy.keys), launcher=launcher).read_until(STARTED)
    wait_until(lambda: "results syncing" in Path("log").read_text(), "a sync")
    os.kill(job.ranks()[0], signal.SIGUSR1)
    job.finish(255 if INTEL else 75)  # it kills the other rank, and reports that
    assert_mentions(job.err, "without saving the latest", "file system does not answer")
    assert (read()["status"] == PENDING).all()
