#!/usr/bin/env bash
# Runs a survey as hybrid.sbatch does, and requeues itself until the survey is complete:
#
#   sbatch --nodes=4 --ntasks-per-node=2 --cpus-per-task=32 --time=12:00:00 \
#     jobs/until_complete.sbatch SURVEY.toml [options of pnsurvey run]
#
# It needs hybrid.sbatch in its folder. It ends after an error, after scancel, and after an
# allocation in which nothing was saved.
#
#SBATCH --job-name=pnsurvey
#SBATCH --time=1:00:00
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@20
#SBATCH --requeue
set -euo pipefail

if [[ -z ${SLURM_JOB_ID:-} ]]; then
  echo "submit this script with sbatch" >&2
  exit 2
fi
# Finds this script's folder as hybrid.sbatch does.
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///p;q}')
script=${script%" $(head -n 1 <<<"$*")"}
[[ $script == /* ]] || script=${SLURM_SUBMIT_DIR:-.}/$script
jobs=$(dirname "$script")
# shellcheck source=jobs/hybrid.sbatch
source "$jobs/hybrid.sbatch"

# What the file holds, whole or part-way; empty if that is nothing.
describe_saved() {
  { "$engine" info "$output" 2>/dev/null || :; } |
    grep -E '^(runs|reference solutions|saved part-way): +[1-9]' || :
}
saved_before=$(describe_saved)
for argument in "${launch[@]}"; do
  if [[ $argument == --overwrite ]]; then saved_before=; fi
done

code=0
run_engine || code=$?
((code == 75)) || exit "$code"

if [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --states=R --format=%A) != *"$SLURM_JOB_ID"* ]]; then
  echo "not requeueing: SLURM is ending this job" >&2
elif [[ $(describe_saved) == "$saved_before" ]]; then
  echo "giving up: nothing was saved in this allocation. Ask for more time" >&2
else
  # By its plain number, the last task of a job array would requeue the whole array.
  job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}}
  echo "requeueing job ${job:=$SLURM_JOB_ID} to continue $output" >&2
  scontrol requeue "$job" || echo "cannot requeue here: submit the job again to continue" >&2
fi
exit "$code"
