"""Matrix products in which an entry's bits depend on its own two columns and on nothing else.

A BLAS gemm kernel gives every entry one chain of multiply-adds, so long as it is kept from its special cases:

- ragged edges and the matrix-vector routine, by padding both operands with zero columns;
- its own splitting of long sums, by handing it `DEPTH` rows at a time and adding the parts here;
- the symmetric routine, which NumPy chooses when both operands are one array, by copying one of them.

A probe then checks that small shapes agree with large ones. Where they do not, every product gets the same shape.
"""

from __future__ import annotations

import functools

import numpy as np

from sspca.input.tiles import Floats, spans

TILE = 384  # The most columns in an operand: a multiple of every common kernel's width.
DEPTH = 256
_NARROWEST = 16


@functools.cache
def granule() -> int:
    """The number of which every operand's width is a multiple."""
    return next((width for width in (_NARROWEST, 48) if _shapes_agree(width)), TILE)


def new_panel(height: int, width: int) -> Floats:
    """An operand whose first `width` columns are for the caller to fill."""
    panel = np.empty((height, -(-width // granule()) * granule()))
    panel[:, width:] = 0.0
    return panel


def add_product(total: Floats | None, left: Floats, right: Floats) -> Floats:
    """Add leftᵀ right to `total` in place, leaving out the padding; with no total, start one, padding and all.

    Long columns may come in several calls, if all but the last bring a multiple of `DEPTH` rows.
    """
    if left is right:
        left = left.copy()
    for rows in spans(len(left), DEPTH):
        part = left[rows].T @ right[rows]
        if total is None:
            total = part
        else:
            total += part[: total.shape[0], : total.shape[1]]
    assert total is not None
    return total


def add_squares(total: Floats, panel: Floats) -> None:
    """Add the diagonal of panelᵀ panel to `total`, with the bits that `add_product` gives it."""
    strips = panel.reshape(len(panel), -1, granule())
    left, right = strips.copy().transpose(1, 2, 0), strips.transpose(1, 0, 2)
    for rows in spans(len(panel), DEPTH):
        total += np.diagonal(left[:, :, rows] @ right[:, rows], axis1=1, axis2=2).ravel()[: len(total)]


def _shapes_agree(width: int) -> bool:
    panel = np.random.default_rng(0).random((DEPTH, TILE)) - 0.5
    for depth in (DEPTH, 37):
        left, right = panel[:depth].copy(), panel[:depth]
        whole = left.T @ right
        for height, length in ((width, width), (2 * width, 3 * width), (width, TILE), (5 * width, width)):
            if not np.array_equal(left[:, -height:].T @ right[:, :length], whole[:length, -height:].T):
                return False
    return True
