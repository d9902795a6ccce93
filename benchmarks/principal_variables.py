"""Principal variables: beside greedy selection with swaps, beside brute force, and on held-out samples.

`--data` must also hold principal_variables.csv (`data`, `standardize`, `k`, `n_components`, `with_swaps`).
"""

from __future__ import annotations

import argparse
import itertools
import time
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from threadpoolctl import threadpool_limits

import sspca
from benchmarks import instances

_SMALL_PER_MATRIX = 25


def load(folder: Path, name: str) -> Any:
    if name == "facs":
        return instances.counts(folder, name)
    X = instances.samples(folder, name)
    return np.where(np.isnan(X), np.nanmean(X, axis=0), X)


def rows(folder: Path) -> None:
    for row in instances.table(folder / "principal_variables.csv"):
        X, d = load(folder, row["data"]), int(row["n_components"]) if row["n_components"] else None
        options = {"n_components": d, "standardize": row["standardize"] == "1", "n_threads": 1, "progress": False}
        started = time.process_time()
        found = sspca.principal_variables(X, int(row["k"]), **options)
        seconds = time.process_time() - started
        print(f"{row['data']:9} {found.r_squared:.6f} (target {row['with_swaps']})  {seconds:.3f} s of CPU")


def is_best(S: np.ndarray, k: int) -> bool:
    """By brute force, on the correlations. The ridge makes up for supports that are singular."""
    deviations = np.sqrt(S.diagonal())
    targets = S / deviations[:, None]
    correlations, overlaps = targets / deviations + 1e-11 * np.eye(len(S)), targets @ targets.T / np.trace(S)
    supports = np.array(list(itertools.combinations(range(len(S)), k)))
    blocks = supports[:, :, None], supports[:, None, :]
    best = np.einsum("sii->s", np.linalg.solve(correlations[blocks], overlaps[blocks])).max()
    return bool(sspca.principal_variables(S, k, covariance=True, n_threads=1).r_squared >= best - 1e-7)


def small(folder: Path) -> None:
    matrices, rng, hits = instances.literature(folder / "matrices"), np.random.default_rng(0), []
    for S in matrices.values():
        varying = np.flatnonzero(S.diagonal() > 0)
        for _ in range(_SMALL_PER_MATRIX):
            some = rng.permutation(varying)[: rng.integers(10, 17)]
            hits.append(is_best(S[np.ix_(some, some)], int(rng.integers(2, 7))))
    print(f"p ≤ 16, k ≤ 6: the optimum in {sum(hits)} of {len(hits)} (target 99%)")
    print(f"pitprops: the optimum at {sum(is_best(matrices['pitprops'], k) for k in range(1, 14))} of 13 k")


def held_out(folder: Path) -> None:
    """Three tenths of the samples are held out. Classes are told by linear discriminant analysis."""
    for name, k, d in (("mnist", 50, None), ("snp", 20, 1), ("facs", 50, 10)):
        X, rng = load(folder, name), np.random.default_rng(0)
        test, train = np.split(rng.permutation(X.shape[0]), [3 * X.shape[0] // 10])
        fitted = X[train]
        supports = {
            "principal_variables": sspca.principal_variables(fitted, k, n_components=d, n_threads=1).support,
            "fit": sspca.fit(fitted, k, n_threads=1).support,
            "most variance": np.argsort(fitted.mean(axis=0) ** 2 - (fitted * fitted).mean(axis=0))[:k],
            "random": rng.choice(X.shape[1], k, replace=False),
        }
        for method, support in supports.items():
            chosen = np.asarray(sspca.Table(X[:, support]))
            if name == "mnist":
                centred, chosen = X - fitted.mean(axis=0), chosen - chosen[train].mean(axis=0)
                errors = centred[test] - chosen[test] @ np.linalg.lstsq(chosen[train], centred[train], rcond=None)[0]
                score = 1 - (errors**2).sum() / (centred[test] ** 2).sum()
            else:
                with np.load(folder / "data" / f"{'snp_labels' if name == 'snp' else name}.npz") as arrays:
                    labels = arrays["labels"]
                score = LinearDiscriminantAnalysis().fit(chosen[train], labels[train]).score(chosen[test], labels[test])
            print(f"{name:6} {method:20} {score:.4f}")


def main() -> None:
    parts = {"rows": rows, "small": small, "held-out": held_out}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder with matrices/NAME.npz and data/NAME.npz")
    parser.add_argument("--only", choices=parts, help="run one part")
    args = parser.parse_args()
    with threadpool_limits(1):
        for name in [args.only] if args.only else parts:
            parts[name](args.data)


if __name__ == "__main__":
    main()
