"""The ascent: truncated power iteration from many single variables, of which only the better ones go on."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from sspca.solver.engines.base import Ascended, Engine
from sspca.solver.options import Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Ascents, Record
from sspca.solver.search.policy import looks_rugged, n_ascents, odds, polish_count
from sspca.solver.search.polish import Polisher

_MOST_ROUNDS = 10
_LARGE = 2**17  # p × k from which a round takes long enough to be worth an answer and a save


def ascend(engine: Engine, problem: Problem, record: Record, is_alone: bool) -> Stage:
    """Go on from wherever the record stands, to the end of the ascents and of polishing the best.

    `is_alone` says that no sweep of seeds will follow.
    """
    while record.unpolished is None:
        engine = engine.for_terrain(record.is_rugged)
        ascents = record.ascents or _starts(problem, n_ascents(engine, problem, is_alone, record.is_rugged))
        ascents = yield from _to_their_ends(engine, problem, record, ascents)
        if not (record.is_rugged or is_alone) and looks_rugged(engine, problem, ascents):
            record.ascents = None
            record.is_rugged = True
            continue
        ends = ascents.supports[ascents.values >= ascents.values[0] - 0.1 * abs(ascents.values[0])]
        count = max(5, polish_count(16, problem.k)) if record.is_rugged else max(4, polish_count(6, problem.k))
        record.unpolished = tuple(map(tuple, ends[:count].tolist()))
    polisher = Polisher(engine, problem, record, thorough=True)
    for activity in polisher.run(record.unpolished):
        record.unpolished = polisher.waiting
        yield activity
    record.has_ascended = True
    record.ascents = record.unpolished = None


def _to_their_ends(
    engine: Engine, problem: Problem, record: Record, ascents: Ascents
) -> Generator[Activity, None, Ascents]:
    is_large = problem.p * problem.k >= _LARGE
    while ascents.is_moving.any():
        moving = ascents.is_moving
        stepped = yield from engine.ascend(problem, ascents.supports[moving], ascents.vectors[moving])
        ascents = _after(ascents, stepped, 32 if record.is_rugged else 8)
        if is_large and ascents.n_rounds == 1 and not record.is_rugged:
            record.offer(problem.evaluate(ascents.supports[0]))
        record.ascents = ascents
        yield Activity("ascending", is_preparation=not is_large)
    return ascents


def _starts(problem: Problem, count: int) -> Ascents:
    """The variable of most variance, some included ones, and a fixed draw of others by their squared variances."""
    p, count = problem.p, min(max(count, 8), problem.p)
    # The multiples of the golden ratio stand in for random numbers.
    priority = odds(problem) / (np.arange(1, p + 1, dtype=np.uint32) * np.uint32(2654435769) + 1.0)
    priority[np.argmax(problem.covariance.diagonal)] = np.inf
    priority[list(problem.included[: count // 4])] = np.inf
    cut = np.partition(priority, p - count)[p - count]
    variables = np.flatnonzero((priority >= cut) & (priority > 0))[:count].astype(np.intc)
    vectors = np.zeros((len(variables), problem.k))
    vectors[:, 0] = 1
    supports, ones = np.repeat(variables[:, None], problem.k, axis=1), np.ones(len(variables), int)
    return Ascents(0, 0.0 * ones, supports, vectors, ones, ones > 0)


def _after(before: Ascents, stepped: Ascended, least_kept: int) -> Ascents:
    """Merge the ascents that have met, and keep the better ones, the best first."""
    moving = before.is_moving
    values, supports, vectors = before.values.copy(), before.supports.copy(), before.vectors.copy()
    earlier, goes_on = values[moving], np.zeros(len(values), bool)
    if before.n_rounds + 1 < _MOST_ROUNDS:
        has_gained = stepped.values > earlier + 1e-6 * np.abs(earlier)
        goes_on[moving] = has_gained & (stepped.supports != supports[moving]).any(axis=1)
    values[moving], supports[moving], vectors[moving] = stepped
    n_starts, is_moving, places = before.n_starts.tolist(), goes_on.tolist(), dict[bytes, int]()
    for at in (-values).argsort(kind="stable").tolist():
        first = places.setdefault(supports[at].tobytes(), at)
        if first != at:
            n_starts[first] += n_starts[at]
            is_moving[first] &= is_moving[at]
    kept = np.array([*places.values()][: max(least_kept, len(values) // (4 if len(values) > 64 else 2))])
    supports, vectors, counts = supports.take(kept, 0), vectors.take(kept, 0), np.array(n_starts)[kept]
    return Ascents(before.n_rounds + 1, values[kept], supports, vectors, counts, np.array(is_moving)[kept])
