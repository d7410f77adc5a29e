# shellcheck shell=bash
# The common start of the jobs that run surveys and draw them. The caller has set `jobs`, its folder.

# prepare USAGE DEFAULT_FOLDER [FOLDER]: sets `folder`, `engine` and `python`.
# shellcheck disable=SC2034,SC2154  # The variables are shared with the caller.
prepare() {
  local usage=$1 root=${jobs%/*}
  # A copy that `pnsurvey-analyze examples` made has no checkout, and uses what is installed.
  [[ -f $root/scripts/environment.sh && -d $root/include/pnsurvey ]] || root=
  folder=${3:-${root:+$root/}$2}
  if [[ $folder == -h || $folder == --help ]]; then
    echo "$usage"
    exit 0
  elif [[ $# -gt 3 || $folder == -* ]]; then
    echo "$usage" >&2
    exit 2
  fi

  if [[ -z ${PNSURVEY:-} && -n $root ]]; then
    "$root/scripts/setup"
    # shellcheck source=scripts/environment.sh
    source "$root/scripts/environment.sh"
  fi
  engine=${PNSURVEY:-${root:+$root/build/}pnsurvey}
  if ! command -v "$engine" >/dev/null; then
    echo "there is no engine at $engine: put it on PATH, or name it in PNSURVEY" >&2
    exit 2
  fi

  local installed
  installed=$(dirname "$(realpath "$(command -v "$engine")")")
  for python in ${root:+"$root/.venv/bin/python"} "$installed/python3" python3 ""; do
    if "$python" -c 'import pnsurvey' 2>/dev/null; then break; fi
  done
  if [[ -z $python ]]; then
    echo "the Python package is missing: run scripts/setup, or activate its environment" >&2
    exit 2
  fi
  mkdir -p "$folder" || exit 2
}
