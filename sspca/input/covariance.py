"""The one interface through which the solver sees Σ, and the deflated and restricted views of it."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from sspca.input.adjustment import Adjustment
from sspca.input.products import add_in_order
from sspca.input.table import Table
from sspca.input.vectors import Combination, Vectors
from sspca.system.blocks import BLOCK_ENTRIES, Floats, Indices, crossing, row_blocks, run_all, spans

_LARGE_BLOCK = 16 * BLOCK_ENTRIES
_SCORED_AT_ONCE = 128


class Covariance(ABC):
    """A symmetric p × p matrix Σ whose entries are computed when they are asked for.

    `dense`, `rows`, `submatrix` and `diagonal` agree bit for bit, whatever the thread count and whichever variables
    are asked for together.
    """

    n_samples: int | None = None
    mean: Floats | None = None
    scale: Floats | None = None
    adjustment: Adjustment | None = None
    has_shares = True  # False where some variances are negative, so that no share of their sum means anything
    notes: tuple[str, ...] = ()  # on the matrix itself, whatever is found in it
    largest_squares: Floats | None = None  # No (x − mean)² in a column exceeds its entry, to rounding.

    _dense: Floats | None = None
    _owns_dense = True
    _vectors: Vectors | None = None
    # How this matrix derives from an earlier one, if it does: see `_View`.
    _origin: Covariance | None = None
    _updates: tuple[Floats, ...] = ()

    def __init__(self, table: Table, diagonal: Floats, n_threads: int, trace: float | None = None) -> None:
        self.p, self.diagonal = len(diagonal), diagonal
        self.trace = float(np.add.reduce(diagonal)) if trace is None else trace
        self.table = table  # The data, with every variable.
        self._n_threads = n_threads

    @functools.cached_property
    def _variables(self) -> Indices:
        return np.arange(self.p)

    @functools.cached_property
    def names(self) -> tuple[str, ...] | None:
        names = self.table.names
        return names if names is None or len(names) == self.p else tuple(names[j] for j in self._variables.tolist())

    @functools.cached_property
    def magnitude(self) -> float:
        """An upper bound, to rounding, on |Σ_ij|."""
        return self._find_magnitude()

    @property
    def is_deflated(self) -> bool:
        return bool(self._updates)

    @property
    def dense_bytes(self) -> int:
        """The most extra bytes that `dense` needs at one time; 0 when Σ is at hand."""
        return 0 if self._dense is not None else self._bytes_to_form(self.p)

    @property
    def working_bytes(self) -> int:
        """The extra bytes that `rows` needs besides its output."""
        return 3 * 8 * min(max(BLOCK_ENTRIES, self.p) * self._n_threads, self.p**2)

    @property
    def n_stored(self) -> int | None:
        """How many entries the data store, if they are sparse."""
        return getattr(self.table.values, "nnz", None)

    @property
    def vectors_bytes(self) -> int:
        """The bytes that `vectors` can keep out of memory."""
        return 0

    def vectors(self, in_memory: bool = True) -> Vectors:
        """The variables as float32 vectors, if there are samples. A later matrix's `vectors` takes them over."""
        if self._vectors is None:
            self._vectors = self._make_vectors(in_memory)
        return self._vectors

    def dense(self) -> Floats:
        """All of Σ, C-contiguous and cached. It may be the user's own array: do not write to it."""
        if self._dense is None:
            self._dense = self._form(np.arange(self.p))
        return self._dense

    def rows(self, variables: ArrayLike, out: Floats | None = None) -> Floats:
        """The rows of Σ for these variables, in the order given."""
        rows = self._indices(variables)
        if out is None:
            out = np.empty((len(rows), self.p))
        elif out.shape != (len(rows), self.p) or out.dtype != np.float64 or not out.flags.c_contiguous:
            raise ValueError(f"out must be a C-contiguous float64 array of shape {(len(rows), self.p)}.")
        self._fill(rows, np.arange(self.p), out)
        return out

    def submatrix(self, variables: ArrayLike) -> Floats:
        """Σ on these variables, in the order given."""
        rows = self._indices(variables)
        if self._dense is not None and len(rows) ** 2 <= BLOCK_ENTRIES:
            return self._dense.take(rows[:, None] * self.p + rows)
        out = np.empty((len(rows), len(rows)))
        self._fill(rows, rows, out)
        return out

    def rough_submatrices(self, supports: ArrayLike) -> Floats:
        """Σ on each row of an (m, k) array of supports, as (m, k, k): fast, and right only to rounding."""
        supports = self._indices(supports)
        if self._dense is not None:
            return self._dense[supports[:, :, None], supports[:, None, :]]
        return self._compute_rough(supports) if supports.size else np.empty(supports.shape + supports.shape[1:])

    def image(self, support: ArrayLike, loadings: ArrayLike) -> Floats:
        """Σv, for the v with these loadings on this support. From samples it takes one pass over them.

        It agrees with `rows` to rounding. Its own bits depend neither on threads or memory, nor on what is at hand.
        """
        support, weights = self._indices(support), np.array(loadings, dtype=np.float64)
        if support.ndim != 1 or weights.shape != support.shape:
            raise ValueError("loadings must have an entry for each variable of the support.")
        with np.errstate(all="ignore"):
            return self._compute_image(support, weights) if len(support) else np.zeros(self.p)

    def scores(self, variables: Indices, loadings: Floats) -> Iterator[Floats]:
        """These columns of the centred and scaled samples times a matrix of loadings, some samples at a time."""
        raise TypeError("This covariance has no samples of its own.")

    def in_span_of_samples(self, variables: ArrayLike) -> tuple[Floats, Floats]:
        """For more variables than samples: orthonormal columns Q and an n × n matrix M, with QMQᵀ their submatrix.

        That holds to rounding, so M has its eigenvalues that are not zero.
        """
        indices = self._indices(variables)
        chunks = (indices[some] for some in spans(len(indices), _SCORED_AT_ONCE))
        samples = np.hstack([np.concatenate(list(self.scores(some, np.eye(len(some))))) for some in chunks])
        basis, triangle = np.linalg.qr(samples.T / np.sqrt(len(samples)))
        return basis, triangle @ triangle.T

    def deflated(self, u: ArrayLike, component: Combination | None = None) -> Covariance:
        """Σ − u uᵀ, with the original trace. For `vectors` it needs the component v with u = Σv / √(vᵀΣv).

        Its `dense` takes over and overwrites the array that an earlier matrix's `dense` returned, unless that is the
        user's. The earlier matrix stays valid, and computes its entries anew.
        """
        return _View(self, None, np.asarray(u, dtype=np.float64), component)

    def restricted(self, keep: ArrayLike) -> Covariance:
        """Σ on the ascending variables `keep`, numbered anew from 0, with the original trace."""
        keep = self._indices(keep)
        if (keep[1:] <= keep[:-1]).any():
            raise ValueError("keep must be ascending.")
        return _View(self, keep, None)

    def fingerprint(self) -> str:
        """SHA-256 of the values and the shape of the user's input. Options, deflation and restriction are not in it."""
        return self.table.fingerprint()

    @abstractmethod
    def _compute(self, rows: Indices, columns: Indices, out: Floats) -> None:
        """Write the entries in these rows and columns, neither of them empty, without the help of `_dense`."""

    def _make_vectors(self, in_memory: bool) -> Vectors:
        raise TypeError("This covariance has no samples.")

    def _compute_rough(self, supports: Indices) -> Floats:
        return np.stack([self.submatrix(support) for support in supports])

    def _compute_image(self, support: Indices, loadings: Floats) -> Floats:
        image = np.zeros((1, self.p))
        for some in row_blocks(len(support), self.p):
            add_in_order(image, loadings[some, None], self.rows(support[some]), np.zeros(self.p), 1)
        return image[0]

    def _form(self, variables: Indices) -> Floats:
        """Σ on these ascending variables, in a new array."""
        out = np.empty((len(variables), len(variables)))
        self._fill(variables, variables, out)
        return out

    def _bytes_to_form(self, size: int) -> int:
        return 8 * size**2 + self.working_bytes

    def _find_magnitude(self) -> float:
        # In a positive semidefinite matrix, |Σ_ij| ≤ √(Σ_ii Σ_jj).
        return float(np.abs(self.diagonal).max(initial=0.0))

    def _largest_entry(self) -> float:
        blocks = row_blocks(self.p, self.p, _LARGE_BLOCK if self._dense is None else BLOCK_ENTRIES)
        return max((float(np.abs(self.rows(np.arange(b.start, b.stop))).max()) for b in blocks), default=0.0)

    def _fill(self, rows: Indices, columns: Indices, out: Floats) -> None:
        if self._dense is not None:
            for block in row_blocks(len(rows), len(columns)):
                out[block] = crossing(self._dense, rows[block], columns)
        elif out.size:
            self._compute(rows, columns, out)

    def _indices(self, variables: ArrayLike) -> Indices:
        indices = np.asarray(variables, dtype=np.intp)
        if np.count_nonzero(indices.view(np.uintp) >= self.p):  # Without its sign, a negative index is huge.
            raise IndexError(f"Variables must be between 0 and {self.p - 1}.")
        return indices


