"""The policy of the search: which steps it takes, and how large each is."""

from __future__ import annotations

import math

import numpy as np

from sspca.solver.engines.base import LARGE_K, Engine
from sspca.solver.options import PAPER_RULE, Options
from sspca.solver.problem import Problem
from sspca.solver.record import Ascents, Cursor, Record, Sweep
from sspca.system.blocks import Floats

_RUGGED_WORK = 2**32  # starts × p × k
_NONNEGATIVE_WORK = 2**21  # starts × p × k
_NEAR = 0.999  # the share of the best value from which an end counts as the same find
_MOST_P = 4096  # The 16-bit copy then takes 32 MB, which is within the working space that no limit counts.
_LEAST_ROOM = 8  # free variables for each place
_KEEP = 48
_AUTO_KEEP = 128
_RUGGED_SHORTFALL = 0.1
_FIRST_AUTO_SWEEP = 2**13


def next_sweep(problem: Problem, record: Record, options: Options, in_sample_space: bool) -> tuple[int, Sweep] | None:
    """The number of the next sweep's first seed, and the sweep; None when the search is over."""
    p, k, previous = problem.p, problem.k, record.cursor and record.cursor.sweep
    if previous is not None and not previous.is_first_pass:
        return _after(previous, problem, options) if options.kstar == "auto" else None
    kstar = options.first_kstar(problem.k_free)
    # After the first pass, another rule's completions of single variables are slow to polish and seldom better.
    usual = _KEEP // 4 if kstar == 1 and options.rule != problem.growth_rule else _KEEP
    if problem.is_nonnegative and usual < _KEEP:  # Their signs are mixed as a rule, which makes them poorer starts yet.
        usual = 2
    has_walked = record.cursor is not None and calls_for_walks(problem, record.cursor)
    has_floor = options.refine and kstar <= 1 and (in_sample_space or k > LARGE_K or has_walked)
    floor = _floor(record, in_sample_space) if has_floor else -math.inf
    asked = Sweep(kstar, options.rule, problem.n_seeds(kstar), _keep(usual, kstar, problem, options), floor=floor)
    if previous is None and options.refine and kstar >= 1 and problem.k_free > 1 and not in_sample_space:
        n_starts = min(problem.n_free, _n_starts(p, k, record.is_rugged))
        first_pass = Sweep(1, problem.growth_rule, n_starts, _keep(_KEEP, 1, problem, options), is_first_pass=True)
        if first_pass._replace(is_first_pass=False) != asked:
            return 0, first_pass._replace(to_beat=record.best.value if record.best else None)
    return 0, asked


def _floor(record: Record, in_sample_space: bool) -> float:
    """Where evaluating is dear, or walks have been, a completion must win as it is; or, among many hills, come near."""
    if record.best is None:
        return -math.inf
    return record.best.value - (
        _RUGGED_SHORTFALL * abs(record.best.value) if record.is_rugged and in_sample_space else 0
    )


def _n_starts(p: int, k: int, is_rugged: bool) -> int:
    """How many variables refinement grows: all, or at very large p or k those of most variance. Each costs k rows."""
    count = p if p * p * k <= 4 * 10**9 else max(32, 10**8 // (p * k))
    return min(p, count if k <= LARGE_K else max(8, count * (2 * LARGE_K if is_rugged else LARGE_K) ** 3 // k**3))


def _keep(usual: int, kstar: int, problem: Problem, options: Options) -> int:
    return polish_count(usual, problem.k) if is_polished(kstar, problem, options) else 1


def is_polished(kstar: int, problem: Problem, options: Options) -> bool:
    """A sweep of every support has found the best, unless λ₁ is not what a support is worth."""
    return options.refine and (kstar < problem.k_free or problem.is_nonnegative)


def _after(previous: Sweep, problem: Problem, options: Options) -> tuple[int, Sweep] | None:
    """For kstar="auto": the next seeds of the same size, or else the first that are one larger."""
    kstar, first = previous.kstar, previous.end
    if first == problem.n_seeds(kstar):
        kstar, first = kstar + 1, 0
    if kstar > problem.k_free:
        return None
    if not options.refine:
        return 0, Sweep(kstar, options.rule, problem.n_seeds(kstar), 1)
    # Sweeps grow, so that polishing comes early and then takes a falling share of the time.
    count = max(_FIRST_AUTO_SWEEP, min(first, 2**17), first // 8)
    rule = problem.growth_rule if options.rule == PAPER_RULE else options.rule
    end = min(first + count, problem.n_seeds(kstar))
    return first, Sweep(kstar, rule, end, _keep(_AUTO_KEEP, kstar, problem, options))


def looks_rugged(engine: Engine, problem: Problem, ascents: Ascents) -> bool:
    """Whether there seem to be very many hills of about one height, as in noise, and no first pass to try them all."""
    best, (p, k) = ascents.values[0], (problem.p, problem.k)
    if not engine.costs.entry:
        return k > LARGE_K and bool(ascents.n_starts[ascents.values >= _NEAR * best].sum() < 8)
    # A little more than what the best k of p independent variables reach.
    n, variance = problem.covariance.n_samples or 1, problem.covariance.diagonal.mean() * engine.scale
    return bool(best < variance * (1 + math.sqrt(k * (1 + 2 * math.log(p / k)) / n)) ** 2)


def n_ascents(engine: Engine, problem: Problem, is_alone: bool, is_rugged: bool) -> int:
    p, k = problem.p, problem.k
    if is_rugged and engine.costs.entry:  # These cost about as much as the sweep of the seeds.
        return min(p // 2, _RUGGED_WORK // (p * k))
    if is_rugged and k > LARGE_K:
        return min(p // 4, _RUGGED_WORK // 128 // (p * k))
    if not engine.costs.entry and problem.is_nonnegative:  # Sweeps rank by λ₁, and see less of it.
        return max(128 if is_alone else 32, _NONNEGATIVE_WORK // (p * k))
    if not engine.costs.entry and problem.included:  # They draw every completion their way.
        return 128 if is_alone else 32
    if not engine.costs.entry:  # Where k is small, the first pass will start from every variable.
        return 128 if is_alone else 32 if k > LARGE_K else 8
    # The flatter the variances, the less they say about where to start.
    chances = odds(problem)
    most = 4 * engine.costs.directions_at_once
    return int(min(most, max(16, min(64, p // 32), chances.sum() ** 2 / (chances @ chances or 1.0) / 32)))


def odds(problem: Problem) -> Floats:
    return (np.maximum(problem.covariance.diagonal, 0) / (problem.covariance.magnitude or 1.0)) ** 2


def polish_count(usual: int, k: int) -> int:
    """How many supports to polish. It takes more moves, and dearer ones, as k grows."""
    return max(2, min(usual, usual * LARGE_K**2 // k**2))


def calls_for_walks(problem: Problem, cursor: Cursor) -> bool:
    """Whether this finished sweep grew every variable, and most of its best completions are far from the very best."""
    if problem.p > _MOST_P or problem.k > LARGE_K or not 3 < problem.k_free < problem.n_free / _LEAST_ROOM:
        return False
    if (cursor.sweep.kstar, cursor.sweep.rule) != (1, problem.growth_rule):
        return False
    best, *rivals = map(set, cursor.pool.items()[1].tolist() or [[]])
    return sum(2 * len(rival - best) > problem.k_free for rival in rivals) > max(4, len(rivals) / 2)
