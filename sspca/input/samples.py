"""The one preparation of the samples: gaps are filled, and the columns centred and scaled, over any storage."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input.covariance import Covariance
from sspca.input.dense_storage import DenseStorage
from sspca.input.disk_storage import DiskStorage
from sspca.input.gaps import with_gaps_filled
from sspca.input.products import DEPTH
from sspca.input.scaling import EPSILON, Standardizer, live_columns, round_to_unit
from sspca.input.sizes import require_room
from sspca.input.sparse_storage import SparseStorage
from sspca.input.spelling import say
from sspca.input.storage import Storage
from sspca.input.stored import USUAL_BAND_BYTES, StoredArray
from sspca.input.table import Table
from sspca.input.vectors import DenseVectors, Vectors, root_of_scale
from sspca.system.blocks import BLOCK_ENTRIES, Floats, Indices, row_blocks, run_all

_HIGHEST_DENSITY = 0.08  # About where dense blocks become faster.
_FEW_PRODUCTS = 10**9  # Dense products this few take no time to speak of.
_SMALL_COPY = 2**25  # Up to so many bytes, sparse data get the vectors of dense data, and so the very same answers.
_FINISH_ENTRIES = BLOCK_ENTRIES // 2  # These stay in cache together with their temporaries.
_LARGEST_EARLY = 2**26  # bytes: a larger Σ may never be asked for


class SampleCovariance(Covariance):
    """Σ = AᵀA / n, where A is X with its gaps filled, less `mean`, over `scale`.

    Dense storage centres and scales the samples as it reads them. Sparse storage gives the products of the columns as
    they are, and here they lose the products of the means, and are then scaled.
    """

    _standardizer: Standardizer | None = None

    def __init__(
        self, table: Table, missing: str, center: bool, standardize: bool, n_threads: int, memory_limit: float
    ) -> None:
        if missing == "mean":
            table = within(with_gaps_filled(table), memory_limit)
        values, (n, p), early = table.values, table.shape, None
        if isinstance(values, StoredArray):
            # A small Σ is formed while the squares are summed, which saves a read. Scaling needs those sums first.
            if not standardize and p <= n and 8 * p * p <= min(_LARGEST_EARLY, memory_limit / 2):
                early = np.empty((p, p))
            storage: Storage = DiskStorage(values, center, n_threads, early)
        elif sparse.issparse(values) and is_very_sparse(values):
            storage = SparseStorage(values, center, n_threads)
        else:
            storage = DenseStorage(values, center, n_threads)
        self._storage, self.n_samples, self.largest_squares = storage, n, storage.largest_squares

        mean, variances = storage.shift, storage.squares / n
        if storage.means_left is not None:
            mean, variances = mean + storage.means_left, variances - storage.means_left * storage.means_left
        self.mean = mean if center else None
        self._live = live_columns(table, variances, storage.varies, self.mean, standardize)
        if standardize:
            self.scale = np.where(self._live, np.sqrt(variances), 1.0)
            if storage.means_left is None:
                storage.factors = self._live / self.scale
            else:
                self._standardizer = Standardizer(variances, self._live)
        super().__init__(table, self._live.astype(np.float64) if standardize else variances, n_threads)
        self._dense = early

    @property
    def working_bytes(self) -> int:
        return self._storage.working_bytes()

    def _bytes_to_form(self, size: int) -> int:
        return 8 * size**2 + self._storage.working_bytes(size)

    def _compute(self, rows: Indices, columns: Indices, out: Floats) -> None:
        with np.errstate(all="ignore"):  # Products of tiny entries underflow, and do no harm.
            self._storage.products(rows, columns, out)
            if out.size <= _FINISH_ENTRIES:
                self._finish(out, rows, columns)
            elif self.scale is not None or self._storage.means_left is not None:
                blocks = row_blocks(len(rows), len(columns), _FINISH_ENTRIES)
                run_all(lambda some: self._finish(out[some], rows[some], columns), blocks, self._n_threads)

    def _finish(self, products: Floats, rows: Indices, columns: Indices) -> None:
        """Turn the storage's products into entries of Σ, in place. All three arrays may be stacks."""
        n, means = self._storage.n, self._storage.means_left
        if means is not None:
            products -= means[rows][..., None] * means[columns][..., None, :]
        if self._standardizer:
            self._standardizer.apply(products, rows, columns)
        elif self.scale is not None:
            # A standardised variance has been through two sums of positive terms, each this many additions deep.
            round_to_unit(products, (min(n, DEPTH) + n // DEPTH + 8) * EPSILON)

    def _compute_rough(self, supports: Indices) -> Floats:
        stack = self._storage.rough_products(supports)
        blocks = row_blocks(len(stack), stack[0].size)
        run_all(lambda some: self._finish(stack[some], supports[some], supports[some]), blocks, self._n_threads)
        return stack

    def _compute_image(self, support: Indices, loadings: Floats) -> Floats:
        means, standardizer = self._storage.means_left, self._standardizer
        weights = loadings / standardizer.roots[support] if standardizer else loadings
        image = self._storage.image(support, weights)
        if means is not None:
            image -= means * np.add.reduce(means[support] * weights)
        return image / standardizer.roots if standardizer else image

    def scores(self, variables: Indices, loadings: Floats) -> Iterator[Floats]:
        means, standardizer = self._storage.means_left, self._standardizer
        weights = loadings / standardizer.roots[variables, None] if standardizer else loadings
        blocks = self._storage.scores(variables, weights)
        return blocks if means is None else (block - means[variables] @ weights for block in blocks)

    @property
    def vectors_bytes(self) -> int:
        return 0 if self._has_sparse_vectors() else 4 * self.p * DenseVectors.width(self._storage.n)

    def _has_sparse_vectors(self) -> bool:
        is_large = self.n_stored is not None and 4 * self._storage.n * self.p > max(_SMALL_COPY, 8 * self.n_stored)
        return is_large or self._storage.means_left is not None

    def _make_vectors(self, in_memory: bool) -> Vectors:
        storage, center, root_n = self._storage, self.mean is not None, math.sqrt(self._storage.n)
        root = root_of_scale(self.magnitude)
        weights = self._live / (1.0 if self.scale is None else self.scale) * (root / root_n)
        if self._has_sparse_vectors() and storage.means_left is None:
            storage = SparseStorage(self.table.values, center, self._n_threads)
        vectors = storage.vectors(root, weights, in_memory)
        if storage.means_left is not None:
            # To centre is to take out the direction in which all samples are equal.
            parts = vectors.take_out(np.full(storage.n, center / root_n))
            if storage is not self._storage:
                # Σ was centred at a mean that is off by a rounding δ, so it exceeds the vectors' products by δ_i δ_j.
                vectors.allow_for(parts - (self._storage.shift - storage.shift) * weights * root_n)
        return vectors


def is_very_sparse(values: Any) -> bool:
    """Whether sparse products are worth giving up the last bit's agreement with the same data in a dense array."""
    n, p = values.shape
    return bool(values.nnz < _HIGHEST_DENSITY * n * p and n * p * p > _FEW_PRODUCTS)


def within(table: Table, memory_limit: float) -> Table:
    """Load a stored array if it is small beside the limit. Otherwise read it in bands that leave room for Σ."""
    values = table.values
    if not isinstance(values, StoredArray):
        return table
    n_at_once = min(table.shape[0], DEPTH)  # No block has fewer rows.
    what = f"Reading {n_at_once:,} rows of {say().data()} at once"
    require_room(n_at_once * values.row_bytes, what, "Keep fewer variables.")
    sigma_bytes = 8 * table.shape[1] ** 2
    # Where Σ does not fit, a cache of its rows takes up to two thirds of the limit.
    spare = memory_limit - sigma_bytes if sigma_bytes <= memory_limit else memory_limit / 3
    if values.nbytes <= min(spare, memory_limit / 4) or table.shape[0] <= DEPTH:
        require_room(values.nbytes, f"Loading {say().data()}", "Keep fewer variables.")
        return table.changed(values=values[:])
    # The rest is for a block of samples, and its centred copy.
    return table.changed(values=values.within(max(0.8 * spare - 1.5 * USUAL_BAND_BYTES, USUAL_BAND_BYTES / 4)))
