"""Keep BLAS to one thread while a call runs: the library shares out the work itself.

threadpoolctl finds the libraries. Their own functions set the limits, because its limiter takes longer than a small
search, and ignores every thread but the first to use it.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple

from sspca import native
from sspca.system.blas_libraries import blas_libraries, map_buffers, openblas_function


class _SharedLimit(NamedTuple):
    """That of a library which has one for the whole process."""

    get: Callable[[], int]
    set: Callable[[int], object]


class _Blas:
    """What all calls in this process share."""

    lock = threading.Lock()
    limits: list[_SharedLimit] | None = None
    users = 0
    lowered: ClassVar[list[tuple[_SharedLimit, int]]] = []


def _after_fork() -> None:
    _Blas.lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextlib.contextmanager
def single_threaded_blas(n_callers: int = 1) -> Iterator[None]:
    """Limit BLAS to one thread, and make it ready for so many threads to call it at once.

    Where a limit is process-wide, the last caller to leave restores it. Where it is not, a thread that is started
    meanwhile lowers its own, with `native.lower_own_blas_limits`.
    """
    with _Blas.lock:
        if _Blas.limits is None:
            _Blas.limits = [limit for library in blas_libraries() if (limit := _bind(library))]
        own = native.lower_own_blas_limits()
        if _Blas.users == 0:
            _Blas.lowered = [(limit, usual) for limit in _Blas.limits if (usual := limit.get()) != 1]
            for limit, _ in _Blas.lowered:
                limit.set(1)
        _Blas.users += 1
    try:
        with _Blas.lock:  # Only now: mapping may multiply, which must not wake BLAS's own threads.
            map_buffers(n_callers)
        yield
    finally:
        with _Blas.lock:
            _Blas.users -= 1
            if _Blas.users == 0:
                for limit, usual in _Blas.lowered:
                    limit.set(usual)
        own.restore()


def _bind(library: Any) -> _SharedLimit | None:
    """Return the library's limit, or hand it to the core if each thread has its own."""
    functions = library.dynlib
    if library.internal_api == "mkl":
        native.bind_blas_limit(0, _address(functions.MKL_Set_Num_Threads_Local))
        return None
    if library.internal_api != "openblas":
        return _SharedLimit(library.get_num_threads, library.set_num_threads)
    if library.threading_layer == "openmp" and hasattr(functions, "omp_set_num_threads"):
        native.bind_blas_limit(_address(functions.omp_get_max_threads), _address(functions.omp_set_num_threads))
        return None
    return _SharedLimit(*(openblas_function(library, f"openblas_{verb}_num_threads") for verb in ("get", "set")))


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0
