# Sourced by tests/run and .ci/run, from the project's root: installing what they need.

target=$(realpath -m "${CARGO_TARGET_DIR:-target}" 2>/dev/null || echo "$PWD/target")
python="$target/python/bin/python"

# Mesa's Vulkan drivers print a harmless complaint without it.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

# try_packages REASON PACKAGE...: installs Debian packages where that needs no password, or says what to install.
try_packages() {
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
    return 1
}

install_packages() {
    try_packages "$@" || exit 1
}

# These three succeed if the tests can have MPI, a browser, or the validator of SPIR-V.
with_mpi() {
    if mpirun --version 2>/dev/null | grep "Open MPI" >/dev/null && command -v mpicc >/dev/null &&
        { ! command -v dpkg >/dev/null || dpkg -s libopenmpi-dev libclang-dev >/dev/null 2>&1; }; then
        return
    fi
    try_packages "The tests over several ranks need Open MPI." libopenmpi-dev openmpi-bin libclang-dev
}

with_browser() {
    { command -v chromium && command -v chromedriver; } >/dev/null ||
        try_packages "The tests of the report and of the kernels need Chromium." chromium chromium-driver
}

with_spirv_tools() {
    command -v spirv-val >/dev/null || try_packages "The test of the kernels' SPIR-V needs spirv-val." spirv-tools
}

# This succeeds if Chromium has come with SwiftShader and Khronos's validation layer, as Debian's does.
with_chromium_libraries() {
    local folder=${MOTES_CHROMIUM_LIBRARIES:-/usr/lib/chromium}
    [ -f "$folder/vk_swiftshader_icd.json" ] && [ -f "$folder/libVkLayer_khronos_validation.so" ] && return
    echo "$folder lacks SwiftShader or the validation layer. Install Debian's chromium, or set MOTES_CHROMIUM_LIBRARIES." >&2
    return 1
}

# python_tools REQUIREMENTS: makes sure that $python, in an environment of its own, has these packages.
python_tools() {
    if ! "$python" -m pip --version >/dev/null 2>&1 && ! python3 -m venv --clear "$target/python"; then
        install_packages "Python 3 with venv is needed." python3 python3-venv
        python3 -m venv --clear "$target/python"
    fi
    "$python" -m pip install --quiet --disable-pip-version-check --requirement "$1"
}

# python_tests ARGUMENT...: runs pytest on the program that has been built.
python_tests() {
    python_tools tests/python/requirements.txt
    MOTES="$target/release/motes" "$python" -m pytest -q -p no:cacheprovider --numprocesses auto "$@"
}
