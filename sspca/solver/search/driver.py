"""The search for one k: take the steps that the policy gives, and keep the record up to date."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.options import Activity, Options, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Answer, Cursor, Record, Refined, Sweep
from sspca.solver.search.policy import Plan, looks_like_noise, next_step
from sspca.solver.search.refinement import from_single_variables, from_supports, refine
from sspca.system.blocks import Ints


def search(engine: Engine, problem: Problem, record: Record, options: Options) -> Stage:
    """Go on from wherever the record stands to the end of the search."""
    p, k = problem.p, problem.k
    if not record.searched and (k == p or problem.k_free == 0 or options.first_kstar(k) == k == 1):
        _take_the_obvious(problem, record, options)
        yield Activity("evaluating")
    while not record.searched:
        step = next_step(problem, engine.costs, record, options)
        if step is None:
            _finish(problem, record, options)
        elif isinstance(step, Sweep):
            yield from _sweep(engine, problem, record, step, options)
        elif step.n_starts:
            yield from _climb(engine, problem, record, step)
        else:
            yield from _polish_completions(engine, problem, record, step)


def _climb(engine: Engine, problem: Problem, record: Record, plan: Plan) -> Stage:
    ends = yield from refine(engine, problem, record, plan, from_single_variables(problem, plan))
    record.refined = Refined(plan.name, looks_like_noise(problem, ends))


def _polish_completions(engine: Engine, problem: Problem, record: Record, plan: Plan) -> Stage:
    assert record.cursor is not None
    values, supports = record.cursor.pool.items()
    # One that only equals the floor is the answer itself as a rule, which has been polished.
    if len(supports := supports[values > record.cursor.sweep.floor]):
        yield from refine(engine, problem, record, plan, from_supports(problem, plan, supports))
    record.cursor = record.cursor._replace(is_polished=True)


def _sweep(engine: Engine, problem: Problem, record: Record, sweep: Sweep, options: Options) -> Stage:
    if record.cursor is None or record.cursor.sweep != sweep:
        # An automatic sweep goes on from the last, unless its seeds are larger.
        first = record.cursor.position if record.cursor and record.cursor.sweep.kstar == sweep.kstar else 0
        record.cursor = Cursor(sweep, first, native.Pool(problem.k, sweep.keep, sweep.floor))
    # Sweeps rank by λ₁, which is not what a support is worth to a non-negative component.
    position, pool, ranked = record.cursor.position, record.cursor.pool, problem.with_any_signs
    if sweep.kstar == 0:
        stage = _complete_nothing(engine, ranked, sweep, pool)
    else:
        order = yield from _order(engine, ranked, record, sweep.kstar)
        stage = engine.sweep(ranked, sweep, order, position, pool)
    for activity in stage:
        for value, support in zip(*pool.items(int(ranked is problem)), strict=True):
            # The core's own values come from k × k blocks, and one support must have one value.
            is_alike = not problem.has_few_samples
            record.offer(
                Answer(float(value), tuple(support.tolist())) if is_alike else problem.evaluate(support), "sweep"
            )
        if not activity.is_preparation:
            record.cursor = Cursor(sweep, activity.done, pool)
        # Only the clock ends an automatic search, so the end of a sweep says nothing about the time left.
        yield activity._replace(total=None) if options.kstar == "auto" else activity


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


def _take_the_obvious(problem: Problem, record: Record, options: Options) -> None:
    """With k = p, or k included variables, there is one support. With k = 1 the largest variance wins."""
    k, kstar = problem.k, options.first_kstar(problem.k_free)
    record.offer(problem.evaluate(problem.fallback()), "variances")
    n_seeds = problem.n_seeds(kstar)
    record.cursor = Cursor(Sweep(kstar, options.rule, n_seeds, 1), n_seeds, native.Pool(k, 1), is_polished=True)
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
