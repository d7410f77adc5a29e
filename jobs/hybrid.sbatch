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

# SLURM runs a copy of this script. It shows the original's path, which may be relative to where
# the job was submitted, and before release 23.02 the arguments after it.
if [[ ${BASH_SOURCE[0]} == "$0" ]]; then
  script=$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///p;q}')
  script=${script%" $(head -n 1 <<<"$*")"}
  [[ $script == /* ]] || script=${SLURM_SUBMIT_DIR:-.}/$script
  jobs=$(dirname "$script")
fi
engine=${PNSURVEY:-pnsurvey}
for candidate in "$jobs/../build/pnsurvey" "$jobs/../../../bin/pnsurvey" ./build/pnsurvey; do
  if [[ $engine == pnsurvey && -x $candidate ]]; then engine=$candidate; fi
done
command -v "$engine" >/dev/null || refuse "there is no engine at $engine: build it, or set PNSURVEY"

# Some releases of SLURM 23.02 do not work out SLURM_NTASKS from --ntasks-per-node.
tasks=${SLURM_NTASKS:-$((SLURM_JOB_NUM_NODES * ${SLURM_NTASKS_PER_NODE:-1}))}
case ${PNSURVEY_LAUNCHER:-mpirun} in
  mpirun)
    launch=(mpirun -np "$tasks")
    # By default Open MPI would bind a rank, with all its threads, to one core.
    [[ $(mpirun --version 2>&1) =~ Intel|HYDRA ]] || launch+=(--map-by node --bind-to none)
    ;;
  # Some releases of srun do not inherit the job's --cpus-per-task.
  srun) launch=(srun --mpi="${SLURM_MPI_TYPE:-pmix}" --ntasks="$tasks"
    ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"}) ;;
  *) refuse "PNSURVEY_LAUNCHER=$PNSURVEY_LAUNCHER: must be mpirun or srun" ;;
esac

# The results file, as the engine will name it.
output=$(basename -- "$1")
output=${output%.*}.h5
previous=
for argument; do
  case $previous in -o | --output) output=$argument ;; esac
  case $argument in
    --output=*) output=${argument#*=} ;;
    -o?*) output=${argument#-o} ;;
  esac
  previous=$argument
done

# A job that is requeued must not throw away what it has computed, but its first start may have
# failed before it replaced the old results. So a file that it makes is tagged as its own.
tag="SLURM job $SLURM_JOB_ID${SLURM_CLUSTER_NAME:+ on $SLURM_CLUSTER_NAME}"
info_field() { "$engine" info -- "$output" 2>/dev/null | sed -n "s/^$1: *//p" || :; }
made_by=
if ((${SLURM_RESTART_COUNT:-0} > 0)); then made_by=$(info_field tag); fi
launch+=("$engine" run)
for argument; do
  case $argument in --tag | --tag=*) refuse "$argument: the batch scripts set the tag themselves" ;; esac
  [[ $argument == --overwrite && $made_by == "$tag" ]] || launch+=("$argument")
done
launch+=(--tag="$tag")

# Some launchers die of a signal, and others kill their ranks a moment after it. So the launcher is
# made deaf, and a signal to this script reaches the engine as a file beside the results.
stop_file=$output.stop-$SLURM_JOB_ID
deafened=(env --ignore-signal=USR1 --ignore-signal=TERM --block-signal=USR1 --block-signal=TERM)
# Before coreutils 8.31, env has no such options.
"${deafened[@]}" true 2>/dev/null || deafened=(sh -c 'trap "" USR1 TERM; exec "$@"' sh)

ask_to_stop() {
  touch -- "$stop_file" || :
  echo "job stopped by $1: asking the engine to save" >&2
}

is_complete() {
  local argument
  for argument in "${launch[@]}"; do
    [[ $argument != --overwrite || $(info_field tag) == "$tag" ]] || return 1
  done
  [[ $(info_field runs) == *"(100%)" ]]
}

# Returns the engine's exit code.
run_engine() {
  rm -f -- "$stop_file"
  trap 'ask_to_stop SIGUSR1' USR1
  trap 'ask_to_stop SIGTERM' TERM
  # The shell handles a signal only while it waits, so the launcher runs in the background.
  "${deafened[@]}" "${launch[@]}" --stop-file="$stop_file" &
  local launcher=$! code=0
  while kill -0 "$launcher" 2>/dev/null; do wait "$launcher" || :; done
  wait "$launcher" || code=$?
  trap '' USR1 TERM
  rm -f -- "$stop_file"
  # Open MPI 5 exits with 0 when it loses a node, and MPICH sometimes after a stop.
  if ((code == 0)) && ! is_complete; then
    echo "the launcher has ended before the survey was complete" >&2
    code=75
  fi
  return "$code"
}

# until_complete.sbatch sources this file, and has more to do before and after.
if [[ ${BASH_SOURCE[0]} == "$0" ]]; then run_engine; fi
