"""The one preparation of the samples: gaps, weights, centring, covariates and scale, over any storage."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input.adjustment import LEAST_LEFT, Design, leaves_nothing, with_rows_scaled
from sspca.input.covariance import Covariance
from sspca.input.dense_storage import DenseStorage
from sspca.input.disk_storage import DiskStorage
from sspca.input.gaps import with_gaps_filled
from sspca.input.products import DEPTH, add_in_order
from sspca.input.scaling import EPSILON, live_columns, round_to_unit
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
    """Σ = RᵀWR / Σw, where R is X with its gaps filled, less `mean` and the covariates' effects, over `scale`.

    The storage holds Y: the data less a shift, with each row times the root of its weight. What it has not taken out
    (the means of sparse or weighted data, and the covariates) lies along a few orthonormal directions of the samples.
    With D the parts of Y / √n along them, Σ is YᵀY / n − DᵀD before it is scaled. So the zeros of sparse data stay.
    """

    _directions: Floats | None = None  # None for the means of sparse data, whose direction is all ones
    _parts: Floats | None = None
    _divisors: Floats | None = None  # for scaling that the storage cannot do. Infinity makes a variable constant.

    def __init__(
        self, table: Table, missing: str, center: bool, standardize: bool, n_threads: int, memory_limit: float
    ) -> None:
        if missing == "mean":
            table, self.notes = with_gaps_filled(table)
            table = within(table, memory_limit)
        design = None if table.weights is None and table.covariates is None else Design(table, center)
        scaled, offset = table, None
        if design and table.weights is not None:
            scaled, offset = with_rows_scaled(table, design.roots, center)
            scaled = within(scaled, memory_limit)
        values, (n, p), early = scaled.values, table.shape, None
        self._values, self._centres = values, center and offset is None
        if isinstance(values, StoredArray):
            # A small Σ is formed while the squares are summed, which saves a read. Scaling needs those sums first.
            if not (standardize or design) and p <= n and 8 * p * p <= min(_LARGEST_EARLY, memory_limit / 2):
                early = np.empty((p, p))
            storage: Storage = DiskStorage(values, self._centres, n_threads, early)
        elif sparse.issparse(values) and is_very_sparse(values):
            storage = SparseStorage(values, self._centres, n_threads)
        else:
            storage = DenseStorage(values, self._centres, n_threads)
        self._storage, self.n_samples = storage, n
        self.largest_squares = None if design else storage.largest_squares

        mean, variances, varies = storage.shift if offset is None else offset, storage.squares / n, storage.varies
        if design and center:
            mean, variances, varies = self._adjust(design, mean, variances)
        elif storage.means_left is not None:
            self._parts = storage.means_left[None]
            mean, variances = mean + storage.means_left, variances - storage.means_left * storage.means_left
        self.mean = mean if center else None
        self._live = live_columns(table, variances, varies, self.mean, standardize)
        if standardize:
            self.scale = np.where(self._live, np.sqrt(variances), 1.0)
            if self._parts is None:
                storage.factors = self._live / self.scale
            else:
                self._divisors = np.where(self._live, self.scale, np.inf)
        super().__init__(table, self._live.astype(np.float64) if standardize else variances, n_threads)
        self._dense = early

    def _adjust(self, design: Design, shift: Floats, squares: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """Find the parts along the design. Returns the means, the variances that are left, and which are not zero."""
        storage, root_n = self._storage, math.sqrt(self._storage.n)
        self._directions, to_effects = design.basis()
        require_room(16 * to_effects.shape[0] * storage.p, f"The effects of {len(to_effects):,} covariates and levels")
        self._parts = storage.parts(self._directions / root_n)
        coefficients, variances = to_effects @ self._parts * root_n, squares.copy()
        self.adjustment = design.adjustment(coefficients)
        for part in self._parts:  # In the order of `_finish`, for the same bits.
            variances -= part * part
        is_explained = variances < LEAST_LEFT * squares
        if is_explained.any():
            variances[is_explained], self._divisors = 0.0, np.where(is_explained, np.inf, 1.0)
            if not variances.any():
                raise leaves_nothing()
        return shift + coefficients[0], variances, storage.varies & ~is_explained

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
            elif self.scale is not None or self._parts is not None:
                blocks = row_blocks(len(rows), len(columns), _FINISH_ENTRIES)
                run_all(lambda some: self._finish(out[some], rows[some], columns), blocks, self._n_threads)

    def _finish(self, products: Floats, rows: Indices, columns: Indices) -> None:
        """Turn the storage's products into entries of Σ, in place. All three may be stacks, of rough entries."""
        n, parts, divisors = self._storage.n, self._parts, self._divisors
        if parts is not None and products.ndim == 2:
            add_in_order(products, -parts.take(rows, 1), parts.take(columns, 1), np.zeros(len(columns)), 1)
        elif parts is not None:
            products -= parts.T[rows] @ parts.T[columns].transpose(0, 2, 1)
        if divisors is not None:
            products /= divisors[rows][..., None] * divisors[columns][..., None, :]
        if self.scale is not None:
            # Scaled by the storage, a variance has been through two sums of positive terms, each this many additions
            # deep. Scaled here, it is d / (√d √d).
            round_to_unit(products, (min(n, DEPTH) + n // DEPTH + 8 if divisors is None else 2) * EPSILON)
        if self._directions is not None:  # What rounding leaves of a large effect must not break |Σ_ij| ≤ magnitude.
            np.clip(products, -self.magnitude, self.magnitude, out=products)

    def _compute_rough(self, supports: Indices) -> Floats:
        stack = self._storage.rough_products(supports)
        blocks = row_blocks(len(stack), stack[0].size)
        run_all(lambda some: self._finish(stack[some], supports[some], supports[some]), blocks, self._n_threads)
        return stack

    def _compute_image(self, support: Indices, loadings: Floats) -> Floats:
        weights = loadings if self._divisors is None else loadings / self._divisors[support]
        image = self._storage.image(support, weights)
        for part in () if self._parts is None else self._parts:
            image -= part * np.add.reduce(part[support] * weights)
        return image if self._divisors is None else image / self._divisors

    def scores(self, variables: Indices, loadings: Floats) -> Iterator[Floats]:
        weights = loadings if self._divisors is None else loadings / self._divisors[variables, None]
        blocks = self._storage.scores(variables, weights)
        if self._parts is None:
            return blocks
        along = self._parts[:, variables] @ weights
        if self._directions is None:
            return (block - along for block in blocks)
        return iter([np.concatenate(list(blocks)) - math.sqrt(self._storage.n) * self._directions @ along])

    @property
    def vectors_bytes(self) -> int:
        return 0 if self._has_sparse_vectors() else 4 * self.p * DenseVectors.width(self._storage.n)

    def _has_sparse_vectors(self) -> bool:
        is_large = self.n_stored is not None and 4 * self._storage.n * self.p > max(_SMALL_COPY, 8 * self.n_stored)
        return is_large or self._storage.means_left is not None

    def _make_vectors(self, in_memory: bool) -> Vectors:
        storage, center, root_n = self._storage, self.mean is not None, math.sqrt(self._storage.n)
        factors = self._live / (1.0 if self.scale is None else self.scale)
        # As with deflation, the unit is that of the vectors before they lose any direction.
        longest = (
            self.magnitude if self._directions is None else (np.sqrt(storage.squares) * factors / root_n).max() ** 2
        )
        root = root_of_scale(longest)
        weights = factors * (root / root_n)
        if self._has_sparse_vectors() and storage.means_left is None:
            storage = SparseStorage(self._values, self._centres, self._n_threads)
        vectors = storage.vectors(root, weights, in_memory)
        if self._directions is not None:
            vectors.take_out_all(self._directions)
        elif storage.means_left is not None:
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
