"""Resamples of a table: some of its rows, or its columns shuffled. Sparse stays sparse."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input import arguments
from sspca.input.adjustment import Design
from sspca.input.arrays import transposed
from sspca.input.spelling import say
from sspca.input.stored import StoredArray
from sspca.input.table import Table
from sspca.system.blocks import Indices, row_blocks

Seed = tuple[int, ...]
# A sparse matrix this full, or with so few cells, gets the very shuffles of the same data in a dense array.
_FULL_SHARE = 0.1
_FEW_CELLS = 2**22
_LONG_COLUMN = 2**14
_ROUNDING = 1e-9


def seed_from(rng: Any) -> Seed:
    """One draw from the user's `rng`. Resample i has the generator of (*seed, i), wherever and whenever it runs."""
    generator = arguments.generator(say().option("rng"), rng)
    return tuple(generator.integers(2**32, size=4).tolist())


def generator_of(seed: Seed) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))  # NumPy's fastest: a shuffle takes a draw for every cell.


def rows_of(table: Table, rows: Indices) -> Table:
    """The samples at these ascending positions. Those of an array on disk stay there."""
    values, table = (
        table.values,
        table.changed(
            labels=None,
            weights=None if table.weights is None else table.weights[rows],
            covariates=table.covariates and [each._replace(values=each.values[rows]) for each in table.covariates],
        ),
    )
    if not isinstance(values, StoredArray):
        return table.changed(values=values[rows])

    def read(span: slice) -> Any:
        wanted = rows[span]
        bands = wanted // max(1, int(values.least_band_bytes / values.row_bytes))
        runs = np.split(wanted, np.flatnonzero(np.diff(bands)) + 1)
        return _stacked([values[run[0] : run[-1] + 1][run - run[0]] for run in runs])

    chosen = dataclasses.replace(values, shape=(len(rows), table.shape[1]), read=read, chunk_rows=1)
    return table.changed(values=chosen)


def shuffled(table: Table, generator: np.random.Generator, strata: Indices | None = None) -> Table:
    """Each column's observed values in a random order of their own, among the samples of the same stratum.

    Gaps stay where they are. Variables that are missing in the same rows have a covariance of larger spread than those
    whose gaps are scattered, so moving the gaps would make noise look like a finding.
    """
    if strata is None:
        return table.changed(values=_shuffled(table.values, generator), labels=None)
    order = np.argsort(strata, kind="stable")
    parts = [_shuffled(table.values[rows], generator) for rows in np.split(order, np.cumsum(np.bincount(strata))[:-1])]
    return table.changed(values=_stacked(parts)[np.argsort(order)], labels=None)


def with_residuals_redrawn(
    table: Table, generator: np.random.Generator, strata: Indices | None, *, center: bool, by_signs: bool
) -> Table:
    """A dense table whose residuals are shuffled, or have a random sign for each variable and sample, or stratum.

    The new residuals lose their own fit, and with it some length. They get that back, or the data would always look
    stronger than their resamples. The fitted values are added again, since a gap that is filled depends on them.
    """
    design = Design(table, center)
    residuals = design.residuals(table.values)
    if by_signs:
        rows = np.arange(len(residuals)) if strata is None else strata
        drawn = residuals * (2 * generator.integers(2, size=(rows.max() + 1, table.shape[1]), dtype=np.int8) - 1)[rows]
    else:
        drawn = shuffled(table.changed(values=residuals), generator, strata).values
    drawn = design.residuals(drawn)
    before, after = (np.sqrt(np.nansum((each * design.roots[:, None]) ** 2, axis=0)) for each in (residuals, drawn))
    drawn *= before / np.where(after > _ROUNDING * before, after, np.inf)
    return table.changed(values=table.values - residuals + drawn, labels=None)


def _stacked(parts: list[Any]) -> Any:
    return sparse.csr_array(sparse.vstack(parts)) if sparse.issparse(parts[0]) else np.concatenate(parts)


def _shuffled(values: Any, generator: np.random.Generator) -> Any:
    if sparse.issparse(values):
        return _shuffled_sparse(values, generator)
    # Long columns are shuffled faster where they are contiguous. The draws are the same either way.
    mixed = np.array(values, order="F" if len(values) > _LONG_COLUMN else "C")
    generator.permuted(mixed, axis=0, out=mixed)
    if np.isnan(mixed.min()):
        for block in row_blocks(mixed.shape[1], len(mixed)):
            _put_gaps_back(mixed.T[block], values.T[block])
    return mixed


def _put_gaps_back(mixed: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Move each shuffled row's gaps to where `given` has them, in place. The other values keep their random order."""
    if (gaps := np.isnan(given)).any():
        mixed[~gaps] = mixed[~np.isnan(mixed)]
        mixed[gaps] = np.nan
    return mixed


def _shuffled_sparse(values: Any, generator: np.random.Generator) -> Any:
    (n, p), columns = values.shape, transposed(values)
    if n * p <= _FEW_CELLS or values.nnz >= _FULL_SHARE * n * p:
        given = (columns[block].toarray() for block in row_blocks(p, n))
        blocks = (_put_gaps_back(generator.permuted(block, axis=1), block) for block in given)
        return transposed(sparse.vstack([sparse.csr_array(block) for block in blocks], format="csr"))
    # To shuffle a column is to give its stored values distinct rows, drawn in random order from those without a gap.
    rows, counts, is_gap = columns.indices.copy(), np.diff(columns.indptr), np.isnan(columns.data)
    has_gaps = is_gap.any()
    for start, count in zip(columns.indptr[:-1][counts > 0].tolist(), counts[counts > 0].tolist(), strict=True):
        own = slice(start, start + count)
        if has_gaps and len(gaps := rows[own][is_gap[own]]):
            ranks = generator.choice(n - len(gaps), count - len(gaps), replace=False)
            # Gap i has gaps[i] − i observed rows before it, so this counts the gaps before each rank's row.
            rows[own][~is_gap[own]] = ranks + np.searchsorted(gaps - np.arange(len(gaps)), ranks, side="right")
        else:
            rows[own] = generator.choice(n, count, replace=False)
    return transposed(sparse.csr_array((columns.data, rows, columns.indptr), shape=(p, n)))
