"""Tabu walks (src/search/walk.h), for where growing every variable finds many hills of about one height."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.options import Activity
from sspca.solver.problem import Problem
from sspca.system.blocks import Ints, spans

_WALKS = 192
_ENDS = 24  # that are polished


def walk(engine: Engine, problem: Problem, grown: Ints) -> Generator[Activity, None, Ints]:
    """Return the supports to polish: the best that the walks meet, and those that were `grown`."""
    k, count = problem.k, min(_WALKS, problem.n_free // 4)
    table = yield from engine.int16_copy(k, problem.growth_rule)
    starts = problem.free_among(problem.by_variance)[:count]
    moves = problem.k_free * 8
    found = []
    for some in spans(count, max(engine.n_threads, 2**27 // (moves * problem.p))):
        constraints = problem.constraints(len(starts[some]))
        found.append(native.walk(table, starts[some], moves, engine.n_threads, constraints))
        engine.work["walks"] += len(starts[some])
        yield Activity("walking", is_preparation=True)
    heights, supports = map(np.concatenate, zip(*found, strict=True))
    distinct = {supports[at].tobytes(): at for at in np.argsort(-heights, kind="stable").tolist()}
    return np.concatenate([supports[list(distinct.values())[:_ENDS]], grown])
