"""The remnant: the variables left for the tree, with an engine for their rows and lists of their largest entries."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.engines.choice import engine_by_rows
from sspca.solver.options import Activity
from sspca.solver.problem import Problem
from sspca.solver.proof.goal import Goal
from sspca.solver.proof.narrowing import PartnerLists, narrow_by_rows
from sspca.solver.record import OpenWork
from sspca.system.blocks import Ints, spans

_MOST_HELD_BYTES = 160 * 2**20  # of Σ on the remnant, in sample space: whole, or else in rows
_LEAST_HELD_BYTES = 2**22
_ROWS_AHEAD = 96  # that are computed before a prover asks for them
_BLOCK_SECONDS = 0.2  # for computing a block of rows


class Remnant(NamedTuple):
    variables: Ints | None  # None for all
    problem: Problem
    engine: Engine
    lists: native.Lists
    included: Ints  # those of the goal's problem, by their places in the remnant

    def feed(self, proof: native.Proof) -> Iterator[Activity]:
        """Compute the rows that the provers wait for. A pass over the data is dear, so the likeliest next come too."""
        engine = self.engine
        needed, likelihood = proof.needed_rows()
        if not engine.holds(needed):
            n_ahead = max(0, min(_ROWS_AHEAD + len(needed), engine.room(1) - len(needed)))
            yield from engine.hold(np.append(needed, np.argsort(-likelihood)[:n_ahead]).astype(np.intc))


def rows_for_a_prover(k: int) -> int:
    """The most rows that one step reads: see `hot_count` in src/proof/bound.c."""
    return 2 * k + 10


def list_length(p: int) -> int:
    """About a tenth of a row, as a multiple of 8. Longer lists are slower to make, but hold more pairs."""
    return 8 * min(max(p // 80, 3), 12)


def open_remnant(goal: Goal, work: OpenWork) -> Generator[Activity, None, Remnant | None]:
    """Return the remnant for this work, narrowed further if its tree has not begun; or None if that ends the proof."""
    variables, partners = work.remnant, None
    most_held = _most_held(goal)
    if (sieve := goal.engine.sieve(goal.problem.k)) is not None:
        variables, partners = yield from narrow_by_rows(goal, sieve, variables, most_held, work.subtrees is None)
    included = np.array(goal.problem.included, np.intc)
    if variables is not None and (len(variables) < goal.problem.k or not np.isin(included, variables).all()):
        goal.tighten(goal.value, over_remnant=True)
    if goal.is_reached:
        return None
    if variables is None and goal.engine.has_all_rows:
        problem, engine = goal.problem, goal.engine
    else:
        covariance = goal.problem.covariance if variables is None else goal.problem.covariance.restricted(variables)
        problem = Problem(covariance, goal.problem.k)
        engine = _engine(goal, problem, most_held)
    lists = native.Lists(engine.matrix, list_length(problem.p))
    if partners is None or engine.has_all_rows:
        yield from engine.over_rows(lists.fill)
    else:
        yield from _fill_from(lists, partners, problem.p)
    places = included if variables is None else np.searchsorted(variables, included).astype(np.intc)
    return Remnant(variables, problem, engine, lists, places)


def _most_held(goal: Goal) -> int:
    """The bytes of Σ that the remnant may hold. Noise gets more, because dividing by pairs needs every row."""
    spare = max(int(0.6 * goal.engine.spare_bytes), _LEAST_HELD_BYTES)
    return spare if goal.record.refined.is_noise or goal.engine.stream is None else min(spare, _MOST_HELD_BYTES)


def _engine(goal: Goal, problem: Problem, most_held: int) -> Engine:
    p, n_threads, spare_bytes = problem.p, goal.options.n_threads, goal.engine.spare_bytes
    n_rows = max(rows_for_a_prover(problem.k), min(most_held, _MOST_HELD_BYTES) // (12 * p))
    engine = engine_by_rows(problem.covariance, n_threads, spare_bytes, most_held, n_rows, _BLOCK_SECONDS)
    if not engine.has_all_rows:
        engine.spare_bytes = min(spare_bytes // 3, _MOST_HELD_BYTES // 2)
    return engine


def _fill_from(lists: native.Lists, partners: PartnerLists, p: int) -> Iterator[Activity]:
    """Fill the tree's lists from the float32 lists of partners, which saves computing every row.

    Those hold keys, with |Σ_ij| ≤ |key| ≤ |Σ_ij| + 2 slack_i slack_j. No later entry of the row exceeds a key.
    """
    unit, length = lists.scale / partners.stream.scale, min(list_length(p) + 1, p - 1)
    places = np.full(partners.stream.p, -1, np.intc)
    places[partners.variables] = np.arange(p)
    error = 2.0 * float(partners.stream.slack[partners.variables].max()) ** 2 * unit
    for rows in spans(p, 4096):
        columns, keys = partners.lists.listed(rows.start, rows.stop, length)
        lists.fill_from(places[columns], keys * unit, rows.start, error)
        yield Activity("preparing", is_preparation=True)
