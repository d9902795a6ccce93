"""Sparse samples, turned so that each variable's entries lie together, in little more than their own memory."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sspca import native
from sspca.input.arrays import transposed
from sspca.input.storage import Storage
from sspca.input.vectors import SparseVectors
from sspca.system.blocks import BLOCK_ENTRIES, Floats, Indices, as_slice, row_blocks, run_all, spans

_ENTRIES_A_CALL = 2**22  # A few hundredths of a second, so that Ctrl-C is heard.
_PRODUCTS_PER_TASK = 2 * 10**7  # About a tenth of a second, for the same reason.
_ROUGH_VARIABLES = 256  # Supports with so many between them share one product.
_MOST_PASSES = 16
_SMALL_COPY_ENTRIES = 2**21


class SparseStorage(Storage):
    """Centres only the columns that are over half full, which get a place for every sample.

    Taking the others' means r out of the products cannot cancel badly: a column that is at least half zeros has
    r² ≤ ΣY² / 2n, by Cauchy–Schwarz. The values are kept as they were given, and shifted when they are read. SciPy adds
    an entry's products in the order of the samples, so its bits do not depend on what else is asked for.
    """

    def __init__(self, values: Any, center: bool, n_threads: int) -> None:
        self.n, self.p = values.shape
        self._given, self._n_threads, self._n_passes = values, n_threads, 0
        is_full = self._turn(center)
        self.shift = np.zeros(self.p)
        for j in np.flatnonzero(is_full):
            own = slice(self._starts[j], self._starts[j + 1])
            self._samples[own], column = np.arange(self.n), self._values[own].astype(np.float64)
            self.shift[j] = column[0] + (column - column[0]).mean()  # Exact for a constant.
            self.varies[j] = (column != self.shift[j]).any()
        sums, self.squares = native.sparse_moments(self._starts, self._values, self.shift, _scipy_fuses(), n_threads)
        self.means_left = sums / self.n if center else np.zeros(self.p)

    def _turn(self, center: bool) -> np.ndarray:
        """Sort the entries that are not zero by variable. Returns which variables get a place for every sample."""
        given = self._given
        dtype = np.dtype(np.float32 if np.can_cast(given.dtype, np.float32) else np.float64)
        blocks = row_blocks(self.n, given.nnz // self.n, _ENTRIES_A_CALL)
        counts = np.zeros(self.p, np.int64)
        for rows in blocks:
            native.count_entries(*_entries(given, rows, dtype), counts)
        self.varies, is_full = counts > 0, (2 * counts > self.n) & center
        self._starts = starts = np.concatenate([[0], np.cumsum(np.where(is_full, self.n, counts))])
        self._nnz = int(starts[-1])
        self._samples, self._values = np.empty(self._nnz + 1, np.intc), np.zeros(self._nnz + 1, dtype)

        cursors = np.where(is_full, ~starts[:-1], starts[:-1])
        # Every thread reads all the entries, so more than a few gain nothing.
        borders = np.searchsorted(starts, np.linspace(0, self._nnz, min(self._n_threads, 8) + 1)).astype(np.intc)
        for rows in blocks:
            row_starts = (given.indptr[rows.start : rows.stop + 1] - given.indptr[rows.start]).astype(np.int64)
            entries = _entries(given, rows, dtype)
            native.scatter_entries(row_starts, rows.start, *entries, cursors, self._samples, self._values, borders)
        return is_full

    def _read(self, variables: Indices) -> Any:
        """These columns of Y, as the rows of a float64 CSR array."""
        firsts, ends = self._starts[variables], self._starts[variables + 1]
        starts = np.concatenate([[0], np.cumsum(ends - firsts)])
        if (firsts[1:] == ends[:-1]).all():
            places: Any = slice(firsts[0], ends[-1])
        else:
            places = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], ends - firsts)
        values = self._values[places].astype(np.float64)
        for at in np.flatnonzero(self.shift[variables]):
            values[starts[at] : starts[at + 1]] -= self.shift[variables[at]]
        starts = starts.astype(np.intc) if starts[-1] < 2**31 else starts
        return sparse.csr_array((values, self._samples[places], starts), shape=(len(variables), self.n))

    @functools.cached_property
    def _by_sample(self) -> Any:
        if self.shift.any():
            return transposed(self._read(np.arange(self.p)))
        return self._given.astype(np.float64, copy=False)

    def working_bytes(self, n_variables: int | None = None) -> int:
        """The copy by sample, and every thread's temporaries."""
        return 28 * self._nnz + 6 * 8 * min(max(BLOCK_ENTRIES, self.p) * self._n_threads, self.p**2)

    def products(self, rows: Indices, columns: Indices, out: Floats) -> None:
        few = 2 * len(columns) < self.p
        if not few and self._is_one_of_few_passes(len(rows)):
            self._times(columns, self._read(rows).T.toarray(order="C"), out.T)
            out /= self.n
            return
        right = self._read(columns).T.tocsr() if few else self._by_sample
        wanted = slice(None) if few else as_slice(columns)

        def fill(some: slice) -> None:
            np.divide((self._read(rows[some]) @ right).toarray()[:, wanted], self.n, out=out[some])

        products_per_row = 1 + self._nnz * right.nnz // (self.p * self.n)
        step = min(BLOCK_ENTRIES // right.shape[1], _PRODUCTS_PER_TASK // products_per_row)
        run_all(fill, spans(len(rows), max(1, step)), self._n_threads)

    def _is_one_of_few_passes(self, n_rows: int) -> bool:
        """A few rows of Σ now and then are not worth a second copy of large data."""
        self._n_passes += 1 if n_rows <= 64 else _MOST_PASSES
        return self._n_passes < _MOST_PASSES and self._nnz > max(_SMALL_COPY_ENTRIES, self.n * n_rows)

    def _times(self, variables: Indices, right: Floats, out: Floats) -> Floats:
        """These rows of Yᵀ times a dense vector or matrix."""

        def fill(some: slice) -> None:
            out[some] = self._read(variables[some]) @ right

        run_all(fill, row_blocks(len(variables), self._nnz // self.p, 4 * BLOCK_ENTRIES), self._n_threads)
        return out

    def rough_products(self, supports: Indices) -> Floats:
        m, k = supports.shape
        stack = np.empty((m, k, k))

        def fill(some: slice) -> None:
            used, places = np.unique(supports[some].ravel(), return_inverse=True)
            columns, places = self._read(used), places.reshape(-1, k)
            stack[some] = (columns @ columns.T).toarray()[places[:, :, None], places[:, None, :]] / self.n

        run_all(fill, row_blocks(m, k, _ROUGH_VARIABLES), self._n_threads)
        return stack

    def scores(self, variables: Indices, weights: Floats) -> Iterator[Floats]:
        yield self._read(variables).T @ weights

    def image(self, support: Indices, weights: Floats) -> Floats:
        return self._times(np.arange(self.p), self._read(support).T @ weights / self.n, np.empty(self.p))

    def parts(self, directions: Floats) -> Floats:
        return self._times(np.arange(self.p), directions, np.empty((directions.shape[1], self.p)).T).T

    def vectors(self, root: float, weights: Floats, in_memory: bool) -> SparseVectors:
        values = np.zeros(len(self._values), np.float32)
        native.scale_entries(self._starts, self._values, self.shift, weights, values, self._n_threads)
        return SparseVectors(self.n, root, self.squares, weights, self._n_threads, self._starts, self._samples, values)


def _entries(given: Any, rows: slice, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The columns and values in some rows of a CSR array, as the core can read them."""
    part = slice(given.indptr[rows.start], given.indptr[rows.stop])
    return np.require(given.indices[part], None, ["C", "A"]), np.require(given.data[part], dtype, ["C", "A"])


@functools.cache
def _scipy_fuses() -> bool:
    """Whether SciPy was compiled to multiply and add in one rounding, as is usual on ARM. The squares must match it."""
    left, right = sparse.csr_array([[1.0, 1 + 2.0**-30]]), sparse.csr_array([[-1.0], [1 + 2.0**-30]])
    return bool((left @ right).toarray()[0, 0] != 2.0**-29)
