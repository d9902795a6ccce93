"""All that the search for principal variables knows of the data: rows of two p × p matrices.

With every variable scaled to variance 1, C holds their correlations, and T their covariances with the targets, which
are scaled to a total variance of 1. The overlaps are G = T Tᵀ. A support S then predicts the share tr(C_SS⁻¹ G_SS).
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator

import numpy as np
from scipy import linalg

from sspca.input import Covariance
from sspca.input.spelling import say
from sspca.solver.options import Activity, Stage
from sspca.system.blocks import BLOCK_ENTRIES, Floats, Indices, row_blocks, run_all, spans

_SMALL_SIDE = 256  # Σ is held whole up to here, however wide the data
_MOST_FACTORED = 2048  # LAPACK takes about a second for the eigenpairs of a matrix with this side
_MOST_COPIED = 2**27  # cells of wide samples: a gibibyte
_STRIP = 96  # columns that are copied at once
_SAMPLES_PER_TARGET = 400  # With more, Lanczos's method is quicker than the products of all pairs of samples.
_FEW_ROWS = 2  # These are multiplied one by one, which spares BLAS a copy of the other factor.
_ROUNDING = 1e-10  # how far below zero rounding alone can push an eigenvalue of C
_WORTH_A_NOTE = 1e-4
_CONVERGED = 1e-9
_TASK_ENTRIES = 8 * BLOCK_ENTRIES
_PREPARING = Activity("principal components", is_preparation=True)


class Moments(ABC):
    """Σ counts in units of its trace here, so that its square can neither overflow nor vanish."""

    eigenvalues: Floats  # the leading ones, as shares of the targets' variance
    own_overlaps: Floats  # the diagonal of G
    n_bytes: int  # the most that `prepare` takes
    row_cost: int  # about how many numbers are read to make a row
    notes: tuple[str, ...] = ()
    _targets: Floats | None = None  # Tᵀ, where it is held

    def __init__(self, covariance: Covariance, k: int, n_components: int | None, n_threads: int) -> None:
        self._covariance, self._n_components, self._n_threads = covariance, n_components, n_threads
        self.p, self._n_leading = covariance.p, n_components or k
        self.deviations = np.sqrt(np.maximum(covariance.diagonal, 0) / covariance.trace)
        self._factors = _reciprocal(self.deviations)
        self._to_unit = self._factors / np.sqrt(covariance.trace)  # scales the covariance's variables to variance 1

    @abstractmethod
    def prepare(self) -> Stage: ...

    @abstractmethod
    def correlations(self, variables: Indices) -> Floats:
        """These rows of C. That of a constant variable is zero."""

    def overlaps(self, variables: Indices, correlations: Floats) -> Floats:
        """These rows of G, given the same rows of C."""
        if self._targets is not None:
            return self._product(self._targets[:, variables].T, self._targets)
        return np.array([self._times(row * self.deviations) for row in correlations]) * self._factors

    def shares(self, variables: Indices, combinations: Floats, parts: Floats) -> Floats:
        """What some orthonormal combinations of these variables each predict, given their correlations with all.

        Unlike values from G, which holds squares, these keep their digits where the variables are nearly collinear.
        """
        if self._targets is None or self._n_components is None:
            return np.einsum("ij,ij,j->i", parts, parts, self.deviations**2)
        return np.square(self._targets[:, variables] @ combinations).sum(axis=0)

    def _times(self, vector: Floats) -> Floats:
        """Σ times a vector."""
        return self._covariance.image(np.arange(self.p), vector) / self._covariance.trace

    def _product(self, left: Floats, right: Floats) -> Floats:
        """The blocks depend on the shapes alone, so the bits do not depend on the threads."""
        if len(left) <= _FEW_ROWS:
            left = np.ascontiguousarray(left)[:, None]
        out = np.empty((*left.shape[:-1], right.shape[1]))
        blocks = row_blocks(right.shape[1], len(right), _TASK_ENTRIES)
        run_all(lambda some: np.matmul(left, right[:, some], out=out[..., some]), blocks, self._n_threads)
        return out.reshape(len(left), -1)

    def _aim_at(self, values: Floats, targets: Floats | None) -> None:
        """Take Σ's leading eigenvalues, and the covariances of each target with the variables at variance 1."""
        total = 1.0 if self._n_components is None else values.sum()
        self.eigenvalues = values / total
        if targets is not None:
            targets /= np.sqrt(total)
            self._targets, self.own_overlaps = targets, np.einsum("ij,ij->j", targets, targets)

    def _aim_at_eigenpairs(self, values: Floats, vectors: Floats) -> None:
        self._aim_at(values, None if self._n_components is None else values[:, None] * vectors * self._factors)

    def _lanczos_bytes(self) -> int:
        return 8 * self.p * min(2 * self.p, 12 * self._n_leading + 200)


