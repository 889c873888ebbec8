# shellcheck shell=bash
# Shared by the set-up scripts, each of which installs one thing if it is missing.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
deps=${KEDGE_DEPS:-$root/.deps}
mkdir -p "$deps"

say() { echo "setup: $*" >&2; }
fail() { say "$@"; exit 1; }
have() { type "$@" &>/dev/null; }

# Makes $scratch, a folder that goes away at exit. It is beside its destination, so that finished
# work is moved into place in one step and an interrupted run leaves nothing half made.
make_scratch() {
    scratch=$(mktemp -d "$deps/scratch.XXXXXX")
    trap 'rm -rf "$scratch"' EXIT
}

# Installs Debian packages, through sudo unless we are root.
install_packages() {
    (($# > 0)) || return 0
    have apt-get || fail "these Debian packages are missing: $*; install your system's equivalents and run this again"
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    local cure="ask an administrator to run: apt-get install $*"
    if ((EUID != 0)); then
        have sudo || fail "packages are missing and there is no sudo; $cure"
        apt=(sudo "${apt[@]}")
    fi
    say "installing $*"
    "${apt[@]}" update >&2 || say "could not refresh the package lists; trying the old ones"
    "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null || fail "could not install packages; $cure"
}

# Makes $deps/venv, with pip and nothing else.
need_venv() {
    [[ -x $deps/venv/bin/pip ]] && "$deps/venv/bin/python" -c '' 2>/dev/null && return
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3 python3-venv
    python3 -m venv --clear "$deps/venv"
}
