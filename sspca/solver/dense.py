"""The engine for a Σ that is held whole."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.solver.batches import LATEST_SECONDS, Pace, row_spans
from sspca.solver.engine import Engine, seeds_activity
from sspca.solver.options import Activity, Floats, Ints, Rule, Stage
from sspca.solver.record import Sweep
from sspca.solver.seeds import seed_at

Part = TypeVar("Part")
Table = TypeVar("Table", native.CoarseTable, native.Sketch)
_PREPARING = Activity("preparing", is_preparation=True)


class DenseEngine(Engine):
    """`spare_bytes` is the memory that may go to faster paths and to the proof."""

    def __init__(self, covariance: Covariance, n_threads: int, spare_bytes: int) -> None:
        self.sigma = covariance.dense()
        super().__init__(covariance, n_threads)
        self.matrix.hold(self.sigma, np.arange(covariance.p, dtype=np.intc))
        self.spare_bytes = spare_bytes
        self._peaks: Floats | None = None
        self._sketch: native.Sketch | None = None
        # The latest of each, with what it was made for.
        self._table: tuple[object, native.CoarseTable] | None = None
        self._search: tuple[object, native.Search] | None = None

    def room(self, rows_each: int) -> int:
        return sys.maxsize

    def hold(self, variables: Ints) -> Stage:
        yield from ()

    def by_promise(self, k: int) -> Generator[Activity, None, Ints]:
        """Return the variables in the order that lets a search that is cut short see the best seeds first."""
        promise = yield from self.over_rows(functools.partial(self.matrix.promise, min(k - 1, 32)))
        return np.argsort(-np.concatenate(promise), kind="stable").astype(np.intc)

    def enumerate(self, k: int, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        search = yield from self._prepared(k, sweep, order)
        p = self.covariance.p
        pace = Pace(self.n_threads, first=2**23 // (p * k))
        while position < sweep.end:
            count, before = min(pace.start(), sweep.end - position), search.counts()
            done = search.run(pool, seed_at(position, sweep.kstar, p), count, LATEST_SECONDS)
            self.work.update({name: total - before[name] for name, total in search.counts().items()})
            if done == 0:  # One seed outlasts a batch, so complete it in steps.
                done = min(self.n_threads, count)
                seeds = np.sort([order[seed_at(position + at, sweep.kstar, p)] for at in range(done)])
                for support in (yield from self.complete(seeds, k, sweep.rule)):
                    self.offer(pool, support)
                    yield _PREPARING
            pace.finish(done)
            position += done
            self.work["seeds"] += done
            yield seeds_activity(sweep, position)

    def _prepared(self, k: int, sweep: Sweep, order: Ints) -> Generator[Activity, None, native.Search]:
        key = k, sweep.kstar, sweep.rule, order.tobytes()
        if self._search is None or self._search[0] != key:
            self._search = None
            table = None
            if self._gains_by_table(k, sweep):
                table = yield from self._coarse_table(k, sweep.rule)
            else:
                self._table = None  # Its memory goes to this sweep's threads.
            if self._sketch is None and self._gains_by_sketch(k, sweep):
                self._sketch = yield from self._filled(native.Sketch(self.matrix, (yield from self._row_peaks())))
            search = native.Search(self.matrix, k, sweep.kstar, *sweep.rule, order, table, self._sketch, self.n_threads)
            self._search = key, search
        return self._search[1]

    def _gains_by_table(self, k: int, sweep: Sweep) -> bool:
        p = self.covariance.p
        if not sweep.rule.iterative or sweep.rule.criterion == "lambda1" or not sweep.kstar < k:
            return False
        # Making the table costs about as much as reading every row four times.
        return k <= native.CoarseTable.MAX_K and sweep.end * (k - 1) > 4 * p and 2.5 * p * p <= self.spare_bytes

    def _gains_by_sketch(self, k: int, sweep: Sweep) -> bool:
        p = self.covariance.p
        fits = p <= native.Sketch.MAX_P and k <= native.Sketch.MAX_K and p * p / 2 <= self.spare_bytes
        # An entry fetched at random costs about as much as a dozen that are read in order.
        return fits and 6 * sweep.end * k * k > p * p

    def _coarse_table(self, k: int, rule: Rule) -> Generator[Activity, None, native.CoarseTable]:
        if self._table is None or self._table[0] != (k, rule):
            self._table = None
            peak = (yield from self._row_peaks()).max()
            self._table = (k, rule), (yield from self._filled(native.CoarseTable(self.matrix, k, rule.criterion, peak)))
        return self._table[1]

    def _row_peaks(self) -> Generator[Activity, None, Floats]:
        if self._peaks is None:
            self._peaks = np.concatenate((yield from self.over_rows(self.matrix.peaks)))
        return self._peaks

    def _filled(self, table: Table) -> Generator[Activity, None, Table]:
        yield from self.over_rows(table.fill)
        return table

    def over_rows(self, work: Callable[[int, int, int], Part]) -> Generator[Activity, None, list[Part]]:
        parts = []
        for first, end in row_spans(self.covariance.p):
            parts.append(work(first, end, self.n_threads))
            yield _PREPARING
        return parts
