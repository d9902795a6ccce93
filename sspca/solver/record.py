"""All that is known about one problem so far: what a result is made from, and what a checkpoint keeps.

Ctrl-C can land between any two statements, so every field is replaced whole, and answers are recorded before the
cursor moves past the work that found them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from sspca.native import Pool
from sspca.solver.options import Rule, Status
from sspca.system.blocks import Floats, Indices, Ints

Support = tuple[int, ...]


class Answer(NamedTuple):
    value: float
    support: Support

    def beats(self, other: Answer | None) -> bool:
        """Equal values go to the lexicographically smaller support."""
        return other is None or (-self.value, self.support) < (-other.value, other.support)


class Moment(NamedTuple):
    """An entry of `Result.history`: seconds from the start, the best variance by then, and the bound if any."""

    time: float
    variance: float
    upper_bound: float | None


class Sweep(NamedTuple):
    """A run of consecutive seeds up to the number `end`, whose best `keep` completions are polished after it."""

    kstar: int
    rule: Rule
    end: int
    keep: int
    floor: float = -math.inf  # what a completion must reach to be kept


class Cursor(NamedTuple):
    sweep: Sweep
    position: int  # every seed before this number has been offered to the pool
    pool: Pool
    is_polished: bool = False


class Refined(NamedTuple):
    """How far the refinements before the first sweep have come."""

    last_step: str = ""  # the name of the latest that has ended
    is_noise: bool = False  # whether it found very many hills of about one height


class Climbs(NamedTuple):
    """Where the climbs of the refinement of this name stand between two rounds, the best first."""

    name: str
    phase: int  # src/refine/climbs.h
    n_rounds: int  # in this phase
    values: Floats  # about λ₁
    supports: Ints
    vectors: Floats
    is_moving: Ints


class JointParts(NamedTuple):
    """One component's part of each of the best orthogonal sets, after so many generations of the joint search."""

    n_generations: int
    totals: Floats
    places: Ints  # among the candidates
    entries: Floats


class Subtree(NamedTuple):
    """The supports that hold `included`, no other of `excluded`, and no pair whose |Σ_ij| is over `cap`.

    A prover's cap is in its matrix's scale. That of `OpenWork` is not, because rounding can halve the scale.
    """

    cap: float
    included: Ints
    excluded: Ints


class OpenWork(NamedTuple):
    """What is left of a proof. Subtrees and pairs number the `remnant` from 0; each pair stands for its subtree."""

    remnant: Ints | None  # the variables that no bound has discarded, or None for all
    is_narrowed: bool  # whether the spectral bound has had its turn
    subtrees: list[Subtree] | None = None  # None until the supports have been divided
    pairs: Ints | None = None


class Finding(NamedTuple):
    """How one problem stands at one moment, in the fields of `Result` of the same names."""

    support: Indices  # columns of X
    variance: float
    loadings: Floats
    status: Status
    upper_bound: float | None
    kstar: int
    n_seeds: int
    n_seeds_total: int
    elapsed: float
    history: tuple[Moment, ...]


@dataclass
class Record:
    k: int
    clock: Callable[[], float]
    premise: str = ""  # what the matrix depends on besides the data: for a component, the earlier ones
    refined: Refined = field(default_factory=Refined)
    climbs: Climbs | None = None  # of the refinement in progress
    joint_parts: JointParts | None = None
    cursor: Cursor | None = None
    order: Ints | None = None  # the variables by promise, for kstar ≥ 2
    searched: bool = False
    n_warm_starts: int = 0  # how many are finished, on a path
    best: Answer | None = None
    bound: float | None = None
    open_work: Callable[[], OpenWork] | None = None  # A proof that is running describes itself only when asked.
    optimal: bool = False
    history: list[Moment] = field(default_factory=list)
    found_by: list[tuple[str, float]] = field(default_factory=list)  # the step and the value of each improvement

    def offer(self, answer: Answer, step: str) -> None:
        if answer.beats(self.best):
            before, self.best = self.best, answer
            if before is None or answer.value > before.value:
                self.found_by.append((step, answer.value))
                self._note()

    def tighten(self, bound: float) -> None:
        if self.bound is None or bound < self.bound:
            self.bound = bound
            self._note()

    def _note(self) -> None:
        if self.best is not None:
            self.history.append(Moment(self.clock(), self.best.value, self.bound))
