"""The whole policy of the search: which step comes next, and how large it is.

A search is a few refinements, which climb from single variables, and then the sweeps of seeds that were asked for,
each followed by polishing its best completions. `next_step` looks only at the problem's shape, the engine's costs and
the record, so a checkpoint resumes with the same steps, and neither memory nor threads can change them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sspca import native
from sspca.solver.engines.base import Costs
from sspca.solver.options import PAPER_RULE, Options
from sspca.solver.problem import Problem
from sspca.solver.record import Climbs, Record, Sweep
from sspca.system.blocks import Floats, Ints


class Tuning:
    """Every constant of the policy. After a change, run `python -m benchmarks.golden`."""

    # The ascent
    least_ascents = 16  # Enough where a few variables have most of the variance.
    usual_ascents = 64  # Enough for most real data, if there are 32 variables for each.
    lone_ascents = 128  # With no sweep to follow, and Σ at hand, more are cheap and find more.
    variables_an_ascent = 32  # Equal variances say nothing about where to start, so the starts grow with p...
    most_passes = 4  # ...up to what so many passes over the data can serve.
    ascent_steps = 4  # in a working set, before it is chosen again
    ascent_rounds = 10  # Few ascents still move by then, and polishing takes those further.
    least_kept = 8  # Each round drops the worse half or more, down to so many.

    # Later components of a decomposition, which have no sweep: see components/leads.py
    most_partners = 16  # that are kept for each variable. More would cost more than a deflation does.
    lead_share = 0.6  # of the first λ₁ over k. A variable with less variance than that is left to the draw.
    leads_an_ascent = 6  # With kstar=0, partners are kept for a draw of so many times the first ascent's starts.
    n_leads = 16  # starts that the partners suggest, beside `least_ascents` that are drawn
    led_rounds = 3  # These starts are good, and each round is a pass over the data, so there are fewer rounds...
    led_steps = 8  # ...with more steps in each.

    # Growing from every variable, and walking on from there. Both need a 16-bit copy of Σ.
    most_tabulated_p = 4096  # The copy then takes 32 MB, which no memory limit counts.
    small_growth = 2**22  # p²k up to which growth is as quick as the ascent, and is done in its place
    grown_kept = 16  # The best so many go on to the ascent.
    n_walks = 192
    moves_a_place = 8  # A walk makes so many moves for each variable of the support.
    least_walked_k = 4  # Growing every variable all but exhausts smaller supports.
    least_room = 8  # With fewer free variables than this for each place, growth has found what walks would.

    # A refinement that follows another is there to find what that missed, so it keeps more climbs.
    later_kept = 32  # in place of `least_kept` and `grown_kept`
    later_polished = 16  # in place of `n_polished`

    # Noise, in which there are very many hills of about one height
    rival_hills = 2  # A given Σ counts as noise if so many other ends are nearly as high as the best, and far from it.
    noisy_ascent_work = 2**32  # starts × p × k, which is about the cost of the sweep
    noisy_room = 8  # Without a copy of all of Σ, working sets have so many more variables for each place...
    most_room = 256  # ...up to so many...
    noisy_local_moves = 20  # ...and this stands in place of `local_moves`.
    most_walked_k = 1024  # Beyond this, 16 bits leave too few for each entry.

    # Polishing
    n_polished = 6  # of a refinement's ends
    polished_share = 0.9  # Polishing seldom gains a tenth, so a support below this share of the best is left.
    large_k = 64  # Beyond this a support costs as k², so their numbers fall as 1 / k²...
    least_polished = 4  # ...to no fewer than this.
    local_moves = 4  # for each place, of a walk within the working set. It gets out of dips that swaps cannot.
    swap_tries = 3  # A swap's price is only a lower bound, so the best few are tried before polishing ends.
    polishing_work = 2**24  # moves × k² in one turn, which is at most a few tenths of a second
    polish_rounds = 100  # Rounding could otherwise lead in a circle.

    # Sweeps
    single_seeds_polished = 12  # Refinement has been before them, so few of these win.
    seeds_polished = 48
    auto_seeds_polished = 128
    auto_seeds = (2**13, 2**17)  # Automatic sweeps double from the first size to the second...
    auto_growth = 8  # ...and then add an eighth, so that polishing comes early and takes a falling share of the time.

    # Working sets have the support, as many again up to k / 8 more than `large_k`, and these.
    spare_variables = 16
    reported_size = 2**17  # p × k from which a round takes long enough to be worth an answer of its own
    work_a_thread = 2**19  # starts × p × k that is worth waking another thread for


class Plan(NamedTuple):
    """A refinement. src/refine/climbs.h reads the fields from `k` on."""

    name: str
    first_phase: int
    n_starts: int  # single variables, or 0 if the supports are given
    k: int
    set_size: int  # of a working set
    n_polished: int  # how many climbs go on from the ascent to polishing
    polish_moves: int  # in one turn
    local_moves: int  # of a walk within the working set, in each turn of polishing
    least_kept: int = Tuning.least_kept
    walk_moves: int = 0  # of the first walk, after growing the support
    n_ascending: int = Tuning.grown_kept  # how many climbs go on from that walk to the ascent
    ascent_steps: int = Tuning.ascent_steps
    ascent_rounds: int = Tuning.ascent_rounds
    polish_rounds: int = Tuning.polish_rounds
    swap_tries: int = Tuning.swap_tries
    polished_share: float = Tuning.polished_share


def next_step(problem: Problem, costs: Costs, record: Record, options: Options) -> Plan | Sweep | None:
    """What to do next, or None when the search is over."""
    if options.refine and problem.k > 1 and (plan := _next_refinement(problem, costs, record, options)):
        return plan
    if (cursor := record.cursor) is None:
        return _first_sweep(problem, record, options)
    if cursor.position < cursor.sweep.end:
        return cursor.sweep
    if _is_polished(cursor.sweep.kstar, problem, options) and not cursor.is_polished:
        return polishing("polishing", problem)
    return _automatic_sweep_after(cursor.sweep, problem, options) if options.kstar == "auto" else None


def _next_refinement(problem: Problem, costs: Costs, record: Record, options: Options) -> Plan | None:
    """The ascent; then growth, if all pairs are at hand or the data look like noise; then walks, if they still do."""
    p, k, is_alone = problem.p, problem.k, options.kstar == 0
    is_small = not costs.entry and p * p * k <= Tuning.small_growth
    can_grow = _can_tabulate(problem) and (not is_alone or (is_small and problem.leads is not None))
    has_room = Tuning.least_walked_k <= problem.k_free < problem.n_free / Tuning.least_room
    match record.refined.last_step:
        case "" if can_grow and is_small:
            return _growth(problem)
        case "" if problem.leads is not None:
            plan = _plan("ascent", native.ASCENDING, Tuning.least_ascents, problem)
            return plan._replace(ascent_rounds=Tuning.led_rounds, ascent_steps=Tuning.led_steps)
        case "":
            return _plan("ascent", native.ASCENDING, _n_ascents(problem, costs, is_alone), problem)
        case "ascent" if can_grow and (record.refined.is_noise or not costs.entry):
            return _widened(_growth(problem))
        case "ascent" if record.refined.is_noise and not is_alone:
            count = max(Tuning.later_kept, min(p // 2, Tuning.noisy_ascent_work // (p * k)))
            return _with_more_room(_widened(_plan("more ascents", native.ASCENDING, count, problem)), problem)
        case "growth" if can_grow and record.refined.is_noise and has_room:
            plan = _plan("walks", native.WALKING, _fewer_if_large(min(Tuning.n_walks, problem.n_free // 4), k), problem)
            return _widened(plan._replace(walk_moves=Tuning.moves_a_place * problem.k_free))
    return None


def looks_like_noise(problem: Problem, ends: Climbs) -> bool:
    """Whether there seem to be very many hills of about one height."""
    best, k, variances = ends.values[0], problem.k, problem.covariance.diagonal
    if n := problem.covariance.n_samples:
        # The bar is a little more than the best k of p independent variables reach. Constant ones do not count.
        p = max(k, np.count_nonzero(variances))
        return bool(best < variances.sum() / p * (1 + math.sqrt(k * (1 + 2 * math.log(p / k)) / n)) ** 2)
    leader, *rivals = map(set, ends.supports[ends.values >= Tuning.polished_share * best].tolist() or [[]])
    return sum(2 * len(rival - leader) > problem.k_free for rival in rivals) >= Tuning.rival_hills


def polishing(name: str, problem: Problem, first_phase: int = native.POLISHING) -> Plan:
    """For supports that are given."""
    return _plan(name, first_phase, 0, problem)


def lead_variables(first: Problem, costs: Costs, value: float, options: Options) -> Ints:
    """Those whose partners are carried from the first component, which has this value, to the later ones."""
    if options.kstar == 0 and costs.entry:  # No sweep has met them, so they are a draw.
        return drawn(first, Tuning.leads_an_ascent * _n_ascents(first, costs, is_alone=True))
    least = Tuning.lead_share * max(value, 0) / first.k if costs.entry else 0
    return np.flatnonzero(first.covariance.diagonal > least).astype(np.intc)


def drawn(problem: Problem, count: int) -> Ints:
    """The variable of most variance, some included ones, and a fixed draw of others by their odds."""
    p, count = problem.p, min(max(count, Tuning.least_kept), problem.p)
    # The multiples of the golden ratio stand in for random numbers.
    priority = _start_odds(problem) / (np.arange(1, p + 1, dtype=np.uint32) * np.uint32(2654435769) + 1.0)
    priority[np.argmax(problem.covariance.diagonal)] = np.inf
    priority[list(problem.included[: count // 4])] = np.inf
    cut = np.partition(priority, p - count)[p - count]
    return np.flatnonzero((priority >= cut) & (priority > 0))[:count].astype(np.intc)


def _start_odds(problem: Problem) -> Floats:
    """Each variable's chance to be a start of the ascent, up to a factor."""
    return (np.maximum(problem.covariance.diagonal, 0) / (problem.covariance.magnitude or 1.0)) ** 2


