"""The engine for few samples or few stored entries. It works on the data in float32, and reads Σ only to settle.

docs/background/samples.md describes the method. What float32 cannot serve goes through computed rows, as in its
base class.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from sspca import native
from sspca.solver.engines.base import Ascended, Costs, Engine, Service, offer, seeds_activity
from sspca.solver.engines.cached_rows import CachedRowsEngine
from sspca.solver.engines.included_sieve import IncludedSieve, Inclusion
from sspca.solver.engines.sieve import Doubtful, SeedSieve
from sspca.solver.engines.signed_products import most_positive
from sspca.solver.engines.streaming import Stream
from sspca.solver.engines.whole import WholeEngine
from sspca.solver.options import PAPER_RULE, Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Support, Sweep
from sspca.system.blas_libraries import MOST_BLAS_CALLERS
from sspca.system.blocks import Floats, Ints, spans

_CACHE_BYTES = 2**25
_UNCOUNTED_COPY = 2**25  # bytes
_SMALL_MATRIX_SIDE = 3000
_STEPS = 4  # of the ascent, for each product with all the variables
_ENTRIES_AT_ONCE = 2**22  # of the candidates' columns, for a thread between two looks at the clock
_SETTLED_AT_ONCE = 256
_SETTLING = Activity("evaluating", is_preparation=True)


class SampleSpaceEngine(CachedRowsEngine):
    serves = frozenset([Service.CLUSTER])
    stream: Stream

    def __init__(self, problem: Problem, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]) -> None:
        covariance = problem.covariance
        n_rows = max(problem.k, min(min(spare_bytes // 8, _CACHE_BYTES) // (8 * problem.p), problem.p))
        super().__init__(covariance, min(n_threads, MOST_BLAS_CALLERS), n_rows, seconds_left)
        in_memory = covariance.vectors_bytes <= max(0.75 * spare_bytes, _UNCOUNTED_COPY)
        self.spare_bytes = max(0, spare_bytes - in_memory * covariance.vectors_bytes)
        self.vectors = covariance.vectors(in_memory)
        self.scale = self.vectors.scale
        self.stream = Stream(self.vectors.fields(covariance.diagonal), self.scale, self.n_threads)
        self.columns = self.stream.columns
        self.costs = Costs(self.stream.mean_cost, self.columns.block)
        self._sieve: SeedSieve | None = None

    @classmethod
    def open(cls, problem: Problem, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]) -> Engine:
        return cls(problem, n_threads, spare_bytes, seconds_left)

    def for_terrain(self, is_rugged: bool) -> Engine:
        # In noise the first pass over a small Σ finds more, and sooner.
        return self._by_rows if is_rugged and self.covariance.p <= _SMALL_MATRIX_SIDE else self

    @functools.cached_property
    def _by_rows(self) -> Engine:
        if (spare_bytes := self.spare_bytes - self.covariance.dense_bytes) >= 0:
            return WholeEngine(self.covariance, self.n_threads, spare_bytes)
        n_rows = max(len(self._owners), min(self.spare_bytes // (3 * 8 * self.covariance.p), self.covariance.p))
        return CachedRowsEngine(self.covariance, self.n_threads, n_rows, self._seconds_left)

    def ascend(self, problem: Problem, supports: Ints, vectors: Floats) -> Generator[Activity, None, Ascended]:
        supports, vectors = supports.copy(), vectors.copy()
        candidates = np.sort((yield from self._wanted(problem, supports, vectors, self.working_size(problem.k))))
        self.work["ascents"] += len(supports)
        values = np.empty(len(supports))
        at_once = _ENTRIES_AT_ONCE * problem.p // (candidates.shape[1] * max(self.vectors.n_entries, problem.p))
        for some in spans(len(supports), max(at_once, 1) * self.n_threads):
            if some.start:
                yield Activity("ascending", is_preparation=True)
            constraints = problem.constraints(some.stop - some.start, candidates[some])
            values[some] = self.columns.ascend(
                candidates[some], supports[some], vectors[some], _STEPS, self.n_threads, constraints
            )
        return Ascended(values, supports, vectors)

    def grow(self, problem: Problem, start: Support) -> Generator[Activity, None, Ints]:
        support = np.array([start], np.intc)
        vector = problem.top_vectors(self._blocks(support), 1)
        return np.sort((yield from self._wanted(problem, support, vector, problem.k))[0])

    def offer(self, problem: Problem, pool: native.Pool, support: Ints) -> None:
        if self.sieve(problem.k).estimates(support[None], np.array([problem.k], np.intc), pool.threshold) > -np.inf:
            offer(problem, pool, support)

    def enumerate(self, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        if sweep.rule != PAPER_RULE or problem.k_free < 2 or not self._gains_by_sieve():
            yield from super().enumerate(problem, sweep, order, position, pool)
            return
        start = position
        sieve = (
            IncludedSieve(self.stream, problem.k, Inclusion.of(problem, self.scale), self.spare_bytes, self.work)
            if problem.included
            else self.sieve(problem.k)
        )
        for sifted in sieve.sift(order[start : sweep.end], lambda: pool.threshold, self._seconds_left):
            if sifted is None:
                yield Activity("multiplying", is_preparation=True)
                continue
            if sifted.doubtful is None:
                yield seeds_activity(sweep, start + sifted.done)._replace(is_preparation=True)
                continue
            yield from self._settle(problem, sifted.doubtful, pool)
            self.work["seeds"] += start + sifted.done - position
            position = start + sifted.done
            yield seeds_activity(sweep, position)

    def cargo(self) -> tuple[Any, ...]:
        n, arrays, slack, variances = self.stream.fields
        return "vectors", self.scale, n, slack, variances, *map(np.asarray, arrays)

    def take_in(self, problem: Problem, found: tuple[np.ndarray, ...], pool: native.Pool) -> Stage:
        yield from self._settle(problem, Doubtful(*found), pool)

    def sieve(self, k: int) -> SeedSieve:
        if self._sieve is None or self._sieve.k != k:
            self._sieve = SeedSieve(self.stream, k, self.spare_bytes, self.work)
        return self._sieve

    def _settle(self, problem: Problem, doubtful: Doubtful, pool: native.Pool) -> Stage:
        """Take the seeds that float32 could not dismiss through Σ itself, the most promising first."""
        seeds = doubtful.sets[doubtful.counts == 0, :1]
        self.work["seeds_by_rows"] += len(seeds)
        for some in spans(len(seeds), max(1, self.room(1) - len(problem.included))):
            completed = yield from self.complete(problem.with_included(seeds[some]), problem.k, PAPER_RULE)
            supports = np.unique(completed, axis=0)
            yield from self._offer_promising(problem, supports, pool)
        yield from self._settle_sets(problem, doubtful.among(doubtful.counts > 0), pool)

    def _offer_promising(self, problem: Problem, supports: Ints, pool: native.Pool) -> Stage:
        counts = np.full(len(supports), problem.k, np.intc)
        doubtful = Doubtful(supports, counts, np.zeros(len(supports)))
        yield from self._settle_sets(problem, self.sieve(problem.k).tested(doubtful, pool.threshold), pool)

    def _settle_sets(self, problem: Problem, doubtful: Doubtful, pool: native.Pool) -> Stage:
        n_first = pool.capacity
        while len(doubtful.sets):
            order = np.argsort(-doubtful.estimates, kind="stable")
            first = doubtful.among(order[:n_first])
            # So many get past float32 only if it cannot tell them apart. Blocks in float64 can, in bulk.
            if n_first > 8 * pool.capacity:
                yield from self._settle_in_bulk(problem, first, pool)
            else:
                for candidates, count in zip(first.sets, first.counts, strict=True):
                    offer(problem, pool, self._completion(problem, candidates[:count]))
                    yield _SETTLING
            doubtful, n_first = doubtful.among(order[n_first:]), 2 * n_first
            if len(doubtful.sets):
                doubtful = self.sieve(problem.k).tested(doubtful, pool.threshold)

    def _settle_in_bulk(self, problem: Problem, doubtful: Doubtful, pool: native.Pool) -> Stage:
        for some in spans(len(doubtful.sets), _SETTLED_AT_ONCE):
            supports = []
            for candidates, count in zip(doubtful.sets[some], doubtful.counts[some], strict=True):
                supports.append(self._completion(problem, candidates[:count]))
                yield _SETTLING
            yield from super()._offer_promising(problem, np.unique(supports, axis=0), pool)

    def _completion(self, problem: Problem, candidates: Ints) -> Ints:
        """The first of the candidates is the seed, and its completion is among them."""
        self.work["exact_completions"] += 1
        if len(candidates) > problem.k:
            others = np.sort(candidates[1:])
            sizes = np.abs(self.covariance.submatrix([candidates[0], *others])[0, 1:])
            candidates = np.append(others[np.argsort(-sizes, kind="stable")[: problem.k - 1]], candidates[0])
        return np.sort(candidates)

    def _gains_by_sieve(self) -> bool:
        """With very few stored entries, a row of Σ is cheaper by a sparse product. The answer is the same."""
        n, p, n_entries = self.vectors.n, self.covariance.p, self.vectors.n_entries
        return n_entries / 20 + 3 * n < 5 * n_entries**2 / (n * p) + 20 * p

    def _strongest(self, supports: Ints, vectors: Floats, count: int, by_sign: bool) -> Generator[Activity, None, Ints]:
        if by_sign:
            return (yield from most_positive(self.stream, supports, vectors, count))
        partners = self.stream.partners(min(len(supports), self.columns.block), count)
        found = []
        for some in spans(len(supports), self.columns.block):
            partners.clear()
            partners.take_left(self.columns.combine(supports[some], vectors[some], self.n_threads), None, 0)
            for _ in self.stream.meet(partners, some.stop - some.start, self._everything):
                yield Activity("multiplying", is_preparation=True)
            found.append(partners.strongest())
            yield Activity("multiplying", is_preparation=True)
        return np.concatenate(found)

    @functools.cached_property
    def _everything(self) -> Ints:
        return np.arange(self.covariance.p, dtype=np.intc)

    def _blocks(self, sets: Ints) -> Floats:
        return self.columns.grams(sets, self.n_threads)

    def value_error(self, problem: Problem, value: float) -> float:
        # Typical of float32 and far from the worst case, which would send most supports to LAPACK.
        return 2.0**-21 * abs(value)
