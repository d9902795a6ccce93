"""Real limits, each in a process of its own."""

import os
import sys

import pytest

from sspca import native

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux" or not native.OPENMP_VERSION, reason="needs Linux and OpenMP"),
    pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer maps memory of its own"),
]

WORK = """
import os, resource, sys
import numpy as np
import sspca
from sspca import native
from sspca.system import memory, proc, threads

rng = np.random.default_rng(0)
small, square, wide = (rng.standard_normal(shape) for shape in [(100, 50), (600, 600), (20, 2000)])
np.savetxt(sys.argv[1], small, delimiter=",")

def answers(n_threads):
    return [
        sspca.fit(small, 4, 2, prove=True, n_threads=n_threads).variance,
        sspca.fit(square, 5, n_threads=n_threads).variance,
        sspca.fit(wide, 5, n_threads=n_threads).variance,
        sspca.permutation_test(small, 3, n_resamples=19, n_threads=n_threads).null_distribution.tolist(),
        sspca.read(sys.argv[1], n_threads=n_threads).values.tolist(),
    ]

def limit(kind, most):
    resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))

expected = answers(1)
"""

MEMORY = """
for kind, used in ((resource.RLIMIT_AS, "mapped"), (resource.RLIMIT_DATA, "data")):
    usual = resource.getrlimit(kind)[0]
    limit(kind, getattr(proc.usage(), used) + 15 * 10**8)
    left = memory.memory_allowance(1)
    assert left.source.startswith("ulimit") and 12 * 10**8 < left.amount < 15 * 10**8, left
    assert 1 < threads.resolve_threads(1024) < 50
    assert answers(1024) == expected
    try:
        sspca.fit(rng.standard_normal((20, 25_000)), 5, 2)
    except MemoryError as error:
        print(error)
    limit(kind, usual)
"""

# The second limit leaves room for the threads and their products, but not for a buffer of OpenBLAS's.
FULL = """
from sspca.system import blocks
from sspca.system.blas import single_threaded_blas

limit(resource.RLIMIT_AS, proc.usage().mapped + 2 * 10**9)
with single_threaded_blas(4):
    limit(resource.RLIMIT_AS, proc.usage().mapped + 3 * native.STACK_BYTES + 25 * 10**6)
    blocks.run_all(lambda _: np.dot(square, square), range(40), 4)
"""

HIDDEN_ALLOCATOR = """
from sspca.system import blas_libraries
blas_libraries._shows_its_allocator = lambda library: False
"""

PROCESSES = """
if os.getuid() == 0:  # The limit does not bind root.
    os.chmod(sys.argv[1], 0o644)
    sys.argv[1] = f"/dev/fd/{os.open(sys.argv[1], os.O_RDONLY)}"
    os.setuid(54321)
    limit(resource.RLIMIT_NPROC, len(os.listdir("/proc/self/task")) + 8)
    assert native.loop_threads(64) == 5
    assert answers(64) == expected
limit(resource.RLIMIT_NPROC, 1)
assert native.startable_threads(4) == 0
assert answers(64) == expected
"""


def test_limits_on_memory_bound_the_threads_and_the_work(python, tmp_path):
    refusals = python(WORK + MEMORY, tmp_path / "X.csv").splitlines()
    assert ["needs the whole covariance of 25,000 variables" in text for text in refusals] == [True, True]


@pytest.mark.parametrize("first", ["", HIDDEN_ALLOCATOR], ids=["as built", "hidden allocator"])
def test_blas_has_its_buffers_before_the_room_is_used_up(first, python, tmp_path):
    python(first + WORK + FULL, tmp_path / "X.csv")


def test_a_limit_on_processes_leaves_fewer_threads(python, tmp_path):
    python(WORK + PROCESSES, tmp_path / "X.csv")


def test_a_stack_that_no_thread_can_have_leaves_one(python, monkeypatch, tmp_path):
    monkeypatch.setenv("OMP_STACKSIZE", "1000000 g")
    script = "print(native.STACK_BYTES // 2**30, native.loop_threads(4), answers(4) == expected)"
    assert python(WORK + script, tmp_path / "X.csv").split() == ["1000000", "1", "True"]
