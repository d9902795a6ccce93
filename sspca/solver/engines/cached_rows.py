"""The engine for a Σ that is too large to hold: rows are computed as they are needed, into a cache.

The rows have the same bits as those of the whole matrix and go through the same core, so the answers are the same.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Generator

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.solver.engines.base import Engine, Part, offer, seeds_activity
from sspca.solver.options import Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Sweep
from sspca.solver.run.batches import LATEST_SECONDS
from sspca.system.blocks import Floats, Ints, spans

BLOCK_ROWS = 384  # Each block of rows costs a pass over X; with this many the products outweigh it.
_GRANULE = 16  # Rows come fastest in multiples of this.
_LONGEST_BLOCK_SECONDS = 2.0
_CACHE_BYTES = 768 * 2**20  # More cached rows than this gain little.
_CACHE_ROWS = 4096
_BLOCK_BYTES = 2**22  # of the working sets that are computed at once


class CachedRowsEngine(Engine):
    """Holds at most `n_rows` rows. `seconds_left` tells how long a block of them may take."""

    serves = frozenset()

    def __init__(self, covariance: Covariance, n_threads: int, n_rows: int, seconds_left: Callable[[], float]) -> None:
        super().__init__(covariance, n_threads)
        self._slots = np.full(covariance.p, -1, np.intc)
        self._owners = np.full(n_rows, -1)
        self._next_slot = 0
        self._seconds_left = seconds_left
        self._rows_per_second = 0.0

    @staticmethod
    def least_bytes(problem: Problem, is_deflated: bool) -> tuple[int, int]:
        # Beside the cache there is a block of rows, which is never the larger of the two.
        row = 8 * problem.p
        return row * problem.k, problem.covariance.working_bytes + row * min(problem.k, BLOCK_ROWS)

    @classmethod
    def open(cls, problem: Problem, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]) -> Engine:
        row = 8 * problem.p
        n_rows = min(min((spare_bytes + row * problem.k) // 3, _CACHE_BYTES) // row, _CACHE_ROWS, problem.p)
        engine = cls(problem.covariance, n_threads, max(problem.k, n_rows), seconds_left)
        engine.spare_bytes = spare_bytes // 3
        return engine

    @functools.cached_property
    def _rows(self) -> Floats:
        return np.empty((len(self._owners), self.covariance.p))

    @functools.cached_property
    def _block(self) -> Floats:
        """For rows whose slots are scattered."""
        return np.empty((min(len(self._owners), BLOCK_ROWS), self.covariance.p))

    def room(self, rows_each: int) -> int:
        return max(1, len(self._owners) // rows_each)

    def hold(self, variables: Ints) -> Stage:
        if not len(variables):
            return
        wanted = np.unique(variables)
        missing = wanted[self._slots[wanted] < 0]
        # Evict in rotation, which comes near to dropping the oldest first.
        rotation = np.roll(np.arange(len(self._rows)), -self._next_slot)
        free = rotation[~np.isin(self._owners[rotation], wanted)][: len(missing)]
        while len(missing):
            # A block is sized just before it starts, so that it ends in time.
            seconds = min(max(self._seconds_left() / 3, LATEST_SECONDS), _LONGEST_BLOCK_SECONDS)
            count = min(max(1, int(self._rows_per_second * seconds) // _GRANULE) * _GRANULE, len(self._block))
            started = time.perf_counter()
            self._load(missing[:count], free[:count])
            if len(missing) >= count:  # Fewer rows cost more each, and say little about a full block.
                self._rows_per_second = count / max(time.perf_counter() - started, 1e-7)
            missing, free = missing[count:], free[count:]
            self.matrix.hold(self._rows, self._slots)  # Others may read it before this goes on, if it ever does.
            yield Activity("computing rows", is_preparation=True)
        self.matrix.hold(self._rows, self._slots)

    def choose_sets(self, refinement: native.Refinement, size: int, by_sign: bool) -> Stage:
        supports, vectors = refinement.next_directions(max(1, _BLOCK_BYTES // (8 * size**2)))
        # As many climbs as there is room for the rows of. A start has only one.
        n_rows = np.count_nonzero(vectors, axis=1).cumsum()
        count = max(1, int(np.searchsorted(n_rows, self.room(1), "right")))
        yield from self.hold(supports[:count][vectors[:count] != 0])
        blocks = np.empty((count, size, size))
        for block, variables in zip(blocks, refinement.choose_sets(count), strict=True):
            block[:] = self.covariance.submatrix(variables)
            yield Activity("computing rows", is_preparation=True)
        refinement.give_blocks(blocks)

    def over_rows(self, work: Callable[[int, int, int], Part]) -> Generator[Activity, None, list[Part]]:
        parts = []
        for rows in spans(self.covariance.p, min(BLOCK_ROWS, self.room(1))):
            self._forget()
            yield from self.hold(np.arange(rows.start, rows.stop, dtype=np.intc))
            parts.append(work(rows.start, rows.stop, self.n_threads))
        return parts

    def holds(self, variables: Ints) -> bool:
        return bool((self._slots[variables] >= 0).all())

    def _load(self, variables: Ints, slots: np.ndarray) -> None:
        evicted = self._owners[slots]
        self._slots[evicted[evicted >= 0]] = -1
        self._owners[slots] = -1
        if len(slots) % _GRANULE == 0 and (np.diff(slots) == 1).all():
            self.covariance.rows(variables, out=self._rows[slots[0] : slots[-1] + 1])
        else:
            block = self._block[: len(variables) + -len(variables) % _GRANULE]
            self._rows[slots] = self.covariance.rows(np.resize(variables, len(block)), out=block)[: len(slots)]
        self._owners[slots], self._slots[variables] = variables, slots
        self._next_slot = slots[-1] + 1

    def _forget(self) -> None:
        """Seeds share few rows, and with none held theirs go straight into one block of the cache."""
        self._slots[self._owners[self._owners >= 0]] = -1
        self._owners[:], self._next_slot = -1, 0

    def enumerate(self, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        k = problem.k
        most = min(BLOCK_ROWS, self.room(k) if sweep.rule.iterative else max(1, self.room(1) - len(problem.included)))
        # A few seeds first, for an early answer.
        count = min(most, _GRANULE)
        while position < sweep.end:
            seeds = problem.with_included(order[position : min(position + count, sweep.end), None])
            self._forget()
            supports = yield from self.complete(seeds, k, sweep.rule)
            yield from self._offer_promising(problem, np.unique(supports, axis=0), pool)
            position += len(seeds)
            self.work["seeds"] += len(seeds)
            count = most
            yield seeds_activity(sweep, position)

    def _offer_promising(self, problem: Problem, supports: Ints, pool: native.Pool) -> Stage:
        """Offer the supports that can enter the pool, as far as blocks that are right only to rounding can tell."""
        k, covariance = supports.shape[1], self.covariance
        # Far above the rounding of any sum of products; the trace is that of the matrix before any deflation.
        margin = k * (1e-9 * covariance.magnitude + 1e-13 * covariance.trace)
        step = max(1, 2**24 // k**3)
        for first in range(0, len(supports), step):
            some = supports[first : first + step]
            values = np.linalg.eigvalsh(covariance.rough_submatrices(some))[:, -1]
            for at in np.argsort(-values):
                if values[at] < pool.threshold - margin:
                    break
                offer(problem, pool, some[at])
                yield Activity("evaluating", is_preparation=True)