class _View(Covariance):
    """The first matrix of a chain, on `_variables`, less u uᵀ for each u of `_updates` in turn.

    Variables and updates are kept in the first matrix's numbering, so no call recurses along the chain.
    """

    def __init__(
        self, origin: Covariance, keep: Indices | None, u: Floats | None, component: Combination | None = None
    ) -> None:
        self._origin, self._component, self.n_samples = origin, component, origin.n_samples
        self._first: Covariance = origin._first if isinstance(origin, _View) else origin
        self._variables, self._updates = origin._variables, origin._updates
        diagonal, self.mean, self.scale = origin.diagonal, origin.mean, origin.scale
        if keep is not None:
            diagonal, self._variables = diagonal[keep], self._variables[keep]
            self.mean, self.scale = (None if each is None else each[keep] for each in (self.mean, self.scale))
        if u is not None:
            if u.shape != diagonal.shape:
                raise ValueError(f"u must have length {len(diagonal)}.")
            diagonal, update = diagonal - u * u, np.zeros(self._first.p)
            update[self._variables] = u
            self._updates += (update,)
        super().__init__(origin.table, diagonal, origin._n_threads, origin.trace)

    def _in(self, earlier: Covariance, variables: Indices) -> Indices:
        """The numbers that these variables have in an earlier matrix of the chain."""
        if earlier.p == self.p:
            return variables
        in_first = self._variables[variables]
        return in_first if earlier.p == self._first.p else np.searchsorted(earlier._variables, in_first)

    @property
    def working_bytes(self) -> int:
        return self._first.working_bytes + super().working_bytes

    @property
    def vectors_bytes(self) -> int:
        return self._first.vectors_bytes

    def _make_vectors(self, in_memory: bool) -> Vectors:
        steps: list[_View] = []
        source: Covariance = self
        while isinstance(source, _View) and source._vectors is None:
            steps.append(source)
            source = source._origin or source._first
        # Detached first, so that Ctrl-C cannot leave the source with half-deflated vectors.
        vectors, source._vectors = source.vectors(in_memory), None
        for step in reversed(steps):
            if len(step._updates) == len(source._updates):
                vectors.restrict(step._in(source, np.arange(step.p)))
            else:
                assert step._component is not None
                vectors.deflate(step._component, step._updates[-1][step._variables])
            source = step
        return vectors

    def in_span_of_samples(self, variables: ArrayLike) -> tuple[Floats, Floats]:
        in_first = self._variables[self._indices(variables)]
        basis, block = self._first.in_span_of_samples(in_first)
        parts = _gathered(self._updates, in_first) @ basis  # Each update is a combination of the samples too.
        return basis, block - parts.T @ parts

    def _source(self) -> tuple[Covariance, tuple[Floats, ...]]:
        """The nearest earlier matrix that is at hand (or else the first), and the updates since."""
        source: Covariance = self
        while source._dense is None and source._origin is not None:
            source = source._origin
        return source, self._updates[len(source._updates) :]

    def _compute(self, rows: Indices, columns: Indices, out: Floats) -> None:
        source, updates = self._source()
        down = self._in(source, rows)
        source._fill(down, down if columns is rows else self._in(source, columns), out)
        self._subtract(updates, rows, columns, out)

    def _compute_rough(self, supports: Indices) -> Floats:
        source, updates = self._source()
        stack = source.rough_submatrices(self._in(source, supports))
        for block in row_blocks(len(stack), stack[0].size):
            for u in updates:
                part = u[self._variables[supports[block]]]
                stack[block] -= part[:, :, None] * part[:, None, :]
        return stack

    def _compute_image(self, support: Indices, loadings: Floats) -> Floats:
        support = self._variables[support]
        image = self._first._compute_image(support, loadings)
        for u in self._updates:
            image -= u * np.add.reduce(u[support] * loadings)
        return image[self._variables]

    def _form(self, variables: Indices) -> Floats:
        source, updates = self._source()
        positions = self._in(source, variables)
        if source._dense is not None and source._owns_dense and updates:
            # Detached first, so that Ctrl-C cannot leave the source with a half-deflated matrix.
            matrix, source._dense = source._dense, None
            matrix = _shrink_in_place(matrix, positions)
        elif source._dense is not None:
            matrix = source.submatrix(positions)
        else:
            matrix = source._form(positions)
        self._subtract(updates, variables, variables, matrix)
        return matrix

    def _bytes_to_form(self, size: int) -> int:
        source, updates = self._source()
        if source._dense is None:
            return source._bytes_to_form(size)
        return 0 if source._owns_dense and updates else 8 * size**2

    def _find_magnitude(self) -> float:
        if self.n_samples is None:
            return self._largest_entry()
        # A Schur complement of a semidefinite matrix is semidefinite, up to rounding on the scale of the first.
        return super()._find_magnitude() + 8 * len(self._updates) * float(np.spacing(self._first.magnitude))

    def _subtract(self, updates: tuple[Floats, ...], rows: Indices, columns: Indices, out: Floats) -> None:
        if not updates or not out.size:
            return
        down = _gathered(updates, self._variables[rows])
        across = down if columns is rows else _gathered(updates, self._variables[columns])
        no_shift = np.zeros(len(columns))

        def subtract(block: slice) -> None:
            add_in_order(out[block], -down[:, block], across, no_shift, 1)

        run_all(subtract, row_blocks(len(rows), len(columns)), self._n_threads)


def _gathered(updates: tuple[Floats, ...], variables: Indices) -> Floats:
    """These entries of each update, as the rows of one array."""
    gathered = np.empty((len(updates), len(variables)))
    for row, u in enumerate(updates):
        gathered[row] = u[variables]
    return gathered


def _shrink_in_place(matrix: Floats, keep: Indices) -> Floats:
    """The submatrix on `keep`, moved to the front of the same memory."""
    size = len(keep)
    if size == len(matrix):
        return matrix
    smaller = matrix.reshape(-1)[: size * size].reshape(size, size)
    for block in row_blocks(size, size):  # `keep` ascends, so no row is overwritten before it is read.
        smaller[block] = crossing(matrix, keep[block], keep).copy()
    return smaller
