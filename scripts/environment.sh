# Shared by the scripts: installs what is missing on Debian or Ubuntu. Source it, do not run it.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${PFEDGES_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pfedges}
# QGIS lives in the system Python, which need not be the first python3 on PATH.
SYSTEM_PYTHON=/usr/bin/python3

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

need_packages() {
    local package missing=()
    if ! command -v apt-get >/dev/null; then
        echo "This script needs Debian or Ubuntu. Elsewhere, run scripts/package and install the zip." >&2
        exit 1
    fi
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing ${missing[*]}" >&2
    # One unreachable third-party source must not stop the install.
    as_root apt-get update -qq >&2 || true
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_qgis() {
    need_packages qgis python3-qgis python3-gdal python3-scipy fonts-dejavu-core
}

# need_venv NAME [VENV OPTION]: $CACHE/NAME, holding scripts/requirements-NAME.txt. It is made by
# $SYSTEM_PYTHON.
need_venv() {
    local venv=$CACHE/$1 requirements=$ROOT/scripts/requirements-$1.txt stamp
    stamp=$("$SYSTEM_PYTHON" -V && cat "$requirements")
    [ "$(cat "$venv/stamp" 2>/dev/null)" = "$stamp" ] && return
    need_packages python3-venv
    echo "Installing the Python packages of $requirements in $venv" >&2
    "$SYSTEM_PYTHON" -m venv "${@:2}" "$venv"
    # pip must not replace the numpy and scipy that QGIS and GDAL were built against.
    "$venv/bin/python" -m pip freeze --all 2>/dev/null |
        grep -iE '^(numpy|scipy|gdal)==' >"$venv/keep.txt" || true
    "$venv/bin/python" -m pip install -q -c "$venv/keep.txt" -r "$requirements" >&2
    echo "$stamp" >"$venv/stamp"
}

# Sets PYTHON, which sees QGIS and the test tools, and PFEDGES_PEER_PYTHON, which sees the peers.
need_development_tools() {
    need_qgis
    need_packages xvfb xauth git gmt iproute2 postgresql postgresql-postgis
    need_venv test --system-site-packages
    need_venv peers
    PYTHON=$CACHE/test/bin/python
    export PFEDGES_PEER_PYTHON=$CACHE/peers/bin/python
}

# Sets PFEDGES_OLDEST_PYTHON, which has the oldest numpy and scipy, if there is a Python 3.9 here.
need_oldest_numpy() {
    local python
    for python in python3.9 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.9*/bin/python; do
        if "$python" -V >/dev/null 2>&1; then
            SYSTEM_PYTHON=$python need_venv oldest
            export PFEDGES_OLDEST_PYTHON=$CACHE/oldest/bin/python
            return
        fi
    done
}
