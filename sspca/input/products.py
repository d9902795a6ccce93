"""Matrix products in which an entry's bits depend on its own two columns and on nothing else.

A BLAS gemm kernel gives every entry one chain of multiply-adds, so long as it is kept from its special cases:

- ragged edges and the matrix-vector routine, by padding both operands with spare columns;
- its own splitting of long sums, by handing it `DEPTH` rows at a time and adding the parts here;
- the symmetric routine, which NumPy chooses when both operands are one array, unless a probe shows it to agree.

An operand is some columns of the data, copied and padded for this. A probe is a product of random numbers, made once
in each process. One checks that other shapes and layouts give the same. Where they do not, all products get one shape.
"""

from __future__ import annotations

import functools

import numpy as np

from sspca import native
from sspca.system.blocks import Floats, spans

TILE = 384  # The usual number of columns in an operand: a multiple of every common kernel's width.
DEPTH = 256
_NARROWEST = 16


@functools.cache
def width_step() -> int:
    """The number of which every operand's width is a multiple."""
    return next((width for width in (_NARROWEST, 48) if _shapes_agree(width)), TILE)


def padded_width(width: int) -> int:
    """The width of an operand that holds so many columns."""
    return width + -width % width_step()


def new_operand(height: int, width: int, room: Floats | None = None) -> Floats:
    """An operand whose first `width` columns are for the caller to fill, at the start of any flat array `room`."""
    shape = height, padded_width(width)
    operand = np.empty(shape) if room is None else room[: height * shape[1]].reshape(shape)
    operand[:, width:].fill(0.0)
    return operand


def add_product(total: Floats, left: Floats, right: Floats, start: bool = False) -> None:
    """Add leftᵀ right to `total`, leaving out the padding; with `start`, overwrite what `total` held.

    Long columns may come in several calls, if all but the last bring a multiple of `DEPTH` rows.
    """
    height, width = total.shape
    must_differ = left is right and not _symmetric_routine_agrees()
    for rows in spans(len(left), DEPTH):
        down, across = (left[rows].copy() if must_differ else left[rows]).T, right[rows]
        if rows.start or not start:
            total += (down @ across)[:height, :width]
        elif (height, width) == (left.shape[1], right.shape[1]):
            np.matmul(down, across, out=total)
        else:
            total[:] = (down @ across)[:height, :width]


def add_in_order(total: Floats, left: Floats, right: np.ndarray, shift: Floats, n_threads: int) -> None:
    """Add leftᵀ (right − shift) to `total` without BLAS: one row after another, with every product rounded."""
    native.Slab(right, n_threads).add_products(shift, left, total)


def add_squares(total: Floats, operand: Floats) -> None:
    """Add the diagonal of operandᵀ operand to `total`, with the bits that `add_product` gives it."""
    strips = operand.reshape(len(operand), -1, width_step())
    left, right = strips.copy().transpose(1, 2, 0), strips.transpose(1, 0, 2)
    for rows in spans(len(operand), DEPTH):
        total += np.diagonal(left[:, :, rows] @ right[:, rows], axis1=1, axis2=2).ravel()[: len(total)]


@functools.cache
def native_squares_agree(kernel: str) -> bool:
    """Whether the core's sums of squares, under this kernel, have the bits of `add_squares`."""
    operand = np.random.default_rng(0).random((DEPTH + 37, TILE)) - 0.5
    ours, theirs = np.zeros((2, TILE))
    native.Slab(operand, 1).add_squares(np.zeros(TILE), DEPTH, ours)
    add_squares(theirs, operand)
    return np.array_equal(ours, theirs)


@functools.cache
def _symmetric_routine_agrees() -> bool:
    values = np.random.default_rng(0).random((DEPTH, TILE)) - 0.5
    widths = {min(TILE, multiple * width_step()) for multiple in (1, 2, 3, 4, 5, 13, TILE)}
    shapes = [(depth, width) for depth in (DEPTH, 37) for width in widths]
    # On Windows, OpenBLAS halves a sum of over 128 terms, and the two routines round the half differently.
    shapes.append((DEPTH - 3, padded_width(96)))
    operands = (values[:depth, :width].copy() for depth, width in shapes)
    return all(np.array_equal(operand.T @ operand, operand.copy().T @ operand) for operand in operands)


def _shapes_agree(width: int) -> bool:
    operand = np.random.default_rng(0).random((DEPTH, TILE)) - 0.5
    for depth in (DEPTH, 37):
        left, right = operand[:depth].copy(), operand[:depth]
        whole = left.T @ right
        for height, length in ((width, width), (2 * width, 3 * width), (width, TILE), (5 * width, width)):
            for part in (right[:, :length], np.asfortranarray(right[:, :length])):
                if not np.array_equal(left[:, -height:].T @ part, whole[:length, -height:].T):
                    return False
    return True
