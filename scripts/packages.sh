# shellcheck shell=bash
# Gets Debian and Ubuntu packages, with or without the right to install them. To be sourced.

# shellcheck disable=SC2034  # It is for the scripts that source this one.
engine_packages=(g++ make cmake libopenmpi-dev openmpi-bin libhdf5-openmpi-dev libhwy-dev libfmt-dev
  libtomlplusplus-dev libcli11-dev libeigen3-dev)

say() { echo "setup: $*" >&2; }

fail() {
  say "$*"
  exit 1
}

# Prints the first Python that is recent enough and can import the given modules.
find_python() {
  local python
  for python in python3 python3.{14,13,12,11} /usr/bin/python3; do
    if "$python" -c "import sys, $1; sys.exit(sys.version_info < (3, 11))" 2>/dev/null; then
      echo "$python"
      return
    fi
  done
  return 1
}

# missing_packages PACKAGE...: those that are not installed. None on a system without dpkg.
missing_packages() {
  command -v apt-get >/dev/null || return 0
  local installed package
  installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || :)
  for package; do
    grep -qxF "installed $package" <<<"$installed" || echo "$package"
  done
}

# as_root COMMAND...: sudo may ask for a password only where somebody can type it.
as_root() {
  if ((EUID == 0)); then
    "$@"
  elif ! command -v sudo >/dev/null; then
    return 1
  elif [[ -t 0 ]] && id --groups --name | grep -qwE 'sudo|admin|wheel'; then
    sudo "$@"
  else
    sudo --non-interactive "$@"
  fi
}

# install_packages PACKAGE...: installs those that are missing, or fails.
install_packages() {
  local missing
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]} > 0)) || return 0
  as_root true 2>/dev/null || return 1
  say "installing ${missing[*]}"
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  # One unreachable source fails the update, and the others may be enough.
  as_root "${apt[@]}" update || :
  as_root "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >/dev/null
}

# unpack_packages FOLDER PACKAGE...: puts them and what they depend on under FOLDER, which needs
# no rights, and writes FOLDER/environment.sh.
unpack_packages() {
  local folder=$1 package archive origin link
  shift
  say "cannot install here, so unpacking into $folder: $*"
  mkdir -p "$folder"/apt/{lists,archives}/partial
  local apt=(apt-get -qq -o Debug::NoLocking=1 -o "Dir::State::lists=$folder/apt/lists"
    -o "Dir::Cache=$folder/apt" -o "Dir::Cache::archives=$folder/apt/archives")
  "${apt[@]}" update 2>/dev/null || :
  local fetch=("${apt[@]}" install --download-only --reinstall --yes --no-install-recommends)
  "${fetch[@]}" "$@" || return 1
  # The packages of one source expect one prefix, so those that are installed come along.
  for package; do
    for archive in "$folder/apt/archives/$package"_*.deb; do
      # shellcheck disable=SC2016  # The field is for dpkg to expand.
      origin=$(dpkg-deb --show --showformat='${source:Package}' "$archive")
      dpkg-query --show --showformat='${db:Status-Status} ${source:Package} ${Package}\n' |
        awk -v origin="$origin" '$1 == "installed" && $2 == origin { print $3 }' |
        xargs --no-run-if-empty "${fetch[@]}"
    done
  done
  for archive in "$folder"/apt/archives/*.deb; do
    dpkg-deb --extract "$archive" "$folder" || return 1
  done
  rm -r "$folder/apt"

  # A link may lead to another unpacked file by its installed path, or to an installed file.
  while IFS= read -r -d '' link; do
    local target
    target=$(cd "$(dirname "$link")" && realpath --canonicalize-missing --no-symlinks "$(readlink "$link")")
    target=${target#"$folder"}
    if [[ -e $folder$target || -L $folder$target ]]; then
      ln -sfn "$folder$target" "$link"
    elif [[ -e $target ]]; then
      ln -sfn "$target" "$link"
    fi
  done < <(find "$folder" -xtype l -print0)
  describe_unpacked "$folder" >"$folder/environment.sh"
}

# describe_unpacked FOLDER: prints the settings that make its programs and libraries work there.
describe_unpacked() {
  local usr=$1/usr libraries name
  libraries=$usr/lib/$(uname -m)-linux-gnu
  prepend() { printf 'export %s=%q%s\n' "$1" "$2" "\${$1:+:\$$1}"; }
  prepend PATH "$usr/bin"
  prepend LD_LIBRARY_PATH "$libraries"
  prepend CMAKE_PREFIX_PATH "$usr"
  if [[ -e $usr/bin/mpirun.openmpi ]]; then
    # Installing would have made these names, and Open MPI has its folders compiled in.
    for name in mpirun mpiexec mpicc mpicxx; do ln -sf "$name.openmpi" "$usr/bin/$name"; done
    echo "export OMPI_MCA_mca_base_component_show_load_errors=0"
    printf 'export OPAL_PREFIX=%q OPAL_SYSCONFDIR=%q\n' "$usr" "$1/etc/openmpi"
    printf 'export PMIX_MCA_mca_base_component_path=%q\n' "$libraries/pmix2/lib/pmix"
    printf 'export HWLOC_PLUGINS_PATH=%q\n' "$libraries/hwloc"
  fi
  if [[ -d $libraries/hdf5/openmpi ]]; then
    prepend CMAKE_INCLUDE_PATH "$usr/include/hdf5/openmpi"
    prepend CMAKE_LIBRARY_PATH "$libraries/hdf5/openmpi"
    # Its compiler wrappers would point CMake at /usr.
    rm -f "$usr"/bin/h5p*
  fi
}
