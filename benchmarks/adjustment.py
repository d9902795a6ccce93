"""Weights, covariates and gaps: the permutation test's size and power with them, and what they cost. One thread."""

from __future__ import annotations

import argparse
import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import sspca
from benchmarks import instances
from benchmarks.selection import ONE, share_text
from benchmarks.timing import best_in_turns

N, P, K = 100, 20, 4
BATCHES, PAIRS = np.arange(N) % 5, np.arange(N) // 2

Case = tuple[np.ndarray, dict[str, Any]]  # data, and the options for their test


def dropouts(X: np.ndarray, rng: np.random.Generator) -> Case:
    X[rng.random(N) < 0.7, :5] = np.nan
    return X, {"missing": "mean", "standardize": True}


def skip_patterns(X: np.ndarray, rng: np.random.Generator) -> Case:
    """Three blocks of five questions, each skipped by its own 40% of the samples."""
    X[:, :15][(rng.random((N, 3)) < 0.4).repeat(5, axis=1)] = np.nan
    return X, {"missing": "mean", "standardize": True}


def levels(codes: np.ndarray, X: np.ndarray, rng: np.random.Generator) -> Case:
    return X + rng.normal(size=(codes.max() + 1, P))[codes], {"covariates": codes.astype(str)}


def continuous(X: np.ndarray, rng: np.random.Generator) -> Case:
    covariates = rng.normal(size=(N, 3))
    return X + covariates @ rng.normal(size=(3, P)), {"covariates": covariates}


def continuous_and_dropouts(X: np.ndarray, rng: np.random.Generator) -> Case:
    X, options = continuous(X, rng)
    return X, options | dropouts(X, rng)[1]


def weights(X: np.ndarray, rng: np.random.Generator) -> Case:
    return X, {"sample_weight": rng.lognormal(size=N)}


def heavy_tails(X: np.ndarray, rng: np.random.Generator) -> Case:
    """Multivariate t₅, if X is normal: uncorrelated, but each sample has a scale of its own."""
    return X / np.sqrt(rng.chisquare(5, (N, 1)) / 5), {}


def by_hand(codes: np.ndarray, X: np.ndarray, _: np.random.Generator) -> Case:
    return X - np.array([X[codes == code].mean(axis=0) for code in range(codes.max() + 1)])[codes], {}


def plain(X: np.ndarray, _: np.random.Generator) -> Case:
    return X, {}


batches, pairs = functools.partial(levels, BATCHES), functools.partial(levels, PAIRS)
BOTH, NORMAL, SKEWED, SIGNS = ("normal", "lognormal"), ("normal",), ("lognormal",), {"null": "signs"}
# Each design, the noise that it is tried on, and further options.
SOUND = {
    "dropouts": (dropouts, NORMAL, {}),
    "skip patterns": (skip_patterns, NORMAL, {}),
    "skip patterns, pairwise": (skip_patterns, NORMAL, {"missing": "pairwise"}),
    "five batches": (batches, BOTH, {}),
    "pairs": (pairs, BOTH, {}),
    "three continuous covariates": (continuous, BOTH, {}),
    "three continuous covariates, and dropouts": (continuous_and_dropouts, NORMAL, {}),
    "weights": (weights, BOTH, {}),
    "t₅, signs": (heavy_tails, NORMAL, SIGNS),
}
UNSOUND = {
    "t₅, shuffles": (heavy_tails, NORMAL, {}),
    "skewed variables, signs": (plain, SKEWED, SIGNS),
    "five batches' means taken out by hand": (functools.partial(by_hand, BATCHES), NORMAL, {}),
    "pairs' means taken out by hand": (functools.partial(by_hand, PAIRS), NORMAL, {}),
    "pairs that are not declared": (pairs, NORMAL, {"covariates": None}),
}


def _rejects(X: np.ndarray, rng: np.random.Generator, design: Callable[..., Case], more: dict[str, Any]) -> bool:
    X, options = design(X, rng)
    return sspca.permutation_test(X, K, n_resamples=19, rng=rng, **ONE, **options | more).pvalue <= 0.05


def size(seeds: range, _: Path | None) -> None:
    """Rejections at 5% of noise of 100 × 20: k = 4, 19 shuffles. The last five break the null's assumptions."""
    for name, (design, noises, more) in (SOUND | UNSOUND).items():
        for noise in noises:
            generators = map(np.random.default_rng, seeds if name in SOUND else seeds[::4])
            hits = [_rejects(getattr(rng, noise)(size=(N, P)), rng, design, more) for rng in generators]
            print(f"{name}, {noise}: {share_text(hits)}", flush=True)


def power(seeds: range, _: Path | None) -> None:
    """The same of the spiked model at β = 1."""
    designs = {"plain": (plain, {}), "signs": (plain, SIGNS), "five batches": (batches, {})}
    for name, (design, more) in (designs | {"three continuous covariates": (continuous, {})}).items():
        generators = map(np.random.default_rng, seeds)
        hits = [_rejects(sspca.spiked.sample(N, P, K, 1.0, rng=rng)[0], rng, design, more) for rng in generators]
        print(f"{name}: {share_text(hits)}", flush=True)


def _cpu_seconds(X: Any, **options: Any) -> float:
    started = time.process_time()
    sspca.fit(X, 50, **ONE, **options)
    return time.process_time() - started


def cost(seeds: range, folder: Path | None) -> None:
    """The CPU time of a fit at k = 50 with weights and five covariates, over that of a plain one."""
    rng = np.random.default_rng(seeds.start)
    sets = {"sparse cells": instances.single_cell(20_000, 10_000)}
    for name, X in (sets | ({"bladder": instances.samples(folder, "bladder")} if folder else {})).items():
        given = {"sample_weight": rng.uniform(0.5, 2, X.shape[0]), "covariates": rng.normal(size=(X.shape[0], 5))}
        before, after = best_in_turns([functools.partial(_cpu_seconds, X, **options) for options in ({}, given)])
        print(f"{name}: {after:.2f} s, {after / before:.2f} times")


def main() -> None:
    parts = {part.__name__: part for part in (size, power, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), help="run just this part")
    parser.add_argument("--count", type=int, default=400, help="how many data sets of each kind")
    parser.add_argument("--data", type=Path, help="a folder with data/bladder.npz")
    settings = parser.parse_args()
    for part in [parts[settings.only]] if settings.only else parts.values():
        print(part.__doc__, flush=True)
        part(range(1000, 1000 + settings.count), settings.data)


if __name__ == "__main__":
    main()
