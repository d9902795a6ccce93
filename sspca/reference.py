"""The two routines of the paper in plain Python, for any criteria f1 and f2.

Holtzman, Soffer and Vilenchik, "A greedy anytime algorithm for sparse PCA" (arXiv 1910.06846), section 2.
This module is for reading, for trying a criterion of your own, and for testing :func:`sspca.fit`, which with
``refine=False`` gives the answer of ``sspca(l1(S), lambda1(S), k, kstar, len(S))`` far sooner. It holds BLAS
to one thread, so do that here too where supports tie: some BLAS round differently with more.
"""

from collections.abc import Callable, Iterable
from itertools import combinations, islice
from operator import index

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.lapack import dsyevr

from sspca.input.sizes import require_room, require_room_to_convert

__all__ = ["avg", "greedy_spca", "l1", "lambda1", "signed", "sspca"]

_LARGEST_P = 10_000_000  # Every step scores each of them in Python.

Variables = tuple[int, ...]
Criterion = Callable[[Variables], float]


def greedy_spca(f1: Criterion, seed: Iterable[int], k: int, p: int, *, iterative: bool = False) -> Variables:
    """Complete a seed with the variables that score highest (the paper's GreedySPCA).

    Parameters
    ----------
    f1 : callable
        Scores a candidate. It receives a tuple of variables in order of entry: the seed ascending, the candidate last.
    seed : iterable of int
        Distinct variables to start from, at most `k`.
    k, p : int
        The size of the support, and the number of variables.
    iterative : bool
        Add one variable and score again, in place of adding all the best at once.

    Returns
    -------
    tuple of int
        The support, ascending. Of equal scores the lower index wins.
    """
    chosen = tuple(sorted(map(index, islice(seed, max(0, k) + 1))))  # One too many is enough to refuse.
    _check_sizes(k, len(chosen), p)
    if len(set(chosen)) < len(chosen) or not all(0 <= i < p for i in chosen):
        raise ValueError(f"seed must hold distinct variables from 0 to {p - 1}, got {chosen}")
    while len(chosen) < k:
        scores = {i: f1((*chosen, i)) for i in range(p) if i not in chosen}
        ranked = sorted(scores, key=lambda i: (-scores[i], i))
        chosen += tuple(ranked[: 1 if iterative else k - len(chosen)])
    return tuple(sorted(chosen))


def sspca(f1: Criterion, f2: Criterion, k: int, kstar: int, p: int, *, iterative: bool = False) -> Variables:
    """Complete every seed of `kstar` variables, and keep the best completion (the paper's SSPCA).

    Parameters
    ----------
    f1 : callable
        Scores a candidate, as in :func:`greedy_spca`.
    f2 : callable
        Scores a support, which it receives as an ascending tuple.
    k, kstar, p : int
        The size of the support, the size of a seed, and the number of variables.
    iterative : bool
        As in :func:`greedy_spca`.

    Returns
    -------
    tuple of int
        The support, ascending. Of equal scores the lexicographically smaller support wins.
    """
    _check_sizes(k, kstar, p)
    supports = (greedy_spca(f1, seed, k, p, iterative=iterative) for seed in combinations(range(p), kstar))
    return min(supports, key=lambda support: (-f2(support), support))


def l1(S: ArrayLike) -> Criterion:
    """Return the f1 of the paper's simulations: the sum of ``|S[s, i]|`` over the chosen s, for candidate i."""
    matrix = _as_square(S)
    return _criterion(matrix, lambda chosen, i: _add_in_order(abs(matrix[s, i]) for s in chosen))


def avg(S: ArrayLike) -> Criterion:
    """Return the f1 of the paper's theorems: the part of the average row sum that depends on the candidate."""
    matrix = _as_square(S)
    return _criterion(matrix, lambda chosen, i: 2 * _add_in_order(matrix[s, i] for s in chosen) + matrix[i, i])


def signed(S: ArrayLike) -> Criterion:
    """Return an f1 like `avg`, where each variable enters with the sign that agrees with those before it."""
    matrix = _as_square(S)

    def score(chosen: Variables, i: int) -> float:
        signs: dict[int, float] = {}
        for j in (*chosen, i):
            agreement = _add_in_order(sign * matrix[s, j] for s, sign in signs.items())
            signs[j] = -1.0 if agreement < 0 else 1.0
        return abs(agreement) + matrix[i, i] / 2

    return _criterion(matrix, score)


def lambda1(S: ArrayLike) -> Criterion:
    """Return the paper's f2, which also serves as an f1: the largest eigenvalue of `S` on the variables."""
    matrix = _as_square(S)

    def score(chosen: Variables, i: int) -> float:
        support = sorted((*chosen, i))  # so that one set has one value, to the bit
        block, size = matrix[np.ix_(support, support)], len(support)
        values, _, count, _, info = dsyevr(block, compute_v=0, range="I", lower=1, il=size, iu=size)
        if info != 0 or count == 0:  # LAPACK can miss a repeated top eigenvalue, and report success
            values, _, count, _, info = dsyevr(block, compute_v=0, range="A", lower=1)
        if info != 0:
            raise np.linalg.LinAlgError(f"dsyevr failed with info = {info} on the variables {support}")
        return values[count - 1]

    return _criterion(matrix, score)


def _criterion(matrix: NDArray[np.float64], score: Callable[[Variables, int], float]) -> Criterion:
    """Wrap ``score(chosen, candidate)``. While nothing is chosen, a candidate scores its variance."""

    def criterion(variables: Variables) -> float:
        chosen, candidate = variables[:-1], variables[-1]
        return float(score(chosen, candidate) if len(chosen) else matrix[candidate, candidate])

    return criterion


def _add_in_order(terms: Iterable[float]) -> float:
    # The built-in sum compensates and NumPy's adds in pairs: either could break a near-tie the other way.
    total = 0.0
    for term in terms:
        total += term
    return total


def _as_square(S: ArrayLike) -> NDArray[np.float64]:
    require_room_to_convert(S, "S")
    given = np.asarray(S)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"S must be a square matrix, got shape {given.shape}")
    require_room(given.size * (1 if given.dtype == np.float64 else 9), f"Checking S of {len(given):,} variables")
    matrix = given.astype(np.float64, copy=False)
    if not np.isfinite(matrix).all():
        raise ValueError("S must be finite, but holds NaN or infinity")
    return matrix


def _check_sizes(k: int, kstar: int, p: int) -> None:
    if index(p) > _LARGEST_P:
        raise ValueError(f"p must be at most {_LARGEST_P:,}")
    if not 1 <= index(k) <= index(p):
        raise ValueError(f"k must be from 1 to p = {p}, got {k}")
    if not 0 <= index(kstar) <= k:
        raise ValueError(f"the seed size kstar must be from 0 to k = {k}, got {kstar}")
