"""How late a call comes back, after its time limit and after Ctrl-C, in every stage. Needs Linux or macOS.

The targets are 0.2 s (or 5% of the limit) and 0.5 s. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import functools
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import sspca


@functools.cache
def samples(p: int) -> np.ndarray:
    return np.random.default_rng(p).standard_normal((200, p))


@functools.cache
def sigma(p: int) -> np.ndarray:
    return samples(p).T @ samples(p) / 200


def given(p: int, *arguments: Any, function: Callable[..., Any] = sspca.fit, **options: Any) -> Callable[[], Any]:
    return lambda: functools.partial(function, sigma(p), *arguments, covariance=True, **options)


def wide(p: int, *arguments: Any, **options: Any) -> Callable[[], Any]:
    return lambda: functools.partial(sspca.fit, samples(p), *arguments, memory_limit=2e9, **options)


# Each makes its data, and returns a call that would run for a long time.
CASES = {
    "kstar=3": given(1000, 8, 3),
    "kstar=8": given(1000, 8, 8),
    "auto": given(1000, 16, "auto"),
    "auto-unrefined": given(1000, 16, "auto", refine=False),
    "iterative": given(1000, 30, 3, criterion="signed", greedy="iterative"),
    "lambda1": given(1000, 30, 2, criterion="lambda1", refine=False),
    "lambda1-iterative": given(1000, 30, 2, criterion="lambda1", greedy="iterative", refine=False),
    "lambda1-iterative-k=300": given(1000, 300, 1, criterion="lambda1", greedy="iterative", refine=False),
    "k=300": given(2000, 300, 1),
    "k=1500": given(2000, 1500, 1),
    "k=1500-unrefined": given(2000, 1500, 1, refine=False),
    "k=1500-polishing": given(2000, 1500, 0),
    "p=8000": given(8000, 20, 2),
    "proof": given(1000, 12, 1, prove=True),
    "auto-proof": given(1000, 12, "auto", prove=True),
    "path": given(1000, range(1, 101), 2, function=sspca.path),
    "components": given(2000, [10] * 5, 3, function=sspca.fit_components),
    "wide": wide(100_000, 20),
    "wide-unrefined": wide(100_000, 20, refine=False),
}


def after_limit(call: Callable[..., Any], seconds: float) -> float:
    started = time.perf_counter()
    call(time_limit=seconds)
    return time.perf_counter() - started - seconds


def after_interrupt(call: Callable[..., Any], seconds: float) -> float:
    """Counted from when the signal is due, so that a stage that holds the GIL cannot hide."""
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    started = time.perf_counter()
    timer.start()
    try:
        call(time_limit=3600)
    except sspca.Interrupted:
        return time.perf_counter() - started - seconds
    finally:
        timer.cancel()
    return float("nan")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES), metavar="CASE")
    parser.add_argument("--at", nargs="+", type=float, default=[0.3, 1.0, 3.0], help="the moments to stop at, seconds")
    parser.add_argument("--threads", type=int)
    settings = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background jobs start with it ignored.

    print(f"{'seconds late, at ' + str(settings.at):34}time limit | Ctrl-C")
    for name in settings.cases:
        call = functools.partial(CASES[name](), n_threads=settings.threads, progress=False)
        cells = [" ".join(f"{late(call, at):+.2f}" for at in settings.at) for late in (after_limit, after_interrupt)]
        print(f"{name:34}{' | '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
