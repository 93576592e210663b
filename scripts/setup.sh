#!/usr/bin/env bash
# Install the project and its tools into .venv, or do nothing if that is up to date.
# A Python that has DOLFINx already lends it. Otherwise DOLFINx comes as a wheel, and constraints.txt pins everything.
set -euo pipefail
cd "$(dirname "$0")/.."

stamp=.venv/installed
wanted="$(pwd -P) $(cat pyproject.toml constraints.txt scripts/setup.sh | cksum)"
if [[ -x .venv/bin/python && -f $stamp && $(<"$stamp") == "$wanted" ]]; then
    exit 0
fi

fail() {
    echo "error: $*" >&2
    exit 1
}

# Each candidate is run, since a pyenv shim exists even where its version is not selected.
recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 12))' &>/dev/null; }

has_headers() {
    "$1" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))'
}

usable() { recent "$1" && has_headers "$1" && "$1" -c 'import ensurepip, ssl' &>/dev/null; }

# The wheel (dolfinx_solver) does not count: it is installed anew, with the versions that constraints.txt pins.
has_own_dolfinx() {
    "$1" -c 'import sys; from importlib.util import find_spec as f; sys.exit(not f("dolfinx") or bool(f("dolfinx_solver")))'
}

find_python() {
    local candidate
    if [[ -n ${PYTHON:-} ]]; then
        usable "$PYTHON" && echo "$PYTHON"
        return
    fi
    while read -r candidate; do
        if usable "$candidate" && has_own_dolfinx "$candidate"; then
            echo "$candidate"
            return
        fi
    done < <(type -ap python3 | grep -vF "$PWD/.venv/")
    # The oldest first: the pins are tested on 3.12.
    while read -r candidate; do
        if usable "$candidate"; then
            echo "$candidate"
            return
        fi
    done < <({
        type -ap python3.12 python3.13 python3.14 python3 python || true
        printf '%s\n' "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/*/bin/python3
    } | grep -vF "$PWD/.venv/")
    return 1
}

create_environment() {
    local python
    python=$(find_python) || fail "Python 3.12 or later is needed, with its headers and its venv module, and" \
        "${PYTHON:-none on PATH or in pyenv} is${PYTHON:+ not} that. Install it (apt-get install python3-dev" \
        "python3-venv on Debian 13 or Ubuntu 24.04, or pyenv install 3.12), or name one: make PYTHON=/path/to/python."
    if ! has_own_dolfinx "$python" && [[ $(uname -sm) != "Linux x86_64" ]]; then
        fail "DOLFINx has a wheel for Linux x86_64 only. Activate an environment that has DOLFINx, then run make" \
            "again: see docs/install.md."
    fi
    echo "Creating .venv with $python"
    [[ ! -d .venv ]] || find .venv/ -mindepth 1 -delete
    if has_own_dolfinx "$python"; then
        "$python" scripts/layered_venv.py .venv
    else
        "$python" -m venv .venv
    fi
}

compiler=${CC:-cc}
command -v "${compiler%% *}" >/dev/null || fail "DOLFINx compiles C as it runs, and there is no C compiler" \
    "($compiler). Install one (apt-get install gcc libc6-dev, or dnf install gcc), or name it in CC."

# pip's own script stops working when the checkout is moved, or the interpreter removed.
if ! { recent .venv/bin/python && .venv/bin/pip --version &>/dev/null && grep -qF "$(pwd -P)/.venv" .venv/pyvenv.cfg; }; then
    create_environment
fi

if has_own_dolfinx .venv/bin/python; then
    echo "Installing into .venv, on the DOLFINx that is already there"
    # DOLFINx was built against this NumPy, so pip must not put another in front of it.
    numpy=$(.venv/bin/python -c 'import numpy; print(numpy.__version__)')
    .venv/bin/python -m pip install --quiet --editable '.[dev]' "numpy==$numpy"
else
    echo "Installing into .venv (about 2 GB; this takes a few minutes, once)"
    .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable '.[fenicsx,dev]'
fi
echo "$wanted" >"$stamp"
