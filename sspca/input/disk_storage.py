"""Samples in an array on disk, where every pass over them is a read."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from sspca.input.dense_storage import Block, DenseStorage, by_column
from sspca.input.products import DEPTH
from sspca.input.stored import StoredArray
from sspca.system.blocks import BLOCK_ENTRIES, Floats, spans

_READ_ENTRIES = 4 * BLOCK_ENTRIES


class DiskStorage(DenseStorage):
    """Has the bits of the same data in memory, from smaller blocks.

    The pass that sums the squares also finds each column's extremes, which can spare the notes a pass. If it is given
    an array `early`, it writes all of YᵀY / n there too.
    """

    def __init__(self, values: StoredArray, center: bool, n_threads: int, early: Floats | None) -> None:
        self._early = early
        super().__init__(values, center, n_threads)
        self._early = None

    def _blocks(self) -> Iterable[Block]:
        """Each is read when it is reached, so that the array is never held whole."""
        return ((rows, by_column(self._values[rows])) for rows in spans(self.n, self._height))

    def _find_squares(self) -> None:
        # Only the bits of the means, which are known by now, depend on the height.
        self._height = max(1, min(self._height, _READ_ENTRIES // self.p) // DEPTH) * DEPTH
        farthest = np.zeros(self.p)
        for samples, block in self._blocks():
            self._add_squares(block)
            for extreme in (block.min(axis=0), block.max(axis=0)):
                values = extreme.toarray().ravel() if sparse.issparse(extreme) else extreme
                np.maximum(farthest, np.abs(values - self.shift), out=farthest)
            if self._early is not None:
                self._add_to_triangle(samples, block, np.arange(self.p), self._early)
        self.largest_squares = farthest**2

    def working_bytes(self, n_variables: int | None = None) -> int:
        """One block is still held while the next is read."""
        return super().working_bytes(n_variables) + int(2 * min(self.n, self._height) * self._values.row_bytes)
