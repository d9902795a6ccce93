"""The variables as float32 vectors over the samples, with a bound on how far their products are from Σ.

src/samples/columns.h says what the arrays hold, and docs/background/samples.md derives the slack.
"""

from __future__ import annotations

import math
import tempfile
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sspca import native
from sspca.system.blocks import Floats, Indices, row_blocks

_ROUNDOFF = 2.0**-24
_SHORTEST = 1e-9  # Added to every length, it covers the entries that count as zero.
_ENTRIES_A_CALL = 2**23


class Combination(NamedTuple):
    """The component by which a matrix is deflated."""

    support: Indices
    loadings: Floats


def root_of_scale(magnitude: float) -> float:
    """The power of two by which the data are multiplied, so that the largest variance comes to between ¼ and 1."""
    return math.ldexp(1.0, -math.frexp(magnitude)[1] // 2)


class Vectors(ABC):
    """Products of `columns` are Σ times `scale`. Deflating and restricting change them in place."""

    def __init__(
        self, n: int, root: float, squares: Floats, weights: Floats, n_threads: int, n_terms: np.ndarray | int
    ) -> None:
        """A vector is a column with these `squares` times its weight, which is 0 where Σ's row is zero.

        A float32 sum for a variable has at most `n_terms` roundings.
        """
        self.n, self.scale, self._n_threads = n, root * root, n_threads
        self._squared_lengths = np.where(weights > 0, np.sqrt(squares) * weights + _SHORTEST, 0.0) ** 2
        self._set_slack(1.01 * (n_terms + 12) * _ROUNDOFF * self._squared_lengths)

    def _set_slack(self, squared: Floats) -> None:
        self._squared_slack, self._slack = squared, np.sqrt(squared).astype(np.float32)

    @property
    @abstractmethod
    def arrays(self) -> tuple[np.ndarray, ...]: ...

    @property
    @abstractmethod
    def n_entries(self) -> int:
        """How many multiplications a product with all the variables takes."""

    def fields(self, diagonal: Floats) -> tuple[int, tuple[np.ndarray, ...], np.ndarray, Floats]:
        """The arguments of `native.Columns`, given Σ's diagonal."""
        return self.n, self.arrays, self._slack, diagonal * self.scale

    def restrict(self, keep: Indices) -> None:
        self._squared_lengths = self._squared_lengths[keep]
        self._set_slack(self._squared_slack[keep])

    def allow_for(self, errors: Floats) -> None:
        """Widen the slack, for products that are off by up to errors_i × errors_j more."""
        self._set_slack(self._squared_slack + 1.01 * errors**2)

    def take_out(self, direction: Floats) -> Floats:
        """Take a unit direction of the samples out of every vector. Returns the parts that they had along it."""
        columns, p = self._columns(), len(self._slack)
        blocks = row_blocks(p, self.n_entries // p, _ENTRIES_A_CALL)
        return np.concatenate([columns.take_out(direction, rows.start, rows.stop, self._n_threads) for rows in blocks])

    def take_out_all(self, directions: Floats) -> None:
        """The same for each of these orthonormal columns. Each rounds the vectors again, as a deflation does."""
        for direction in directions.T:
            self.take_out(direction.copy())
        self.allow_for(np.sqrt(4 * directions.shape[1] * _ROUNDOFF * self._squared_lengths))

    def deflate(self, component: Combination, u: Floats) -> None:
        """Take the direction of the component's scores out of every vector, as Σ loses u uᵀ."""
        scores = self._columns().combine(component.support[None].astype(np.intc), component.loadings[None].copy(), 1)
        direction = self._left_of(scores[0, : self.n].astype(np.float64))
        parts = self.take_out(direction / (np.linalg.norm(direction) or 1.0))
        # With d the parts, e = |d − u| and m = max(|d|, |u|), for any c:
        # |d_i d_j − u_i u_j| ≤ e_i m_j + m_i e_j ≤ (e_i / c + c m_i)(e_j / c + c m_j).
        # The slack's last term is for rounding the vectors again.
        u, c = u * math.sqrt(self.scale), math.sqrt(_ROUNDOFF)
        apart = np.abs(parts - u) / c + c * np.maximum(np.abs(parts), np.abs(u))
        self._set_slack(self._squared_slack + 1.01 * (apart**2 + 4 * _ROUNDOFF * self._squared_lengths))

    def _columns(self) -> native.Columns:
        return native.Columns(self.n, self.arrays, self._slack, self._squared_lengths)  # The variances go unread.

    def _left_of(self, scores: Floats) -> Floats:
        """A combination of the vectors' entries, without the directions that were taken out."""
        return scores


class DenseVectors(Vectors):
    """`rows` is for the caller to fill. If it must not take memory, it is mapped from a temporary file."""

    def __init__(self, n: int, root: float, squares: Floats, weights: Floats, n_threads: int, in_memory: bool) -> None:
        run = native.Columns.SUM_RUN
        super().__init__(n, root, squares, weights, n_threads, min(n, run) + n // run)
        shape = len(weights), self.width(n)
        if in_memory:
            self.rows = np.zeros(shape, np.float32)
        else:
            with tempfile.TemporaryFile(prefix="sspca-") as file:
                for rows in row_blocks(*shape):  # A full disk raises here, and would end the process in the map.
                    file.write(bytes(4 * shape[1] * (rows.stop - rows.start)))
                file.flush()
                self.rows = np.memmap(file, np.float32, "r+", shape=shape)

    @staticmethod
    def width(n: int) -> int:
        return n + -n % native.Columns.LANES

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return (self.rows,)

    @property
    def n_entries(self) -> int:
        return self.rows.size

    def restrict(self, keep: Indices) -> None:
        super().restrict(keep)
        for block in row_blocks(len(keep), self.rows.shape[1]):  # `keep` ascends, so no row is lost before it is read.
            self.rows[block] = self.rows.take(keep[block], 0)
        self.rows = self.rows[: len(keep)]


class SparseVectors(Vectors):
    """The stored entries never change. The directions taken out, and the parts along them, are kept beside them."""

    def __init__(self, n: int, root: float, squares: Floats, weights: Floats, n_threads: int, *entries: np.ndarray):
        """`entries` are where each variable starts, and the samples and float32 values of all."""
        starts, self._samples, self._values = entries
        self._starts, self._ends = starts[:-1], starts[1:]
        self._basis, self._parts = np.empty((0, n)), np.empty((len(weights), 0), np.float32)
        # The core's work and memory grow with the samples, so with far fewer entries it is given no empty ones.
        self._kept: Indices | slice = slice(None)
        if 2 * starts[-1] < n:
            self._kept, places = np.unique(self._samples[: starts[-1]], return_inverse=True)
            n, self._samples = len(self._kept), np.append(places, 0).astype(np.intc)
        # A product has terms only where both variables have entries: no more than the geometric mean of their counts.
        super().__init__(n, root, squares, weights, n_threads, np.minimum(np.diff(starts), native.Columns.SUM_RUN))

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self._starts, self._ends, self._samples, self._values, self._parts

    @property
    def n_entries(self) -> int:
        return len(self._values)

    def restrict(self, keep: Indices) -> None:
        super().restrict(keep)
        self._starts, self._ends, self._parts = self._starts[keep], self._ends[keep], self._parts.take(keep, 0)

    def take_out(self, direction: Floats) -> Floats:
        parts = super().take_out(direction[self._kept])
        self._basis = np.vstack([self._basis, direction])
        self._parts = np.column_stack([self._parts, parts.astype(np.float32)])
        return parts

    def _left_of(self, kept_scores: Floats) -> Floats:
        scores = np.zeros(self._basis.shape[1])
        scores[self._kept] = kept_scores
        for _ in range(3):  # Each pass leaves only rounding of the one before.
            before = np.linalg.norm(scores)
            scores = scores - (self._basis @ scores) @ self._basis
        return scores if np.linalg.norm(scores) > before / 2 else 0 * scores
