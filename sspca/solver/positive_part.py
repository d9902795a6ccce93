"""The bound on a non-negative component: for v ≥ 0, vᵀΣv ≤ vᵀ max(Σ, 0) v, and the proof bounds the right side."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from sspca.input import Covariance
from sspca.solver.engines.base import Engine
from sspca.solver.engines.choice import open_engine
from sspca.solver.options import Options, Stage
from sspca.solver.problem import Problem
from sspca.solver.proof import prove
from sspca.solver.record import Record
from sspca.solver.search.refinement import polish
from sspca.system.blocks import Floats, Indices

_MOST_WIDE_BYTES = 2**27  # of max(Σ, 0), where the search has held no matrix at all


class PositivePart(Covariance):
    """max(Σ, 0), entry by entry. It need not be semidefinite."""

    def __init__(self, whole: Covariance, n_threads: int) -> None:
        super().__init__(whole.table, np.maximum(whole.diagonal, 0), n_threads)
        self.whole, self.magnitude = whole, whole.magnitude

    @property
    def n_stored(self) -> None:
        return None

    def _compute(self, rows: Indices, columns: Indices, out: Floats) -> None:
        self.whole._fill(rows, columns, out)
        np.maximum(out, 0, out=out)


def bound_nonnegative(
    engine: Engine,
    problem: Problem,
    record: Record,
    options: Options,
    relaxed_record: Callable[[str], Record],
    seconds_left: Callable[[], float],
) -> Stage:
    """As `prove`, but a gap can remain. `relaxed_record` gives the record in which the proof of that name is kept."""
    if record.optimal:
        return
    if record.best is None:
        record.offer(problem.evaluate(problem.fallback()), "variances")
    for name, relaxed, its_engine in _relaxations(engine, problem, options, seconds_left):
        assert record.best is not None
        its_record = relaxed_record(name)
        if its_record.best is None:
            yield from polish(its_engine, relaxed, its_record, record.best.support)
        with closing(prove(its_engine, relaxed, its_record, options)) as proving:
            for activity in proving:
                if its_record.bound is not None:
                    record.tighten(its_record.bound)
                yield activity
        assert its_record.best is not None
        assert its_record.bound is not None
        if its_record.best.value > record.best.value + problem.margin(record.best.value):
            yield from polish(engine, problem, record, its_record.best.support)
        record.tighten(its_record.bound)
        if its_record.best.value <= record.best.value + problem.margin(record.best.value):
            break
    record.optimal = True  # The proof is over. The status still depends on the gap that is left.


def _relaxations(
    engine: Engine, problem: Problem, options: Options, seconds_left: Callable[[], float]
) -> Iterator[tuple[str, Problem, Engine]]:
    """The problems to prove, in turn. Dropping the signs is looser than max(Σ, 0), but needs no second matrix."""
    any_signs = "any signs", problem.with_any_signs, engine
    if is_wide := engine.stream is not None and 8 * problem.p**2 > _MOST_WIDE_BYTES:
        yield any_signs
    positive = Problem(PositivePart(problem.covariance, options.n_threads), problem.k, included=problem.included)
    limit = min(engine.spare_bytes, _MOST_WIDE_BYTES) if is_wide else engine.spare_bytes
    try:
        its_engine = open_engine(positive, options._replace(kstar=1, memory_limit=limit, client=None), seconds_left)
    except MemoryError:
        its_engine = None
    if its_engine is not None:
        yield "positive part", positive, its_engine
    elif not is_wide:
        yield any_signs
