"""The proof: against abess and the baseline, on two threads, and where it stops being practical."""

from __future__ import annotations

import argparse
import functools
import statistics
from pathlib import Path
from typing import Any

import numpy as np

import sspca
from benchmarks import baseline, instances, peers, timing


def prove(sigma: np.ndarray, k: int, n_threads: int = 1, **options: Any) -> sspca.Result:
    return sspca.fit(sigma, k, covariance=True, prove=True, n_threads=n_threads, **options)


def literature(folder: Path) -> None:
    matrices, cases, proved, slowest = (
        instances.literature(folder / "matrices"),
        instances.table(folder / "optima.csv"),
        0,
        0.0,
    )
    for case in cases:
        sigma, k = matrices[case["matrix"]], int(case["k"])
        result = prove(sigma, k)
        proved += result.status == "optimal" and abs(result.variance / float(case["optimum"]) - 1) < 1e-6
        slowest = max(slowest, result.elapsed)
        if len(sigma) >= 500:
            ours = functools.partial(timing.seconds, functools.partial(prove, sigma, k))
            repeats = 3 if len(sigma) < 1000 else 1
            peer, own = timing.best_in_turns([functools.partial(peers.abess_seconds, sigma, k), ours], repeats)
            print(f"{case['matrix']} k={k}: {own:.3f} s, {own / peer:.2f} of abess's {peer:.2f} s", flush=True)
    print(f"{proved} of {len(cases)} proved at the published value, the slowest in {slowest:.2f} s")


def figure_1() -> None:
    """Proofs are cut at 20 s, so the median holds only if three of the five are optimal."""
    times = []
    plain = baseline.seconds(instances.spiked(1000, 8), 8, 3, at_most=50_000)
    for seed in range(5):
        result = prove(instances.spiked(1000, 8, seed=seed), 8, time_limit=20)
        times.append(result.elapsed)
        print(f"seed {seed}: {result.status} after {result.elapsed:.1f} s, gap {result.gap:.2g}", flush=True)
    median = statistics.median(times)
    print(f"median {median:.1f} s: 1/{plain / median:.0f} of the baseline's {plain:.0f} s for kstar=3")


def two_threads() -> None:
    sigma = instances.spiked(1000, 8)
    one, two = timing.best_in_turns([lambda n=n: prove(sigma, 8, n).elapsed for n in (1, 2)], repeats=2)
    print(f"seed 0: {one:.1f} s on one thread, {two:.1f} s on two: {one / two:.2f}x")


def limits() -> None:
    noise = [(1000, k, 0.0) for k in (5, 6, 8, 16)] + [(100, 10, 0.0), (100, 20, 0.0)]
    for p, k, beta in [*noise, (1000, 16, 0.65), (1000, 16, 2.0), (1000, 30, 0.85), (1000, 100, 5.0)]:
        result = prove(instances.spiked(p, k, beta), k, time_limit=10)
        print(
            f"p={p} k={k} beta={beta}: {result.status} after {result.elapsed:.1f} s, gap {result.gap:.1%}", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    instances.add_data_option(parser)
    parts = {"figure1": figure_1, "threads": two_threads, "limits": limits}
    parser.add_argument("--parts", nargs="*", choices=parts, default=list(parts))
    settings = parser.parse_args()
    if settings.data:
        literature(settings.data)
    for part in settings.parts:
        parts[part]()


if __name__ == "__main__":
    main()
