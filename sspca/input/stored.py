"""Arrays that stay where they are stored, and are read by rows: HDF5, Zarr, netCDF, Dask and backed AnnData."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from sspca.input.arrays import as_csr, check_dtype, check_shape, unmasked
from sspca.system.blocks import row_blocks, spans

USUAL_BAND_BYTES = 2**23  # Enough to hide what a read costs, whatever its size.
_DASK_BAND_BYTES = 2**25  # Dask goes through its whole graph for each.
_STRIP_BYTES = 2**22  # Zarr decodes many chunks at once if it is asked for many, each in memory of its own.
_CHUNK_ATTRIBUTES = ("chunks", "chunking", "chunkshape")  # h5py, Zarr and Dask; netCDF4; PyTables


@dataclass(eq=False)
class StoredArray:
    """`array[a:b]` gives those rows as an ndarray or a CSR array, which the caller must not write to.

    A compressed chunk is decoded whole however little of it is wanted. So the file is read in bands: runs of rows that
    end where chunks do. The last band is kept for the next request.
    """

    shape: tuple[int, int]
    dtype: np.dtype
    read: Callable[[slice], Any]
    row_bytes: float  # what reading a row takes, on average
    chunk_rows: int = 1
    least_band_bytes: float = USUAL_BAND_BYTES
    most_band_bytes: float = 2**27
    _band: tuple[slice, Any] | None = field(default=None, init=False, repr=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False, repr=False)

    @property
    def nbytes(self) -> float:
        """The memory that reading all of it takes."""
        return self.shape[0] * self.row_bytes

    def __getitem__(self, rows: slice) -> Any:
        start, stop, _ = rows.indices(self.shape[0])
        if stop - start == self.shape[0]:
            return self.read(slice(start, stop))
        with self._lock:  # A copy, since a view would keep its whole band in memory beside the next one.
            return _joined(self._parts(start, stop), (stop - start, self.shape[1]), axis=0)

    def within(self, n_bytes: float) -> StoredArray:
        """The same array, read in bands of at most this size."""
        return dataclasses.replace(self, most_band_bytes=n_bytes)

    def mapped(self, change: Callable[[Any, slice], Any], p: int, dtype: Any) -> StoredArray:
        """The array with p columns of this dtype, whose rows are `change(self[rows], rows)`."""
        read, growth = self.read, p * np.dtype(dtype).itemsize / (self.shape[1] * self.dtype.itemsize)
        return dataclasses.replace(
            self,
            shape=(self.shape[0], p),
            dtype=np.dtype(dtype),
            read=lambda rows: change(read(rows), rows),
            row_bytes=self.row_bytes * (1 + growth),
        )

    def _parts(self, start: int, stop: int) -> Iterator[Any]:
        """These rows, as much of them at a time as lies in one band."""
        while start < stop:
            if self._band is None or not self._band[0].start <= start < self._band[0].stop:
                self._band = None
                rows = self._rows_of_band(start)
                self._band = rows, self.read(rows)
            rows = self._band[0]
            yield self._band[1][start - rows.start : stop - rows.start]
            start = rows.stop

    def _rows_of_band(self, row: int) -> slice:
        """Whole chunks if they fit, and else an equal part of one."""
        most = max(1, int(self.most_band_bytes / self.row_bytes))
        wanted = min(most, int(self.least_band_bytes / self.row_bytes))
        group = max(1, wanted // self.chunk_rows) * self.chunk_rows
        n_parts = -(-group // most)
        height, first = -(-group // n_parts), row - row % group
        start = row - (row - first) % height
        return slice(start, min(start + height, first + group, self.shape[0]))


def is_stored(X: Any) -> bool:
    return _is_backed_sparse(X) or (hasattr(X, "shape") and any(hasattr(X, name) for name in _CHUNK_ATTRIBUTES))


def open_stored(X: Any, chunks: tuple[int, ...] | None = None) -> StoredArray:
    """Check the shape and the type of an array that gives its rows when it is sliced, without reading it."""
    is_dask = hasattr(X, "compute_chunk_sizes")
    if is_dask and np.isnan(X.shape).any():
        X = X.copy().compute_chunk_sizes()
    shape: Any = tuple(map(int, X.shape))
    check_shape(shape)
    if _is_backed_sparse(X):
        return _open_backed_sparse(X, shape)
    dtype = np.dtype(X.dtype)
    check_dtype(dtype)

    (n, p), row_bytes = shape, shape[1] * dtype.itemsize
    if is_dask:  # It joins its chunks in a second array.
        return StoredArray(
            shape, dtype, lambda rows: _as_block(X[rows].compute()), 2 * row_bytes, max(X.chunks[0]), _DASK_BAND_BYTES
        )
    chunk_rows, chunk_columns = chunks or _chunk_shape(X) or (1, p)

    def read(rows: slice) -> Any:
        height = rows.stop - rows.start
        width = chunk_columns * max(1, _STRIP_BYTES // (height * chunk_columns * dtype.itemsize))
        if height == n or 2 * width >= p:
            return _as_block(X[rows])
        return _joined((_as_block(X[rows, strip]) for strip in spans(p, width)), (height, p), axis=1)

    return StoredArray(shape, dtype, read, row_bytes, chunk_rows)


def _as_block(block: Any) -> Any:
    return as_csr(block) if sparse.issparse(block) else unmasked(np.asanyarray(block))


def _joined(parts: Iterator[Any], shape: tuple[int, int], axis: int) -> Any:
    """The parts side by side in a new array. Each dense one is let go before the next is made."""
    out, end = None, 0
    for part in parts:
        if sparse.issparse(part):
            return sparse.csr_array((sparse.vstack, sparse.hstack)[axis]([part, *parts]))
        # Integers come as floats where they have gaps.
        out = np.empty(shape, part.dtype) if out is None else out.astype(np.result_type(out, part), copy=False)
        out.swapaxes(0, axis)[end : end + part.shape[axis]] = part.swapaxes(0, axis)
        end += part.shape[axis]
        del part
    return out


def _chunk_shape(X: Any) -> tuple[int, int] | None:
    for name in _CHUNK_ATTRIBUTES:
        chunks = getattr(X, name, None)
        chunks = chunks() if callable(chunks) else chunks
        if isinstance(chunks, tuple | list) and isinstance(chunks[0], int | np.integer):
            return int(chunks[0]), int(chunks[1])
    return None


def _is_backed_sparse(X: Any) -> bool:
    return hasattr(X, "to_memory") and getattr(X, "format", None) in ("csr", "csc")


def _open_backed_sparse(X: Any, shape: tuple[int, int]) -> StoredArray:
    check_dtype(X.dtype)
    (n, p), n_stored = shape, X.group["data"].shape[0]
    row_bytes = 8 + (X.dtype.itemsize + 8) * n_stored / n

    def read(rows: slice) -> Any:
        if rows.stop - rows.start == n:
            return as_csr(X.to_memory())
        if X.format == "csr":
            return as_csr(X[rows])
        # Asked for rows of a matrix that is stored by columns, anndata would load all of it.
        strips = row_blocks(p, n_stored // p, USUAL_BAND_BYTES // 16)
        return as_csr(sparse.hstack([X[:, columns][rows] for columns in strips], format="csc"))

    if X.format == "csr":
        return StoredArray(shape, X.dtype, read, row_bytes)
    return StoredArray(shape, X.dtype, read, 3 * row_bytes, chunk_rows=n)
