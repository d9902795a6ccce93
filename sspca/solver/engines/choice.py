"""Choose the engine that serves the options within the memory limit, or refuse before any work is done."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sspca.input import Covariance
from sspca.input.spelling import say
from sspca.solver.engines.base import Engine, Service
from sspca.solver.engines.cached_rows import CachedRowsEngine
from sspca.solver.engines.sample_space import SampleSpaceEngine
from sspca.solver.engines.whole import WholeEngine
from sspca.solver.options import PAPER_RULE, Options
from sspca.solver.problem import Problem
from sspca.system.memory import format_bytes

_UNCOUNTED_BYTES = 2**26  # Working space up to this much is not held against the limit.
_FEW_VARIABLES = 256
_SMALL_MATRIX = 2**23  # entries


class Choice(NamedTuple):
    """A kind of engine, and the memory that is left for it beyond the least that it needs."""

    kind: type[Engine]
    spare_bytes: int


def open_engine(problem: Problem, options: Options, seconds_left: Callable[[], float]) -> Engine:
    """The engine for the problem's covariance, and supports of up to its k variables."""
    kind, spare_bytes = choose_engine(problem, options, problem.covariance.is_deflated)
    engine = kind.open(problem, options.n_threads, spare_bytes, seconds_left)
    if options.client is not None:
        options.client.spread(engine, seconds_left)
    return engine


def choose_engine(problem: Problem, options: Options, is_deflated: bool = False) -> Choice:
    """The first engine that serves and fits. Raises MemoryError if there is none."""
    needs = _needs(problem.k, options)
    # Each thread has a few k × k blocks, and for larger seeds a float32 copy of 64 rows.
    k, p = problem.k, problem.p
    scratch = (1 if k == p else options.n_threads) * (40 * k * k + (400 if needs else 40) * p)
    costs = {}
    in_sample_space = not needs and suits_samples(problem, options)
    for kind in (SampleSpaceEngine,) if in_sample_space else (WholeEngine, CachedRowsEngine):
        if kind.serves >= needs.keys():
            held, working = kind.least_bytes(problem, is_deflated)
            costs[kind] = held + max(0, working + scratch - _UNCOUNTED_BYTES)
            if costs[kind] <= options.memory_limit:
                return Choice(kind, options.memory_limit - costs[kind])
    raise MemoryError(_refusal(problem, options, needs, min(costs.values())))


def engine_by_rows(
    covariance: Covariance, n_threads: int, spare_bytes: int, most_bytes: int, n_rows: int, seconds: float
) -> Engine:
    """An engine that holds all of Σ if that takes at most `most_bytes`, and otherwise so many rows.

    `seconds` is how long it may go without a look at the clock.
    """
    if (whole := 8 * covariance.p**2) <= most_bytes:
        return WholeEngine(covariance, n_threads, max(0, spare_bytes - whole))
    return CachedRowsEngine(covariance, n_threads, min(n_rows, covariance.p), lambda: 3 * seconds)


def suits_samples(problem: Problem, options: Options) -> bool:
    """Refinement differs in sample space, so this looks at nothing but the data's shape and the search asked for."""
    n, p, n_stored = problem.covariance.n_samples, problem.p, problem.covariance.n_stored
    if n is None or p <= _FEW_VARIABLES or (options.kstar != 0 and options.rule != PAPER_RULE):
        return False
    if options.kstar == 0:  # Forming Σ costs as much as ascending from about p starts.
        return p > n or p > 2 * _FEW_VARIABLES
    return p > 2 * n or p * p > max(_SMALL_MATRIX, n * p // 2 if n_stored is None else n_stored)


def _needs(k: int, options: Options) -> dict[Service, str]:
    """What the options need of an engine, each with the setting that asks for it."""
    needs = {}
    if options.kstar == "auto" or options.first_kstar(k) >= 2:
        needs[Service.LARGER_SEEDS] = say().setting("kstar", options.kstar)
    return needs


def _refusal(problem: Problem, options: Options, needs: dict[Service, str], least: int) -> str:
    limit = format_bytes(options.memory_limit)
    allowed = f"but {say().option('memory_limit')} (by default, what is available) is {limit}"
    if needs:
        return (
            f"{next(iter(needs.values()))} needs the whole covariance of {problem.p:,} variables, "
            f"{format_bytes(least)} in all, {allowed}. Raise it, keep fewer variables, or use "
            f"{say().setting('kstar', 1)}, which computes the rows as it needs them."
        )
    return (
        f"k = {problem.k:,} of {problem.p:,} variables needs at least {format_bytes(least)}, {allowed}. "
        "Raise it, or use a smaller k, fewer variables or fewer threads."
    )
