"""The proof as a stage: discard variables by bounds, and branch and bound over the remnant that is left."""

from __future__ import annotations

import functools
from collections.abc import Generator
from contextlib import closing

from sspca.solver.engines.base import Engine
from sspca.solver.options import Activity, Options, Stage
from sspca.solver.problem import Problem
from sspca.solver.proof.goal import Goal
from sspca.solver.proof.narrowing import narrow_by_spectrum
from sspca.solver.proof.remnant import open_remnant
from sspca.solver.proof.tree import Tree
from sspca.solver.record import OpenWork, Record

_WORK_BEFORE_SPECTRUM = 2**29  # a few tenths of a second, within which most proofs end
_SHRINKAGE = 0.7  # The tree begins again on a remnant that is no more than this share of its own.


def prove(engine: Engine, problem: Problem, record: Record, options: Options) -> Stage:
    """Prove the record's best optimal within `tol`, improving it and tightening its bound on the way."""
    if record.optimal:
        return
    if record.best is None or record.k == 1:
        record.offer(problem.evaluate(problem.fallback()), "variances")
    assert record.best is not None
    if record.k in (1, problem.p, len(problem.included)):  # The largest variance, or the only support.
        record.tighten(record.best.value)
    else:
        try:
            yield from _prove(Goal(engine, problem, record, options))
        finally:
            if record.open_work is not None:  # Let go of the tree's memory.
                record.open_work = functools.partial(OpenWork, *record.open_work())
    record.optimal = True


def _prove(goal: Goal) -> Stage:
    record = goal.record
    work = OpenWork(None, is_narrowed=False) if record.open_work is None else record.open_work()
    # In sample space the tree's lists cost a product of all pairs. The spectral bound of dense data needs no lists,
    # and may discard most variables, so it goes first.
    if not work.is_narrowed and goal.engine.stream is not None and not goal.engine.stream.is_sparse:
        work = OpenWork((yield from narrow_by_spectrum(goal, work.remnant)), is_narrowed=True)
    while not goal.is_reached:
        record.open_work = functools.partial(OpenWork, *work)
        work = yield from _on_one_remnant(goal, work)


def _on_one_remnant(goal: Goal, work: OpenWork) -> Generator[Activity, None, OpenWork]:
    """Reach the goal, or return the work on a far smaller remnant."""
    remnant = yield from open_remnant(goal, work)
    if remnant is None:
        return work
    with closing(Tree(goal, remnant, work)) as tree:
        goal.record.open_work = tree.open_work
        if not work.is_narrowed:
            yield from tree.run(_WORK_BEFORE_SPECTRUM * min(1.0, 32 / goal.problem.k) ** 2)
            variables = yield from narrow_by_spectrum(goal, remnant.variables)
            tree.is_narrowed = True
            if variables is not None and len(variables) <= _SHRINKAGE * remnant.problem.p:
                return OpenWork(variables, is_narrowed=True)
        yield from tree.run()
    return work
