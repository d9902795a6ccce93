"""The search for one k: the ascent, and then sweep after sweep, each enumerated and then polished."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from sspca import native
from sspca.solver.engines.base import LARGE_K, Engine
from sspca.solver.options import Activity, Options, Stage
from sspca.solver.problem import Problem, QuickProblem
from sspca.solver.record import Answer, Cursor, Record, Sweep
from sspca.solver.search.ascent import ascend
from sspca.solver.search.policy import calls_for_walks, is_polished, next_sweep
from sspca.solver.search.polish import Polisher
from sspca.solver.search.walks import walk
from sspca.system.blocks import Ints


def search(engine: Engine, problem: Problem, record: Record, options: Options) -> Stage:
    """Go on from wherever the record stands to the end of the search."""
    p, k = problem.p, problem.k
    if not record.searched and (k == p or problem.k_free == 0 or options.first_kstar(k) == k == 1):
        _take_the_obvious(problem, record, options)
        yield Activity("evaluating")
    if not record.searched and options.refine and k > 1 and not record.has_ascended:
        yield from ascend(engine, problem, record, is_alone=options.kstar == 0)
    engine = engine.for_terrain(record.is_rugged)
    polisher = Polisher(engine, problem, record)
    while not record.searched:
        if record.cursor is not None:
            yield from _enumerate(engine, problem, record, options)
            yield from _polish(engine, polisher, problem, record, options)
        following = next_sweep(problem, record, options, engine.costs.entry > 0)
        if following is None:
            _finish(problem, record, options)
        else:
            first, sweep = following
            record.cursor = Cursor(sweep, first, native.Pool(k, sweep.keep, sweep.floor))


def _take_the_obvious(problem: Problem, record: Record, options: Options) -> None:
    """With k = p, or k included variables, there is one support. With k = 1 the largest variance wins."""
    k, kstar = problem.k, options.first_kstar(problem.k_free)
    record.offer(problem.evaluate(problem.fallback()))
    n_seeds = problem.n_seeds(kstar)
    record.cursor = Cursor(Sweep(kstar, options.rule, n_seeds, 1), n_seeds, native.Pool(k, 1), ())
    _bound_by(problem.with_any_signs.evaluate(problem.fallback()).value, problem, record, options)
    record.searched = True


def _finish(problem: Problem, record: Record, options: Options) -> None:
    assert record.cursor is not None
    if record.cursor.sweep.kstar == problem.k_free:
        _bound_by(record.cursor.pool.items(1)[0].max(initial=record.cursor.sweep.floor), problem, record, options)
    record.searched = True


def _bound_by(largest: float, problem: Problem, record: Record, options: Options) -> None:
    """No support has a λ₁ above `largest`. A non-negative component may fall short of that."""
    assert record.best is not None
    bound = float(largest) if problem.is_nonnegative else record.best.value
    record.tighten(bound)
    record.optimal = bound <= record.best.value + options.tol * abs(record.best.value)


def _enumerate(engine: Engine, problem: Problem, record: Record, options: Options) -> Stage:
    assert record.cursor is not None
    sweep, position, pool, _ = record.cursor
    if position == sweep.end:
        return
    is_ranked_right, problem = not problem.is_nonnegative, _ranking(problem, sweep)
    if sweep.kstar == 0:
        stage = _complete_nothing(engine, problem, sweep, pool)
    else:
        order = yield from _order(engine, problem, record, sweep.kstar)
        # The first pass is refinement's, and an early answer: it should not wait for workers.
        # Nor can they sift seeds that leave no place to fill.
        if engine.remote is None or sweep.is_first_pass or (engine.costs.entry > 0 and problem.k_free < 2):
            stage = engine.enumerate(problem, sweep, order, position, pool)
        else:
            stage = engine.remote.enumerate(engine, problem, sweep, order, position, pool)
    for activity in stage:
        for value, support in zip(*pool.items(int(is_ranked_right)), strict=True):
            record.offer(Answer(float(value), tuple(support.tolist())))
        if not activity.is_preparation:
            record.cursor = Cursor(sweep, activity.done, pool)
        # Only the clock ends an automatic search, so the end of a sweep says nothing about the time left.
        yield activity._replace(total=None) if options.kstar == "auto" else activity


def _ranking(problem: Problem, sweep: Sweep) -> Problem:
    """The problem by whose values the sweep fills its pool.

    The pool's best is offered after every batch. So whatever may beat the answer must be ranked as answers are, or the
    batches would decide between near-ties. No λ₁ is offered as a non-negative answer.
    """
    if sweep.to_beat is None or problem.k > LARGE_K:
        return problem.with_any_signs
    return QuickProblem(problem, math.inf if problem.is_nonnegative else sweep.to_beat - problem.margin(sweep.to_beat))


def _complete_nothing(engine: Engine, problem: Problem, sweep: Sweep, pool: native.Pool) -> Stage:
    supports = yield from engine.complete(np.array([problem.included], np.intc), problem.k, sweep.rule)
    engine.offer(problem, pool, supports[0])
    yield Activity("kstar=0", done=1)


def _order(engine: Engine, problem: Problem, record: Record, kstar: int) -> Generator[Activity, None, Ints]:
    if kstar == 1:
        return problem.free_among(problem.by_variance)
    if record.order is None:
        record.order = problem.free_among((yield from engine.by_promise(record.k)))
    return record.order


def _polish(engine: Engine, polisher: Polisher, problem: Problem, record: Record, options: Options) -> Stage:
    cursor = record.cursor
    assert cursor is not None
    if not is_polished(cursor.sweep.kstar, problem, options):
        return
    starts = cursor.unpolished
    if starts is None:
        supports = cursor.pool.items()[1]
        if calls_for_walks(problem, cursor):
            supports = yield from walk(engine, problem, supports)
        starts = tuple(map(tuple, supports.tolist()))
    for activity in polisher.run(starts):
        record.cursor = cursor._replace(unpolished=polisher.waiting)
        yield activity
