"""Adding a variable and swapping one, for a stack of supports at once. `moments.py` says what C and G are."""

from __future__ import annotations

import numpy as np

from sspca.system.blocks import Floats, Indices

LEAST_LEFT = 1e-9  # A variable of which a support leaves a smaller share is a combination of that support.
_TIE = 1e-9
_ROUNDING = 1e-14  # in a correlation. In what a support leaves of one, it grows with the trace of the inverse.


class Growth:
    """Supports that grow by one variable at a time.

    What a support leaves of C is C − UᵀU, as in Cholesky's method, and of G it is G − UᵀV − VᵀU.
    """

    def __init__(self, n_supports: int, k: int, varies: np.ndarray, own_overlaps: Floats) -> None:
        self.chosen = np.zeros((n_supports, k), np.intp)
        self.adds = np.zeros((n_supports, k))
        self.left = np.tile(varies * 1.0, (n_supports, 1))  # the diagonal of what is left of C
        self._overlaps_left = np.tile(own_overlaps, (n_supports, 1))
        self.u, self._v = np.empty((2, n_supports, k, len(varies)))

    def gains(self, is_allowed: np.ndarray) -> Floats:
        """What each variable would add to each support, or −∞ if it cannot join."""
        gains = self._overlaps_left / np.maximum(self.left, LEAST_LEFT)
        return np.where(is_allowed & (self.left > LEAST_LEFT), gains, -np.inf)

    def add(self, at: int, correlations: Floats, overlaps: Floats, some: slice) -> None:
        """Take `chosen[some, at]` into these supports, given each support's row of C and of G."""
        u, v, new = self.u[some, :at], self._v[some, :at], self.chosen[some, at]
        each = np.arange(len(new))
        own_u, own_v = u[each, :, new][:, None], v[each, :, new][:, None]
        root = np.sqrt(self.left[some][each, new])[:, None]
        new_u = (correlations[some] - (own_u @ u)[:, 0]) / root
        overlap = (overlaps[some] - (own_u @ v + own_v @ u)[:, 0]) / root
        adds = overlap[each, new, None] / root
        new_v = overlap - adds / 2 * new_u
        self.u[some, at], self._v[some, at], self.adds[some, at] = new_u, new_v, adds[:, 0]
        self.left[some] -= new_u * new_u
        self.left[some][each, new] = 0.0
        self._overlaps_left[some] -= 2 * new_u * new_v

    def write_rows(self, which: int, out: Floats) -> None:
        """Write one support's own rows of C and of G. It leaves nothing of either, so U and V give them back."""
        size = out.shape[1]
        u, v, support = self.u[which, :size], self._v[which, :size], self.chosen[which, :size]
        np.matmul(v[:, support].T, u, out=out[0])
        np.matmul(u[:, support].T, v, out=out[1])
        out[1] += out[0]
        np.matmul(u[:, support].T, u, out=out[0])


class Swaps:
    """The values of some supports, and of every swap. Each support comes with its rows of C and of G."""

    def __init__(self, chosen: Indices, correlations: Floats, overlaps: Floats) -> None:
        self._correlations, self._overlaps = correlations, overlaps
        each = np.arange(len(chosen))[:, None]
        self._inverse = np.linalg.inv(correlations[each, :, chosen] + _ROUNDING * np.eye(chosen.shape[1]))
        self._block = overlaps[each, :, chosen]
        predicted = self._inverse @ self._block
        self.values = np.einsum("sii->s", predicted)
        self._pivots = np.einsum("sii->si", self._inverse)[:, :, None]
        self._losses = np.einsum("sij,sji->si", predicted, self._inverse)[:, :, None] / self._pivots
        self._least_left = np.maximum(LEAST_LEFT, _ROUNDING * self._pivots.sum(axis=1))
        self._doubled = 2 * self._inverse / self._pivots

    def gains(self, columns: slice, own_overlaps: Floats, is_allowed: np.ndarray) -> tuple[Indices, Floats]:
        """Those of these variables that some support would gain by, and the gains, as (support, place, variable).

        Taking i out loses one direction. It comes back to j's residual, in proportion to i's weight in predicting j.
        """
        correlations, overlaps = self._correlations[:, :, columns], self._overlaps[:, :, columns]
        weights = self._inverse @ correlations
        rest = self._block @ weights
        np.subtract(overlaps, rest, out=rest)
        left = 1 - _dots(weights, correlations)
        overlaps_left = own_overlaps[columns] - _dots(weights, overlaps) - _dots(weights, rest)
        can_join = is_allowed[columns] & (left > self._least_left)
        tops = self._doubled @ rest
        tops *= weights
        tops -= np.multiply(self._losses, left[:, None], out=rest)
        # The gain is (top + overlap left) / (left + weight² / pivot). The divisor is positive, so gain > 0 needs
        # top + overlap left > 0.
        kept = np.flatnonzero((can_join & (tops.max(axis=1) + overlaps_left > 0)).any(axis=0))
        divisors = left[:, None, kept] + weights[:, :, kept] ** 2 / self._pivots
        gains = (tops[:, :, kept] + overlaps_left[:, None, kept]) / divisors
        return kept + columns.start, np.where(can_join[:, None, kept], gains, 0.0)


def _dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("sij,sij->sj", left, right)


def first_best(gains: Floats) -> Indices:
    """In each row, the first of those that tie for the most. So rounding does not choose between copies."""
    most = gains.max(axis=-1, keepdims=True)
    return (gains >= most - _TIE * np.abs(most)).argmax(axis=-1)
