"""The one table of options: each one's default, its check, and whether a checkpoint must agree on it."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from sspca.input import arguments
from sspca.input.gaps import MISSING
from sspca.input.spelling import say
from sspca.input.variables import variable_set
from sspca.system.threads import MAX_THREADS, resolve_threads

if TYPE_CHECKING:
    from sspca.solver.cluster.engine import Cluster

# Takes the option's name as its reader knows it, and what was given. Returns the value to work with.
Check = Callable[[str, Any], Any]


class Option(NamedTuple):
    default: Any
    check: Check
    defines_problem: bool = False  # If so, it is part of a checkpoint's identity, and its value must suit JSON.
    only_in: str | None = None  # the one function that takes it, where `fit` does not


def _or_none(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _one_of(*choices: str) -> Check:
    return functools.partial(arguments.choice, choices=choices)


def _seed_size(name: str, kstar: Any) -> Any:
    if isinstance(kstar, str) and kstar == "auto":
        return "auto"
    return arguments.integer(name, kstar, 0, math.inf, "from 0 to k, or 'auto'")


def _threads(name: str, n_threads: Any) -> int:
    limits = f"from 1 to {MAX_THREADS}, or None or -1 for all CPUs"
    if n_threads is not None and arguments.integer(name, n_threads, -1, MAX_THREADS, limits) == 0:
        raise ValueError(f"{name} must be an integer {limits}, got 0.")
    return resolve_threads(None if n_threads is None else int(n_threads))


def _tolerance(name: str, tol: Any) -> float:
    if math.isinf(arguments.number(name, tol, "the relative gap that counts as proved")):
        raise ValueError(f"{name} must be finite.")
    return float(tol)


def _seconds(name: str, seconds: Any) -> float:
    return arguments.number(name, seconds, "seconds", zero_allowed=True)


def _bytes(name: str, limit: Any) -> int:
    return int(min(arguments.number(name, limit, "bytes"), sys.maxsize))


def _function(name: str, callback: Any) -> Any:
    if not callable(callback):
        raise TypeError(f"{name} must be a function that takes a Result, got {arguments.shown(callback)}.")
    return callback


def _with_the_data(_: str, given: Any) -> Any:
    """For what can only be checked against the samples."""
    return given


def _cluster(_: str, client: Any) -> Cluster:
    from sspca.solver.cluster.engine import Cluster  # Most calls need not pay for asyncio.

    return Cluster(client)


OPTIONS = {
    "kstar": Option(1, _seed_size, defines_problem=True),
    "n_threads": Option(None, _threads),
    "covariance": Option(False, arguments.flag, defines_problem=True),
    "center": Option(True, arguments.flag, defines_problem=True),
    "standardize": Option(False, arguments.flag, defines_problem=True),
    "missing": Option("error", _one_of(*MISSING), defines_problem=True),
    "sample_weight": Option(None, _with_the_data, defines_problem=True),  # A checkpoint holds digests of these two.
    "covariates": Option(None, _with_the_data, defines_problem=True),
    "nonnegative": Option(False, arguments.flag, defines_problem=True),
    "include": Option(None, variable_set, defines_problem=True),  # A call makes positions of these two.
    "exclude": Option(None, variable_set, defines_problem=True),
    "criterion": Option("l1", _one_of("l1", "avg", "lambda1", "signed"), defines_problem=True),
    "greedy": Option("bulk", _one_of("bulk", "iterative"), defines_problem=True),
    "refine": Option(True, arguments.flag, defines_problem=True),
    "prove": Option(False, arguments.flag, defines_problem=True),
    "tol": Option(1e-6, _tolerance, defines_problem=True),
    "time_limit": Option(None, _or_none(_seconds)),
    "memory_limit": Option(None, _or_none(_bytes)),  # A call looks up the default if it matters.
    "callback": Option(None, _or_none(_function)),
    "progress": Option(None, _or_none(arguments.flag)),
    "checkpoint": Option(None, _or_none(arguments.file_path)),
    "client": Option(None, _or_none(_cluster)),
    "disjoint": Option(False, arguments.flag, defines_problem=True, only_in="fit_components"),
    "orthogonal": Option(False, arguments.flag, defines_problem=True, only_in="fit_components"),
}


def checked(function: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The value to work with, for every option of this function."""
    values, spelling = dict(_defaults_of(function)), say()
    for name in given.keys() - values.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    # A default is right as it stands, but that of the threads has to be looked up.
    changed = {name: value for name, value in given.items() if value is not values[name]}
    for name, value in ({"n_threads": None} | changed).items():
        is_left_open = name == "kstar" and value is None and function == "fit_components"
        values[name] = None if is_left_open else OPTIONS[name].check(spelling.option(name), value)
    return values


@functools.cache
def _defaults_of(function: str) -> dict[str, Any]:
    return {name: option.default for name, option in OPTIONS.items() if option.only_in in (None, function)}


def options_among(names: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's `locals()` that are options."""
    return {name: value for name, value in names.items() if name in OPTIONS}
