"""The methods that the paper compares its search with.

Each takes data and `k` and returns a :class:`~sspca.Result`, whose component is the best one on the variables that the
method picks. Where a method has a setting to tune, λ₁ of the support decides.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from sspca._result import Result
from sspca.api.call import MOST_UNWATCHED_SEEDS, Call
from sspca.api.options import options_among
from sspca.baselines.thresholding import BYTES_PER_ENTRY, thresholded_eigenvectors
from sspca.input import Covariance, arguments
from sspca.input.adjustment import Design
from sspca.input.sizes import require_room, require_room_for_support
from sspca.solver.problem import Problem
from sspca.solver.record import Answer, Finding
from sspca.solver.single import Single
from sspca.solver.task import Task

__all__ = ["covariance_thresholding", "diagonal_thresholding", "exhaustive", "lars"]

PAPER_ALPHAS = tuple(np.linspace(0, 2, 10).tolist())
_SKLEARN_COPIES = 5  # of the data: ours, its centred one, and those of its singular value decomposition
_MOST_ALPHAS = 100_000
_WAY_OUT = "Keep fewer variables, or use sspca.fit, which can compute the covariance as it needs it."


def diagonal_thresholding(
    X: Any,
    k: int,
    *,
    n_threads: int | None = None,
    covariance: bool = False,
    center: bool = True,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
) -> Result:
    """Pick the `k` variables of most variance (Johnstone and Lu).

    Parameters
    ----------
    X, k, n_threads, covariance, center, missing, sample_weight, covariates
        As in :func:`sspca.fit`. There is no `standardize`, which would make all variances equal.

    Returns
    -------
    Result
    """
    k = arguments.support_size("k", k)
    call = Call("baselines", [k], options_among(locals()))
    return _best_support(call, X, k, lambda matrix: [matrix.diagonal])


def covariance_thresholding(
    X: Any,
    k: int,
    *,
    n_thresholds: int = 50,
    n_threads: int | None = None,
    covariance: bool = False,
    center: bool = True,
    standardize: bool = False,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
) -> Result:
    """Pick the `k` largest entries of the top eigenvector of the thresholded covariance.

    As Deshpande and Montanari do, it soft-thresholds Σ − σ²I; the median variance stands for σ².

    Parameters
    ----------
    X, k, n_threads, covariance, center, standardize, missing, sample_weight, covariates
        As in :func:`sspca.fit`. Threads serve only to form Σ.
    n_thresholds : int
        How many thresholds to try: evenly spaced percentiles of the magnitudes off the diagonal, by default
        the 1st, 3rd, ..., 99th.

    Returns
    -------
    Result
    """
    k = arguments.support_size("k", k)
    n_thresholds = arguments.integer("n_thresholds", n_thresholds, 1, 10**6, "from 1 to 1,000,000")
    call = Call("baselines", [k], options_among(locals()))

    def eigenvectors(matrix: Covariance) -> Iterator[np.ndarray]:
        require_room(matrix.dense_bytes + BYTES_PER_ENTRY * matrix.p**2, "Covariance thresholding", _WAY_OUT)
        return thresholded_eigenvectors(matrix.dense(), n_thresholds)

    return _best_support(call, X, k, eigenvectors)


def lars(
    X: Any,
    k: int,
    *,
    alphas: Iterable[float] = PAPER_ALPHAS,
    n_threads: int | None = None,
    standardize: bool = False,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
) -> Result:
    """Pick the `k` largest loadings of scikit-learn's ``SparsePCA``, over a grid of penalties.

    The paper's grid is 10 lasso by 10 ridge penalties in [0, 2]. scikit-learn uses the ridge penalty only in
    ``transform``, so 10 fits give all that the 100 would. It always centres, and takes no covariance matrix.

    Parameters
    ----------
    X, k, n_threads, standardize, missing, sample_weight, covariates
        As in :func:`sspca.fit`. A sparse `X` is made dense, and scikit-learn runs on one thread.
    alphas : iterable of float
        The lasso penalties. They are in the units of `X`, and the paper's suit noise of variance 1.

    Returns
    -------
    Result
    """
    try:
        from sklearn.decomposition import SparsePCA
    except ImportError as error:
        raise ImportError("sspca.baselines.lars needs scikit-learn: pip install 'sspca[sklearn]'") from error
    k = arguments.support_size("k", k)
    penalties = _penalties(alphas)
    call = Call("baselines", [k], options_among(locals()))

    def components(matrix: Covariance) -> Iterator[np.ndarray]:
        data = _dense_data(matrix)
        fits = (SparsePCA(1, alpha=alpha, random_state=0).fit(data).components_[0] for alpha in penalties)
        useful = filter(np.any, fits)
        if (first := next(useful, None)) is None:
            raise ValueError(
                f"Every penalty in alphas, even {min(penalties):g}, leaves no variable. Give smaller ones."
            )
        yield first
        yield from useful

    return _best_support(call, X, k, components)


def exhaustive(
    X: Any,
    k: int,
    *,
    time_limit: float | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool | None = None,
    n_threads: int | None = None,
    covariance: bool = False,
    center: bool = True,
    standardize: bool = False,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
) -> Result:
    """Try one support after another, until all are tried or the time is up.

    It has the speed of ``fit(X, k, kstar=k)``, but is naive: it goes through the supports on the first columns first,
    where `fit` begins with the variables that promise most.

    Parameters
    ----------
    X, k, time_limit, callback, progress, n_threads, covariance, center, standardize, missing, sample_weight, covariates
        As in :func:`sspca.fit`.

    Returns
    -------
    Result
        `n_seeds` counts the supports tried, and `status` is "optimal" if that is all of them.
    """
    k = arguments.support_size("k", k)
    call = _ExhaustiveCall("exhaustive", [k], options_among(locals()) | {"kstar": k, "refine": False})
    with call.reading(X) as matrix:
        task = Single(Problem(matrix, k), call.options, call.monitor)
        task.record.order = np.arange(matrix.p, dtype=np.intc)
        return call.carry_out(task, call.result)


class _ExhaustiveCall(Call):
    def _why_endless(self, n_seeds: str, ways_to_watch: list[str]) -> str:
        return (
            f"There are {n_seeds} supports, which would take years: the limit is {MOST_UNWATCHED_SEEDS:.0e}. "
            "Give a time_limit or a callback."
        )


_Vectors = Callable[[Covariance], Iterable[np.ndarray]]


def _best_support(call: Call, X: Any, k: int, vectors: _Vectors) -> Result:
    with call.reading(X) as matrix:
        require_room_for_support(k)
        return call.carry_out(_Truncation(Problem(matrix, k), vectors, call), call.result)


class _Truncation(Task):
    """Take the k largest magnitudes of each vector, ties going to the larger variance, and keep the best by λ₁."""

    def __init__(self, problem: Problem, vectors: _Vectors, call: Call) -> None:
        super().__init__(call.options, call.monitor)
        self._problem, self._vectors = problem, vectors
        self._best: Answer | None = None

    def run(self) -> None:
        problem, order = self._problem, self._problem.by_variance
        for vector in self._vectors(problem.covariance):
            answer = problem.evaluate(order[np.argsort(-np.abs(vector[order]), kind="stable")[: problem.k]])
            if answer.beats(self._best):
                self._best = answer

    def findings(self) -> list[Finding]:
        support = self._best.support if self._best else self._problem.fallback()
        return [self._unsearched_finding(self._problem, support)]


def _penalties(alphas: Any) -> list[float]:
    if isinstance(alphas, str) or not np.iterable(alphas):
        raise TypeError(f"alphas must be a sequence of penalties, such as [1.0, 2.0], got {arguments.shown(alphas)}.")
    alphas = arguments.listed("alphas", alphas, _MOST_ALPHAS, "penalties")
    penalties = [arguments.number("each of alphas", alpha, "a lasso penalty", zero_allowed=True) for alpha in alphas]
    if not penalties or math.inf in penalties:
        raise ValueError(
            f"alphas must hold at least one penalty, and only finite ones, got {arguments.shown(penalties)}."
        )
    return penalties


def _dense_data(matrix: Covariance) -> np.ndarray:
    table = matrix.table
    require_room(_SKLEARN_COPIES * 8 * math.prod(table.shape), "scikit-learn's SparsePCA", _WAY_OUT)
    if matrix.n_samples is None:
        raise ValueError("lars needs samples without gaps, so it cannot take missing='pairwise'.")
    data = np.asarray(table, dtype=np.float64)
    if table.weights is not None or table.covariates is not None:
        design = Design(table, center=True)
        data = np.nan_to_num(design.residuals(data)) * design.roots[:, None]
        data = np.vstack([data, -data]) / math.sqrt(2)  # The same products, and no mean for scikit-learn to take out.
    return data if matrix.scale is None else data / matrix.scale
