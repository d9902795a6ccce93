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
from sspca.solver.engines.base import Costs, Engine, Service, offer, seeds_activity
from sspca.solver.engines.cached_rows import CachedRowsEngine
from sspca.solver.engines.included_sieve import IncludedSieve, Inclusion
from sspca.solver.engines.sieve import Doubtful, SeedSieve
from sspca.solver.engines.streaming import PartnerTable, Stream
from sspca.solver.options import PAPER_RULE, Activity, Rule, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Sweep
from sspca.system.blas_libraries import MOST_BLAS_CALLERS
from sspca.system.blocks import Ints, spans

_CACHE_BYTES = 2**25
_UNCOUNTED_COPY = 2**25  # bytes
_SETTLED_AT_ONCE = 256
_LISTS_AT_ONCE = 2**17
_ALL_PRODUCTS = 1e30
_MULTIPLYING = Activity("multiplying", is_preparation=True)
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
        self.columns, self.stream.largest_k = self.stream.columns, problem.k
        self.costs = Costs(self.stream.mean_cost, self.columns.block)
        self._sieve: SeedSieve | None = None
        self._including: tuple[Inclusion, Stream] | None = None  # The sizes of a path all include the same variables.

    @classmethod
    def open(cls, problem: Problem, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]) -> Engine:
        return cls(problem, n_threads, spare_bytes, seconds_left)

    def choose_sets(self, refinement: native.Refinement, size: int, by_sign: bool) -> Stage:
        # The bits of a product depend on how many are taken together, so that number must not depend on the threads.
        supports, vectors = refinement.next_directions(self.columns.block)
        partners = self.stream.partners(len(supports), size, by_sign)
        partners.take_left(self.columns.combine(supports, vectors, self.n_threads), None, 0)
        # Constant and empty variables all tie at zero, so no more than the first few can enter a working set.
        is_zero = self.stream.is_zero
        right = self._everything[~is_zero | (is_zero.cumsum() <= size)] if is_zero.any() else self._everything
        for _ in self.stream.meet(partners, len(supports), right):
            yield _MULTIPLYING
        refinement.choose_sets(len(supports), partners.strongest())

    def find_partners(self, table: PartnerTable, variables: Ints) -> Stage:
        stream = self.stream
        stream.round_to_bytes(self.spare_bytes // 4, len(variables))
        for some in spans(len(variables), _LISTS_AT_ONCE):
            group = variables[some][stream.cheapest_order(variables[some], _ALL_PRODUCTS)]
            lists = stream.partners(len(group), table.count)
            for block in stream.meet_all(lists, group):
                if block is not None:
                    table.note(group[block], *lists.listed(block.start, block.stop, table.count))
                yield _MULTIPLYING

    def _new_int16_copy(self, k: int, rule: Rule) -> Generator[Activity, None, native.Int16Copy]:
        # No product exceeds the largest variance, but for rounding.
        stream, peak = self.stream, float(self.stream.weights.max()) / self.scale
        copy, partners = native.Int16Copy(self.matrix, k, rule.criterion, peak), stream.partners(stream.block, 1)
        for block in spans(stream.p, stream.block):
            stream.take_left(partners, self._everything[block], 0)
            copy.fill_from(partners.products(self._everything[block.start :]), self.scale, block.start, self.n_threads)
            yield _MULTIPLYING
        return copy

    def offer(self, problem: Problem, pool: native.Pool, support: Ints) -> None:
        if self.sieve(problem.k).estimates(support[None], np.array([problem.k], np.intc), pool.threshold) > -np.inf:
            offer(problem, pool, support)

    def enumerate(self, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        if sweep.rule != PAPER_RULE or problem.k_free < 2 or not self._gains_by_sieve():
            yield from super().enumerate(problem, sweep, order, position, pool)
            return
        start = position
        sieve = self._included_sieve(problem) if problem.included else self.sieve(problem.k)
        for sifted in sieve.sift(order[start : sweep.end], lambda: pool.threshold, self._seconds_left):
            if sifted is None:
                yield _MULTIPLYING
                continue
            if sifted.doubtful is None:
                yield seeds_activity(sweep, start + sifted.done)._replace(is_preparation=True)
                continue
            yield from self._settle(problem, sifted.doubtful, pool)
            self.work["seeds"] += start + sifted.done - position
            position = start + sifted.done
            yield seeds_activity(sweep, position)

    def worker_data(self) -> tuple[Any, ...]:
        n, arrays, slack, variances = self.stream.fields
        return "vectors", self.scale, n, slack, variances, *map(np.asarray, arrays)

    def take_in(self, problem: Problem, found: tuple[np.ndarray, ...], pool: native.Pool) -> Stage:
        yield from self._settle(problem, Doubtful(*found), pool)

    def sieve(self, k: int) -> SeedSieve:
        if self._sieve is None or self._sieve.k != k:
            self._sieve = SeedSieve(self.stream, k, self.spare_bytes, self.work)
        return self._sieve

    def _included_sieve(self, problem: Problem) -> SeedSieve:
        if self._including is None:
            inclusion = Inclusion.of(problem, self.scale)
            self._including = inclusion, self.stream.with_offsets(inclusion.offsets)
        return IncludedSieve(self._including[1], problem.k, self._including[0], self.spare_bytes, self.work)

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

    @functools.cached_property
    def _everything(self) -> Ints:
        return np.arange(self.covariance.p, dtype=np.intc)
