# Linux on ARM64, under qemu. Sourced by .ci/emulate.
# shellcheck shell=bash disable=SC2034,SC2154

emulator=qemu
compiler=aarch64-linux-gnu-gcc
need gcc-aarch64-linux-gnu $compiler --version
need libc6-dev-arm64-cross $compiler -include stdlib.h -E -x c /dev/null
need qemu-user qemu-aarch64 --version

conda_platform=linux-aarch64
wheel_platform=aarch64-manylinux_2_28
site_packages=$prefix/lib/python3.12/site-packages
suffix=.cpython-312-aarch64-linux-gnu.so
compile_flags=-I$prefix/include/python3.12
link_flags=
build_options=()
held_back=()
launcher=$prefix/bin/python

# The host cannot start an ARM program. Told that its name is this script's (-0), Python starts its children through it.
# Later CPUs than the Cortex-A72 have SVE, which BLAS would use and qemu runs far more slowly.
prepare() {
    rm -f "$launcher" # It was a link to the program itself.
    cat >"$launcher" <<'SCRIPT'
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu -0 "$0" "${0%/*}/python3.12" "$@"
SCRIPT
    # The manual's examples call the command.
    cat >"$prefix/bin/sspca" <<'SCRIPT'
#!/bin/sh
exec "${0%/*}/python" -P -m sspca "$@"
SCRIPT
    chmod +x "$launcher" "$prefix/bin/sspca"
    ln -sf "$(command -v $compiler)" "$prefix/bin/cc" # For the benchmarks' baseline.
}

emulated_python() { PATH=$prefix/bin:$PATH PYTHONPATH=$PWD "$launcher" "$@"; }
