"""Running a refinement in the core (src/refine.pxi), from single variables or from given supports."""

from __future__ import annotations

from collections.abc import Generator, Sequence

import numpy as np

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.options import Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Climbs, Record, Support
from sspca.solver.run import batches
from sspca.solver.search.policy import Plan, Tuning, drawn, polishing
from sspca.system.blocks import Floats, Ints

# The core's values are this near to λ₁ as a rule. The worst case of float32 would send most supports to LAPACK.
_VALUE_ERROR = 2.0**-21


def refine(
    engine: Engine, problem: Problem, record: Record, plan: Plan, climbs: Climbs, is_saved: bool = True
) -> Generator[Activity, None, Climbs]:
    """Take the climbs to their ends, offer the best to the record, and return them.

    If they are saved, the record holds them between rounds, and any that it holds for this plan take their place.
    """
    if is_saved and record.climbs is not None and record.climbs.name == plan.name:
        climbs = record.climbs
    table = None
    if climbs.phase == native.WALKING:
        table = yield from engine.int16_copy(problem.k, problem.growth_rule)
    size, included = problem.p * problem.k, np.array(problem.included, np.intc)
    n_threads = min(engine.n_threads, 1 + len(climbs.values) * size // Tuning.work_a_thread)
    refinement = native.Refinement(engine.source, plan, climbs, included, problem.is_nonnegative, table, n_threads)
    # Answers on the way are offered after rounds that the shape decides, or the clock could decide between ties.
    is_reported = size >= Tuning.reported_size
    while climbs.phase != native.FINISHED:
        if refinement.needs_sets:
            yield from engine.choose_sets(refinement, plan.set_size, problem.is_nonnegative)
        if not refinement.run(batches.BATCH_SECONDS, 1 if is_reported else 2**30):
            yield Activity(plan.name, is_preparation=True)
            continue
        climbs = Climbs(plan.name, *refinement.climbs())
        if climbs.phase == native.FINISHED:
            _offer_best(problem, record, climbs)
        elif is_reported and (record.best is None or (climbs.phase == native.POLISHING and climbs.n_rounds)):
            record.offer(problem.evaluate(climbs.supports[0]), plan.name)
        if is_saved:
            record.climbs = climbs
        yield Activity(plan.name, is_preparation=not is_saved)
    if is_saved:
        record.climbs = None
    engine.work.update(refinement.counts())
    return climbs


def _offer_best(problem: Problem, record: Record, ends: Climbs) -> None:
    """The ends that may be the best are valued again, by the one routine that ranks supports."""
    highest = max(ends.values[0], record.best.value if record.best else -np.inf)
    for support in ends.supports[ends.values >= highest - _VALUE_ERROR * abs(highest)].tolist():
        record.offer(problem.evaluate(support), ends.name)


def polish(engine: Engine, problem: Problem, record: Record, support: Support) -> Stage:
    """Polish a support that a proof has met."""
    plan = polishing("proof", problem)
    yield from refine(engine, problem, record, plan, from_supports(problem, plan, [support]), is_saved=False)


def from_single_variables(problem: Problem, plan: Plan) -> Climbs:
    is_walk = plan.first_phase == native.WALKING
    variables = problem.free_among(problem.by_variance)[: plan.n_starts] if is_walk else drawn(problem, plan.n_starts)
    if problem.leads is not None and not is_walk:
        variables = np.union1d(variables, problem.leads)
    vectors = np.zeros((len(variables), problem.k))
    vectors[:, 0] = 1
    return from_vectors(plan, variables[:, None].repeat(problem.k, axis=1), vectors)


def from_supports(problem: Problem, plan: Plan, supports: Ints | Sequence[Support]) -> Climbs:
    """Until the core has found a support's vector, its variable of most variance stands in."""
    supports = np.asarray(supports, np.intc)
    vectors = np.zeros(supports.shape)
    vectors[np.arange(len(supports)), problem.covariance.diagonal[supports].argmax(axis=1)] = 1
    return from_vectors(plan, supports, vectors)


def from_vectors(plan: Plan, supports: Ints, vectors: Floats) -> Climbs:
    moving = np.ones(len(supports), np.intc)
    return Climbs(plan.name, plan.first_phase, 0, np.full(len(supports), -np.inf), supports, vectors, moving)
