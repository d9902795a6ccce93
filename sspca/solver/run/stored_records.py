"""A record as JSON values, and back. What comes back is checked field by field, because the core trusts it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sspca.native import ASCENDING, FINISHED, Pool
from sspca.solver.options import Options, Rule
from sspca.solver.problem import Problem
from sspca.solver.record import (
    Answer,
    Climbs,
    Cursor,
    JointParts,
    Moment,
    OpenWork,
    Record,
    Refined,
    Subtree,
    Support,
    Sweep,
)
from sspca.system.blocks import Floats, Ints

_MOST_KEPT = 1024  # completions in a pool; a search keeps up to 128
_LARGEST_COUNT = 2**31 - 1


class DamageError(ValueError):
    """Says what is wrong with a stored record."""


def encode(record: Record) -> dict[str, Any]:
    return {
        "k": record.k,
        "premise": record.premise,
        "refined": record.refined._asdict(),
        "climbs": _encode_arrays(record.climbs),
        "joint_parts": _encode_arrays(record.joint_parts),
        "cursor": record.cursor and _encode_cursor(record.cursor),
        "order": None if record.order is None else record.order.tolist(),
        "searched": record.searched,
        "warm_starts": record.n_warm_starts,
        "best": record.best,
        "bound": record.bound,
        "proof": None if record.open_work is None or record.optimal else _encode_proof(record.open_work()),
        "optimal": record.optimal,
        "history": record.history,
        "found_by": record.found_by,
    }


def _encode_arrays(fields: Climbs | JointParts | None) -> dict[str, Any] | None:
    return None if fields is None else {name: np.asarray(part).tolist() for name, part in fields._asdict().items()}


def _encode_cursor(cursor: Cursor) -> dict[str, Any]:
    sweep, (values, supports) = cursor.sweep, cursor.pool.items()
    return {
        "kstar": sweep.kstar,
        "criterion": sweep.rule.criterion,
        "iterative": sweep.rule.iterative,
        "keep": sweep.keep,
        "floor": sweep.floor if math.isfinite(sweep.floor) else None,
        # Hexadecimal text, because these outgrow the integers that JSON readers take.
        "position": hex(cursor.position),
        "end": hex(sweep.end),
        "pool": list(zip(values.tolist(), supports.tolist(), strict=True)),
        "polished": cursor.is_polished,
    }


def _encode_proof(work: OpenWork) -> dict[str, Any]:
    subtrees = (
        None
        if work.subtrees is None
        else [
            [cap if math.isfinite(cap) else None, included.tolist(), excluded.tolist()]
            for cap, included, excluded in work.subtrees
        ]
    )
    pairs, remnant = (None if part is None else part.tolist() for part in (work.pairs, work.remnant))
    return {"remnant": remnant, "narrowed": work.is_narrowed, "subtrees": subtrees, "pairs": pairs}


def decode(stored: dict[str, Any], p: int, clock: Callable[[], float]) -> Record:
    """A field that is absent or of another form raises what Python does."""
    k = _whole(stored, "k", 1, p)
    climbs, cursor, order, best, proof = (stored[key] for key in ("climbs", "cursor", "order", "best", "proof"))
    record = Record(
        k,
        clock,
        premise=str(stored["premise"]),
        refined=Refined(str(stored["refined"]["last_step"]), _truth(stored["refined"], "is_noise")),
        climbs=None if climbs is None else _decode_climbs(climbs, k, p),
        joint_parts=None if stored["joint_parts"] is None else _decode_joint_parts(stored["joint_parts"], k, p),
        cursor=None if cursor is None else _decode_cursor(cursor, k, p),
        order=None if order is None else _variable_array(order, p),
        searched=_truth(stored, "searched"),
        n_warm_starts=_whole(stored, "warm_starts", 0, _LARGEST_COUNT),
        best=None if best is None else _answer(best, k, p),
        bound=_bound(stored["bound"]),
        open_work=None if proof is None else functools.partial(OpenWork, *_decode_proof(proof, k, p)),
        optimal=_truth(stored, "optimal"),
        history=[Moment(seconds_from(time), _finite(value), _bound(bound)) for time, value, bound in stored["history"]],
        found_by=[(str(step), _finite(value)) for step, value in stored["found_by"]],
    )
    if record.optimal and (record.best is None or record.bound is None):
        raise DamageError("a proved problem lacks its answer or its bound")
    return record


def seconds_from(stored: Any) -> float:
    if not 0 <= _finite(stored) < 1e12:
        raise DamageError("a time is out of range")
    return float(stored)


def check_fit(record: Record, problem: Problem, options: Options) -> None:
    """`decode` knows only X. A problem may have fewer variables, and the options decide its sweeps."""
    cursor, supports = record.cursor, [] if record.climbs is None else record.climbs.supports.tolist()
    if record.best is not None:
        supports.append(record.best.support)
    if cursor is not None:
        supports += cursor.pool.items()[1].tolist()
        _check_sweep(cursor.sweep, problem, options)
    if any(max(support) >= problem.p or not set(support).issuperset(problem.included) for support in supports):
        raise DamageError("a support is none that the problem allows")
    free = problem.free_among(np.arange(problem.p, dtype=np.intc))
    if record.order is not None and not np.array_equal(np.sort(record.order), free):
        raise DamageError("the order is not one of the problem's variables")
    remnant = None if record.open_work is None else record.open_work().remnant
    if remnant is not None and remnant.max(initial=0) >= problem.p:
        raise DamageError("the proof names a variable that the problem does not have")


def check_joint_parts(record: Record, p: int) -> None:
    if record.joint_parts is not None and record.joint_parts.places.max() >= p:
        raise DamageError("an orthogonal set has a variable that the problem does not have")


def _check_sweep(sweep: Sweep, problem: Problem, options: Options) -> None:
    kstar, may_grow = options.first_kstar(problem.k_free), options.kstar == "auto"
    if not kstar <= sweep.kstar <= (problem.k_free if may_grow else min(kstar, problem.k_free)):
        raise DamageError("a sweep's seeds have another size than the options give")
    if sweep.rule not in (options.rule, problem.growth_rule):
        raise DamageError("a sweep completes its seeds by another rule than the options give")
    if sweep.end > problem.n_seeds(sweep.kstar):
        raise DamageError("a sweep ends beyond the last seed")


def _decode_cursor(stored: dict[str, Any], k: int, p: int) -> Cursor:
    rule = Rule(str(stored["criterion"]), _truth(stored, "iterative"))
    floor = -math.inf if stored["floor"] is None else _finite(stored["floor"])
    position, end = int(stored["position"], 16), int(stored["end"], 16)
    if not 0 <= position <= end or end == 0:
        raise DamageError("a sweep's position is not within it")
    keep = _whole(stored, "keep", 1, _MOST_KEPT)
    sweep = Sweep(_whole(stored, "kstar", 0, k), rule, end, keep, floor)
    pool = Pool(k, keep, floor)
    for value, support in (_answer(item, k, p) for item in stored["pool"]):
        pool.offer(np.array([value]), np.array([support], np.intc))
    return Cursor(sweep, position, pool, _truth(stored, "polished"))


def _decode_climbs(stored: dict[str, Any], k: int, p: int) -> Climbs:
    values, supports, vectors = _vectors(stored["values"], stored["supports"], stored["vectors"], k, p)
    is_moving = np.array(stored["is_moving"], bool).astype(np.intc)
    if is_moving.shape != values.shape:
        raise DamageError("the climbs differ in number")
    phase, n_rounds = _whole(stored, "phase", ASCENDING, FINISHED), _whole(stored, "n_rounds", 0, _LARGEST_COUNT // 2)
    return Climbs(str(stored["name"]), phase, n_rounds, values, supports, vectors, is_moving)


def _decode_joint_parts(stored: dict[str, Any], k: int, p: int) -> JointParts:
    n_generations = _whole(stored, "n_generations", 0, _LARGEST_COUNT)
    return JointParts(n_generations, *_vectors(stored["totals"], stored["places"], stored["entries"], k, p))


def _vectors(values: Any, supports: Any, vectors: Any, k: int, p: int) -> tuple[Floats, Ints, Floats]:
    """Unit vectors with a value each. Their supports are made to ascend, which the core takes for granted."""
    supports = _variable_rows(supports, k, p)
    values, vectors = np.array(values, float), np.array(vectors, float).reshape(supports.shape)
    if values.shape != (len(supports) or None,):
        raise DamageError("vectors and their values differ in number")
    if not (np.abs(vectors) <= 2).all():
        raise DamageError("a vector is no unit vector")
    if not np.isfinite(values).all():
        raise DamageError("a number is not finite")
    order = np.argsort(supports, axis=1)
    return values, np.take_along_axis(supports, order, 1), np.take_along_axis(vectors, order, 1)


def _decode_proof(stored: dict[str, Any], k: int, p: int) -> OpenWork:
    remnant = None if stored["remnant"] is None else np.sort(_variable_array(stored["remnant"], p))
    work, p = OpenWork(remnant, _truth(stored, "narrowed")), p if remnant is None else len(remnant)
    if stored["subtrees"] is None:
        return work
    subtrees = [
        Subtree(
            math.inf if cap is None else abs(float(cap)), _variable_array(included, p), _variable_array(excluded, p)
        )
        for cap, included, excluded in stored["subtrees"]
    ]
    if any(len(subtree.included) > k for subtree in subtrees):
        raise DamageError(f"a subtree includes more than {k} variables")
    if any(math.isnan(subtree.cap) for subtree in subtrees):
        raise DamageError("a subtree's cap is no number")
    return work._replace(subtrees=subtrees, pairs=_variable_rows(stored["pairs"], 2, p))


def _variable_rows(stored: list[list[int]], width: int, p: int) -> Ints:
    return np.array([_variables(row, width, p) for row in stored], np.intc).reshape(-1, width)


def _answer(stored: list[Any], k: int, p: int) -> Answer:
    value, support = stored
    return Answer(_finite(value), tuple(sorted(_variables(support, k, p))))


def _variable_array(stored: list[int], p: int) -> Ints:
    return np.array(_variables(stored, len(stored), p), np.intc)


def _variables(stored: list[int], count: int, p: int) -> Support:
    if not len(stored) == len(set(stored)) == count or not all(type(i) is int and 0 <= i < p for i in stored):
        raise DamageError(f"expected {count} distinct variables below {p}")
    return tuple(stored)


def _whole(stored: dict[str, Any], key: str, least: int, most: int) -> int:
    if type(stored[key]) is not int or not least <= stored[key] <= most:
        raise DamageError(f"{key!r} must be a whole number from {least} to {most:,}")
    return int(stored[key])


def _truth(stored: dict[str, Any], key: str) -> bool:
    if not isinstance(stored[key], bool):
        raise DamageError(f"{key!r} must be true or false")
    return bool(stored[key])


def _finite(stored: Any) -> float:
    if not math.isfinite(stored):
        raise DamageError("a number is not finite")
    return float(stored)


def _bound(stored: Any) -> float | None:
    return stored if stored in (None, math.inf) else _finite(stored)
