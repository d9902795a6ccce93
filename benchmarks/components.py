"""Many components beside ordinary PCA: whole calls on one thread, each with its yardstick in the same run.

The part `real` needs `--data`, with components.csv. PCA's time is the least of scikit-learn's solvers for that input.
"""

from __future__ import annotations

import argparse
import functools
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scipy import sparse
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

import sspca
from benchmarks import instances, memory
from benchmarks.real import at_least, at_most, in_turns, label_of

_LARGEST_EIGENPROBLEM = 2000  # Beyond this side, the exact solvers are far slower than the others.


def decomposition(X: Any, k: int, m: int, **options: Any) -> Callable[[], sspca.Components]:
    return functools.partial(sspca.fit_components, X, [k] * m, n_threads=1, progress=False, **options)


def pca_seconds(X: Any, m: int, standardize: bool) -> float:
    """Standardising is not timed."""
    if sparse.issparse(X):
        solvers = ["arpack"]
    else:
        X = X / X.std(axis=0) if standardize else X
        solvers = ["arpack", "randomized"] + ["full"] * (min(X.shape) < _LARGEST_EIGENPROBLEM // 4)
        solvers += ["covariance_eigh"] * (X.shape[1] < _LARGEST_EIGENPROBLEM)
    fits = (functools.partial(PCA(m, svd_solver=solver, random_state=0).fit, X) for solver in solvers)
    return min(timed.seconds for timed in in_turns(*fits))


def real(folder: Path | None) -> None:
    """components.csv: the time over PCA's, and the total over the table's"""
    ratios, shares = [], []
    for row in instances.table(folder / "components.csv") if folder else ():
        X = (instances.counts if row["data"] in ("facs", "bbc") else instances.samples)(folder, row["data"])
        k, m, standardize = int(row["k"]), int(row["components"]), row["standardize"] == "1"
        pca = pca_seconds(X, m, standardize)
        both = in_turns(*(decomposition(X, k, m, kstar=kstar, standardize=standardize) for kstar in (None, 0)))
        ratios.append([timed.seconds / pca for timed in both])
        shares.append([timed.outcome.variance.sum() / float(row["total"]) for timed in both])
        print(
            f"{label_of(row):28} × {m}: PCA {pca:.3f} s; default {at_most(ratios[-1][0], 30)}, "
            f"share {at_least(shares[-1][0], 0.998)}; kstar=0 {ratios[-1][1]:.2f}, share {shares[-1][1]:.5f}",
            flush=True,
        )
    for at, (name, target) in enumerate([("default", 8), ("kstar=0", 4)] if ratios else []):
        median, mean = statistics.median(each[at] for each in ratios), statistics.fmean(each[at] for each in shares)
        print(f"{name}: median time {at_most(median, target)}, mean share {mean:.5f}")


def clusters(_: Path | None) -> None:
    """Ten tight groups of 8 among 15,000 standardised variables, for ten seeds"""
    ratios, n_found = [], 0
    for seed in range(10):
        X, groups = instances.clusters(100, 15_000, 8, 10, seed)
        (timed,) = in_turns(decomposition(X, 8, 10, standardize=True))
        ratios.append(timed.seconds / pca_seconds(X, 10, True))
        n_found += sum(set(result.support.tolist()) in groups for result in timed.outcome.results)
    print(
        f"median time {at_most(statistics.median(ratios), 8)}, most {at_most(max(ratios), 30)}; {n_found} of 100 groups"
    )


def peak(_: Path | None) -> None:
    """Peak memory beyond X at 50 components, in MB: at most twice X, and 150"""
    for name, X in [("dense", instances.microarray(200, 30_000)), ("sparse", instances.single_cell(4000, 15_000))]:
        for standardize in (False, True):
            used = memory.peak_of(decomposition(X, 20, 50, standardize=standardize)) / 1e6
            print(f"{name}{' standardised' * standardize}: {at_most(used, 2 * memory.bytes_of(X) / 1e6 + 150, '.0f')}")


PARTS = {part.__name__: part for part in (real, clusters, peak)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    instances.add_data_option(parser)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    given = parser.parse_args()
    with threadpool_limits(1):
        for name in given.parts:
            print(f"{name}: {PARTS[name].__doc__}", flush=True)
            PARTS[name](given.data)


if __name__ == "__main__":
    main()
