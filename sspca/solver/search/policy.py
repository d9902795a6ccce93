"""Which sweeps a search is made of. Each follows from the one before, so a checkpoint needs only the current one."""

from __future__ import annotations

import math

from sspca.solver.engines.base import LARGE_K
from sspca.solver.options import PAPER_RULE, Options
from sspca.solver.problem import Problem
from sspca.solver.record import Record, Sweep
from sspca.solver.search.polish import polish_count
from sspca.solver.search.walks import calls_for_walks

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
