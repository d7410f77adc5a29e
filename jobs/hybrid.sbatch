#!/usr/bin/env bash
# Runs a survey with one MPI rank for each task and one thread for each of a task's CPUs:
#
#   sbatch --nodes=4 --ntasks-per-node=2 --cpus-per-task=32 --time=12:00:00 \
#     jobs/hybrid.sbatch SURVEY.toml [options of pnsurvey run]
#
# If time runs out, the job saves and ends with code 75: submit it again to continue.
#
#   PNSURVEY           the engine, if it is neither beside this script's folder nor on PATH
#   PNSURVEY_LAUNCHER  mpirun (the default) or srun
#   SLURM_MPI_TYPE     srun's MPI plugin, if not pmix
#
#SBATCH --job-name=pnsurvey
#SBATCH --time=1:00:00
#SBATCH --open-mode=append
# The engine stops before the time limit by itself. This is for when it cannot learn the limit.
#SBATCH --signal=B:USR1@20
set -euo pipefail

# Load here the modules that the engine was built with.

refuse() {
  echo "$*" >&2
  exit 2
}
[[ -n ${SLURM_JOB_ID:-} && $# -gt 0 ]] ||
  refuse "usage: sbatch [options of sbatch] SCRIPT SURVEY.toml [options of pnsurvey run]"

# SLURM runs a copy of this script, and remembers where the original is.
jobs=${jobs:-$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///p;q}')")}
engine=${PNSURVEY:-pnsurvey}
for candidate in "$jobs/../build/pnsurvey" "$jobs/../../../bin/pnsurvey" ./build/pnsurvey; do
  if [[ $engine == pnsurvey && -x $candidate ]]; then engine=$candidate; fi
done
command -v "$engine" >/dev/null || refuse "there is no engine at $engine: build it, or set PNSURVEY"

tasks=${SLURM_NTASKS:-$SLURM_JOB_NUM_NODES}
case ${PNSURVEY_LAUNCHER:-mpirun} in
  # By default mpirun would bind a rank, with all its threads, to one core.
  mpirun) launch=(mpirun -np "$tasks" --map-by node --bind-to none) ;;
  # Some releases of srun do not inherit the job's --cpus-per-task.
  srun) launch=(srun --mpi="${SLURM_MPI_TYPE:-pmix}" --ntasks="$tasks"
    ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"}) ;;
  *) refuse "PNSURVEY_LAUNCHER=$PNSURVEY_LAUNCHER: must be mpirun or srun" ;;
esac
launch+=("$engine" run)
for argument; do
  # A job that is requeued must not throw away what it has computed.
  [[ $argument == --overwrite && ${SLURM_RESTART_COUNT:-0} -gt 0 ]] || launch+=("$argument")
done

# until_complete.sbatch sources this file and launches for itself. exec lets signals through.
if [[ ${BASH_SOURCE[0]} == "$0" ]]; then exec "${launch[@]}"; fi
