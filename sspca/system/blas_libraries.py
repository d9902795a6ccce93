"""The BLAS libraries that are loaded, and the buffer that each maps for every thread that is inside it."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import sys
import threading
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sspca.system import ulimits
from sspca.system.blocks import run_all

MOST_BLAS_CALLERS = 32  # SciPy's and NumPy's OpenBLAS are built for 64 callers at once.
# OpenBLAS's buffer is the large one, except in NumPy's and SciPy's wheels.
_BUFFER_BYTES, _LARGE_BUFFER_BYTES = 33 * 2**20, 129 * 2**20
# Such a product outlasts a thread's turn on a CPU, so threads that wait for their turn do so inside it.
_CROWD_SHAPE, _CROWD_CALLS = (320, 3200), 2
_CROWD_SECONDS = 2.0  # for threads that the system may never give
_ROW_MAJOR_UPPER_PLAIN = 101, 121, 111  # CBLAS's codes


class _Buffers:
    n_mapped = 0  # in each library, which keeps them for good


@functools.cache
def blas_libraries() -> list[Any]:
    """threadpoolctl's controllers. Finding them takes milliseconds, and those that we call are loaded by now."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def bytes_to_map(n_callers: int) -> int:
    """What the libraries have yet to map before so many threads can be inside them."""
    return max(0, min(n_callers, MOST_BLAS_CALLERS) - _Buffers.n_mapped) * sum(map(_buffer_bytes, blas_libraries()))


def map_buffers(n_callers: int) -> None:
    """OpenBLAS ends the process if it cannot map a buffer, so under a ulimit they go before a call's own arrays.

    One is mapped in any case, so that a limit which is set later finds it there.
    """
    if n_callers <= _Buffers.n_mapped:
        return
    rooms = ulimits.rooms()
    n_buffers = min(n_callers, MOST_BLAS_CALLERS) if rooms else 1
    if n_buffers <= _Buffers.n_mapped:
        return
    for room in rooms:
        if room.n_bytes < (needed := bytes_to_map(n_buffers)):
            raise MemoryError(
                f"{room.source} leaves {room.n_bytes / 1e6:.0f} MB, and BLAS alone needs {needed / 1e6:.0f} MB to work "
                "in. Raise the limit, or set OPENBLAS_NUM_THREADS=1 before Python starts."
            )
    for library in blas_libraries():
        if _shows_its_allocator(library):
            _ask_the_allocator(library, n_buffers)
        elif sys.platform == "linux" and library.internal_api == "openblas":
            _crowd_into(library, n_buffers)
    _Buffers.n_mapped = n_buffers


def openblas_function(library: Any, name: str) -> Any:
    """The function under the prefix and suffix that this build adds to its names, or None if the build lacks it."""
    known = next(symbol for symbol in library.check_symbols if hasattr(library.dynlib, symbol))
    return getattr(library.dynlib, known.replace("openblas_get_num_threads", name), None)


def _shows_its_allocator(library: Any) -> bool:
    return hasattr(library.dynlib, "blas_memory_alloc")  # That of NumPy 2.5's wheels does not.


def _ask_the_allocator(library: Any, n_buffers: int) -> None:
    take, give_back = library.dynlib["blas_memory_alloc"], library.dynlib["blas_memory_free"]
    take.restype, give_back.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    for buffer in [take(1) for _ in range(n_buffers)]:
        give_back(buffer)


def _crowd_into(library: Any, n_callers: int) -> None:
    """Have so many threads inside the library at once: each multiplies again and again until all have done so."""
    syrk = openblas_function(library, "cblas_dsyrk")  # Unlike gemm, it takes a buffer at any size.
    if syrk is None:  # OpenBLAS can be built without CBLAS.
        return
    # Builds with 32-bit integers read the lower halves.
    syrk.argtypes = [ctypes.c_ssize_t] * 5 + [ctypes.c_double, ctypes.c_void_p, ctypes.c_ssize_t] * 2
    syrk.restype = None
    side, depth = (2, 2) if n_callers == 1 else _CROWD_SHAPE
    zeros, products = np.zeros((side, depth)), np.zeros((n_callers, side, side))
    together, n_calls = threading.Barrier(n_callers), [0] * n_callers

    def stay_inside(caller: int) -> None:
        product = products[caller]
        arguments = *_ROW_MAJOR_UPPER_PLAIN, side, depth, 1.0, zeros.ctypes.data, depth, 0.0, product.ctypes.data, side
        try:
            with contextlib.suppress(threading.BrokenBarrierError):
                together.wait(_CROWD_SECONDS)
            while min(n_calls) < _CROWD_CALLS and not (together.broken and n_calls[caller]):
                syrk(*arguments)
                n_calls[caller] += 1
        finally:
            n_calls[caller] = _CROWD_CALLS  # After Ctrl-C, the others must not wait for this one.

    run_all(stay_inside, range(n_callers), n_callers)


def _buffer_bytes(library: Any) -> int:
    is_in_wheel = os.path.dirname(library.filepath).endswith(".libs")
    return _LARGE_BUFFER_BYTES if library.internal_api == "openblas" and not is_in_wheel else _BUFFER_BYTES
