"""Ranks, transports, MPI-IO libraries and threads."""

import os
import re
from pathlib import Path

import pytest
from harness import (
    CORES,
    ENGINE,
    STARTED,
    assert_mentions,
    assert_same_results,
    command,
    files_here,
    mpirun,
    pnsurvey,
    read,
    wait_until,
)
from samples import ENDLESS, span, write_survey

TWO_CPUS = sorted(os.sched_getaffinity(0))[:2]
ON_TWO_CPUS = ["taskset", "-c", ",".join(map(str, TWO_CPUS))]
ON_ONE_CPU = ["taskset", "-c", TWO_CPUS[0]]
needs_two_cpus = pytest.mark.skipif(CORES < 2, reason="needs two CPUs")


@pytest.mark.parametrize(
    ("ranks", "io", "transport"),
    [(3, "ompio", "tcp"), (3, "^ompio", "vader"), (5, "^ompio", "tcp"), (7, "ompio", "vader")],
)
def test_every_way_of_running_gives_the_same_bits(ranks, io, transport):
    Path("table.csv").write_text("qx\n" + "\n".join(str(24 + k / 7) for k in range(19)))
    keys = {"method": ["FCRK4", "Semi4"], "flow_lambda": [0, 1], "py": span(0.16, 0.2, 3)}
    write_survey(**keys, qx=None, table="table.csv", global_error=True, samples=2, t_end=200)
    pnsurvey("run", "survey.toml", "--threads", 1)
    # ROMIO would take what precedes a colon for the name of a file system.
    output = "at 12:30.h5"
    launcher = mpirun(ranks, transport=transport)
    pnsurvey("run", "survey.toml", "-o", output, launcher=launcher, env={"OMPI_MCA_io": io})
    assert_same_results(read(output), read())
    assert files_here() == [output, "survey.h5", "survey.toml", "table.csv"]


def test_a_lone_process_needs_no_other_program_and_no_settings():
    kept = ("OPAL_", "LD_", "ASAN_")
    needed = [f"{name}={value}" for name, value in os.environ.items() if name.startswith(kept)]
    command("env", "-i", "PATH=/nowhere", *needed, ENGINE, "run", write_survey())
    assert read()["status"].all()


def test_lone_processes_side_by_side_do_not_disturb_each_other(start):
    Path("scratch").mkdir()
    env = {"TMPDIR": Path("scratch").resolve()}
    again = ["sh", "-ec", 'for k in $(seq 15); do "$@"; done', "sh"]
    run = ("run", write_survey(t_end=1), "--overwrite", "--quiet", "--threads", 1)
    jobs = [start(*run, "-o", f"{k}.h5", launcher=again, env=env) for k in range(4)]
    assert [job.finish().err for job in jobs] == [""] * 4
    assert list(Path("scratch").iterdir()) == []


def test_copies_from_another_mpi_s_launcher_are_refused():
    env = {"PMI_RANK": 0, "PMI_SIZE": 4}
    assert "4 separate copies" in pnsurvey("run", write_survey(), env=env, code=2).error
    assert files_here() == ["survey.toml"]


def plan(*options, **how):
    """The threads of rank 0, and the warnings."""
    done = pnsurvey("run", write_survey(), *options, **how)
    return int(re.search(r" x (\d+) thread", done.err)[1]), done.warnings


@needs_two_cpus
@pytest.mark.parametrize(
    ("options", "env", "launcher", "threads"),
    [
        ([], {}, ON_TWO_CPUS, 2),
        ([], {}, ON_ONE_CPU, 1),
        ([], {"OMP_PROC_BIND": "true"}, ON_TWO_CPUS, 2),
        ([], {"OMP_NUM_THREADS": "1,2"}, ON_TWO_CPUS, 1),
        (["--threads", 2], {"OMP_NUM_THREADS": 1}, ON_TWO_CPUS, 2),
        ([], {"SLURM_CPUS_PER_TASK": 1}, ON_TWO_CPUS, 1),
        ([], {"SLURM_CPUS_PER_TASK": 1, "OMP_NUM_THREADS": 2}, ON_TWO_CPUS, 2),
        ([], {"SLURM_CPUS_ON_NODE": 1}, ON_TWO_CPUS, 1),
        ([], {}, ON_TWO_CPUS + mpirun(1), 2),
        ([], {}, ON_TWO_CPUS + mpirun(2), 1),
        ([], {}, ON_TWO_CPUS + mpirun(3), 1),
        ([], {"SLURM_CPUS_PER_TASK": 2}, ON_TWO_CPUS + mpirun(2), 1),
    ],
)
def test_the_thread_count_never_oversubscribes_unasked(options, env, launcher, threads):
    assert plan(*options, env=env, launcher=launcher) == (threads, [])