def _n_ascents(problem: Problem, costs: Costs, is_alone: bool) -> int:
    if not costs.entry:
        return Tuning.lone_ascents if is_alone else 2 * Tuning.least_ascents
    odds = _start_odds(problem)
    n_likely = odds.sum() ** 2 / (odds @ odds or 1.0)  # as many variables of equal odds would spread the starts alike
    usual = min(Tuning.usual_ascents, problem.p // Tuning.variables_an_ascent)
    wanted = max(Tuning.least_ascents, usual, n_likely / Tuning.variables_an_ascent)
    return int(min(wanted, Tuning.most_passes * costs.directions_at_once))


def _growth(problem: Problem) -> Plan:
    return _plan("growth", native.WALKING, _fewer_if_large(problem.n_free, problem.k), problem)


def _plan(name: str, first_phase: int, n_starts: int, problem: Problem) -> Plan:
    k = problem.k
    set_size = min(problem.p, k + min(k, Tuning.large_k + k // 8) + Tuning.spare_variables)
    moves = max(2, Tuning.polishing_work // k**2)
    n_polished, local_moves = _fewer_if_large(Tuning.n_polished, k), _local_moves(Tuning.local_moves, problem)
    return Plan(name, first_phase, n_starts, k, set_size, n_polished, moves, local_moves)


def _widened(plan: Plan) -> Plan:
    n_polished = _fewer_if_large(Tuning.later_polished, plan.k)
    return plan._replace(n_ascending=Tuning.later_kept, least_kept=Tuning.later_kept, n_polished=n_polished)


def _with_more_room(plan: Plan, problem: Problem) -> Plan:
    set_size = max(plan.set_size, min(problem.p, problem.k + min(Tuning.noisy_room * problem.k, Tuning.most_room)))
    return plan._replace(set_size=set_size, local_moves=_local_moves(Tuning.noisy_local_moves, problem))


def _local_moves(each_place: int, problem: Problem) -> int:
    return each_place * problem.k_free if problem.k < min(problem.p, Tuning.most_walked_k + 1) else 0


def _can_tabulate(problem: Problem) -> bool:
    return problem.p <= Tuning.most_tabulated_p and problem.k <= Tuning.most_walked_k


def _fewer_if_large(usual: int, k: int) -> int:
    return min(usual, max(Tuning.least_polished, usual * Tuning.large_k**2 // k**2))


def _first_sweep(problem: Problem, record: Record, options: Options) -> Sweep:
    kstar = options.first_kstar(problem.k_free)
    usual = Tuning.single_seeds_polished if kstar <= 1 else Tuning.seeds_polished
    # After refinement, a single seed's completion must win as it is: polishing those that did not never found more.
    floor = record.best.value if options.refine and kstar <= 1 and record.best else -math.inf
    return Sweep(kstar, options.rule, problem.n_seeds(kstar), _n_kept(usual, kstar, problem, options), floor)


def _automatic_sweep_after(previous: Sweep, problem: Problem, options: Options) -> Sweep | None:
    """The next seeds of the same size, or else the first that are one larger."""
    kstar, first = previous.kstar, previous.end
    if first == problem.n_seeds(kstar):
        kstar, first = kstar + 1, 0
    if kstar > problem.k_free:
        return None
    if not options.refine:
        return Sweep(kstar, options.rule, problem.n_seeds(kstar), 1)
    least, doubled = Tuning.auto_seeds
    end = min(first + max(least, min(first, doubled), first // Tuning.auto_growth), problem.n_seeds(kstar))
    rule = problem.growth_rule if options.rule == PAPER_RULE else options.rule
    return Sweep(kstar, rule, end, _n_kept(Tuning.auto_seeds_polished, kstar, problem, options))


def _n_kept(usual: int, kstar: int, problem: Problem, options: Options) -> int:
    return _fewer_if_large(usual, problem.k) if _is_polished(kstar, problem, options) else 1


def _is_polished(kstar: int, problem: Problem, options: Options) -> bool:
    """A sweep of every support has found the best, unless λ₁ is not what a support is worth."""
    return options.refine and (kstar < problem.k_free or problem.is_nonnegative)
