"""Build the compiled core. The metadata is in pyproject.toml.

SSPCA_OPENMP=0 builds without OpenMP, and SSPCA_OPENMP=1 fails without it. By default a test compile decides.
"""

import hashlib
import os
import shlex
import sys
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

# Only these files get an instruction set's flags, so the module loads on any CPU: (GCC and Clang, MSVC).
AVX2 = ["-mavx2", "-mfma"]
AVX512 = ["-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl", "-mfma"]
KERNEL_FLAGS = {
    "src/simd/avx2.c": (AVX2, ["/arch:AVX2"]),
    "src/simd/avx512.c": (AVX512, ["/arch:AVX512"]),
    "src/simd/avx2_vnni.c": ([*AVX2, "-mavxvnni"], ["/arch:AVX2"]),
    "src/simd/avx512_vnni.c": ([*AVX512, "-mavx512vnni"], ["/arch:AVX512"]),
}
# Older compilers lack these. A file is then compiled without its flag, and its kernel is left out.
NEWER_FLAGS = ["-mavxvnni", "-mavx512vnni"]
EMPTY_PROBE = "int main(void) { return 0; }\n"
X86_PROBE = f"""#if !defined(__x86_64__) && !defined(_M_X64)
#error This is only a probe. The target is not x86-64, so the build goes on without the AVX kernels.
#endif
{EMPTY_PROBE}"""
# A dynamic loop, as the core has: a libomp that is older than the compiler lacks a function for it.
OPENMP_PROBE = """#include <omp.h>
#ifndef _OPENMP
#error
#endif
int main(void) {
    int i, sum = 0;
#pragma omp parallel for schedule(dynamic) reduction(+ : sum)
    for (i = 0; i < 9; i++) sum += omp_get_thread_num();
    return sum;
}
"""
# (compile, link): GCC and Clang, then Apple's Clang with libomp on the search path or where Homebrew keeps it.
OPENMP_FLAGS = [
    (["-fopenmp"], ["-fopenmp"]),
    (["-Xpreprocessor", "-fopenmp"], ["-lomp"]),
    *(
        (["-Xpreprocessor", "-fopenmp", f"-I{prefix}/include"], [f"-L{prefix}/lib", "-lomp"])
        for prefix in ["/opt/homebrew/opt/libomp", "/usr/local/opt/libomp"]
    ),
]


class BuildCore(build_ext):
    """Choose OpenMP by test compile, and compile each vector kernel with its own flags."""

    def build_extension(self, ext: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        # Fused multiply-add would make the scores depend on the kernel.
        common = (
            ["/O2", "/fp:precise", "/std:c11", "/utf-8"]
            if msvc
            else ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"]
        )
        if not (msvc or self.debug or "CFLAGS" in os.environ):
            common.append("-g0")  # Python's own flags ask for debug information, which slows the build.
        openmp, ext.extra_link_args = self.openmp_flags(msvc)
        ext.extra_compile_args = common + openmp
        ext.extra_objects = [
            built
            for source, flags in self.kernel_flags(msvc).items()
            for built in self.compiler.compile([source], self.build_temp, extra_postargs=common + flags)
        ]
        # pip reuses build/, and time stamps do not show a change of compiler or flags.
        self.force = True
        super().build_extension(ext)

    def kernel_flags(self, msvc: bool) -> dict[str, list[str]]:
        if self.compiles(X86_PROBE, []):
            prefix = []
        elif sys.platform == "darwin" and self.compiles(EMPTY_PROBE, ["-Xarch_x86_64", "-mavx2"]):
            prefix = ["-Xarch_x86_64"]  # A universal binary has an Intel half, and only that may get the flags.
        else:
            return {}
        lacking = [flag for flag in NEWER_FLAGS if msvc or not self.compiles(EMPTY_PROBE, [*prefix, flag])]
        return {
            source: [word for flag in flags[msvc] if flag not in lacking for word in (*prefix, flag)]
            for source, flags in KERNEL_FLAGS.items()
        }

    def openmp_flags(self, msvc: bool) -> tuple[list[str], list[str]]:
        wanted = os.environ.get("SSPCA_OPENMP", "")
        if wanted not in ("", "0", "1"):
            raise CompileError(f"SSPCA_OPENMP must be 0 or 1, not {wanted!r}")
        for flags in [] if wanted == "0" else [(["/openmp"], [])] if msvc else OPENMP_FLAGS:
            if self.compiles(OPENMP_PROBE, *flags):
                print("sspca: building with OpenMP:", *flags[0], file=sys.stderr)
                return flags
        if wanted == "1":
            raise CompileError("SSPCA_OPENMP=1, but the compiler cannot build an OpenMP program")
        print("sspca: building WITHOUT OpenMP: the search will use one thread", file=sys.stderr)
        return [], []

    def compiles(self, program: str, compile_flags: list[str], link_flags: list[str] | None = None) -> bool:
        """Whether the program compiles and, if there are `link_flags`, links."""
        # setuptools passes these when it links a module, but not a program.
        given = [] if os.name == "nt" else shlex.split(f"{os.getenv('CFLAGS', '')} {os.getenv('LDFLAGS', '')}")
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(program)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=compile_flags)
                if link_flags is not None:
                    self.compiler.link_executable(objects, "probe", folder, extra_postargs=link_flags + given)
            except (CompileError, LinkError):
                return False
        return True


def in_src(*patterns: str) -> list[str]:
    return sorted(path.as_posix() for pattern in patterns for path in Path("src").rglob(pattern))


def source_digest() -> str:
    """Tells a cluster's workers apart that were built from other sources. Line ends do not count."""
    texts = [Path(file).read_text("utf-8") for file in in_src("*.[ch]", "*.pyx", "*.px[di]")]
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:15]


core = Extension(
    "sspca.native._core",
    ["src/_core.pyx", *(source for source in in_src("*.c") if source not in KERNEL_FLAGS)],
    include_dirs=["src"],
    define_macros=[("SOURCE_DIGEST", f"0x{source_digest()}LL")],
    depends=[*in_src("*.h"), *KERNEL_FLAGS],
    libraries=[] if os.name == "nt" else ["m"],
)
setup(ext_modules=cythonize([core], build_dir="build", include_path=["src"]), cmdclass={"build_ext": BuildCore})
