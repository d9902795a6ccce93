"""A covariance matrix that the user supplies, dense or sparse."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sspca import native
from sspca.input.covariance import Covariance
from sspca.input.scaling import SMALLEST_VARIANCE, Standardizer
from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.system.blocks import Floats, Indices, as_slice, crossing, row_blocks, run_all, spans

_ASYMMETRY_ALLOWED = 16 * float(np.finfo(np.float32).eps)
_SIDE = 128  # A tile and its mirror image fit in cache together.


class GivenCovariance(Covariance):
    """The user's matrix itself where the solver can read it; otherwise converted, symmetrised and scaled on demand."""

    def __init__(self, table: Table, standardize: bool, n_threads: int) -> None:
        values = table.values
        if values.shape[0] != values.shape[1]:
            raise ValueError(
                f"{_with_covariance()}, {say().data()} must be square, but its shape is {values.shape}. "
                f"For samples in rows, leave out {say().setting('covariance', True)}."
            )
        self._values = values.astype(np.float64, copy=False) if sparse.issparse(values) else values
        ready = _as_native(values)
        self._largest, asymmetry = _largest_and_asymmetry(self._values) if ready is None else native.survey(ready)
        if not np.isfinite(self._largest):
            table.require_finite(can_fill=False)
        variances = np.array(values.diagonal(), dtype=np.float64)
        _check_variances(table, variances, self._largest, standardize)
        self._symmetric = asymmetry == 0
        if not self._symmetric:
            _check_symmetry(table, np.sqrt(np.abs(variances)))
            if sparse.issparse(values):
                self._values, self._symmetric = self._values * 0.5 + self._values.T * 0.5, True

        self._standardizer = Standardizer(variances, variances > 0) if standardize else None
        self.scale = np.where(variances > 0, np.sqrt(variances), 1.0) if standardize else None
        super().__init__(table, self._standardizer.diagonal if self._standardizer else variances, n_threads)
        if variances.min() < 0:
            self.has_shares, self.trace = False, float(np.abs(variances).sum())  # The solver scales rounding by it.
            self.notes = (f"{_negative(table, variances)}. So it is no covariance, and there is no share of a total.",)
        if ready is not None and self._symmetric and not standardize:
            self._dense, self._owns_dense = ready, False
        if standardize and not np.isfinite(self.magnitude * self.p):
            raise ValueError(
                f"{say().data(True)} cannot be standardised: its covariances are so far above its variances "
                "that they overflow."
            )

    def _find_magnitude(self) -> float:
        return self._largest_entry() if self._standardizer else self._largest

    def _compute(self, rows: Indices, columns: Indices, out: Floats) -> None:
        def fill(block: slice) -> None:
            part = out[block]
            if sparse.issparse(self._values):
                part[:] = self._values[rows[block]][:, as_slice(columns)].toarray()
            else:
                part[:] = crossing(self._values, rows[block], columns)
            if not self._symmetric:
                part[:] = _halfway(part, crossing(self._values, columns, rows[block]).T)
            if self._standardizer:
                self._standardizer.apply(part, rows[block], columns)

        run_all(fill, row_blocks(len(rows), len(columns)), self._n_threads)

    def _compute_rough(self, supports: Indices) -> Floats:
        m, k = supports.shape
        stack = np.empty((m, k, k))
        for block in row_blocks(m, k * k):
            down, across = np.broadcast_arrays(supports[block, :, None], supports[block, None, :])
            if sparse.issparse(self._values):
                part = _sparse_entries(self._values, down.ravel(), across.ravel()).reshape(-1, k, k)
            else:
                part = self._values[down, across]
            stack[block] = _halfway(part, part.transpose(0, 2, 1))
            if self._standardizer:
                self._standardizer.apply(stack[block], supports[block], supports[block])
        return stack


def _halfway(entries: Floats, mirrored: np.ndarray) -> Floats:
    # The sum cannot overflow: `_check_variances` has seen to that.
    return np.add(entries, mirrored, dtype=np.float64) * 0.5


def _as_native(values: Any) -> Floats | None:
    """The matrix or its transpose as the C-contiguous float64 array that native code reads, if that needs no copy."""
    if sparse.issparse(values) or values.dtype != np.float64 or not values.flags.aligned:
        return None
    return next((view for view in (values, values.T) if view.flags.c_contiguous), None)


