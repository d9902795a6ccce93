"""The checked options of one search, and the small types that the stages share."""

from __future__ import annotations

import enum
from collections.abc import Generator
from typing import Any, Literal, NamedTuple


class Status(str, enum.Enum):
    """Why a run ended. Each member equals its own name in lower case."""

    COMPLETE = "complete"
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    INTERRUPTED = "interrupted"
    RUNNING = "running"

    def __str__(self) -> str:
        return self.value


class Rule(NamedTuple):
    """How a seed is completed."""

    criterion: str
    iterative: bool


PAPER_RULE = Rule("l1", iterative=False)
STRONGEST_RULE = Rule("signed", iterative=True)
ONE_SIGN_RULE = Rule("avg", iterative=True)


class Options(NamedTuple):
    """What to do for each k of a call. Each field is the option of that name, checked."""

    kstar: int | Literal["auto"]
    criterion: str
    greedy: str
    refine: bool
    prove: bool
    tol: float
    n_threads: int
    memory_limit: int
    client: Any = None  # a `Cluster`, if there is one

    @property
    def rule(self) -> Rule:
        return Rule(self.criterion, self.greedy == "iterative")

    def first_kstar(self, k: int) -> int:
        """The size of the seeds with which a search for k free variables begins."""
        return min(1 if self.kstar == "auto" else self.kstar, k)


class Activity(NamedTuple):
    """What a stage is doing, for the progress bar."""

    label: str
    done: int = 0
    total: int | None = None
    unit: str = ""
    is_preparation: bool = False  # work that a checkpoint does not keep


Stage = Generator[Activity, None, None]
