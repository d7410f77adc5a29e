# shellcheck shell=bash
# The common start of the jobs that run surveys and draw them. The caller has set `root`.

# prepare USAGE DEFAULT_FOLDER [FOLDER]: sets `folder`, `engine` and `python`.
# shellcheck disable=SC2034,SC2154  # The variables are shared with the caller.
prepare() {
  local usage=$1
  folder=${3:-$2}
  if [[ $folder == -h || $folder == --help ]]; then
    echo "$usage"
    exit 0
  elif [[ $# -gt 3 || $folder == -* ]]; then
    echo "$usage" >&2
    exit 2
  fi

  if [[ -z ${PNSURVEY:-} ]]; then
    "$root/scripts/setup"
    # shellcheck source=scripts/environment.sh
    source "$root/scripts/environment.sh"
  fi
  engine=${PNSURVEY:-$root/build/pnsurvey}
  if ! command -v "$engine" >/dev/null; then
    echo "there is no engine at $engine" >&2
    exit 2
  fi

  python=$root/.venv/bin/python
  [[ -x $python ]] || python=python3
  if ! "$python" -c 'import pnsurvey'; then
    echo "the Python package is missing: run scripts/setup, or pip install $root/analysis" >&2
    exit 2
  fi
  mkdir -p "$folder" || exit 2
}