class Whole(Moments):
    """C is held whole."""

    row_cost = 0

    def __init__(self, covariance: Covariance, k: int, n_components: int | None, n_threads: int) -> None:
        super().__init__(covariance, k, n_components, n_threads)
        n_matrices = 4 if covariance.n_samples is None else 3
        self.n_bytes = 8 * n_matrices * self.p**2 + covariance.working_bytes

    def prepare(self) -> Stage:
        yield _PREPARING
        self._matrix = self._covariance.submatrix(np.arange(self.p))
        self._matrix *= self._to_unit
        self._matrix *= self._to_unit[:, None]
        if self._covariance.n_samples is None:
            self._make_semidefinite()
        yield _PREPARING
        if self.p <= _MOST_FACTORED or 10 * self._n_leading > self.p:
            sigma = self._matrix * self.deviations
            sigma *= self.deviations[:, None]
            self._aim_at_eigenpairs(*_leading(sigma, self._n_leading, self._n_components is not None))
        else:
            self._aim_at_eigenpairs(*(yield from _lanczos(self._times, self.p, self._n_leading)))
        if self._n_components is None:
            self._aim_at(self.eigenvalues, self._matrix * self.deviations[:, None])
            self._overlaps: dict[int, Floats] = {}

    def correlations(self, variables: Indices) -> Floats:
        return self._matrix[variables]

    def overlaps(self, variables: Indices, correlations: Floats) -> Floats:
        if self._n_components is not None:
            return super().overlaps(variables, correlations)
        # Each costs p² operations, and the seeds keep meeting the same variables.
        if new := [j for j in variables.tolist() if j not in self._overlaps]:
            self._overlaps.update(zip(new, super().overlaps(np.array(new), correlations), strict=True))
        return np.array([self._overlaps[j] for j in variables.tolist()])

    def _times(self, vector: Floats) -> Floats:
        return self._product((vector * self.deviations)[None], self._matrix)[0] * self.deviations

    def _make_semidefinite(self) -> None:
        """A rounded or pairwise matrix can have negative eigenvalues, and would then predict more than everything."""
        shifted = self._matrix.copy()
        shifted.flat[:: self.p + 1] += _ROUNDING
        if linalg.lapack.dpotrf(shifted.T, overwrite_a=True)[1] == 0:
            return
        del shifted
        values, roots = linalg.eigh(self._matrix.T, overwrite_a=True)
        roots *= np.sqrt(np.maximum(values, 0))
        roots *= (_reciprocal(np.linalg.norm(roots, axis=1)) * (self.deviations > 0))[:, None]
        self._matrix = roots @ roots.T
        if values[0] < -_WORTH_A_NOTE:
            self.notes = (
                f"No samples have these correlations: they have an eigenvalue of {values[0]:.3g}. "
                "Negative eigenvalues were raised to 0, and the variances kept.",
            )


class Wide(Moments):
    """A copy of the prepared samples is held. Their n × n products have the eigenvalues of Σ."""

    def __init__(self, covariance: Covariance, k: int, n_components: int | None, n_threads: int) -> None:
        super().__init__(covariance, k, n_components, n_threads)
        self._n = n = covariance.n_samples or 0
        self._is_iterative = _SAMPLES_PER_TARGET * (n_components or n) < n
        self.row_cost = self.p * (n + min(n, n_components or n))
        self.n_bytes = 8 * (self.row_cost + (n_threads + 3) * n * n + n_threads * _TASK_ENTRIES)
        self.n_bytes += self._lanczos_bytes() * self._is_iterative

    def prepare(self) -> Stage:
        n, products = self._n, np.zeros((self._n, self._n))
        self._samples = np.empty((n, self.p))
        blocks, parts = row_blocks(self.p, n, _TASK_ENTRIES), dict[int, Floats]()
        for some in spans(len(blocks), self._n_threads):
            yield Activity("reading", some.start, len(blocks), "blocks", is_preparation=True)
            run_all(functools.partial(self._copy, None if self._is_iterative else parts), blocks[some], self._n_threads)
            for start in sorted(parts):  # in one order, whichever thread came first
                products += parts.pop(start)
        if self._is_iterative:
            self._aim_at_eigenpairs(*(yield from _lanczos(self._times, self.p, self._n_leading)))
            return
        yield _PREPARING
        values, vectors = _leading(products, self._n_components or n, with_vectors=True)
        self._aim_at(values, self._product(np.sqrt(values)[:, None] * vectors, self._samples))

    def correlations(self, variables: Indices) -> Floats:
        return self._product(self._samples[:, variables].T, self._samples)

    def _times(self, vector: Floats) -> Floats:
        scores = self._product((vector * self.deviations)[None], self._samples.T)
        return self._product(scores, self._samples)[0] * self.deviations

    def _copy(self, parts: dict[int, Floats] | None, block: slice) -> None:
        """Copy a block of variables, and leave its part of the samples' products in `parts`."""
        for strip in spans(block.stop - block.start, _STRIP):
            variables = np.arange(strip.start, strip.stop) + block.start
            scores = self._covariance.scores(variables, np.diag(self._to_unit[variables] / np.sqrt(self._n)))
            np.concatenate(list(scores), out=self._samples[:, block][:, strip])
        if parts is not None:
            columns = self._samples[:, block] * self.deviations[block]
            parts[block.start] = columns @ columns.T


