"""Bring a record that a released sspca stored to today's format. docs/project/checkpoints.md describes each."""

from __future__ import annotations

from typing import Any

Stored = dict[str, Any]


def upgraded(key: str, stored: Stored, version: int) -> Stored:
    """`key` is the name of the problem."""
    if version < 2:
        stored = _from_format_1(stored)
    return _from_format_2(key, stored) if version < 3 else stored


def _from_format_1(stored: Stored) -> Stored:
    """An unfinished search begins with refinement, and then goes on. A proof begins its tree again."""
    cursor = stored["cursor"] and stored["cursor"] | {"floor": None}
    return stored | {"ascents": None, "ascended": False, "rugged": False, "cursor": cursor, "proof": None}


def _from_format_2(key: str, stored: Stored) -> Stored:
    """The answer and the sweep that was asked for are kept. Any refinement or polishing in progress begins again."""
    cursor = None if stored["cursor"] is None or stored["cursor"]["opening"] else stored["cursor"]
    is_refined = cursor is not None and stored["ascended"]
    sets = stored["ascents"] if key.startswith("together") else None
    names = {"n_generations": "n_rounds", "totals": "values", "places": "supports", "entries": "vectors"}
    return stored | {
        "refined": {"last_step": "format 2" if is_refined else "", "is_noise": stored["rugged"]},
        "climbs": None,
        "joint_parts": sets and {name: sets[old_name] for name, old_name in names.items()},
        "cursor": cursor and cursor | {"polished": cursor["unpolished"] == []},
        "found_by": [],
    }
