"""The bound that a proof must reach, and how its parts report the bounds that they find."""

from __future__ import annotations

import sys

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.options import Options
from sspca.solver.problem import Problem
from sspca.solver.record import Record


def least_tolerance(k: int) -> float:
    """Below this, rounding could not tell a better support from the best one."""
    return 8 * native.rounding_margin(k, 1.0, 1.0)


class Goal:
    """The record must have an answer. The goal rises whenever that improves."""

    def __init__(self, engine: Engine, problem: Problem, record: Record, options: Options) -> None:
        self.engine, self.problem, self.record, self.options = engine, problem, record, options

    @property
    def value(self) -> float:
        """The bound that makes the best optimal. It is far enough above it that any witness is an improvement."""
        assert self.record.best is not None
        best = self.record.best.value
        within_tol = best * (1 + self.options.tol) * (1 - 4 * sys.float_info.epsilon)
        return max(within_tol, best + 4 * self.problem.margin(best))

    @property
    def bound(self) -> float:
        return float("inf") if self.record.bound is None else self.record.bound

    @property
    def is_reached(self) -> bool:
        return self.bound <= self.value

    def tighten(self, bound: float, over_remnant: bool) -> None:
        """Record a bound. One `over_remnant` leaves out the supports that hold a discarded variable.

        Of those it is known only that they do not exceed the goal, so no less than the goal is recorded.
        """
        self.record.tighten(max(bound, self.value) if over_remnant else bound)
