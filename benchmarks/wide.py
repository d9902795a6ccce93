"""Very wide data: time against the matrix products alone, memory, and the time limit. Needs Linux or macOS."""

from __future__ import annotations

import argparse
import resource
import sys
import time
from collections.abc import Callable
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import sspca
from sspca.input import Covariance

_PRODUCT_ROWS = 384
_PRODUCT_BLOCKS = 6


def cpu_seconds(action: Callable[[], object]) -> float:
    started = time.process_time()
    action()
    return time.process_time() - started


def product_seconds_per_row(X: np.ndarray) -> float:
    """Blocks of rows of XᵀX on one thread, into memory that is already mapped: the faster of the two layouts."""
    out, medians = np.ones((_PRODUCT_ROWS, X.shape[1])), []
    for data in (X, np.asfortranarray(X)):
        left = np.ascontiguousarray(data[:, :_PRODUCT_ROWS].T)
        with threadpool_limits(1):
            times = [cpu_seconds(lambda: np.matmul(left, data, out=out)) for _ in range(_PRODUCT_BLOCKS)]  # noqa: B023
        medians.append(float(np.median(times)))
    return min(medians) / _PRODUCT_ROWS


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=200)
    parser.add_argument("-p", type=int, default=100_000)
    parser.add_argument("-k", type=int, default=20)
    parser.add_argument("--beta", type=float, default=4.0, help="the strength of the planted component")
    parser.add_argument("--memory-limit", type=float, default=2e9, help="bytes")
    parser.add_argument("--time-limits", type=float, nargs="*", default=[2.0, 5.0], help="seconds, for further runs")
    settings = parser.parse_args()
    X, planted = sspca.spiked.sample(settings.n, settings.p, settings.k, settings.beta, rng=0)
    options = {"n_threads": 1, "memory_limit": settings.memory_limit, "progress": True}

    n_rows, compute_rows = [], Covariance.rows

    def counted_rows(covariance, variables, out=None):
        n_rows.append(len(variables))
        return compute_rows(covariance, variables, out)

    before = product_seconds_per_row(X)
    with mock.patch.object(Covariance, "rows", counted_rows):
        started = time.process_time()
        result = sspca.fit(X, settings.k, **options)
        seconds, peak = time.process_time() - started, peak_bytes()
    products = settings.p * (before + product_seconds_per_row(X)) / 2

    print(f"status {result.status}, found {np.isin(result.support, planted).sum()} of {settings.k} planted variables")
    print(f"peak memory of the process, X included: {peak / 1e9:.2f} GB")
    print(f"{seconds:.1f} s of CPU, with {sum(n_rows):,} rows computed")
    print(
        f"products for {settings.p:,} rows alone: {products:.1f} s; the fit takes {seconds / products:.2f} times that"
    )
    for limit in settings.time_limits:
        started = time.perf_counter()
        cut = sspca.fit(X, settings.k, time_limit=limit, **options)
        seconds, found = time.perf_counter() - started, np.isin(cut.support, planted).sum()
        print(f"time_limit={limit:g}: back after {seconds:.2f} s, status {cut.status}, found {found}")


if __name__ == "__main__":
    main()
