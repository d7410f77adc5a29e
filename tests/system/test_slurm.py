"""The batch scripts of jobs/ and plain srun, under a real SLURM."""

import re
import shutil
import time
from pathlib import Path

import h5py
import pytest
from harness import (
    AS_ON_NFS,
    CORES,
    ENGINE,
    ROOT,
    STARTED,
    a_reader_s_lock,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    needs_open_mpi,
    pnsurvey,
    read,
    wait_until,
)
from namespaces import SEARCH_PATH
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


def write_script(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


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


@pytest.mark.parametrize("script", [HYBRID, UNTIL_COMPLETE], ids=lambda path: path.stem)
def test_a_job_whose_first_start_replaced_nothing_still_overwrites(slurm, script):
    slurm.submit(script, write_survey(), "--overwrite").finish(0)
    with h5py.File("survey.h5", "r+") as old:
        old["energy"][:] = 7
    Path("restarted").write_text("export SLURM_RESTART_COUNT=1\n")
    env = {"BASH_ENV": Path("restarted").resolve()}
    job = slurm.submit(script, "survey.toml", "--overwrite", env=env).finish(0)
    assert "already complete" not in job.log
    assert (read()["energy"] < 0).all()


def test_the_requeueing_job_finishes_runs_that_outlast_every_allocation(slurm, long_runs):
    # The test ends the allocations itself. Under a time limit their number, and with it the wait,
    # would grow with the load on the machine: SLURM takes 10 s to requeue.
    survey = long_runs(8)
    job = slurm.submit(UNTIL_COMPLETE, write_survey(survey.keys))
    for ended in range(2):
        wait_until(lambda: job.log.count(STARTED) > ended, "the engine")  # noqa: B023
        time.sleep(0.5)
        job.cancel("--batch", "--signal=USR1")
    log = job.finish(0).log
    assert log.count("0 of 3 runs saved, and 3 more part-way") == 2, log
    assert log.count("requeueing job") == 2, log
    assert_same_results(read(), survey.results)


def test_the_requeueing_job_gives_up_without_progress(slurm):
    job = slurm.submit(UNTIL_COMPLETE, write_survey(ENDLESS), "--max-wall-time", 0)
    assert "giving up: nothing was saved" in job.finish(75).log
    assert job["Restarts"] == "0"


def test_the_requeueing_job_ends_at_an_error(slurm):
    job = slurm.submit(UNTIL_COMPLETE, write_survey(step=0)).finish(2)
    assert "step = 0" in job.log
    assert job["Restarts"] == "0"


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_scancel_saves_on_a_slow_disk_and_does_not_requeue(slurm, lengthy, faults, launcher):
    write_survey(lengthy.keys, qx=list(range(25, 45)))
    write_script("engine", f'exec {" ".join(faults(SYNC_MS=600))} {ENGINE} "$@"')
    # An mpirun that heard SIGTERM would kill its ranks before one sync has ended.
    impatient = {"OMPI_MCA_odls_base_sigkill_timeout": 0}
    env = {"PNSURVEY_LAUNCHER": launcher, "PNSURVEY": "./engine", **impatient}
    job = slurm.submit(UNTIL_COMPLETE, "survey.toml", env=env)
    wait_until(count_done, "a result")
    job.cancel()
    assert job.finish(None)["JobState"] == "CANCELLED"
    assert job["Restarts"] == "0"
    assert f" with {count_done()} of 24000 runs saved" in job.log
    assert not list(Path().glob("survey.h5.[ls]*"))  # no lock and no stop file


@pytest.mark.parametrize("script", [HYBRID, UNTIL_COMPLETE], ids=lambda path: path.stem)
def test_a_launcher_that_would_die_of_the_signal_does_not_get_it(slurm, script):
    # Like Intel's: a shell script around the real launcher, without Open MPI's options.
    write_script(
        "bin/mpirun",
        'case "$*" in --version) echo "Intel(R) MPI Library"; exit ;; *--map-by*) exit 9 ;; esac\n'
        f'{shutil.which("mpirun")} "$@"\nexit $?',
    )
    env = {"PATH": f"{Path.cwd()}/bin:{SEARCH_PATH}"}
    job = slurm.submit("--ntasks=2", "--no-requeue", script, write_survey(ENDLESS), env=env)
    wait_until(lambda: STARTED in job.log, "the engine")
    job.cancel("--batch", "--signal=USR1")
    assert_mentions(job.finish(75).log, "stopped by the stop file with 0 of 70 runs saved")
    assert not list(Path().glob("survey.h5.[ls]*"))


@pytest.mark.parametrize("old_results", [False, True], ids=["unfinished", "not replaced"])
def test_a_launcher_s_exit_code_of_0_is_not_believed(slurm, old_results):
    pnsurvey("run", write_survey(), "--max-wall-time", 600 if old_results else 0, code=None)
    write_script("bin/mpirun", "exit 0")
    env = {"PATH": f"{Path.cwd()}/bin:{SEARCH_PATH}"}
    job = slurm.submit(HYBRID, "survey.toml", *["--overwrite"] * old_results, env=env)
    assert "before the survey was complete" in job.finish(75).log


@needs_open_mpi
@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_a_job_on_two_nodes_whose_writes_are_blocked_still_stops(slurm, lengthy, launcher):
    env = {"PNSURVEY_LAUNCHER": launcher, **AS_ON_NFS}
    with a_reader_s_lock(write_survey(lengthy.keys)):
        job = slurm.submit("--nodes=2", HYBRID, "survey.toml", env=env)
        wait_until(lambda: "holds a lock" in job.log, "the warning")
        job.cancel("--batch", "--signal=USR1")
        assert "without saving the latest" in job.finish(75).log


def make_checkout(folder):
    shutil.copytree(ROOT / "jobs", folder / "jobs")
    (folder / "build").mkdir()
    (folder / "build/pnsurvey").symlink_to(ENGINE)


def documented_submissions():
    """The blocks of docs/cluster.md that call sbatch, and the example at the top of each script."""
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/cluster.md").read_text(), re.DOTALL)
    examples = [
        re.search(r"#   (sbatch .*\n)#(.*) \[options", script.read_text()).expand(r"\1\2")
        for script in (HYBRID, UNTIL_COMPLETE)
    ]
    return [block for block in blocks if re.search("^sbatch ", block, re.MULTILINE)] + examples


@pytest.mark.parametrize("number", range(len(documented_submissions())))
def test_the_documented_commands_as_they_are_written(slurm, number):
    commands = documented_submissions()[number]
    make_checkout(Path())
    Path("scratch").mkdir()
    for path in ("survey.toml", "SURVEY.toml", "scratch/survey.toml"):
        write_survey(path=path)
    # A user looks at the progress once the job has begun.
    patient = 'sbatch() { command sbatch "$@"; while squeue -h | grep -q .; do sleep 0.2; done; }\n'
    env = {"PNSURVEY": "", "SCRATCH": Path("scratch").resolve()}
    installed = 'pnsurvey() { build/pnsurvey "$@"; }\n'
    job, printed = slurm.type_in(patient + installed + commands, env=env)
    assert_mentions(job.finish(0).log, "8 ranks", "is complete")
    (results,) = Path().rglob("*.h5")
    assert count_done(results) == 5
    assert ("5 of 5 done" in printed) == ("pnsurvey info" in commands)


@pytest.mark.parametrize("script", ["hybrid", "until_complete"])
@pytest.mark.parametrize("elsewhere", [False, True], ids=["here", "chdir"])
def test_the_scripts_find_their_checkout_whatever_the_arguments(slurm, script, elsewhere):
    make_checkout(Path("my checkout"))
    Path("my work/out put").mkdir(parents=True)
    write_survey(path="my work/survey.toml")
    work = "." if elsewhere else "my work"
    slurm.submit(
        *(["--chdir", "my work"] if elsewhere else []),
        f"my checkout/jobs/{script}.sbatch",
        *(f"{work}/survey.toml", "--set", "py=[0.17,\n0.18]", "-o", f"{work}/out put/[a]*.h5"),
        env={"PNSURVEY": ""},
    ).finish(0)
    assert count_done("my work/out put/[a]*.h5") == 2


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
def test_the_ranks_are_counted_where_slurm_does_not_set_ntasks(slurm, launcher):
    Path("forget").write_text("unset SLURM_NTASKS SLURM_NPROCS\n")
    env = {"PNSURVEY_LAUNCHER": launcher, "BASH_ENV": Path("forget").resolve()}
    job = slurm.submit("--nodes=2", "--ntasks-per-node=2", HYBRID, write_survey(), env=env)
    assert "4 ranks" in job.finish(0).log


def test_the_scripts_need_a_survey(slurm):
    assert "usage" in slurm.submit(HYBRID).finish(2).log


def test_plain_srun_runs_one_task(slurm):
    assert "1 rank" in slurm.run("srun", "--ntasks=1", ENGINE, "run", write_survey()).err
    assert count_done() == 5


def test_the_engine_runs_alone_in_an_interactive_shell_of_many_tasks(slurm):
    shell = f"srun --mpi=none --pty --ntasks=2 sh -c '[ ! -t 0 ] || {ENGINE} run {write_survey()}'"
    slurm.run("script", "--return", "--command", shell, "/dev/null")
    assert count_done() == 5


def test_plain_srun_with_many_tasks_is_refused(slurm):
    done = slurm.run("srun", "--mpi=none", "--ntasks=3", ENGINE, "run", write_survey(), code=2)
    assert_mentions(done.error, "3 separate copies", "--mpi=pmix")
    assert files_here() == ["survey.toml"]


def test_the_engine_runs_alone_in_a_batch_job_of_many_tasks(slurm):
    slurm.submit("--ntasks=2", "--wrap", f"{ENGINE} run {write_survey()}").finish(0)
    assert count_done() == 5
