"""Runs the engine as a user does, and reads what it leaves."""

import contextlib
import fcntl
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
ENGINE = Path(os.environ.get("PNSURVEY", ROOT / "build/pnsurvey")).resolve()
CORES = len(os.sched_getaffinity(0))
PATIENCE = 60  # seconds; only a hang takes this long
STARTED = " lane"  # in the line that a run begins with
CHECKPOINTS = Path("survey.h5.checkpoints")

PENDING, OK, PLUNGED, ESCAPED, NOT_CONVERGED, INVALID_START, TOLERANCE_MISSED = range(7)
MEGNO_REACHED = 7

# Free of any job that the tests themselves run in, and with MPI kept on this machine.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("SLURM_", "SBATCH_", "SRUN_", "OMP_", "PMI_", "PNSURVEY"))
} | {
    "LC_ALL": "C.UTF-8",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_plm_rsh_agent": "false",
    "PRTE_MCA_plm_ssh_agent": "false",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_tcp_if_include": "lo",
}


# OMPIO then locks the whole file around each write, as it does on NFS.
AS_ON_NFS = {"OMPI_MCA_io": "ompio", "OMPI_MCA_fs_ufs_lock_algorithm": 2}


LAUNCHER_VERSION = subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout
INTEL = "Intel" in LAUNCHER_VERSION
# The launcher of MPICH, and of the libraries that derive from it.
HYDRA = INTEL or "HYDRA" in LAUNCHER_VERSION
needs_open_mpi = pytest.mark.skipif(HYDRA, reason="tests a setting or a habit of Open MPI's")
# The program that holds a job together. Intel's mpirun is only a script round it.
BARE_LAUNCHER = "mpiexec" if INTEL else "mpirun"


def unavailable(reason):
    """Skips the test, except in CI, which must run them all."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def mpirun(ranks, *options, transport="vader"):
    """The launcher's words; none for 0 ranks, which stands for a lone process."""
    if ranks == 0:
        return []
    if HYDRA:
        return ["mpirun", "-np", ranks, *options]
    # After a rank's failure mpirun would otherwise wait a second before each signal.
    settings = {"pml": "ob1", "btl": f"self,{transport}", "odls_base_sigkill_timeout": "0"}
    pairs = [word for pair in settings.items() for word in ("--mca", *pair)]
    return ["mpirun", "-np", ranks, *pairs, *(options or ("--bind-to", "none"))]


