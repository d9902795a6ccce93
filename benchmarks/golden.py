"""Golden answers: the variance that the search reaches on generated problems, on both sides of each change of route.

`make perf` holds the search to benchmarks/golden.csv. After a change that is meant to move the answers, rewrite the
table with `python -m benchmarks.golden --rewrite`, and read its diff.
"""

from __future__ import annotations

import argparse
import csv
import functools
import itertools
import multiprocessing
import os
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import sspca
from benchmarks import instances

TABLE = Path(__file__).with_suffix(".csv")
NOISY = ("noise", "weak")  # Here the optimum is out of reach, and any change to the search moves a few answers.

# What a row's `call` stands for. "covariance" gives the search Σ in place of the samples.
CALLS: dict[str, dict[str, Any]] = {
    "default": {},
    "standardised": {"standardize": True},
    "quick": {"kstar": 0},
    "quick standardised": {"kstar": 0, "standardize": True},
    "covariance": {"covariance": True},
    "pairs": {"kstar": 2},
    "nonnegative": {"nonnegative": True},
    "include": {"include": [3, 7]},
    "path": {},
    "components": {"kstar": 1},
}


class Case(NamedTuple):
    data: str
    n: int
    p: int
    k: int
    call: str
    seed: int


def cases() -> Iterator[Case]:
    def each(kinds: Any, shapes: Any, ks: Any, calls: Any, seeds: int = 1) -> Iterator[Case]:
        for kind, (n, p), seed, k, call in itertools.product(kinds, shapes, range(seeds), ks, calls):
            yield Case(kind, n, p, k, call, seed)

    # Small problems; then the sizes at which the samples are searched in place of Σ.
    yield from each([*NOISY, "microarray"], [(40, 30), (100, 100)], [3, 10, 20], ["default", "quick", "pairs"])
    yield from each(NOISY, [(60, 256), (60, 257), (300, 600), (300, 601)], [4, 12, 30], ["default"], seeds=2)
    yield from each(NOISY, [(600, 512), (600, 513), (400, 400), (400, 401)], [10, 30], ["quick"])
    yield from each(NOISY, [(1500, 2896), (1500, 2897)], [20], ["default"])
    # Wide noise, on both sides of the sizes up to which a table of all pairs is made.
    yield from each(NOISY, [(100, 2900), (100, 3100), (100, 4000), (100, 4200)], [8, 20, 50], ["default"], seeds=2)
    yield from each(NOISY, [(200, 4000), (200, 4200)], [8, 30], ["covariance"])
    yield from each(NOISY, [(60, 10_000)], [10, 40], ["default", "quick"])
    # Large supports.
    yield from each(NOISY, [(500, 1000), (100, 1500), (100, 5000)], [64, 65, 150], ["default"])
    # Constraints, and several problems in one call.
    constrained = ["nonnegative", "include", "path", "components"]
    yield from each([*NOISY, "microarray"], [(300, 300), (80, 3500)], [12, 30], constrained)
    # Data with structure, as real data have.
    scalings = ["default", "standardised", "quick", "quick standardised"]
    yield from each(["microarray"], [(400, 500), (60, 2000), (100, 8000)], [10, 50, 200], scalings)
    yield from each(["microarray"], [(100, 1000), (100, 4200)], [10, 50], ["covariance"])
    yield from each(["cells"], [(1500, 4000)], [10, 50], scalings)
    yield from each(["clusters"], [(100, 6000)], [8], ["standardised"], seeds=3)


@functools.lru_cache(1)
def _samples(data: str, n: int, p: int, k: int, seed: int) -> Any:
    if data == "microarray":
        return instances.microarray(n, p, seed)
    if data == "cells":
        return instances.single_cell(n, p, seed)
    if data == "clusters":
        return instances.clusters(n, p, k, 10, seed)[0]
    # A weak signal explains about as much as the best k variables of noise do.
    strength = 0.0 if data == "noise" else float(np.sqrt(k * np.log(p / k + 1) / n)) * 2
    return sspca.spiked.sample(n, p, k, strength, rng=seed)[0]


def call_of(case: Case) -> tuple[str, tuple[Any, ...], dict[str, Any]]:
    """The name of the function, its arguments and its options."""
    X = _samples(case.data, case.n, case.p, case.k if case.data in ("weak", "clusters") else 1, case.seed)
    if case.call == "path":
        return "path", (X, [case.k // 2, case.k, 2 * case.k]), CALLS[case.call]
    if case.call == "components":
        return "fit_components", (X, [case.k] * 3), CALLS[case.call]
    return "fit", (np.cov(X.T, bias=True) if case.call == "covariance" else X, case.k), CALLS[case.call]


def solve(case: Case, **options: Any) -> list[sspca.Result]:
    function, arguments, own = call_of(case)
    found = getattr(sspca, function)(*arguments, progress=False, **own, **options)
    return found if isinstance(found, list) else list(getattr(found, "results", [found]))


def variance_of(case: Case) -> float:
    with threadpool_limits(1):
        return sum(result.variance for result in solve(case, n_threads=1))


def variances() -> dict[Case, float]:
    """What each case reaches now. Nothing is timed, so the cases share the cores."""
    with ProcessPoolExecutor(min(8, os.cpu_count() or 1), multiprocessing.get_context("spawn")) as pool:
        return dict(zip(cases(), pool.map(variance_of, cases(), chunksize=3), strict=True))


def stored() -> dict[Case, float]:
    rows = instances.table(TABLE)
    return {
        Case(row["data"], int(row["n"]), int(row["p"]), int(row["k"]), row["call"], int(row["seed"])): float(
            row["variance"]
        )
        for row in rows
    }


def shares() -> dict[Case, float]:
    """What each case reaches now, over what the table holds."""
    table = stored()
    return {case: variance / table[case] for case, variance in variances().items()}


def rewrite() -> None:
    rows = [[*case, f"{variance:.12g}"] for case, variance in variances().items()]
    with TABLE.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([[*Case._fields, "variance"], *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rewrite", action="store_true", help="store what the search reaches now")
    if parser.parse_args().rewrite:
        rewrite()
        return
    found = shares()
    for case, share in found.items():
        if abs(share - 1) > 1e-9:
            print(f"{share - 1:+9.4%}  {case}")
    print(f"{len(found)} cases: mean share {statistics.fmean(found.values()):.5f}, least {min(found.values()):.5f}")


if __name__ == "__main__":
    main()
