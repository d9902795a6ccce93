"""The problems that the benchmarks run on."""

from __future__ import annotations

import argparse
import csv
from pathlib import Path

import numpy as np
from scipy import sparse

import sspca


def spiked(p: int, k: int, beta: float = 0.5, seed: int = 0, n: int = 1000) -> np.ndarray:
    """The sample covariance of a spiked instance. The defaults with p = 1000 and k = 8 are the paper's Figure 1."""
    return np.cov(sspca.spiked.sample(n, p, k, beta, rng=seed)[0].T, bias=True)


def single_cell(n: int, p: int, seed: int = 0) -> sparse.csr_array:
    """Log counts of n cells, about 7% of them stored. Each of twelve types of cell has 40 genes of its own raised."""
    rng, n_types, n_markers = np.random.default_rng(seed), 12, 40
    expression = np.exp(rng.normal(-4, 1.8, p)) * np.ones((n_types, 1))
    for kind in range(n_types):
        markers = rng.choice(p, n_markers, replace=False)
        expression[kind, markers] += rng.uniform(1, 6, n_markers)

    def cells(count: int) -> sparse.csr_array:
        depths = rng.lognormal(0, 0.3, count)[:, None]
        counts = rng.poisson(depths * expression[rng.integers(n_types, size=count)])
        return sparse.csr_array(np.log1p(counts / depths).astype(np.float32))

    return sparse.vstack([cells(min(500, n - done)) for done in range(0, n, 500)], format="csr")


def microarray(n: int, p: int, seed: int = 0) -> np.ndarray:
    """Dense data with unequal variances, in which a fifth of the variables follow one of twenty factors."""
    rng = np.random.default_rng(seed)
    strengths = rng.exponential(0.8, p) * (rng.random(p) < 0.2)
    signal = rng.standard_normal((n, 20))[:, rng.integers(20, size=p)] * strengths
    return (signal + rng.standard_normal((n, p))) * rng.lognormal(-1, 0.4, p)


def clusters(n: int, p: int, k: int, count: int, seed: int = 0) -> tuple[np.ndarray, list[set[int]]]:
    """Five broad factors, and `count` small tight groups of k variables, which random starts miss. Returns both."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    X += 0.35 * rng.standard_normal((n, 5)) @ rng.standard_normal((5, p))
    groups = rng.choice(p, (count, k), replace=False)
    for group in groups:
        X[:, group] = rng.standard_normal((n, 1)) + 0.3 * rng.standard_normal((n, k))
    return X, [set(group.tolist()) for group in groups]


def samples(folder: Path, name: str) -> np.ndarray:
    """The array `X` of data/NAME.npz, in float64. A missing genotype, stored as -1 in `snp`, gets its column's mean."""
    with np.load(Path(folder) / "data" / f"{name}.npz") as arrays:
        X = arrays["X"].astype(np.float64)
    if name == "snp":
        is_known = X >= 0
        X = np.where(is_known, X, X.mean(axis=0, where=is_known))
    return X


def counts(folder: Path, name: str) -> sparse.csr_array:
    """The counts of data/NAME.npz as their field prepares them: `facs` as log counts per 10,000, words as tf-idf."""
    with np.load(Path(folder) / "data" / f"{name}.npz") as arrays:
        X = sparse.csr_array((arrays["counts"].astype(float), arrays["indices"].astype(np.int32), arrays["indptr"]))
    rows = np.repeat(np.arange(X.shape[0]), np.diff(X.indptr))
    if name == "facs":
        X.data = np.log1p(X.data * (1e4 / X.sum(axis=1))[rows])
    else:
        rarity = 1 + np.log((1 + X.shape[0]) / (1 + np.bincount(X.indices)))
        X.data = (1 + np.log(X.data)) * rarity[X.indices]
        X.data /= np.sqrt((X * X).sum(axis=1))[rows]
    return X.astype(np.float32)


def literature(folder: Path) -> dict[str, np.ndarray]:
    """The matrices NAME.npz of a folder, each stored as its upper triangle in an array called `upper`."""
    matrices = {}
    for file in sorted(Path(folder).glob("*.npz")):
        with np.load(file) as arrays:
            matrices[file.stem] = np.triu(arrays["upper"]) + np.triu(arrays["upper"], 1).T
    return matrices


def table(file: Path) -> list[dict[str, str]]:
    with open(file, newline="", encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def add_data_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        help="a folder with matrices/NAME.npz, optima.csv, best_known.csv, data/NAME.npz and real.csv; "
        "without it those rows are left out",
    )


def ties(p: int) -> dict[str, np.ndarray]:
    """Matrices on which nearly every choice is a tie: the identity, and blocks of equal entries."""
    blocks = {f"blocks of {size}": np.kron(np.eye(p // size), np.full((size, size), 0.5)) for size in (4, 10, 100)}
    return {"identity": np.eye(p), **{label: block + 0.5 * np.eye(len(block)) for label, block in blocks.items()}}
