# shellcheck shell=bash
# What the scripts share: installing Debian packages, and building. Source it.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)

# Debian's Python packages are visible only to Debian's interpreter, which may not be first on PATH.
# shellcheck disable=SC2034
python=/usr/bin/python3

# With paths hashed relative to the project, every clone shares one compiler cache.
export CCACHE_BASEDIR=$root CCACHE_NOHASHDIR=1

say() { echo "==> $*" >&2; }

fail() {
  echo "error: $*" >&2
  exit 1
}

# as_root COMMAND...
as_root() {
  if ((EUID == 0)); then
    "$@"
  else
    command -v sudo >/dev/null || fail "there is no sudo; as root, run: ${*@Q}"
    sudo "$@"
  fi
}

# is_installed NEED: NEED is written as in a Depends field: "NAME", or "NAME (>= VERSION) | OTHER".
is_installed() {
  local choices choice name relation wanted state version
  IFS='|' read -ra choices <<<"${1//[()]/}"
  for choice in "${choices[@]}"; do
    read -r name relation wanted <<<"$choice"
    read -r state version < <(dpkg-query -W -f '${db:Status-Status} ${Version}\n' "$name" 2>/dev/null) ||
      continue
    if [[ $state == installed ]] && dpkg --compare-versions "$version" "${relation:-ge}" "$wanted"; then
      return 0
    fi
  done
  return 1
}

# install_packages NEED...: installs what is missing. Of several choices, apt takes one that it has.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    say "This is not a Debian system; assuming the equivalents of these are installed: $*"
    return
  fi
  local need missing=()
  for need in "$@"; do
    is_installed "$need" || missing+=("$need")
  done
  ((${#missing[@]})) || return 0

  ((EUID == 0)) || command -v sudo >/dev/null ||
    fail "there is no sudo; as root, run: apt-get update && apt-get satisfy ${missing[*]@Q}"
  say "Installing Debian packages: ${missing[*]}"
  local apt=(as_root env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120)
  # One unreachable source should not stop an install that needs only the others.
  "${apt[@]}" update >&2 || say "apt-get update failed; trying with the package lists at hand"
  "${apt[@]}" satisfy -y --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# install_lists NAME...: installs what scripts/packages/NAME.txt lists.
install_lists() {
  local list packages=()
  for list in "$@"; do
    mapfile -t -O "${#packages[@]}" packages < <(grep -Ev '^(#|$)' "$root/scripts/packages/$list.txt")
  done
  install_packages "${packages[@]}"
}

# One compiler per core, but no more than one per gigabyte of free memory.
job_count() {
  local cores gigabytes
  cores=$(nproc)
  gigabytes=$(awk '/^MemAvailable:/ { print int($2 / 1048576) + 1 }' /proc/meminfo)
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < gigabytes ? cores : gigabytes))}"
}

# configure FOLDER [CMAKE_OPTION...]: FOLDER is relative to the project. Quiet unless it fails.
configure() {
  local folder=$root/$1 output fresh=()
  shift
  # CMake refuses a cache that was made before the project was moved or copied.
  grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$folder/CMakeCache.txt" || fresh=(--fresh)
  if ! output=$(cmake "${fresh[@]}" -S "$root" -B "$folder" -G Ninja "$@" 2>&1); then
    echo "$output" >&2
    fail "CMake could not configure $folder"
  fi
}

# build FOLDER [TARGET...]
build() {
  local folder=$root/$1
  shift
  # Two scripts started together, say for two servers, must not run Ninja in one folder at once.
  flock "$folder" ninja -C "$folder" -j "$(job_count)" "$@" >&2
}

# The optimized build that run, test and bench share.
configure_release() { configure build-release -DCMAKE_BUILD_TYPE=Release "$@"; }

# The build with ASan, UBSan and libFuzzer that test and fuzz share. Assertions stay on, and line
# tables are all that a report needs. cmake/Layers.cmake says what is optimized.
configure_sanitized() {
  configure build-sanitize -DCMAKE_CXX_COMPILER=clang++-22 -DMINIREDIS_SANITIZE=ON \
    -DCMAKE_BUILD_TYPE=Sanitize -DCMAKE_CXX_FLAGS_SANITIZE=-gline-tables-only "$@"
  export UBSAN_OPTIONS=${UBSAN_OPTIONS:-print_stacktrace=1}
  export ASAN_SYMBOLIZER_PATH=${ASAN_SYMBOLIZER_PATH:-$(command -v llvm-symbolizer-22)}
}
