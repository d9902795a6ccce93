"""Polishing: repeat the best one-for-one swap until none helps."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from sspca.solver.engines.base import Engine
from sspca.solver.options import Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Answer, Record, Support
from sspca.solver.run.batches import Pace
from sspca.system.blocks import Ints

_ROUNDS_BEFORE_A_CYCLE = 100


class Polisher:
    """Follows each start to its end, and offers the best that it meets.

    A swap depends on the support alone, so the supports met do not depend on the order or the batches, and a chain
    that joins an earlier one can end there.
    """

    def __init__(self, engine: Engine, problem: Problem, record: Record, thorough: bool = False) -> None:
        self._engine, self._problem = engine.for_terrain(record.is_rugged), problem
        self._record = record
        self._thorough = record.is_rugged and (thorough or self._engine.costs.entry > 0)
        self._met: set[Support] = set()
        self.best: Answer | None = None
        self.waiting: tuple[Support, ...] = ()

    def run(self, starts: Iterable[Support]) -> Stage:
        """Polish, first things first. Whenever this yields, a run from `waiting` would finish the work."""
        self.waiting = self._unmet(starts)
        if not self.waiting:
            return
        k, engine = self._problem.k, self._engine
        pace = Pace(engine.n_threads, first=2**23 // (k * engine.covariance.p + k**3), most=engine.room(k))
        for n_rounds in itertools.count():
            if not self.waiting:
                return
            batch = self.waiting if engine.costs.entry > 0 else self.waiting[: pace.size]
            pace.start()
            values, valued, following = yield from engine.improve(
                self._problem, np.array(batch, np.intc), self._thorough
            )
            pace.finish(len(batch))
            self._offer_best(values, valued)
            moved = [
                after for before, after in zip(batch, map(tuple, following.tolist()), strict=True) if after != before
            ]
            # The bits of a product depend on the batch, so that must follow from `waiting` alone, short of a cycle.
            if engine.costs.entry > 0 and n_rounds < _ROUNDS_BEFORE_A_CYCLE:
                self._met.clear()
            self.waiting = self._unmet(moved) + self.waiting[len(batch) :]
            yield Activity("polishing")

    def _unmet(self, supports: Iterable[Support]) -> tuple[Support, ...]:
        unmet = tuple(support for support in dict.fromkeys(supports) if support not in self._met)
        self._met.update(unmet)
        return unmet

    def _offer_best(self, values: np.ndarray, supports: Ints) -> None:
        """The values came with eigenvectors. Those that may be the best are taken again by the routine that ranks."""
        highest = max(values.max(), self.best.value if self.best else -np.inf)
        margin = self._engine.value_error(self._problem, highest)
        for at in np.flatnonzero(values >= highest - margin):
            answer = self._problem.evaluate(supports[at])
            if answer.beats(self.best):
                self.best = answer
                self._record.offer(answer)