def _largest_and_asymmetry(values: Any) -> tuple[float, float]:
    """The largest |S_ij|, which is not finite if any entry is not, and the largest |S_ij − S_ji|."""
    if sparse.issparse(values):
        return float(np.abs(values.data).max(initial=0)), float(np.abs((values - values.T).data).max(initial=0))
    found = [
        (np.maximum(np.abs(upper).max(), np.abs(lower).max()), np.abs(upper - lower).max())
        for _, _, upper, lower in _mirrored_tiles(values)
    ]
    largest, asymmetry = np.max(found, axis=0)
    return float(largest), float(asymmetry)


def _mirrored_tiles(values: np.ndarray) -> Iterator[tuple[slice, slice, Floats, Floats]]:
    """The rows and columns of each tile of the upper triangle, its entries S_ij, and the entries S_ji."""
    tiles = spans(len(values), _SIDE)
    for i, down in enumerate(tiles):
        for across in tiles[i:]:
            yield down, across, values[down, across].astype(np.float64), values[across, down].T.astype(np.float64, "C")


def _check_variances(table: Table, variances: Floats, largest: float, standardize: bool) -> None:
    if standardize and variances.min() < 0:
        raise ValueError(f"{_negative(table, variances)}, so it cannot go with {say().setting('standardize', True)}.")
    if not variances.any():
        raise ValueError(f"The diagonal of {say().data()} is all zero, so there is no variance to explain.")
    if not np.isfinite(2 * largest * len(variances)):
        raise ValueError(
            f"{say().data(True)} is too large: sums of entries like {largest:g} overflow float64. "
            "Divide it by a constant."
        )
    if np.abs(variances).max() < SMALLEST_VARIANCE:
        raise ValueError(
            f"{say().data(True)} is too small: its variances are about to underflow float64. Multiply it by a constant."
        )


def _negative(table: Table, variances: Floats) -> str:
    j = int(np.argmax(variances < 0))
    return f"On the diagonal of {say().data()}, the variance of {table.column_label(j)} is negative ({variances[j]:g})"


def _check_symmetry(table: Table, roots: Floats) -> None:
    """Refuse a pair that differs by more than float32 rounding, on its own scale or that of its two variances."""
    for rows, columns, upper, lower in _mirrored_entries(table.values):
        scale = np.maximum(roots[rows] * roots[columns], np.maximum(np.abs(upper), np.abs(lower)))
        apart = np.abs(upper - lower) > _ASYMMETRY_ALLOWED * scale
        if apart.any():
            i, j, above, below = (
                np.broadcast_to(part, apart.shape)[apart][0] for part in (rows, columns, upper, lower)
            )
            raise ValueError(
                f"{_with_covariance()}, {say().data()} must be symmetric, but {_entry(table, i, j)} = {above:.9g} and "
                f"{_entry(table, j, i)} = {below:.9g}. Average it with its transpose, or, for samples in rows, "
                f"leave out {say().setting('covariance', True)}."
            )


def _with_covariance() -> str:
    return f"With {say().setting('covariance', True)}"


def _entry(table: Table, i: int, j: int) -> str:
    where = f"[{i}, {j}]" if table.names is None else f"[{table.names[i]!r}, {table.names[j]!r}]"
    return say().data() + where if say().data().isidentifier() else f"entry {where}"


def _mirrored_entries(values: Any) -> Iterator[tuple[Indices, Indices, Floats, Floats]]:
    """Arrays of i, j, S_ij and S_ji that broadcast together, and between them cover every pair that differs."""
    if sparse.issparse(values):
        entries = values.astype(np.float64)
        rows, columns = (entries - entries.T).nonzero()
        yield rows, columns, _sparse_entries(entries, rows, columns), _sparse_entries(entries, columns, rows)
        return
    indices = np.arange(len(values))
    for down, across, upper, lower in _mirrored_tiles(values):
        yield indices[down, None], indices[across], upper, lower


def _sparse_entries(values: Any, rows: Indices, columns: Indices) -> Floats:
    # What a sparse array returns here has changed between SciPy versions; what a sparse matrix returns has not.
    return np.asarray(sparse.csr_matrix(values)[rows, columns]).ravel()
