"""How many threads a call uses, and keeping BLAS to one while it runs."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from sspca import native

MAX_THREADS = 1024


class _Process:
    """What all calls in this process share."""

    lock = threading.Lock()
    blas_users = 0
    blas_limit: Any = None
    threads_used = False
    must_be_serial = False
    warned = False


def _after_fork() -> None:
    # libgomp's thread pool does not survive a fork: the child would wait for ever for threads that it does not have.
    _Process.must_be_serial = _Process.threads_used
    _Process.lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def resolve_threads(requested: int | None) -> int:
    """The number of threads to run on. None or −1 asks for the CPUs that this process may use."""
    if not native.OPENMP_VERSION:
        if requested is not None and requested > 1 and not _Process.warned:
            _Process.warned = True
            warnings.warn("This sspca was built without OpenMP, so it runs on one thread.", RuntimeWarning, 2)
        return 1
    if _Process.must_be_serial:
        return 1
    n_threads = _usable_cpus() if requested in (None, -1) else requested
    assert n_threads is not None
    _Process.threads_used |= n_threads > 1
    return n_threads


def _usable_cpus() -> int:
    limits = [MAX_THREADS, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    wanted = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if wanted.isdecimal() and int(wanted) > 0:
        limits.append(int(wanted))
    return min(*limits, cpu_quota(Path("/sys/fs/cgroup")))


@functools.cache
def cpu_quota(cgroup: Path) -> int:
    """A container's share of CPU time in whole CPUs, from cgroup version 2 or 1."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = (int(word) for name in files for word in (cgroup / name).read_text().split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return MAX_THREADS


@functools.cache
def _blas() -> ThreadpoolController:
    # Finding the libraries takes milliseconds, and those that we call are loaded by now.
    return ThreadpoolController().select(user_api="blas")


def _release_blas() -> None:
    """threadpoolctl 3.8 lets only the thread that set a limit change it, until that thread leaves a `with` block."""
    with _blas().limit(limits=None):
        pass


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread. The limit is process-wide, so the last caller to leave restores it."""
    with _Process.lock:
        if _Process.blas_users == 0:
            _Process.blas_limit = _blas().limit(limits=1)
            _release_blas()
        _Process.blas_users += 1
    try:
        yield
    finally:
        with _Process.lock:
            _Process.blas_users -= 1
            if _Process.blas_users == 0:
                _Process.blas_limit.restore_original_limits()
                _release_blas()
