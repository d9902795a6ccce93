"""`missing="mean"`: a gap counts as the mean of its variable's other values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input.spelling import say
from sspca.input.stored import StoredArray, open_stored
from sspca.input.table import Table
from sspca.system.blocks import Floats

MISSING = ("error", "mean", "pairwise")
_UNEVEN = 0.2  # the difference between two variables' shares of gaps that gets a note


def with_gaps_filled(table: Table) -> tuple[Table, tuple[str, ...]]:
    """The table with means for its NaNs and as its `fills`, and any note on that. It stays sparse, or stored."""
    means, shares, has_gaps = known_means(table)
    values = table.values
    if has_gaps and (table.is_in_memory() or sparse.issparse(values)):
        values = filled(values, means)
    elif has_gaps:
        stored = values if isinstance(values, StoredArray) else open_stored(values)
        values = stored.mapped(lambda block, _: filled(block, means), len(means), np.float64)
    return table.changed(values=values, fills=means), notes_on_gaps(shares, table.column_label)


def notes_on_gaps(shares: Floats, label: Callable[[int], str]) -> tuple[str, ...]:
    """A note if the variables' shares of gaps are uneven. One that has no value at all does not count."""
    worst = int(np.where(shares < 1, shares, 0).argmax())
    if shares[worst] - shares.min() < _UNEVEN:
        return ()
    return (
        f"The gaps are uneven: {label(worst)} lacks {shares[worst]:.0%} of its values, and another only "
        f"{shares.min():.0%}. Filling in means weakens a variable's covariances, which favours the complete variables. "
        f"{say().setting('missing', 'pairwise')} does not.",
    )


def filled(block: Any, fills: Floats) -> Any:
    """A float64 copy of a dense or CSR block, with each NaN replaced by its column's entry of `fills`."""
    if sparse.issparse(block):
        data = block.data.astype(np.float64)
        gaps = np.isnan(data)
        data[gaps] = fills[block.indices[gaps]]
        return sparse.csr_array((data, block.indices, block.indptr), shape=block.shape)
    values = block.astype(np.float64)
    np.copyto(values, fills, where=np.isnan(values))
    return values


def known_means(table: Table) -> tuple[Floats, Floats, bool]:
    """Each column's weighted mean without its gaps, 0 if it has nothing else; its share of gaps; whether any has one.

    Values are added in the order of the samples, so that the bits are the same for every layout, and for sparse data.
    """
    n, p = table.shape
    weights = np.broadcast_to(1.0, n) if table.weights is None else table.weights / table.weights.max()
    sums, absent, has_gaps = np.zeros(p), np.zeros(p), False  # `absent` is the weight of each column's gaps.
    total_weight = n if table.weights is None else np.cumsum(weights)[-1]  # in the order in which `absent` is summed
    lowest, highest = np.full(p, np.inf), np.full(p, -np.inf)
    for rows, block in table.blocks():
        if sparse.issparse(block):
            gaps, own = np.isnan(block.data), np.repeat(weights[rows], np.diff(block.indptr))
            columns, known = block.indices[~gaps], block.data[~gaps]
            np.add.at(absent, block.indices[gaps], own[gaps])
            np.add.at(sums, columns, known * own[~gaps])
            zeros = np.flatnonzero(np.bincount(block.indices, minlength=p) < block.shape[0])
            for extreme, pick in ((lowest, np.minimum), (highest, np.maximum)):
                pick.at(extreme, columns, known)
                extreme[zeros] = pick(extreme[zeros], 0)
        else:
            np.fmin(lowest, np.fmin.reduce(block), out=lowest)
            np.fmax(highest, np.fmax.reduce(block), out=highest)
            known = np.multiply(block, weights[rows, None], order="C")
            gaps = np.isnan(known)
            known[gaps] = 0.0
            for total, terms in ((sums, known), (absent, gaps * weights[rows, None])):
                terms[0] += total
                terms.sum(axis=0, out=total)
        has_gaps = has_gaps or bool(gaps.any())
    if np.isneginf(lowest).any() or np.isposinf(highest).any():
        table.require_finite(gaps_allowed=True)
    present = total_weight - absent
    # Clipping makes the mean of a constant exact, so that the column stays constant.
    means = np.where(present > 0, np.clip(sums / np.where(present > 0, present, 1), lowest, highest), 0.0)
    return means, absent / total_weight, has_gaps
