"""The core's refinement on a matrix that is held whole, with a plan of the test's own."""

import numpy as np

from sspca import native
from sspca.solver.record import Climbs
from sspca.solver.search.policy import Plan
from tests import matrices


def refinement_of(S, phase, supports, vectors=None, included=(), nonnegative=False, n_threads=1, peak=None, **changes):
    """By default the working set has every variable, and nothing is dropped but by the ascent."""
    supports, matrix = np.array(supports, np.intc), matrices.whole(S)
    (count, k), table = supports.shape, None
    plan = Plan("test", phase, 0, k, len(S), count, 1000, 0, n_ascending=count)._replace(**changes)
    if phase == native.WALKING:
        table = native.Int16Copy(matrix, k, "avg" if nonnegative else "signed", peak)
        table.fill(0, len(S), 1)
    values, ones = np.full(count, -np.inf if vectors is None else 0.0), np.ones(count, np.intc)
    vectors = np.eye(k)[[0] * count] if vectors is None else np.array(vectors)
    source = native.Source(matrix, None, matrix.scale, True)
    climbs = Climbs("test", phase, 0, values, supports, vectors, ones)
    return native.Refinement(source, plan, climbs, np.array(included, np.intc), nonnegative, table, n_threads)


def one_round(*start, **how):
    refinement = refinement_of(*start, **how)
    assert refinement.run(60.0, 1) == 1
    return Climbs("test", *refinement.climbs())


def to_the_end(refinement, seconds=60.0):
    while refinement.climbs()[0] != native.FINISHED:
        refinement.run(seconds, 1000)
    return Climbs("test", *refinement.climbs())
