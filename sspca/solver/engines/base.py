"""What the stages ask of Σ, whether it is held whole or computed as needed."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.solver.engines.sieve import SeedSieve
from sspca.solver.engines.streaming import Stream
from sspca.solver.options import Activity, Rule, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Support, Sweep
from sspca.solver.run.batches import LATEST_SECONDS
from sspca.system.blocks import Floats, Ints, spans

Part = TypeVar("Part")
Copy = TypeVar("Copy", native.Int16Copy, native.Int8Copy)
LARGE_K = 64  # Beyond this, a support is polished within a working set.
_WALKING_ROOM = 256  # variables outside the support
_ASCENT_STEPS = 4  # in a round
_SMALL_ROUND = 2**16  # ascents × k × p: steps then cost less than a look at them does, and a round has more
_SWAPPING_WORK = 2**19  # swaps × k × p, for one support in one step
_CLIMBING_WORK = 2**24  # moves × k²: up to a few tenths of a second


class Ascended(NamedTuple):
    values: Floats  # in the engine's scale
    supports: Ints
    vectors: Floats


class Costs(NamedTuple):
    """What an engine's work costs, which is all that the search's policy knows of it.

    The answer follows from these, so they depend on the data and the options, never on memory or threads.
    """

    entry: float = 0  # multiplications for one entry of Σ; none if the engine works on Σ's rows anyway
    directions_at_once: int = 1  # how many directions one pass over the data can serve


class Service(enum.Enum):
    """What only some engines can do. All can sweep the seeds of up to one variable, refine, and prove."""

    LARGER_SEEDS = enum.auto()  # `by_promise`, and `enumerate` for any kstar
    CLUSTER = enum.auto()  # `cargo` and `take_in`


def seeds_activity(sweep: Sweep, position: int) -> Activity:
    label = "first pass" if sweep.is_first_pass else f"kstar={sweep.kstar}"
    return Activity(label, position, sweep.end, "seeds")


class Engine(ABC):
    """Runs the core on one matrix. `spare_bytes` is the memory that may go to faster paths and to the proof."""

    serves: ClassVar[frozenset[Service]]
    costs = Costs()
    stream: Stream | None = None  # the variables as float32 vectors, if it works on those
    has_all_rows: ClassVar[bool] = False

    def __init__(self, covariance: Covariance, n_threads: int, spare_bytes: int = 0) -> None:
        self.spare_bytes = spare_bytes
        self.covariance = covariance
        self.n_threads = n_threads
        self.matrix = native.Matrix(np.ascontiguousarray(covariance.diagonal), covariance.magnitude)
        self.scale = self.matrix.scale
        self.remote: Any = None  # a `Remote`, if a cluster does the work that can be spread
        self.work: Counter[str] = Counter()
        self._peaks: Floats | None = None
        self._int16_copy: tuple[object, native.Int16Copy] | None = None  # the latest, with what it was made for

    @staticmethod
    @abstractmethod
    def least_bytes(problem: Problem, is_deflated: bool) -> tuple[int, int]:
        """The least memory that it holds for the problem, and the working space that it needs besides."""

    @classmethod
    @abstractmethod
    def open(cls, problem: Problem, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]) -> Engine:
        """An engine that takes at most `spare_bytes` more than the least."""

    @abstractmethod
    def room(self, rows_each: int) -> int:
        """How many supports can be worked on at once, if each needs so many rows."""

    @abstractmethod
    def hold(self, variables: Ints) -> Stage:
        """Bring these variables' rows into memory."""

    def holds(self, variables: Ints) -> bool:
        """Whether these variables' rows are in memory."""
        return self.has_all_rows

    def sieve(self, k: int) -> SeedSieve | None:
        """What sweeps of the `stream` have learnt about each variable's strongest partners, if there is one."""
        return None

    @abstractmethod
    def enumerate(self, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        """Complete the sweep's seeds from `position` on into the pool.

        An activity that is no preparation has the new position for its `done`. Needs kstar ≥ 1. The variables
        that `order` lacks are the included ones, which join every seed.
        """

    def complete(self, seeds: Ints, k: int, rule: Rule) -> Generator[Activity, None, Ints]:
        """Return the completions, each ascending, of as many ascending seeds as there is room for."""
        entered = np.zeros((len(seeds), k), np.intc)
        entered[:, : seeds.shape[1]] = seeds
        sizes = np.full(len(seeds), seeds.shape[1], np.intc)
        while (sizes < k).any():
            yield from self.hold(entered[(np.arange(k) < sizes[:, None]) & (sizes[:, None] < k)])
            native.complete(self.matrix, entered, sizes, *rule, self.n_threads, LATEST_SECONDS / 2)
            yield Activity("completing", is_preparation=True)
        return np.sort(entered)

    def for_terrain(self, is_rugged: bool) -> Engine:
        """The engine to search with, once the first ascents have shown whether there are very many hills."""
        return self

    def grow(self, problem: Problem, start: Support) -> Generator[Activity, None, Ints]:
        """Return a good ascending support for the problem, from a smaller one."""
        return (yield from self.complete(np.array([start], np.intc), problem.k, problem.growth_rule))[0]

    def offer(self, problem: Problem, pool: native.Pool, support: Ints) -> None:
        offer(problem, pool, support)

    def ascend(self, problem: Problem, supports: Ints, vectors: Floats) -> Generator[Activity, None, Ascended]:
        """Return where a round of the ascent takes these supports with their unit vectors."""
        (n, k), ascended = supports.shape, Ascended(np.zeros(len(supports)), supports.copy(), vectors.copy())
        self.work["ascents"] += n
        is_small = n * k * problem.p <= _SMALL_ROUND
        for some in spans(n, min(self.room(k), max(self.n_threads, 2**24 // (k * self.covariance.p)))):
            values, supports, vectors = ascended.values[some], ascended.supports[some], ascended.vectors[some]
            steps = np.full(len(values), _ASCENT_STEPS * (4 if is_small else 1), np.intc)
            constraints = problem.constraints(len(values))
            while steps.any():
                yield from self.hold(supports[steps > 0].ravel())
                native.ascend(self.matrix, supports, vectors, values, steps, self.n_threads, constraints)
            if some.stop < n:
                yield Activity("ascending", is_preparation=True)
        return ascended

    def improve(
        self, problem: Problem, supports: Ints, thorough: bool
    ) -> Generator[Activity, None, tuple[Floats, Ints, Ints]]:
        """A step of polishing, for as many supports as there is room for.

        Returns values, the supports that have them, and the supports to go on from: the same as before where nothing
        helps. A value is right to `value_error`. A `thorough` step within a working set also takes a tabu walk.
        """
        n, k = supports.shape
        if k <= LARGE_K and not (self.costs.entry or problem.is_nonnegative):
            yield from self.hold(supports.ravel())
            swapped, most = supports.copy(), max(1, min(32, _SWAPPING_WORK // (k * problem.p)) * self.has_all_rows)
            values, valued, n_steps = native.swap(self.matrix, swapped, most, self.n_threads, problem.constraints(n))
            self.work["swaps"] += n_steps
            return values, valued, np.where((swapped == valued).all(axis=1, keepdims=True), supports, swapped)
        self.work["swaps"] += n
        vectors = problem.top_vectors(self._blocks(supports), self.n_threads)
        size = min(self.covariance.p, k + _WALKING_ROOM) if thorough else self.working_size(k)
        sets, places = _around(supports, (yield from self._wanted(problem, supports, vectors, size)), problem.p)
        moves, walk_steps = max(2, _CLIMBING_WORK // k**2), thorough * min(200 + 20 * k, 4000)
        constraints = problem.constraints(n, sets)
        values = native.climb(self._blocks(sets), places, vectors, moves, walk_steps, self.n_threads, constraints)
        climbed = sets[np.arange(n)[:, None], places]
        return values / self.scale, climbed, climbed

    def working_size(self, k: int) -> int:
        """How many variables a support's working set has."""
        return min(self.covariance.p, k + 16 + min(k, 64 + k // 8))

    def value_error(self, problem: Problem, value: float) -> float:
        return problem.margin(value) + 1e-12 * abs(value)

    def _blocks(self, sets: Ints) -> Floats:
        """Σ on each set, times `scale`."""
        blocks = np.empty((*sets.shape, sets.shape[1]))
        for block, variables in zip(blocks, sets, strict=True):
            np.multiply(self.covariance.submatrix(variables), self.scale, out=block)
        return blocks

    def _wanted(self, problem: Problem, supports: Ints, vectors: Floats, count: int) -> Generator[Activity, None, Ints]:
        """For each support's vector, the included variables and then those that would add most to it."""
        strongest = yield from self._strongest(supports, vectors, count, problem.is_nonnegative)
        if m := len(problem.included):
            free_first = np.argsort(np.isin(strongest, problem.included), kind="stable")
            strongest[:, m:] = np.take_along_axis(strongest, free_first[:, : count - m], axis=1)
            strongest[:, :m] = problem.included
        return strongest

    def _strongest(self, supports: Ints, vectors: Floats, count: int, by_sign: bool) -> Generator[Activity, None, Ints]:
        """For each support's vector x, the variables of the largest entries of |Σx|, or of Σx, the largest first."""
        yield from self.hold(supports.ravel())
        images = self.matrix.images(supports, vectors, self.n_threads)
        return np.argsort(-(images if by_sign else np.abs(images)), kind="stable")[:, :count].astype(np.intc)

    def int16_copy(self, k: int, rule: Rule) -> Generator[Activity, None, native.Int16Copy]:
        """Return the 16-bit copy of Σ for iterative completion by this rule."""
        if self._int16_copy is None or self._int16_copy[0] != (k, rule):
            self._int16_copy = None
            peak = (yield from self._row_peaks()).max()
            self._int16_copy = (
                (k, rule),
                (yield from self._filled(native.Int16Copy(self.matrix, k, rule.criterion, peak))),
            )
        return self._int16_copy[1]

    def _row_peaks(self) -> Generator[Activity, None, Floats]:
        if self._peaks is None:
            self._peaks = np.concatenate((yield from self.over_rows(self.matrix.peaks)))
        return self._peaks

    def _filled(self, copy: Copy) -> Generator[Activity, None, Copy]:
        yield from self.over_rows(copy.fill)
        return copy

    def by_promise(self, k: int) -> Generator[Activity, None, Ints]:
        """Return the variables in the order that lets a search that is cut short see the best seeds first."""
        raise NotImplementedError(Service.LARGER_SEEDS)

    def cargo(self) -> tuple[Any, ...]:
        """What a cluster's workers need, in built-in types and arrays: a kind, and its parts."""
        raise NotImplementedError(Service.CLUSTER)

    def take_in(self, problem: Problem, found: tuple[np.ndarray, ...], pool: native.Pool) -> Stage:
        """Offer the pool what a worker found."""
        raise NotImplementedError(Service.CLUSTER)

    @abstractmethod
    def over_rows(self, work: Callable[[int, int, int], Part]) -> Generator[Activity, None, list[Part]]:
        """Return what `work(first, end, n_threads)` gives for one batch of rows after another."""


def offer(problem: Problem, pool: native.Pool, support: Ints) -> None:
    pool.offer(np.array([problem.evaluate(support).value]), support[None])


def _around(supports: Ints, strongest: Ints, p: int) -> tuple[Ints, Ints]:
    """Each support with the first of the others, ascending and as many in all as `strongest`; and its places there."""
    sets, places, k = np.empty_like(strongest), np.empty_like(supports), supports.shape[1]
    is_other = np.ones(p, bool)
    for support, wanted, members, where in zip(supports, strongest, sets, places, strict=True):
        is_other[support] = False
        members[:k], members[k:] = support, wanted[is_other[wanted]][: len(wanted) - k]
        is_other[support] = True
        members.sort()
        where[:] = members.searchsorted(support)
    return sets, places
