"""Bounds that need no tree. Each tightens the record's, and discards the variables that are in no better support.

docs/background/proof.md derives them.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from sspca import native
from sspca.solver.engines.sieve import SeedSieve
from sspca.solver.engines.streaming import Stream
from sspca.solver.options import Activity
from sspca.solver.proof.goal import Goal
from sspca.solver.proof.spectral import Factor, SpectralBound
from sspca.system.blocks import Floats, Ints, spans

_BOUNDING = Activity("bounding", is_preparation=True)
_BOUNDED = Activity("bounding")
_WORTH_REPEATING = 0.7  # the share of the variables, at most, that a bound must leave to be taken again
_SMALL_REMNANT_BYTES = 2**22  # Such a remnant is not worth narrowing further.
_UNCOUNTED_BYTES = 2**26  # So much may be used whatever the memory limit.
_TREE_LIST_LENGTH = 97  # the most that the tree's own lists take from these
_DISC_ROUNDS = 12  # of improving the weights of Gershgorin's bound
_LEAST_SPECTRAL_K = 12
_MOST_FACTORED = 1200  # variables, for a Cholesky factor of Σ on them
_MOST_SPECTRAL_WORK = 2**31  # of a round: heavy variables × the square of their dimension
_SPECTRAL_TURNS = 8  # each on the variables that the last has left
_FIXED_SINGLY = 6  # the most variables that are fixed one by one, before the bound is improved again


class PartnerLists(NamedTuple):
    """Each of these variables' strongest partners among them."""

    stream: Stream
    variables: Ints
    lists: native.Partners