class Streamed(Moments):
    """Nothing is held: each row comes from the samples, where they lie."""

    def __init__(self, covariance: Covariance, k: int, n_components: int | None, n_threads: int) -> None:
        super().__init__(covariance, k, n_components, n_threads)
        self.row_cost = 8 * _n_cells(covariance) * (1 if n_components else 4)
        self.n_bytes = self._lanczos_bytes() + covariance.working_bytes + 16 * max(4 * _TASK_ENTRIES, self.p)

    def prepare(self) -> Stage:
        self._aim_at_eigenpairs(*(yield from _lanczos(self._times, self.p, self._n_leading)))
        if self._n_components is None:
            self.own_overlaps = np.empty(self.p)
            for some in row_blocks(self.p, self.p, 4 * _TASK_ENTRIES):
                yield Activity("all pairs", some.start, self.p, "rows", is_preparation=True)
                rows = self.correlations(np.arange(some.start, some.stop))
                self.own_overlaps[some] = np.square(rows, out=rows) @ self.deviations**2

    def correlations(self, variables: Indices) -> Floats:
        rows = self._covariance.rows(variables)
        rows *= self._to_unit
        rows *= self._to_unit[variables, None]
        return rows


def moments_of(covariance: Covariance, k: int, n_components: int | None, n_threads: int) -> Moments:
    """The kind depends on the data's shape alone, so no answer depends on the memory."""
    n, p = covariance.n_samples, covariance.p
    if not covariance.has_shares:
        raise ValueError(f"{say().data(True)} has a negative variance, so there is no share of a total to predict.")
    if not covariance.trace > 0:
        raise ValueError(f"Every variable of {say().data()} is constant, so there is nothing to predict.")
    if n is None or p <= max(_SMALL_SIDE, min(2 * n, _MOST_FACTORED)) or p * p <= _n_cells(covariance):
        return Whole(covariance, k, n_components, n_threads)
    is_copied = covariance.n_stored is None and n <= _MOST_FACTORED and n * p <= _MOST_COPIED
    return (Wide if is_copied else Streamed)(covariance, k, n_components, n_threads)


def _n_cells(covariance: Covariance) -> int:
    return covariance.n_stored or (covariance.n_samples or 0) * covariance.p


def _reciprocal(values: Floats) -> Floats:
    return 1 / np.where(values > 0, values, np.inf)


def _leading(matrix: Floats, count: int, with_vectors: bool) -> tuple[Floats, Floats]:
    """The largest eigenvalues, falling, and their vectors in rows. The matrix is overwritten."""
    if with_vectors:
        # Asked for only some, LAPACK can return too few where they tie.
        first = max(0, len(matrix) - count)
        values, vectors = linalg.eigh(matrix.T, subset_by_index=(first, len(matrix) - 1), check_finite=False)
        if len(values) < len(matrix) - first:
            values, vectors = linalg.eigh(matrix.T, overwrite_a=True)
    else:
        values, vectors = linalg.eigvalsh(matrix.T, overwrite_a=True, driver="ev"), np.empty((0, 0))
    return np.maximum(values[::-1][:count], 0), vectors.T[::-1][:count]


def _lanczos(times: Callable[[Floats], Floats], p: int, count: int) -> Generator[Activity, None, tuple[Floats, Floats]]:
    """The same from products with vectors. SciPy's would not stop between them for the clock and the bar."""
    rng, basis, first = np.random.default_rng(0), np.empty((0, p)), 0
    diagonal, beside, vector = list[float](), list[float](), rng.standard_normal(p)
    for size in range(1, p + 1):
        yield _PREPARING
        if size > len(basis):
            basis = np.concatenate([basis, np.empty((min(2 * count + 50, p - len(basis)), p))])
        basis[size - 1], known = vector / np.linalg.norm(vector), basis[:size]
        vector = times(known[-1])
        diagonal.append(vector @ known[-1])
        vector = _orthogonal(vector, known)
        values, turns = linalg.eigh_tridiagonal(diagonal, beside)
        length, rounding = float(np.linalg.norm(vector)), _CONVERGED * values[-1]
        is_done = size >= count and length * np.abs(turns[-1, -count:]).max() <= rounding
        if is_done and (first or length <= rounding):
            # A start finds each eigenvalue only once. The largest that the latest one finds bounds those still unseen.
            own, own_turns = linalg.eigh_tridiagonal(diagonal[first:], beside[first:])
            is_done = length * abs(own_turns[-1, -1]) <= rounding and own[-1] <= values[-count] + rounding
        if is_done:
            break
        if length <= rounding:  # Σ leads nowhere new from here, so start afresh.
            vector, length, first = _orthogonal(rng.standard_normal(p), known), 0.0, size
        beside.append(length)
    return np.maximum(values[::-1][:count], 0), turns.T[::-1][:count] @ known


def _orthogonal(vector: Floats, basis: Floats) -> Floats:
    for _ in range(2):  # The second pass takes out what rounding left of the first.
        vector = vector - (basis @ vector) @ basis
    return vector
