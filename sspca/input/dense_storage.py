"""Samples that are read in dense blocks of rows: arrays, memory maps, frames, and fairly full sparse matrices."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sspca import native
from sspca.input.products import (
    DEPTH,
    TILE,
    add_in_order,
    add_product,
    add_squares,
    native_squares_agree,
    new_operand,
    padded_width,
    width_step,
)
from sspca.input.storage import Storage
from sspca.input.vectors import DenseVectors, Vectors
from sspca.system.blocks import BLOCK_ENTRIES, Floats, Indices, as_slice, row_blocks, run_all, spans

_READ_ENTRIES = 2**21  # in a block of samples. Blocks are read in order, so a file is read from front to back.
_MOST_ROWS = 4 * TILE  # Rows of Σ computed in one pass over the data.
_PAGE_ENTRIES = 4096 // 8
_FEW_COLUMNS = 64
_FEW_CELLS = 2**23
_CORE_TYPES = np.dtype(np.float64), np.dtype(np.float32)

Block = tuple[slice, Any]  # some samples, and their values as an ndarray or a CSC array


class DenseStorage(Storage):
    """Copies a few columns of a block at a time, centred and scaled, for BLAS. No dense copy of X is kept."""

    def __init__(self, values: Any, center: bool, n_threads: int) -> None:
        self.n, self.p = n, p = values.shape
        self._values, self._n_threads = values, n_threads if n * p > BLOCK_ENTRIES else 1
        self._height = max(1, min(_READ_ENTRIES // p, 4 * BLOCK_ENTRIES // min(p, TILE)) // DEPTH) * DEPTH
        self.shift, self.squares, self.varies = np.zeros(p), np.zeros(p), np.zeros(p, dtype=bool)
        self._kept: list[Block] = []
        if center:
            self._find_means()
        self._find_squares()
        self.varies |= self.squares.astype(bool)

    def _blocks(self) -> Iterable[Block]:
        """Sparse blocks are kept once they are turned, since that costs more than most passes over them."""
        if not self._kept:
            self._kept = [(rows, by_column(self._values[rows])) for rows in spans(self.n, self._height)]
        return self._kept

    def _read(self, block: Any, columns: Indices, out: Floats | None = None) -> Floats:
        """These columns of Y in one block."""
        which = as_slice(columns)
        values = block[:, which] if isinstance(block, np.ndarray) else _dense_columns(block, columns)
        out = np.subtract(values, self.shift[which], out=out, dtype=np.float64)
        if self.factors is not None:
            out *= self.factors[which]
        return out

    def _operand(self, block: Any, columns: Indices, room: Floats | None = None) -> Floats:
        """The same, padded for `add_product`."""
        operand = new_operand(block.shape[0], len(columns), room)
        self._read(block, columns, operand[:, : len(columns)])
        return operand

    def _pieces(self, block: Any) -> Iterator[tuple[slice, np.ndarray]]:
        """A block's raw columns as the core can read them: where they lie, or else converted a few at a time."""
        is_dense = isinstance(block, np.ndarray)
        is_ready = is_dense and block.dtype in _CORE_TYPES and block.flags.aligned
        entries = 2 * _READ_ENTRIES if is_ready else BLOCK_ENTRIES * self._n_threads
        for columns in row_blocks(self.p, block.shape[0], entries):
            values = block[:, columns] if is_dense else block[:, columns].toarray()
            yield columns, values if is_ready else values.astype(np.float64)

    def _find_means(self) -> None:
        # Summing differences from the first row keeps large offsets out, and makes a constant column's mean exact.
        sums = np.zeros(self.p)
        for samples, block in self._blocks():
            for columns, values in self._pieces(block):
                if samples.start == 0:
                    self.shift[columns] = values[0]
                native.Slab(values, self._n_threads).add_sums(self.shift[columns], sums[columns])
        self.shift += sums / self.n

    def _find_squares(self) -> None:
        for _, block in self._blocks():
            self._add_squares(block)

    def _add_squares(self, block: Any) -> None:
        """With the bits that the diagonal of `products` has."""

        def add_by_blas(tile: slice) -> None:
            add_squares(self.squares[tile], self._operand(block, np.arange(tile.start, tile.stop)))

        if not (is_native := native_squares_agree(native.current_kernel())):
            run_all(add_by_blas, spans(self.p, TILE), self._n_threads)
        for columns, values in self._pieces(block):
            shift, squares = self.shift[columns], self.squares[columns]
            if is_native:
                native.Slab(values, self._n_threads).add_squares(shift, DEPTH, squares)
            if np.count_nonzero(squares) < len(squares):
                none = squares == 0
                self.varies[columns][none] |= (values[:, none] != shift[none]).any(axis=0)

    def working_bytes(self, n_variables: int | None = None) -> int:
        """One block of the variables that meet all the others, and every thread's temporaries."""
        width = (min(self.p, _MOST_ROWS) if n_variables is None else n_variables) + width_step()
        height, side = min(self.n, self._height), min(TILE, self.p + width_step())
        n_busy = min(self._n_threads, len(spans(self.p, TILE)) ** 2)  # Smaller tiles add up to no more.
        return 8 * (height * width + n_busy * side * (2 * height + 3 * side) + 2 * self.p)

    def products(self, rows: Indices, columns: Indices, out: Floats) -> None:
        if rows is columns:
            for samples, block in self._blocks():
                self._add_to_triangle(samples, block, rows, out)
            return
        # Touch the pages of a new array a few at a time. The first tile would wait for all of them, deaf to Ctrl-C.
        for some in row_blocks(len(rows), len(columns), _READ_ENTRIES):
            out[some, ::_PAGE_ENTRIES] = 0.0
        for group in spans(len(rows), _MOST_ROWS):
            for samples, block in self._blocks():
                self._add_to_rows(samples, block, rows[group], columns, out[group])

    def _add_to_rows(self, samples: slice, block: Any, rows: Indices, columns: Indices, out: Floats) -> None:
        lefts = [(down, self._operand(block, rows[down])) for down in spans(len(rows), TILE)]

        def add(across: slice) -> None:
            right = self._operand(block, columns[across])
            for down, left in lefts:
                self._add_to_tile(samples, left, right, out[down, across])

        run_all(add, spans(len(columns), TILE), self._n_threads)

    def _add_to_triangle(self, samples: slice, block: Any, variables: Indices, out: Floats) -> None:
        height, size = block.shape[0], len(variables)
        if size <= TILE and (self._n_threads == 1 or height * size <= BLOCK_ENTRIES):  # Nothing to share out.
            operand = self._operand(block, variables)
            self._add_to_tile(samples, operand, operand, out)
            return
        too_few = len(spans(size, TILE)) ** 2 < 2 * self._n_threads - 1
        tiles = spans(size, padded_width(TILE // 4) if too_few else TILE)
        operands: dict[int, Floats] = {}
        room = np.empty(height * padded_width(size))  # One large array takes far fewer page faults.

        def read(tile: slice) -> None:
            operands[tile.start] = self._operand(block, variables[tile], room[tile.start * height :])

        def add(pair: tuple[slice, slice]) -> None:
            down, across = pair
            self._add_to_tile(samples, operands[down.start], operands[across.start], out[down, across])
            if samples.stop == self.n and down != across:
                out[across, down] = out[down, across].T

        run_all(read, tiles, self._n_threads)
        run_all(add, [(down, across) for i, down in enumerate(tiles) for across in tiles[i:]], self._n_threads)

    def _add_to_tile(self, samples: slice, left: Floats, right: Floats, tile: Floats) -> None:
        """Add one block's products to a tile. The first block starts the sums, and the last one ends them."""
        add_product(tile, left, right, start=samples.start == 0)
        if samples.stop == self.n:
            tile /= self.n

    def rough_products(self, supports: Indices) -> Floats:
        m, k = supports.shape
        stack = np.zeros((m, k, k))

        def add(block: Any, some: slice) -> None:
            variables = supports[some].ravel()
            strips = self._read(block, variables).T.reshape(-1, k, block.shape[0])
            stack[some] += strips @ strips.transpose(0, 2, 1)

        for _, block in self._blocks():
            run_all(functools.partial(add, block), row_blocks(m, k * max(k, block.shape[0])), self._n_threads)
        stack /= self.n
        return stack

    def scores(self, variables: Indices, weights: Floats) -> Iterator[Floats]:
        first, *others = spans(len(variables), TILE)
        for _, block in self._blocks():
            scores = self._read(block, variables[first]) @ weights[first]
            for some in others:
                scores += self._read(block, variables[some]) @ weights[some]
            yield scores

    def image(self, support: Indices, weights: Floats) -> Floats:
        image = np.zeros(self.p)
        for _, block in self._blocks():
            scores = np.zeros(block.shape[0])
            for some in spans(len(support), TILE):  # With BLAS, the bits would depend on the block's height.
                scores += np.multiply(self._read(block, support[some]), weights[some], order="C").sum(axis=1)
            self._add_parts(block, scores[:, None] / self.n, image[None])
        return image if self.factors is None else image * self.factors

    def parts(self, directions: Floats) -> Floats:
        parts = np.zeros((directions.shape[1], self.p))
        for samples, block in self._blocks():
            self._add_parts(block, directions[samples], parts)
        return parts

    def _add_parts(self, block: Any, directions: Floats, total: Floats) -> None:
        if not isinstance(block, np.ndarray) and self._may_skip_zeros:
            total += (block.T @ directions).T - self.shift * directions.sum(axis=0)[:, None]
            return
        for columns, values in self._pieces(block):
            own = total[:, columns].copy()
            add_in_order(own, directions, values, self.shift[columns], self._n_threads)
            total[:, columns] = own

    @functools.cached_property
    def _may_skip_zeros(self) -> bool:
        """Whether `_add_parts` may sum over the stored entries of a sparse block, and take out the means afterwards.

        Small data keep the bits of their dense form. Blocks must have the least height, as they have on disk, since the
        bits depend on it. And no mean may be over ten deviations, or too many digits would cancel.
        """
        is_large = self.n * self.p > _FEW_CELLS and 2 * DEPTH * self.p > _READ_ENTRIES
        return is_large and bool((self.n * (self.shift / 10) ** 2 <= self.squares).all())

    def vectors(self, root: float, weights: Floats, in_memory: bool) -> Vectors:
        vectors = DenseVectors(self.n, root, self.squares, weights, self._n_threads, in_memory)
        for samples, block in self._blocks():
            for columns, values in self._pieces(block):
                piece = native.Slab(values, self._n_threads)
                piece.transpose(self.shift[columns], weights[columns], vectors.rows[columns], samples.start)
        return vectors


def by_column(block: Any) -> Any:
    return block if isinstance(block, np.ndarray) else block.tocsc()


def _dense_columns(block: sparse.csc_array, columns: Indices) -> np.ndarray:
    """These columns as an ndarray. For a few, SciPy's slicing costs several times what the entries do."""
    if len(columns) > _FEW_COLUMNS:
        return block[:, as_slice(columns)].toarray()
    firsts, counts = block.indptr[columns], block.indptr[columns + 1] - block.indptr[columns]
    places = np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)
    values = np.zeros((block.shape[0], len(columns)), block.dtype)
    values[block.indices[places], np.repeat(np.arange(len(columns)), counts)] = block.data[places]
    return values