def narrow_by_rows(
    goal: Goal, sieve: SeedSieve, variables: Ints | None, most_held: int, may_discard: bool
) -> Generator[Activity, None, tuple[Ints, PartnerLists | None]]:
    """In sample space, discard variables by bounds from their rows' largest entries. Return the rest, and their lists.

    There are no lists if Σ on the rest is small and fits in `most_held` bytes, or if the lists would not fit in memory.
    """
    stream, k = goal.engine.stream, goal.problem.k
    assert stream is not None
    variables = np.arange(stream.p, dtype=np.intc) if variables is None else variables
    # Σ_ij² ≤ weight_i weight_j bounds the rows that the search has not met.
    squares = np.minimum(sieve.row_squares, stream.weights * _sum_of_largest(stream.weights, k))[variables]
    partners, one_fewer = None, math.inf
    # The search may have left lists of all the variables. A bound from those can save multiplying all pairs again.
    from_search, stream.swept = stream.swept, None
    if from_search is not None and may_discard and len(from_search[0]) == stream.p and from_search[1].length >= k - 1:
        one_fewer = yield from _by_discs(goal, PartnerLists(stream, *from_search))
    del from_search
    while len(variables) >= k and not goal.is_reached:
        if may_discard:
            is_kept = _by_squares(goal, squares, stream)
            is_kept &= _by_border(goal, squares, stream.weights[variables], one_fewer, stream.scale)
            yield _BOUNDED
            if partners is None or is_kept.mean() <= _WORTH_REPEATING:
                variables, squares, partners = variables[is_kept], squares[is_kept], None
        if (
            partners is not None
            or len(variables) <= k
            or 8 * len(variables) ** 2 <= min(most_held, _SMALL_REMNANT_BYTES)
        ):
            break
        length = min(len(variables) - 1, max(_TREE_LIST_LENGTH, k + k // 2))
        if length > _TREE_LIST_LENGTH and (10 * length + 512) * len(variables) > _most_bytes(goal):
            break
        partners = PartnerLists(stream, variables, stream.partners(len(variables), length))
        for block in stream.meet_all(partners.lists, variables, alone=True):
            if block is not None:
                squares[block] = partners.lists.row_squares(variables[block], block.start, k)
            yield _BOUNDING
        one_fewer = yield from _by_discs(goal, partners)
    return variables, partners


def _most_bytes(goal: Goal) -> int:
    return max(goal.engine.spare_bytes // 2, _UNCOUNTED_BYTES)


def _sum_of_largest(values: Floats, count: int) -> float:
    return float(np.partition(values, -count)[-count:].sum())


def _with_margin(goal: Goal, scaled: float, scale: float) -> float:
    return scaled / scale + 2 * goal.problem.margin(scaled / scale)


def _scaled_goal(goal: Goal, scale: float) -> float:
    return (goal.value - 2 * goal.problem.margin(goal.value)) * scale


def _by_squares(goal: Goal, squares: Floats, stream: Stream) -> np.ndarray:
    """λ₁² is at most the sum of the squares of a support's rows. Returns which variables can still reach the goal."""
    k = goal.problem.k
    goal.tighten(_with_margin(goal, math.sqrt(_sum_of_largest(squares, k)), stream.scale), len(squares) < stream.p)
    return squares + _sum_of_largest(squares, k - 1) >= max(_scaled_goal(goal, stream.scale), 0.0) ** 2


def _by_border(goal: Goal, squares: Floats, weights: Floats, one_fewer: float, scale: float) -> np.ndarray:
    """Which variables can still reach the goal t, if no k − 1 variables have a λ₁ above β = `one_fewer`.

    Adding variable j borders their block with a column b. Then λ₁ ≤ λ₁([β ‖b‖; ‖b‖ Σ_jj]), which is below t if
    (t − β)(t − Σ_jj) > ‖b‖² and t > β.
    """
    t = _scaled_goal(goal, scale)
    return (one_fewer >= t) | (max(0.0, t - one_fewer) * (t - weights) <= squares * (1 + 1e-12) - weights**2)


def _by_discs(goal: Goal, partners: PartnerLists) -> Generator[Activity, None, float]:
    """Gershgorin's bound with weights w: λ₁ ≤ max_i (Σ_ii + (the sum of the k − 1 largest |Σ_ij| w_j) / w_i).

    The tree tests the same inequality, but needs rows of Σ, and gives no value that `_by_border` could use.
    Returns the same bound for k − 1 variables, in the stream's scale.
    """
    stream, variables, lists = partners
    variances, weights, by_variable = stream.weights[variables], np.ones(len(variables)), np.zeros(stream.p)

    def radii(size: int) -> Generator[Activity, None, Floats]:
        by_variable[variables], parts = weights, []
        for rows in spans(len(variables), 2**21 // size):
            parts.append(lists.weighted_sums(rows.start, rows.stop, by_variable, size - 1))
            yield _BOUNDING
        return np.concatenate(parts) * (1 + 2.0**-22) + 1e-30  # for float32's rounding and underflow

    before = math.inf
    for _ in range(_DISC_ROUNDS):
        sums = yield from radii(goal.problem.k)
        bound = float((variances + sums / weights).max())
        goal.tighten(_with_margin(goal, bound, stream.scale), len(variables) < stream.p)
        yield _BOUNDED
        if goal.is_reached or bound > before * (1 - 1e-4):
            break
        # A damped power step. Any positive weights give a true bound.
        before, weights = bound, sums / (bound - variances + 1e-30) + 0.05 * weights
        weights = np.maximum(weights / weights.max(), 1e-6)
    return float((variances + (yield from radii(goal.problem.k - 1)) / weights).max())


def narrow_by_spectrum(goal: Goal, variables: Ints | None) -> Generator[Activity, None, Ints | None]:
    """Return the variables that the spectral bound leaves. It is taken again for as long as it discards many."""
    p, k = goal.problem.p, goal.problem.k
    left = np.arange(p, dtype=np.intc) if variables is None else variables
    fixed = np.array(goal.problem.included, np.intc)
    for _ in range(_SPECTRAL_TURNS if k >= _LEAST_SPECTRAL_K else 0):
        if (
            goal.is_reached
            or len(left) <= k
            or not np.isin(fixed, left).all()
            or (factor := _factor(goal, left)) is None
        ):
            break
        yield _BOUNDING
        scores, t = _scores(goal, factor, left), _scaled_goal(goal, factor.scale)
        by_score = np.argsort(-scores)
        # With ρ between the k-th score and the next, the relaxation takes about the best answer's variables.
        rho = max(float(scores[by_score[k - 1 : k + 1]].mean()), 1e-9)
        spectral = SpectralBound(factor, k, rho, np.isin(left, fixed), _most_bytes(goal))
        if spectral.work > _MOST_SPECTRAL_WORK:
            break
        for _ in spectral.prepare():
            yield _BOUNDING
        for bound in _with_fixing(spectral, by_score[:k], scores, t, goal.bound * factor.scale):
            goal.tighten(_with_margin(goal, bound, factor.scale), len(left) < p or spectral.has_narrowed)
            yield _BOUNDED
        before, fixed, left = len(left), left[spectral.is_fixed], left[spectral.is_kept]
        del spectral  # or its copy of the vectors would stand beside the next
        if len(left) > 0.98 * before and (factor.is_exact or len(left) > _MOST_FACTORED):
            break
    return None if len(left) == p else left


def _with_fixing(
    spectral: SpectralBound, leaders: np.ndarray, scores: Floats, t: float, to_beat: float
) -> Iterator[float]:
    """Yield ever lower bounds, while fixing the leading variables without which the goal is out of reach."""
    yield from spectral.rounds(t, to_beat)
    yield from spectral.discard(t)
    while spectral.bound > t and len(free := leaders[~spectral.is_fixed[leaders]]) > 1:
        n_fixed = spectral.fix_at_once(free[:-1], t)
        # Leaving a variable out costs about its score, less that of the one that replaces it.
        for variable in [] if n_fixed else free[:-1][:_FIXED_SINGLY]:
            if scores[variable] - scores[leaders[-1]] < spectral.bound - t:
                break
            for _ in spectral.fix(int(variable), t):
                yield spectral.bound
            if not spectral.is_fixed[variable]:
                break
            n_fixed += 1
        if not n_fixed:
            return
        yield from spectral.rounds(t, np.inf)
        yield from spectral.discard(t)


def _scores(goal: Goal, factor: Factor, variables: Ints) -> Floats:
    """(a_j · u)² for each variable's vector a_j, where u is the direction of the best answer's scores."""
    assert goal.record.best is not None
    (_, support), loadings = goal.problem.loadings(goal.record.best.support, goal.record.best.value)
    is_left = np.isin(support, variables)
    direction = loadings[is_left] @ factor.rows(np.searchsorted(variables, np.array(support)[is_left]))
    direction /= np.linalg.norm(direction) or 1.0
    return np.concatenate([factor.rows(some) @ direction for some in factor.blocks()]) ** 2


def _factor(goal: Goal, variables: Ints) -> Factor | None:
    """Vectors whose products are Σ on the variables; None if there are none, or they are too dear."""
    engine, k = goal.engine, goal.problem.k
    if len(variables) <= _MOST_FACTORED:
        block = goal.problem.covariance.submatrix(variables) * engine.scale
        upper, pivots, rank, _ = dpstrf(block, tol=1e-14)
        vectors = np.zeros((len(variables), max(1, rank)))
        vectors[pivots - 1, :rank] = np.triu(upper[:rank]).T
        # The difference is measured, so nothing rests on the factorisation. It is large unless Σ is semidefinite.
        apart = float(np.abs(block - vectors @ vectors.T).max()) + (rank + 2) * 2.0**-51
        return Factor(vectors, None, engine.scale, k * apart, is_exact=True) if apart < 1e-10 else None
    if (stream := engine.stream) is None or stream.is_sparse:
        return None
    n, (rows,), _, _ = stream.fields
    error = _sum_of_largest(stream.slack[variables].astype(np.float64) ** 2, k)
    return Factor(rows[:, :n], variables, stream.scale, error, is_exact=False)
