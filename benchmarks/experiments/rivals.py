"""How the other libraries are called, and how every method's support is valued."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh


def variance_of(X: np.ndarray, support: np.ndarray) -> float:
    """Return λ₁ of a support, so that a method is judged by its variables and not by its shrunken loadings."""
    return float(np.linalg.eigvalsh(np.atleast_2d(np.cov(X[:, support], rowvar=False, bias=True)))[-1])


def largest(loadings: np.ndarray, k: int) -> np.ndarray:
    return np.argsort(-np.abs(loadings), kind="stable")[:k]


def abess(X: np.ndarray, k: int, *, from_covariance: bool = False) -> Callable[[], np.ndarray]:
    """Return the call that gives abess's support. Given Σ in place of X it is slower, and can answer otherwise."""
    from abess.decomposition import SparsePCA  # here, so that it is not timed and the other methods run without it

    if from_covariance:
        S = np.cov(X, rowvar=False)
        given = {"Sigma": S + 1e-12 * S.trace() * np.eye(len(S))}  # abess refuses an eigenvalue rounded below zero
    else:
        # With fewer samples than variables abess 0.4.11 returns no sparse vector. Repeating them leaves Σ as it is.
        given = {"X": np.tile(X, (math.ceil(X.shape[1] / len(X)), 1))}

    def support() -> np.ndarray:
        loadings = SparsePCA(support_size=k, thread=1).fit(**given).coef_.ravel()
        if np.count_nonzero(loadings) > k:
            raise RuntimeError(f"abess returned {np.count_nonzero(loadings)} variables when asked for {k}.")
        return largest(loadings, k)

    return support


class LassoComponent:
    """The first component of scikit-learn's SparsePCA at any penalty, in a small part of its time.

    With one component its lasso step is a soft threshold. This is never timed: it finds the penalty to give to
    scikit-learn, and what a grid of penalties would reach that takes scikit-learn too long.
    """

    def __init__(self, X: np.ndarray) -> None:
        centred = X - X.mean(axis=0)
        self._gram = centred.T @ centred
        last = len(self._gram) - 1
        values, vectors = eigh(self._gram, subset_by_index=[last, last])
        self._top_value, self._top_vector = values[0], vectors[:, 0]

    def loadings(self, alpha: float) -> np.ndarray:
        """Minimise ½‖X − d cᵀ‖² + alpha ‖c‖₁ over c and ‖d‖ ≤ 1 in turn, keeping only Xᵀd and ‖d‖²."""
        products, square, previous_cost = self._top_value * self._top_vector, self._top_value, np.inf
        for _ in range(1000):  # this limit and the tolerance below are scikit-learn's defaults
            code = (products - products.clip(-alpha, alpha)) / square
            if not code.any():
                break
            image = self._gram @ code
            divisor = max(code @ code, np.sqrt(code @ image))
            products, square = image / divisor, code @ image / divisor**2
            cost = (self._gram.trace() + square * (code @ code)) / 2 - code @ products + alpha * np.abs(code).sum()
            if previous_cost - cost < 1e-8 * cost:
                break
            previous_cost = cost
        return code

    def penalty_for(self, k: int) -> float:
        """Return a penalty that leaves k variables, or if bisection finds none, the fewest above k."""
        low, high = 0.0, float(np.sqrt(self._gram.diagonal().max()))  # at `high` no variable is left
        for _ in range(40):
            middle = (low + high) / 2
            count = np.count_nonzero(self.loadings(middle))
            if count == k:
                return middle
            low, high = (middle, high) if count > k else (low, middle)
        return low
