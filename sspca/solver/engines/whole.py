"""The engine for a Σ that is held whole."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, eigh

from sspca import native
from sspca.input import Covariance
from sspca.solver.engines.base import Engine, Part, Service, offer, seeds_activity
from sspca.solver.engines.seeds import seed_at
from sspca.solver.options import PAPER_RULE, Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Sweep
from sspca.solver.run.batches import LATEST_SECONDS, Pace
from sspca.system.blocks import Floats, Ints, row_blocks

_ENVELOPE_RANK, _ENVELOPE_MAX_P = 32, 1500
_CACHED_P = 256  # Σ of so many variables stays in the processor's cache.
_PREPARING = Activity("preparing", is_preparation=True)


class WholeEngine(Engine):
    serves = frozenset(Service)
    has_all_rows = True

    def __init__(self, covariance: Covariance, n_threads: int, spare_bytes: int) -> None:
        self.sigma = covariance.dense()
        super().__init__(covariance, n_threads, spare_bytes)
        self.matrix.hold(self.sigma, np.arange(covariance.p, dtype=np.intc))
        self._int8_copy: native.Int8Copy | None = None
        self._search: tuple[object, native.Search] | None = None  # the latest, with what it was made for

    @staticmethod
    def least_bytes(problem: Problem, is_deflated: bool) -> tuple[int, int]:
        # A deflated matrix is never the user's own, so it always counts.
        whole, to_form = 8 * problem.p**2, problem.covariance.dense_bytes
        held = whole if is_deflated else min(whole, to_form)
        return held, max(0, to_form - held)

    @classmethod
    def open(cls, problem: Problem, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]) -> Engine:
        return cls(problem.covariance, n_threads, spare_bytes)

    def room(self, rows_each: int) -> int:
        return sys.maxsize

    def hold(self, variables: Ints) -> Stage:
        yield from ()

    def by_promise(self, k: int) -> Generator[Activity, None, Ints]:
        promise = yield from self.over_rows(functools.partial(self.matrix.promise, min(k - 1, 32)))
        return np.argsort(-np.concatenate(promise), kind="stable").astype(np.intc)

    def enumerate(self, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        k, p, n_free = problem.k, problem.p, len(order)
        search = yield from self._prepared(problem, sweep, order)
        pace = Pace(self.n_threads, first=2**23 // (p * k))
        while position < sweep.end:
            count = min(pace.start(), sweep.end - position)
            done = search.run(pool, seed_at(position, sweep.kstar, n_free), count, LATEST_SECONDS)
            self.work.update(search.take_counts())
            if done == 0:  # One seed outlasts a batch, so complete it in steps.
                done = min(self.n_threads, count)
                included = np.setdiff1d(np.arange(p, dtype=np.intc), order)  # A cluster's workers know only `order`.
                places = (seed_at(position + at, sweep.kstar, n_free) for at in range(done))
                seeds = np.sort([np.append(order[each], included) for each in places])
                for support in (yield from self.complete(seeds, k, sweep.rule)):
                    offer(problem, pool, support)
                    yield _PREPARING
            pace.finish(done)
            position += done
            self.work["seeds"] += done
            yield seeds_activity(sweep, position)

    def worker_data(self) -> tuple[Any, ...]:
        return "matrix", self.sigma, self.covariance.magnitude

    def take_in(self, problem: Problem, found: tuple[np.ndarray, ...], pool: native.Pool) -> Stage:
        # Another machine's λ₁ can differ by rounding, so each is taken again here: one set has one value.
        for value, support in zip(*found, strict=True):
            if value < pool.threshold - problem.margin(pool.threshold):
                break
            offer(problem, pool, support.copy())
        yield from ()

    def _prepared(self, problem: Problem, sweep: Sweep, order: Ints) -> Generator[Activity, None, native.Search]:
        k = problem.k
        key = k, sweep.kstar, sweep.rule, order.tobytes()
        if self._search is None or self._search[0] != key:
            self._search = None
            int16_copy = None
            if self._gains_by_int16_copy(k, sweep):
                int16_copy = yield from self.int16_copy(k, sweep.rule)
            else:
                self._int16_copy = None  # Its memory goes to this sweep's threads.
            if self._int8_copy is None and self._gains_by_int8_copy(k, sweep):
                self._int8_copy = yield from self._filled(native.Int8Copy(self.matrix, (yield from self._row_peaks())))
            search = native.Search(
                self.matrix, k, sweep.kstar, *sweep.rule, order, int16_copy, self._int8_copy, self.n_threads
            )
            if sweep.kstar >= 2 and sweep.rule == PAPER_RULE and (yield from self._may_have_many_twins(k)):
                search.pass_over((yield from self._never_added(k)))
            if self._gains_by_envelope(k, sweep):
                search.use_envelope(*self._envelope)
                yield _PREPARING
            self._search = key, search
        return self._search[1]

    def _gains_by_int16_copy(self, k: int, sweep: Sweep) -> bool:
        p = self.covariance.p
        if not sweep.rule.iterative or sweep.rule.criterion == "lambda1" or not sweep.kstar < k:
            return False
        # Making the copy costs about as much as reading every row four times.
        return k <= native.Int16Copy.MAX_K and sweep.end * (k - 1) > 4 * p and 2.5 * p * p <= self.spare_bytes

    def _gains_by_int8_copy(self, k: int, sweep: Sweep) -> bool:
        p = self.covariance.p
        fits = p <= native.Int8Copy.MAX_P and k <= native.Int8Copy.MAX_K and p * p / 2 <= self.spare_bytes
        # An entry fetched at random costs about as much as a dozen that are read in order, unless Σ is in cache.
        return fits and 6 * sweep.end * k * k > p * p and (p > _CACHED_P or sweep.kstar > 1)

    def _gains_by_envelope(self, k: int, sweep: Sweep) -> bool:
        p = self.covariance.p
        # Its eigenproblem cannot be cut short, and costs as much as a dozen Cholesky factors of all of Σ.
        fits = k > native.Int8Copy.MAX_K and p <= _ENVELOPE_MAX_P and 16 * p * p <= self.spare_bytes
        return fits and sweep.end * k**3 > 20 * p**3

    @functools.cached_property
    def _envelope(self) -> tuple[Floats, float]:
        """V and τ such that τI + VVᵀ ⪰ Σ, from its top eigenpairs: see src/search/envelope.h."""
        p, scaled = self.covariance.p, self.sigma * self.scale
        try:
            values, vectors = eigh(scaled, subset_by_index=(p - _ENVELOPE_RANK - 1, p - 1), check_finite=False)
        except LinAlgError:
            values = np.empty(0)
        if len(values) != _ENVELOPE_RANK + 1:  # LAPACK can miss repeated eigenvalues.
            return np.zeros((p, 1)), np.inf
        # The error of LAPACK is a modest multiple of ε‖Σ‖, and ‖Σ‖ is at most p here.
        return np.ascontiguousarray(vectors[:, 1:] * np.sqrt(values[1:] - values[0])), values[0] + 1e-13 * p * p

    def _may_have_many_twins(self, k: int) -> Generator[Activity, None, bool]:
        """Whether over k variables have the same variance and the same largest covariance, as twins must."""
        pairs = np.sort(self.covariance.diagonal + 1j * (yield from self._row_peaks()))
        return bool((pairs[k:] == pairs[:-k]).any())

    def _never_added(self, k: int) -> Generator[Activity, None, np.ndarray]:
        """A mask of the variables that have k earlier twins. No completion adds those: see src/search/twins.h."""
        hashes = np.concatenate((yield from self.over_rows(self.matrix.twin_hashes)))
        earlier = np.concatenate((yield from self.over_rows(functools.partial(self.matrix.earlier_twins, hashes))))
        reached = earlier  # Follow each chain of earlier twins for k links. It is −1 where the chain has ended.
        for _ in range(k - 1):
            reached = np.where(reached < 0, -1, earlier[reached])
        self.work["spare_variables"] += int((reached >= 0).sum())
        return (reached >= 0).astype(np.uint8)

    def over_rows(self, work: Callable[[int, int, int], Part]) -> Generator[Activity, None, list[Part]]:
        parts = []
        for rows in row_blocks(self.covariance.p, self.covariance.p, 2**22):
            parts.append(work(rows.start, rows.stop, self.n_threads))
            yield _PREPARING
        return parts
