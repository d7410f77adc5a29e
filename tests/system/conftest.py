"""Every test runs in an empty folder of its own."""

import functools
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.register_assert_rewrite("harness")

from harness import ENGINE, ENVIRONMENT, STARTED, Process, command, mpirun, pnsurvey, read  # noqa: E402
from samples import CHAOTIC, SMALL, span, write_survey  # noqa: E402


@pytest.fixture(autouse=True, scope="session")
def _own_scratch_folder(tmp_path_factory):
    """A killed MPI job leaves its scratch files behind."""
    ENVIRONMENT["TMPDIR"] = str(tmp_path_factory.mktemp("tmp"))


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    assert ENGINE.is_file(), f"no engine at {ENGINE}: build it, or set PNSURVEY"
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Starts the engine in the background, and ends it if the test does not."""
    started = []

    def start_engine(*arguments, launcher=(), **options):
        started.append(Process(*launcher, ENGINE, *arguments, **options))
        return started[-1]

    yield start_engine
    for process in started:
        process.kill_all()


@pytest.fixture
def stop_soon(start):
    """Lets a job work for a moment. Returns it, stopped or complete."""

    def run(*options, ranks=0, seconds=0.6, faults=(), codes=(0, 75)):
        halt = Path("halt")
        launcher = [*mpirun(ranks), *faults]
        job = start("run", "survey.toml", "--stop-file", halt, *options, launcher=launcher)
        job.read_until(STARTED)
        job.let_work(seconds)
        halt.touch()
        job.finish(None)
        halt.unlink()
        assert job.returncode in codes, job.err
        return job

    return run


@pytest.fixture(scope="session")
def faults(tmp_path_factory):
    """faults(WRITE=1) is a launcher's last words, which set FAULT_WRITE=1 and load faults.c."""
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    source = Path(__file__).with_name("faults.c")
    command("cc", "-shared", "-fPIC", "-o", library, source, "-ldl")
    return lambda **settings: [
        "env",
        f"LD_PRELOAD={library}",
        *(f"FAULT_{name}={value}" for name, value in settings.items()),
    ]


@pytest.fixture(scope="session")
def lengthy(tmp_path_factory):
    """A survey of about two core seconds on any machine, and its uninterrupted results."""
    folder = tmp_path_factory.mktemp("lengthy")
    keys = SMALL | {
        "method": ["FCRK4", "IRK4"],
        "flow_lambda": [0.25, 0.5],
        "py": span(0.16, 0.2, 400),
        "step": 4,  # short enough that no run is warned of as unresolved
        "samples": 3,
    }

    def run(t_end):
        write_survey(keys, folder / "survey.toml", t_end=t_end)
        pnsurvey("run", "survey.toml", "--overwrite", "--threads", 1, cwd=folder)
        return read(folder / "survey.h5")

    seconds = run(1000)["cpu_seconds"]
    t_end = round(1000 * 2 / (seconds[0].sum() + seconds[1, 0].sum()))
    return SimpleNamespace(keys=keys | {"t_end": t_end}, results=run(t_end))


@pytest.fixture(scope="session")
def long_runs(tmp_path_factory):
    """long_runs(seconds) is three chaotic runs that take that long, and their results."""
    folder = tmp_path_factory.mktemp("long_runs")

    def run(keys):
        write_survey(keys, folder / "survey.toml")
        pnsurvey("run", "survey.toml", "--overwrite", "--threads", 1, cwd=folder, timeout=200)
        return read(folder / "survey.h5")

    @functools.cache
    def make(seconds, **changes):
        for t_end in (20, 2e3, 2e5):  # an instrumented engine is a thousand times slower
            trial = write_survey(CHAOTIC | changes, folder / "trial.toml", t_end=t_end)
            plan = pnsurvey("run", trial, "--overwrite", cwd=folder, timeout=200).err
            lanes = int(re.search(r"(\d+) lane", plan)[1])
            took = read(folder / "trial.h5")["cpu_seconds"].max() * lanes
            if took > 0.1:
                break
        keys = CHAOTIC | changes | {"t_end": round(t_end * seconds / took)}
        return SimpleNamespace(keys=keys, results=run(keys))

    return make
