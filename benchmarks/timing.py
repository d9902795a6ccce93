"""Time rivals fairly on a noisy machine."""

from __future__ import annotations

import time
from collections.abc import Callable


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def best_in_turns(measures: list[Callable[[], float]], repeats: int = 3) -> list[float]:
    """The least of each measure. They take turns, so that a slow spell touches them all."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [min(column) for column in zip(*rounds, strict=True)]
