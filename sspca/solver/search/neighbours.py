"""Along a path of sizes: start one k from the answer for another."""

from __future__ import annotations

import dataclasses
from collections import Counter
from itertools import pairwise

import numpy as np

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.options import Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Answer, Record
from sspca.solver.search.policy import polishing
from sspca.solver.search.refinement import from_vectors, refine


def pending_warm_starts(records: list[Record]) -> list[tuple[Record, Record]]:
    """The pairs (neighbour, record) still to be done, of a walk up the rising sizes, down, and up again."""
    pending, n_met = [], Counter[int]()
    for neighbour, record in [*pairwise(records), *pairwise(records[::-1]), *pairwise(records)]:
        n_met[record.k] += 1
        if n_met[record.k] > record.n_warm_starts and not record.optimal:
            pending.append((neighbour, record))
    return pending


def warm_start(engine: Engine, problem: Problem, neighbour: Problem, known: Record, record: Record) -> Stage:
    """Ascend and polish from the best component that is `known` of the neighbour."""
    if known.best is not None:
        plan = polishing(f"warm start from k={known.k}", problem, native.ASCENDING)
        (_, support), loadings = neighbour.loadings(known.best.support, known.best.value)
        # The k largest loadings; or all of them, with the last variable repeated in the places that are left.
        sizes = np.where(np.isin(support, problem.included), np.inf, np.abs(loadings))
        places = np.sort(np.argsort(-sizes, kind="stable")[: problem.k])
        spare = 0, problem.k - len(places)
        start, vector = np.pad(np.array(support, np.intc)[places], spare, "edge"), np.pad(loadings[places], spare)
        yield from refine(engine, problem, record, plan, from_vectors(plan, start[None], vector[None]))
    record.n_warm_starts += 1


def keep_rising(problems: dict[int, Problem], records: list[Record]) -> list[Record]:
    """Copies of the records, in rising order of k, that all have an answer, and none below the one before.

    A larger support that holds a smaller one has at least its λ₁, by interlacing. So padding restores the order,
    and any shortfall after that is rounding.
    """
    rising = [dataclasses.replace(record, history=list(record.history), found_by=[]) for record in records]
    before = Answer(-np.inf, ())
    for record in rising:
        if record.best is None or record.best.value < before.value:
            problem = problems[record.k]
            value, support = problem.evaluate(problem.fallback(before.support))
            record.offer(Answer(max(value, before.value), support), "padding")
        assert record.best is not None
        before = record.best
    return rising
