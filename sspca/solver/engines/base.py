"""What the stages ask of Σ, whether it is held whole or computed as needed."""

from __future__ import annotations

import enum
import functools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.solver.engines.sieve import SeedSieve
from sspca.solver.engines.streaming import PartnerTable, Stream
from sspca.solver.options import Activity, Rule, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Sweep
from sspca.solver.run.batches import LATEST_SECONDS
from sspca.system.blocks import Floats, Ints

Part = TypeVar("Part")
Copy = TypeVar("Copy", native.Int16Copy, native.Int8Copy)


class Costs(NamedTuple):
    """What an engine's work costs, which is all that the search's policy knows of it.

    The answer follows from these, so they depend on the data and the options, never on memory or threads.
    """

    entry: float = 0  # multiplications for one entry of Σ; none if the engine works on Σ's rows anyway
    directions_at_once: int = 1  # how many directions one pass over the data can serve


class Service(enum.Enum):
    """What only some engines can do. All can sweep the seeds of up to one variable, refine, and prove."""

    LARGER_SEEDS = enum.auto()  # `by_promise`, and `enumerate` for any kstar
    CLUSTER = enum.auto()  # `worker_data` and `take_in`


def seeds_activity(sweep: Sweep, position: int) -> Activity:
    return Activity(f"kstar={sweep.kstar}", position, sweep.end, "seeds")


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

    def sweep(self, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        """`enumerate`, on the cluster if there is one. Its workers cannot sift seeds that leave no place to fill."""
        if self.remote is None or (self.stream is not None and problem.k_free < 2):
            return self.enumerate(problem, sweep, order, position, pool)
        return self.remote.enumerate(self, problem, sweep, order, position, pool)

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

    def offer(self, problem: Problem, pool: native.Pool, support: Ints) -> None:
        offer(problem, pool, support)

    @functools.cached_property
    def source(self) -> native.Source:
        """Where the core's refinement gets Σ's entries."""
        columns = None if self.stream is None else self.stream.columns
        return native.Source(self.matrix, columns, self.scale, self.has_all_rows)

    def choose_sets(self, refinement: native.Refinement, size: int, by_sign: bool) -> Stage:
        """Give the next climbs working sets of this size, where the core cannot choose them by itself."""
        raise NotImplementedError

    def keep_partners(self, table: PartnerTable) -> None:
        """Let sweeps put in the table whatever partners they find on their way."""
        if self.stream is not None:
            self.stream.table = table

    def find_partners(self, table: PartnerTable, variables: Ints) -> Stage:
        """Put these variables in the table, with entries of Σ times `scale`."""
        lists = native.Lists(self.matrix, table.count + -table.count % 8)
        yield from self.over_rows(lists.fill)
        partners, entries = lists.by_row()
        table.note(variables, partners[variables, : table.count], entries[variables, : table.count])

    def int16_copy(self, k: int, rule: Rule) -> Generator[Activity, None, native.Int16Copy]:
        """Return the 16-bit copy of Σ for iterative completion by this rule."""
        if self._int16_copy is None or self._int16_copy[0] != (k, rule):
            self._int16_copy = None
            self._int16_copy = (k, rule), (yield from self._new_int16_copy(k, rule))
        return self._int16_copy[1]

    def _new_int16_copy(self, k: int, rule: Rule) -> Generator[Activity, None, native.Int16Copy]:
        peak = (yield from self._row_peaks()).max()
        return (yield from self._filled(native.Int16Copy(self.matrix, k, rule.criterion, peak)))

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

    def worker_data(self) -> tuple[Any, ...]:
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
