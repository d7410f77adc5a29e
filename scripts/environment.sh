# shellcheck shell=bash
# What a shell needs to run this checkout's engine and mpirun. To be sourced.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Packages that scripts/setup unpacked because it could not install them.
if [[ -f $root/build/deps/environment.sh ]]; then
  # shellcheck source=/dev/null
  source "$root/build/deps/environment.sh"
fi
if ((EUID == 0)); then
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi
# Open MPI looks for ssh even when all ranks are on this machine.
if ! command -v ssh >/dev/null; then
  export OMPI_MCA_plm_rsh_agent=${OMPI_MCA_plm_rsh_agent:-false}
fi
