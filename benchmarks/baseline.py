"""Compile and time the plain baseline (baseline.c). Needs a C compiler called `cc`."""

from __future__ import annotations

import ctypes
import functools
import math
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.linalg import cython_lapack
from threadpoolctl import threadpool_limits


def _dsyevr_address() -> int:
    capsule = cython_lapack.__pyx_capi__["dsyevr"]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return pointer_in(capsule, name_of(capsule))


@functools.cache
def _routine() -> Callable[..., float]:
    pointer, long, integer = ctypes.c_void_p, ctypes.c_long, ctypes.c_int
    signature = ctypes.CFUNCTYPE(ctypes.c_double, pointer, pointer, long, integer, integer, long)
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "baseline.so")
        subprocess.run(["cc", "-O3", "-fPIC", "-shared", "-o", built, Path(__file__).with_suffix(".c")], check=True)
        return functools.partial(signature(("baseline", ctypes.CDLL(str(built)))), _dsyevr_address())


def run(sigma: np.ndarray, k: int, kstar: int, at_most: int) -> tuple[float, float]:
    """The best λ₁ of the first `at_most` seeds, and the seconds that each took."""
    sigma, routine = np.ascontiguousarray(sigma, np.float64), _routine()
    count = min(math.comb(len(sigma), kstar), at_most)
    with threadpool_limits(1):
        started = time.perf_counter()
        value = routine(sigma.ctypes.data, len(sigma), k, kstar, count)
        return value, (time.perf_counter() - started) / count


def seconds(sigma: np.ndarray, k: int, kstar: int, at_most: int = 20_000) -> float:
    """What the whole search would take, from its first seeds."""
    return run(sigma, k, kstar, at_most)[1] * math.comb(len(sigma), kstar)
