"""The ascent: truncated power iteration from many single variables, of which only the better ones go on."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from sspca.solver.engines.base import LARGE_K, Ascended, Engine
from sspca.solver.options import Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Ascents, Record
from sspca.solver.search.polish import Polisher, polish_count
from sspca.system.blocks import Floats

_MOST_ROUNDS = 10
_RUGGED_WORK = 2**32  # starts × p × k
_NONNEGATIVE_WORK = 2**21  # starts × p × k
_NEAR = 0.999  # the share of the best value from which an end counts as the same find
_LARGE = 2**17  # p × k from which a round takes long enough to be worth an answer and a save


def ascend(engine: Engine, problem: Problem, record: Record, is_alone: bool) -> Stage:
    """Go on from wherever the record stands, to the end of the ascents and of polishing the best.

    `is_alone` says that no sweep of seeds will follow.
    """
    while record.unpolished is None:
        engine = engine.for_terrain(record.is_rugged)
        ascents = record.ascents or _starts(problem, _n_starts(engine, problem, is_alone, record.is_rugged))
        ascents = yield from _to_their_ends(engine, problem, record, ascents)
        if not (record.is_rugged or is_alone) and _looks_rugged(engine, problem, ascents):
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


def _looks_rugged(engine: Engine, problem: Problem, ascents: Ascents) -> bool:
    """Whether there seem to be very many hills of about one height, as in noise, and no first pass to try them all."""
    best, (p, k) = ascents.values[0], (problem.p, problem.k)
    if not engine.is_in_sample_space:
        return k > LARGE_K and bool(ascents.n_starts[ascents.values >= _NEAR * best].sum() < 8)
    # A little more than what the best k of p independent variables reach.
    n, variance = problem.covariance.n_samples or 1, problem.covariance.diagonal.mean() * engine.scale
    return bool(best < variance * (1 + math.sqrt(k * (1 + 2 * math.log(p / k)) / n)) ** 2)


def _n_starts(engine: Engine, problem: Problem, is_alone: bool, is_rugged: bool) -> int:
    p, k = problem.p, problem.k
    if is_rugged and engine.is_in_sample_space:  # These cost about as much as the sweep of the seeds.
        return min(p // 2, _RUGGED_WORK // (p * k))
    if is_rugged and k > LARGE_K:
        return min(p // 4, _RUGGED_WORK // 128 // (p * k))
    if not engine.is_in_sample_space and problem.is_nonnegative:  # Sweeps rank by λ₁, and see less of it.
        return max(128 if is_alone else 32, _NONNEGATIVE_WORK // (p * k))
    if not engine.is_in_sample_space and problem.included:  # They draw every completion their way.
        return 128 if is_alone else 32
    if not engine.is_in_sample_space:  # Where k is small, the first pass will start from every variable.
        return 128 if is_alone else 32 if k > LARGE_K else 8
    # The flatter the variances, the less they say about where to start.
    odds = _odds(problem)
    most = 4 * engine.directions_at_once
    return int(min(most, max(16, min(64, p // 32), odds.sum() ** 2 / (odds @ odds or 1.0) / 32)))


def _odds(problem: Problem) -> Floats:
    return (np.maximum(problem.covariance.diagonal, 0) / (problem.covariance.magnitude or 1.0)) ** 2


def _starts(problem: Problem, count: int) -> Ascents:
    """The variable of most variance, some included ones, and a fixed draw of others by their squared variances."""
    p, count = problem.p, min(max(count, 8), problem.p)
    # The multiples of the golden ratio stand in for random numbers.
    priority = _odds(problem) / (np.arange(1, p + 1, dtype=np.uint32) * np.uint32(2654435769) + 1.0)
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
