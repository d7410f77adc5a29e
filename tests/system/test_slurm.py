"""The batch scripts of jobs/ and plain srun, under a real SLURM."""

import shutil
from pathlib import Path

import pytest
from harness import (
    CORES,
    ENGINE,
    ROOT,
    STARTED,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    read,
    wait_until,
)
from private_slurm import PrivateSlurm
from samples import ENDLESS, write_survey

HYBRID = ROOT / "jobs/hybrid.sbatch"
UNTIL_COMPLETE = ROOT / "jobs/until_complete.sbatch"


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    cluster = PrivateSlurm(tmp_path_factory.mktemp("slurm"))
    try:
        cluster.wait_until_idle()
        yield cluster
    finally:
        cluster.daemons.kill_all()


def stop_after_a_result(job, results="survey.h5"):
    wait_until(lambda: count_done(results), "a result")
    job.cancel("--batch", "--signal=USR1")


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_the_hybrid_job_stops_and_continues(slurm, lengthy, launcher):
    env = {"PNSURVEY_LAUNCHER": launcher}
    first = slurm.submit("--ntasks=1", HYBRID, write_survey(lengthy.keys), env=env)
    stop_after_a_result(first)
    assert_mentions(first.finish(75).log, "1 rank x 1 thread", "stopped by SIGUSR1")

    second = slurm.submit("--ntasks=2", HYBRID, "survey.toml", env=env)
    assert_mentions(second.finish(0).log, "continuing with", "2 ranks x 1 thread")
    assert_same_results(read(), lengthy.results)
    assert "warning" not in first.log + second.log


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_a_task_gets_a_thread_for_each_of_its_cpus(slurm, launcher):
    env = {"PNSURVEY_LAUNCHER": launcher}
    job = slurm.submit("--cpus-per-task=2", HYBRID, write_survey(), env=env).finish(0)
    assert f"1 rank x {min(CORES, 2)} thread" in job.log


def test_the_engine_stops_by_itself_before_the_job_ends(slurm):
    # A time limit counts whole minutes, but an end time can be set to the second.
    script = (
        "scontrol update job $SLURM_JOB_ID EndTime=now+6 && unset SLURM_JOB_END_TIME && "
        f"exec mpirun -np 2 {ENGINE} run {write_survey(ENDLESS, py=0.18)}"
    )
    job = slurm.submit("--ntasks=2", "--time=10", "--wrap", script).finish(75)
    assert "stopped before the SLURM job's end time" in job.log


def test_the_requeueing_job_continues_and_overwrites_only_once(slurm, lengthy):
    write_survey(lengthy.keys)
    job = slurm.submit(UNTIL_COMPLETE, "survey.toml", "-o", "my results.h5", "--overwrite")
    stop_after_a_result(job, "my results.h5")
    assert_mentions(job.finish(0).log, "stopped by SIGUSR1", "requeueing job", "continuing with")
    assert job["Restarts"] == "1"
    assert_same_results(read("my results.h5"), lengthy.results)


def test_the_requeueing_job_gives_up_without_progress(slurm):
    job = slurm.submit(UNTIL_COMPLETE, write_survey(ENDLESS), env={"PNSURVEY_LAUNCHER": "srun"})
    wait_until(lambda: STARTED in job.log, "the engine")
    job.cancel("--batch", "--signal=USR1")
    assert "giving up: no run finished" in job.finish(75).log
    assert job["Restarts"] == "0"


def test_the_requeueing_job_ends_at_an_error(slurm):
    job = slurm.submit(UNTIL_COMPLETE, write_survey(step=0)).finish(2)
    assert "step = 0" in job.log
    assert job["Restarts"] == "0"


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_scancel_saves_and_does_not_requeue(slurm, lengthy, launcher):
    write_survey(lengthy.keys, qx=list(range(25, 45)))
    # A cancelled mpirun no longer passes on what its ranks say.
    Path("engine").write_text(f'#!/bin/sh\nexec {ENGINE} "$@" 2>>engine.log\n')
    Path("engine").chmod(0o755)
    env = {"PNSURVEY_LAUNCHER": launcher, "PNSURVEY": "./engine"}
    job = slurm.submit(UNTIL_COMPLETE, "survey.toml", env=env)
    wait_until(count_done, "a result")
    job.cancel()
    assert job.finish(None)["JobState"] == "CANCELLED"
    assert job["Restarts"] == "0"
    assert f" with {count_done()} of 24000 runs saved" in Path("engine.log").read_text()


def test_the_scripts_find_the_engine_of_their_checkout(slurm):
    shutil.copytree(ROOT / "jobs", "my checkout/jobs")
    Path("my checkout/build").mkdir()
    Path("my checkout/build/pnsurvey").symlink_to(ENGINE)
    slurm.submit(
        "my checkout/jobs/until_complete.sbatch", write_survey(), env={"PNSURVEY": ""}
    ).finish(0)
    assert count_done() == 5


def test_the_scripts_need_a_survey(slurm):
    assert "usage" in slurm.submit(HYBRID).finish(2).log


def test_plain_srun_runs_one_task(slurm):
    assert "1 rank" in slurm.run("srun", "--ntasks=1", ENGINE, "run", write_survey()).err
    assert count_done() == 5


def test_the_engine_runs_alone_in_an_interactive_shell_of_many_tasks(slurm):
    shell = f"srun --pty --ntasks=2 sh -c '[ ! -t 0 ] || {ENGINE} run {write_survey()}'"
    slurm.run("script", "--return", "--command", shell, "/dev/null")
    assert count_done() == 5


def test_plain_srun_with_many_tasks_is_refused(slurm):
    done = slurm.run("srun", "--ntasks=3", ENGINE, "run", write_survey(), code=2)
    assert_mentions(done.error, "3 separate copies", "--mpi=pmix")
    assert files_here() == ["survey.toml"]


def test_the_engine_runs_alone_in_a_batch_job_of_many_tasks(slurm):
    slurm.submit("--ntasks=2", "--wrap", f"{ENGINE} run {write_survey()}").finish(0)
    assert count_done() == 5
