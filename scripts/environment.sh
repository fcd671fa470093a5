# Sourced by the other scripts. `prepare [EXTRA]` moves to the project's root and brings .venv up to date.

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "WaST needs Python 3.11 to 3.14. Install one, or name it: PYTHON=/path/to/python $0" >&2
    return 1
}

prepare() {
    local extra=${1:-} stamp=.venv/installed${1:+-$1} python wanted
    cd "$(dirname "${BASH_SOURCE[0]}")/.."
    # Python compiles the few modules that we import far sooner than pip compiles all, if it may keep them.
    unset PYTHONDONTWRITEBYTECODE
    if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv .venv
        rm -f .venv/installed*
    fi
    # The folder counts, because an editable install does not survive a move.
    wanted=$({ pwd -P; cat pyproject.toml constraints.txt; } | cksum)
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing into .venv, which takes a few minutes the first time." >&2
        .venv/bin/python -m pip install --quiet --no-compile --constraint constraints.txt --editable ".${extra:+[$extra]}"
        echo "$wanted" >.venv/installed
        echo "$wanted" >"$stamp"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}

# Like `prepare test`, but it installs nothing: it takes .venv as it is, or else the active environment.
use_installed() {
    cd "$(dirname "${BASH_SOURCE[0]}")/.."
    export PATH="$PWD/.venv/bin:$PATH"
    if ! python -c 'import importlib.metadata as m; m.version("wast-gpu"), m.version("hypothesis")' 2>/dev/null; then
        echo "This needs WaST and its tools for testing. Run scripts/test once, or: pip install -e '.[test]'" >&2
        return 1
    fi
}
