"""Gives the engine a job of its own, also when Python is itself a rank of mpirun or srun."""

import os
import re
import shutil
from pathlib import Path

from pnsurvey.driving.installation import find_launcher

_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID")
# What launchers tell a rank about its job. An engine that saw it would try to join that job.
_OF_THE_LAUNCH = re.compile(
    r"OMPI_(?!MCA_|ALLOW_RUN_AS_ROOT)|OMPI_MCA_(orte_|ess|pmix$|initial_wdir|num_procs|cpu_type"
    r"|mpi_oversubscribe|hwloc_base_|rmaps_base_mapping|rmaps_ppr)"
    r"|PMIX_(?!MCA_|\w*PREFIX)|PMI_|PRTE_(?!MCA_|PREFIX)|HYDI_|MPI_LOCAL|I_MPI_INFO_|PALS_"
    r"|MV2_COMM_WORLD_|SLURM_(STEP|PMI|PTY_|SRUN_|PROCID|LOCALID|GTIDS|CPU_BIND)"
)
# What would spread a caller's ranks over an allocation that it shares with other callers.
_OF_THE_ALLOCATION = re.compile(
    r"SLURM_(JOBID|(JOB_)?NODELIST|NNODES|JOB_NUM_NODES|NTASKS|NPROCS|TASKS_PER_NODE"
    r"|JOB_CPUS_PER_NODE|DISTRIBUTION)|PBS_(NODEFILE|ENVIRONMENT)|PE_HOSTFILE|LSB_\w*HOST"
)
# From here on, SLURM's step numbers stand for a batch script and the like.
_FIRST_SPECIAL_STEP = 0xFFFFFFF0


def launcher_command(ranks: int, engine: Path | None = None) -> list[str]:
    """What starts so many ranks of the engine."""
    launcher = find_launcher(engine)
    command = [launcher, "-n", str(ranks)]
    if Path(launcher).name != "srun":
        return [*command, "--bind-to", "none"]
    if _is_launched():
        command.append("--overlap")  # or it would wait for the CPUs that its caller holds
    if _callers() > 1 and (node := os.environ.get("SLURMD_NODENAME")):
        command += ["--overcommit", "--nodes=1", f"--nodelist={node}"]
    return command


def engine_environment(ranks: int = 1) -> dict[str, str]:
    """The variables for the engine, or for its launcher.

    They are always passed, since MPI_Init sets more behind the back of `os.environ`.
    """
    defaults = _launcher_defaults(ranks) if ranks > 1 else {}
    if not _is_launched():
        return defaults | dict(os.environ)
    shared = _callers() > 1
    variables = {
        name: value
        for name, value in os.environ.items()
        if not _OF_THE_LAUNCH.match(name) and not (shared and _OF_THE_ALLOCATION.match(name))
    }
    if shared:
        variables.setdefault("OMP_NUM_THREADS", str(max(1, _own_cores() // ranks)))
    return defaults | variables


def _launcher_defaults(ranks: int) -> dict[str, str]:
    """What Open MPI needs on a laptop or in a container, unless the user says otherwise."""
    defaults: dict[str, str] = {}
    if os.geteuid() == 0:
        defaults |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    # It looks for ssh even when all ranks are on this machine.
    if not shutil.which("ssh"):
        defaults["OMPI_MCA_plm_rsh_agent"] = "false"
    # It has a place for each core, and not for each hardware thread.
    if ranks <= len(os.sched_getaffinity(0)):
        defaults["OMPI_MCA_rmaps_base_oversubscribe"] = "1"
        defaults["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
    return defaults


def _is_launched() -> bool:
    step = _number("SLURM_STEP_ID", "SLURM_STEPID", default=_FIRST_SPECIAL_STEP)
    return step < _FIRST_SPECIAL_STEP or any(
        name in os.environ for name in (*_RANKS, "SLURM_STEP_NUM_TASKS")
    )


def _callers() -> int:
    """How many copies of this Python the launcher has started."""
    # In the shell of srun --pty, SLURM counts tasks that never run what is typed there.
    by_srun = () if "SLURM_PTY_PORT" in os.environ else ("SLURM_STEP_NUM_TASKS",)
    return _number("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", *by_srun, default=1)


def _own_cores() -> int:
    """This caller's share of its node. The engine cannot see the other callers."""
    here = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE")
    cores = _number("SLURM_CPUS_ON_NODE", default=os.cpu_count() or 1)
    share = _number("SLURM_CPUS_PER_TASK", default=cores // max(1, _number(*here, default=1)))
    return min(share, len(os.sched_getaffinity(0)))


def _number(*names: str, default: int) -> int:
    """The number with which the first of these variables begins."""
    found = (re.match(r"\d+", os.environ.get(name, "")) for name in names)
    return next((int(digits[0]) for digits in found if digits), default)