class Process(subprocess.Popen):
    """A command whose output is kept."""

    def __init__(self, *words, env=None, **options):
        piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        super().__init__(
            [str(word) for word in words],
            env=ENVIRONMENT | {name: str(value) for name, value in (env or {}).items()},
            stdin=subprocess.DEVNULL,
            text=True,
            errors="replace",
            **piped | options,
        )
        self.out = self.err = ""

    def read_until(self, text):
        """Reads standard error up to the first line that holds `text`."""
        while text not in self.err or not self.err.endswith("\n"):
            byte = os.read(self.stderr.fileno(), 1)
            assert byte, f"it ended without saying {text!r}:\n{self.err}"
            self.err += byte.decode(errors="replace")
        return self

    def finish(self, code=0, timeout=PATIENCE):
        """Waits for the end and checks the exit code, unless that is None."""
        try:
            out, err = self.communicate(timeout=timeout)
        finally:
            self.kill_all()
        self.out += out or ""
        self.err += err or ""
        assert code in (None, self.returncode), f"exit {self.returncode}:\n{self.out}{self.err}"
        return self

    def descendants(self, pid=None):
        found = []
        for task in Path(f"/proc/{pid or self.pid}/task").glob("*/children"):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                for child in map(int, task.read_text().split()):
                    found += [*self.descendants(child), child]
        return found

    def ranks(self):
        """The process ids of the ranks under mpirun, in order."""
        ranks = {}
        for pid in self.descendants():
            variables = Path(f"/proc/{pid}/environ").read_text()
            if found := re.search(r"\bPMIX?_RANK=(\d+)", variables):
                ranks[int(found[1])] = pid
        return [ranks[rank] for rank in sorted(ranks)]

    def thread_seconds(self):
        """The CPU time of each thread, but for the first of each process, which does no runs."""
        seconds = {}
        for pid in [self.pid, *self.descendants()]:
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                for task in Path(f"/proc/{pid}/task").iterdir():
                    if task.name != str(pid):
                        ticks = (task / "stat").read_text().rpartition(")")[2].split()[11]
                        seconds[task] = int(ticks) / os.sysconf("SC_CLK_TCK")
        return seconds

    def let_work(self, seconds):
        """Waits that long, and on a busy machine until a worker has had half as much CPU time."""
        before = self.thread_seconds()
        time.sleep(seconds)

        def has_worked():
            now = self.thread_seconds()
            return any(now[task] - before.get(task, 0) >= seconds / 2 for task in now)

        wait_until(lambda: self.poll() is not None or has_worked(), "some work")

    def ask_to_stop(self):
        """MPICH's launcher passes SIGUSR1 on too, but then sometimes loses the exit code."""
        os.kill(((HYDRA and self.ranks()) or [self.pid])[0], signal.SIGUSR1)

    def kill_all(self):
        if self.poll() is None:
            for pid in [*self.descendants(), self.pid]:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            self.wait()

    def lines(self, kind):
        return [line for line in self.err.splitlines() if line.startswith(f"pnsurvey: {kind}")]

    @property
    def error(self):
        """The one error message."""
        assert len(self.lines("error")) == 1, self.err
        return self.lines("error")[0]

    @property
    def warnings(self):
        return self.lines("warning")


def command(*words, code=0, timeout=PATIENCE, **options):
    return Process(*words, **options).finish(code, timeout)


def pnsurvey(*arguments, launcher=(), **options):
    return command(*launcher, ENGINE, *arguments, **options)


@contextlib.contextmanager
def a_reader_s_lock(survey):
    """What a reader's flock becomes on NFS, on a file that has no results yet."""
    pnsurvey("run", survey, "--max-wall-time", 0, code=75)
    with Path("survey.h5").open("rb") as file:
        fcntl.lockf(file, fcntl.LOCK_SH)
        yield


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return result


def read(path="survey.h5"):
    """Every dataset of a results file, by name."""
    with h5py.File(path, "r", locking=False) as file:
        return {name: file[name][()] for name in file}


def count_done(path="survey.h5", name="status"):
    if not Path(path).exists():
        return 0
    with h5py.File(path, "r", locking=False) as file:
        return int(np.count_nonzero(file[name][()]))


def seconds_saved():
    """The mean work of the runs that are saved part-way."""
    found = re.search(r"saved part-way: .*after (\S+) s", pnsurvey("info", "survey.h5").out)
    return float(found[1]) if found else 0


def assert_same_results(actual, expected, where=None):
    """Bit for bit, over all runs or over those that `where` marks."""
    assert actual.keys() == expected.keys()
    for name in expected.keys() - {"cpu_seconds"}:
        ours, theirs = np.asarray(actual[name]), np.asarray(expected[name])
        if where is not None:
            if name.startswith("reference_") or ours.shape[: where.ndim] != where.shape:
                continue
            ours, theirs = ours[where], theirs[where]
        np.testing.assert_array_equal(ours, theirs, err_msg=name)


def assert_done_runs_are_right(expected):
    """Returns whether all are done."""
    if not Path("survey.h5").exists():
        return False
    pnsurvey("info", "survey.h5")
    results = read()
    done = results["status"] != PENDING
    assert_same_results(results, expected, where=done)
    return done.all()


def assert_mentions(text, *parts):
    for part in parts:
        assert str(part) in text, f"{part!r} is not in: {text}"


def files_here():
    return sorted(path.name for path in Path().iterdir())
