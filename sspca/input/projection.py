"""Project new samples on components."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input.gaps import filled
from sspca.input.products import DEPTH, TILE, add_product, new_operand
from sspca.input.sizes import require_room
from sspca.input.spelling import say
from sspca.input.stored import StoredArray
from sspca.input.table import ColumnKeys, Table, as_table, refused_entries
from sspca.input.text import listing
from sspca.system.blocks import Floats, Indices, spans


def project(
    X: Any, components: Floats, mean: Floats | None, scale: Floats | None, keys: ColumnKeys, fills: Floats | None = None
) -> Floats:
    """The (n, m) scores ((X − mean) / scale) @ components.T. A sample's bits do not depend on the other samples.

    `keys` are those of the fitted table: where `X` has some too, columns are matched by them. A gap counts as its
    variable's entry of `fills`, and is refused without them.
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
    return scores


def total_squares(X: Any, mean: Floats | None, scale: Floats | None, keys: ColumnKeys = None) -> float:
    """The sum of the squares of (X − mean) / scale, for an `X` that `project` has accepted. Gaps add nothing."""
    table = as_table(X)
    p = table.shape[1]
    positions = _positions(table, p, keys)
    shift, squares = np.empty(p), np.zeros(p)
    shift[positions] = 0.0 if mean is None else mean
    for _, block in table.blocks():
        if sparse.issparse(block):
            stored = np.fmax((block.data - shift[block.indices]) ** 2, 0)
            squares += np.bincount(block.indices, stored, minlength=p)
            squares += (block.shape[0] - np.bincount(block.indices, minlength=p)) * shift**2
        else:
            squares += np.nansum((block - shift) ** 2, axis=0)
    return float((squares[positions] if scale is None else squares[positions] / scale**2).sum())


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
