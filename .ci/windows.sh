# Windows on x86-64, with mingw-w64 and under wine. Sourced by .ci/emulate.
# shellcheck shell=bash disable=SC2034,SC2154

[[ $(uname -m) == x86_64 ]] || fail "wine needs an x86-64 machine to run Windows' Python."
emulator=wine
# With mingw's win32 threads, libgomp uses freed memory whenever a thread that has called it ends.
compiler=x86_64-w64-mingw32-gcc-posix
need gcc-mingw-w64-x86-64-posix $compiler --version
need wine command -v wine
need wine64 wine --version

conda_platform=win-64
wheel_platform=x86_64-pc-windows-msvc
site_packages=$prefix/Lib/site-packages
suffix=.cp312-win_amd64.pyd
compile_flags=-I$prefix/include
link_flags=-static
build_options=(--library-dirs "$prefix" --libraries :python312.dll)
# Later ones bring OpenBLAS 0.3.34, whose AVX2 kernels overrun the stack on Zen 4 and 5. See docs/project/platforms.md.
held_back=("numpy<2.5.2")

# Microsoft's C runtime comes with Python, and wine's own lacks crealf. No test needs Mono or Gecko.
export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="
export WINEPATH="Z:$prefix;Z:$prefix/Library/bin"

prepare() {
    cp .ci/wine_sitecustomize.py "$site_packages/sitecustomize.py"
    $compiler -shared .ci/wine_bcryptprimitives.c -o "$prefix/bcryptprimitives.dll"
    [[ ! -e $home/wine-ready ]] || return 0
    wineboot --init
    wine reg add 'HKCU\Software\Wine' /v Version /d win10 /f
    touch "$home/wine-ready"
}

# Under wine, Python can use a pipe as a standard stream, but not every file or terminal.
emulated_python() { : | wine "$prefix/python.exe" "$@" 2>&1 | cat; }
