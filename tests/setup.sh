# Sourced by tests/run and .ci/run, from the project's root: installing what they need.

target=$(realpath -m "${CARGO_TARGET_DIR:-target}" 2>/dev/null || echo "$PWD/target")
python="$target/python/bin/python"

# Mesa's Vulkan drivers print a harmless complaint without it.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

# install_packages REASON PACKAGE...: installs Debian packages where that needs no password.
install_packages() {
    local reason=$1 as_root=""
    shift
    [ "$(id -u)" -eq 0 ] || as_root="sudo -n"
    echo "$reason Installing: $*" >&2
    if command -v apt-get >/dev/null && $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null; then
        return
    fi
    echo "That failed. Install these Debian packages, or your system's equivalents, and run this again:" >&2
    echo "    sudo apt-get install $*" >&2
    exit 1
}

# python_tools REQUIREMENTS: makes sure that $python, in an environment of its own, has these packages.
python_tools() {
    if ! "$python" -m pip --version >/dev/null 2>&1 && ! python3 -m venv --clear "$target/python"; then
        install_packages "Python 3 with venv is needed." python3 python3-venv
        python3 -m venv --clear "$target/python"
    fi
    "$python" -m pip install --quiet --disable-pip-version-check --requirement "$1"
}
