"""Project new samples on components."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input.adjustment import Adjustment
from sspca.input.gaps import filled
from sspca.input.products import DEPTH, TILE, add_in_order, add_product, new_operand
from sspca.input.sample_columns import described
from sspca.input.sizes import require_room
from sspca.input.spelling import say
from sspca.input.stored import StoredArray
from sspca.input.table import ColumnKeys, Table, as_table, refused_entries
from sspca.input.text import listing
from sspca.system.blocks import Floats, Indices, spans


def project(
    X: Any,
    components: Floats,
    mean: Floats | None,
    scale: Floats | None,
    keys: ColumnKeys,
    fills: Floats | None = None,
    adjustment: Adjustment | None = None,
) -> Floats:
    """The (n, m) scores ((X − mean) / scale) @ components.T. A sample's bits do not depend on the other samples.

    `keys` are those of the fitted table: where `X` has some too, columns are matched by them. A gap counts as its
    variable's entry of `fills`, and is refused without them. An `adjustment` needs a table with covariates.
    """
    table = as_table(X)
    positions = _positions(table, components.shape[1], keys)
    n = table.shape[0]
    require_room(8 * n * len(components), f"An array of the scores of {n:,} samples", "Project fewer at a time.")
    is_stored, gaps_allowed = isinstance(table.values, StoredArray), fills is not None
    if not is_stored:
        table.require_finite(gaps_allowed)
    used = np.flatnonzero(components.any(axis=0))
    shift = np.zeros(len(used)) if mean is None else mean[used]
    weights = components[:, used] if scale is None else components[:, used] / scale[used]
    rights = [(across, _padded(weights[across].T)) for across in spans(len(components), TILE)]

    scores = np.zeros((n, len(components)))
    for samples in spans(len(scores), TILE):
        block = table.values[samples]
        if is_stored and refused_entries(block, gaps_allowed).any():  # Checked here, so that it is read only once.
            table.require_finite(gaps_allowed)
        for part in spans(len(used), DEPTH):
            values = block[:, positions[used[part]]]
            values = values.toarray() if sparse.issparse(values) else values
            values = values if fills is None else filled(values, fills[used[part]])
            left = _padded(np.subtract(values, shift[part], dtype=np.float64).T)
            for across, right in rights:
                add_product(scores[samples, across], left, right[part])
    if adjustment:
        covariates, effects = adjustment.coding.numbers(table.covariates), adjustment.effects[:, used] @ weights.T
        add_in_order(scores, np.ascontiguousarray(-covariates.T), effects, np.zeros(len(components)), 1)
    return scores


def total_squares(
    X: Any, mean: Floats | None, scale: Floats | None, keys: ColumnKeys = None, adjustment: Adjustment | None = None
) -> float:
    """The weighted sum of the squares of what `project` has projected. A gap counts as the mean."""
    table = as_table(X)
    n, p = table.shape
    positions, weights = _positions(table, p, keys), np.ones(n) if table.weights is None else table.weights
    shift, squares = np.empty(p), np.zeros(p)
    shift[positions] = 0.0 if mean is None else mean
    for rows, block in table.blocks():
        if sparse.issparse(block):
            own = np.repeat(weights[rows], np.diff(block.indptr))
            squares += np.bincount(block.indices, own * np.fmax((block.data - shift[block.indices]) ** 2, 0), p)
            squares += (weights[rows].sum() - np.bincount(block.indices, own, p)) * shift**2
        else:
            squares += weights[rows] @ np.fmax((block - shift) ** 2, 0)
    total = (squares[positions] if scale is None else squares[positions] / scale**2).sum()
    if adjustment:  # |x − zB|² = |x|² − z · (2 xBᵀ − zBBᵀ), which needs no dense residuals.
        covariates = adjustment.coding.numbers(table.covariates)
        effects = adjustment.effects if scale is None else adjustment.effects / scale
        crossed = 2 * project(table, effects, mean, scale, keys, mean) - covariates @ (effects @ effects.T)
        total -= weights @ (covariates * crossed).sum(axis=1)
    return float(total)


def to_project(X: Any, covariates: Any, adjustment: Adjustment | None, sample_weight: Any = None) -> Table:
    """The table of new samples, with the covariates that a fit's `adjustment` needs."""
    if covariates is not None and adjustment is None:
        raise ValueError("covariates were given, but the fit had none, so their effects are not known.")
    return described(X, sample_weight, covariates)


def _padded(values: Floats) -> Floats:
    operand = new_operand(*values.shape)
    operand[:, : values.shape[1]] = values
    return operand


def _positions(table: Table, p: int, keys: ColumnKeys) -> Indices:
    """Where each of the fitted variables is among the table's columns."""
    fitted, given = _as_names(keys, table.column_keys), _as_names(table.column_keys, keys)
    if fitted is None or given is None or tuple(fitted) == tuple(given):
        if table.shape[1] != p:
            raise ValueError(
                f"{say().data(True)} has {table.shape[1]:,} columns, but the components were fitted on {p:,}."
            )
        return np.arange(p)
    position, known = {name: j for j, name in enumerate(given)}, set(fitted)
    faults = {
        "Missing": [name for name in fitted if name not in position],
        "Not seen in the fit": [name for name in given if name not in known],
    }
    if any(faults.values()):
        details = " ".join(f"{fault}: {listing(which, repr)}." for fault, which in faults.items() if which)
        raise ValueError(f"The columns of {say().data()} are not those that the components were fitted on. {details}")
    if not len(position) == len(given) == p:
        raise ValueError(
            f"Some columns of {say().data()} share a name, so they must come in the order that they had in the fit."
        )
    return np.array([position[name] for name in fitted], dtype=np.intp)


def _as_names(keys: ColumnKeys, others: ColumnKeys) -> Sequence[str] | None:
    """Labels that count from 0 name nothing, unless the other table has the same ones in another order."""
    if not isinstance(keys, range):
        return keys
    if others is None or isinstance(others, range):
        return None
    names = [str(j) for j in keys]
    return names if set(names) == set(others) else None