@needs_two_cpus
@pytest.mark.parametrize(
    ("options", "env", "launcher", "parts"),
    [
        ([], {}, mpirun(1) + ON_ONE_CPU, ["leaves 1 of a node's 2 cores idle", "--bind-to none"]),
        (["--threads", 2], {}, mpirun(1) + ON_ONE_CPU, ["2 threads share 1 core", "PE=2"]),
        ([], {"OMP_NUM_THREADS": 2}, mpirun(2), ["oversubscribed", "OMP_NUM_THREADS"]),
        (["--threads", 3], {}, [], ["oversubscribed", "--threads"]),
        ([], {"OMP_PROC_BIND": "master"}, [], ["all threads on one core", "close"]),
    ],
)
def test_bad_binding_gets_one_warning_with_the_remedy(options, env, launcher, parts):
    (warning,) = plan(*options, env=env, launcher=ON_TWO_CPUS + launcher)[1]
    assert_mentions(warning, *parts)


def cpus_of_busy_workers(processes, count):
    """Once that many workers have been busy for a while, the CPUs that each may use."""

    def masks():
        tasks = [task for pid in processes for task in Path(f"/proc/{pid}/task").iterdir()]
        ticks = {int(task.name): int((task / "stat").read_text().split()[13]) for task in tasks}
        busy = [task for task in ticks if task not in processes and ticks[task] > 10]
        return len(busy) == count and sorted(sorted(os.sched_getaffinity(task)) for task in busy)

    return wait_until(masks, "busy workers")


@needs_two_cpus
@pytest.mark.parametrize("binding", ["close", "spread"])
def test_bound_workers_get_a_cpu_each(start, binding):
    job = start("run", write_survey(ENDLESS), launcher=ON_TWO_CPUS, env={"OMP_PROC_BIND": binding})
    job.read_until(STARTED)
    assert cpus_of_busy_workers([job.pid], 2) == [[cpu] for cpu in TWO_CPUS]


@needs_two_cpus
@pytest.mark.parametrize(
    "env", [{"OMP_PROC_BIND": "close"}, {"OMP_PROC_BIND": "spread"}, {"OMP_PLACES": "threads"}]
)
def test_openmp_may_not_bind_unbound_ranks_to_the_same_cores(start, env):
    unbound = env | {"I_MPI_PIN": "off"}
    job = start("run", write_survey(ENDLESS), launcher=ON_TWO_CPUS + mpirun(2), env=unbound)
    (warning,) = job.read_until(STARTED).warnings
    assert_mentions(warning, "OMP_PROC_BIND", "same cores", "PE=1")
    assert cpus_of_busy_workers(job.ranks(), 2) == [TWO_CPUS, TWO_CPUS]


@needs_two_cpus
def test_ranks_with_cores_of_their_own_stay_bound(start):
    cpu = f"$((PMIX_RANK + PMI_RANK ? {TWO_CPUS[1]} : {TWO_CPUS[0]}))"
    own_core = ["sh", "-c", f'exec taskset -c {cpu} "$@"']
    launcher = [*ON_TWO_CPUS, *mpirun(2), *own_core, "sh"]
    job = start("run", write_survey(ENDLESS), launcher=launcher, env={"OMP_PROC_BIND": "close"})
    assert job.read_until(STARTED).warnings == []
    assert cpus_of_busy_workers(job.ranks(), 2) == [[cpu] for cpu in TWO_CPUS]


def test_a_thread_limit_that_leaves_no_worker_is_explained():
    done = pnsurvey("run", write_survey(), env={"OMP_THREAD_LIMIT": 1}, code=1)
    assert "OMP_THREAD_LIMIT" in done.error
