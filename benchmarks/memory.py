"""Peak memory where Σ is held whole, in units of one p × p float64 array. Linux only.

benchmarks/real.py has the memory of the search from the samples.
"""

from __future__ import annotations

import functools
import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from scipy import sparse

import sspca


def _resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak_bytes(action: Callable[[], object]) -> int:
    """The most by which the resident set grows during the action."""
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = _resident("VmRSS")
    action()
    return _resident("VmHWM") - before


def bytes_of(X: Any) -> int:
    return X.data.nbytes + X.indices.nbytes + X.indptr.nbytes if sparse.issparse(X) else X.nbytes


def _measure(action: Callable[[], object]) -> int:
    sspca.fit(sspca.spiked.sample(300, 50, 2, 1.0, rng=0)[0], 2)  # so that code and BLAS buffers are not counted
    return peak_bytes(action)


def peak_of(call: functools.partial[Any]) -> int:
    """The most bytes that the call holds beyond its arguments, in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, call).result()


def peak_of_fit(X: Any, *arguments: Any, **options: Any) -> int:
    return peak_of(functools.partial(sspca.fit, X, *arguments, **options))


def peak(n: int, p: int, k: int, **options: Any) -> float:
    """The same for a spiked instance, in p × p arrays."""
    return peak_of_fit(sspca.spiked.sample(n, p, k, 0.5, rng=0)[0], k, **options) / (8 * p * p)


def main() -> None:
    for p, k, options in [
        (10_000, 8, {"criterion": "signed", "greedy": "iterative"}),
        (10_000, 8, {"kstar": 2, "refine": False, "time_limit": 6}),
        (10_000, 8, {"kstar": 3, "refine": False, "time_limit": 18}),
        (10_000, 8, {"kstar": 2, "time_limit": 8, "n_threads": 40}),
        (7000, 20, {"prove": True, "time_limit": 12, "n_threads": 2}),
        (7000, 20, {"prove": True, "time_limit": 12, "n_threads": 40}),
    ]:
        print(f"p={p} k={k} {options}: {peak(300, p, k, **options):.2f}", flush=True)


if __name__ == "__main__":
    main()
