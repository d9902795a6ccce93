"""One problem: which supports are allowed, what each is worth, and what to answer when there was no time to search."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.solver.loadings import top_loadings, with_positive_leader
from sspca.solver.options import ONE_SIGN_RULE, STRONGEST_RULE
from sspca.solver.record import Answer, Support
from sspca.system.blocks import BLOCK_ENTRIES, Floats, Indices, Ints

_LARGEST_WHOLE_BLOCK = 256  # variables, whose eigenproblem takes a few milliseconds
_REMEMBERED = 256  # supports, whose values the stages often ask for again


class Problem:
    """Choose k variables of a covariance. `columns` says where its variables are in X, if it has not all of them.

    Every support holds the ascending variables `included`. The `n_free` others compete for `k_free` places.
    """

    is_nonnegative = False
    leads: Ints | None = None  # variables that the search for an earlier component suggests as starts
    growth_rule = STRONGEST_RULE  # how refinement completes a support

    def __init__(self, covariance: Covariance, k: int, columns: Indices | None = None, included: Support = ()) -> None:
        self.covariance, self.k, self.p = covariance, k, covariance.p
        self.columns, self.included = columns, included
        self.n_free, self.k_free = self.p - len(included), k - len(included)
        self._values: dict[Support, float] = {}
        self._highest: tuple[Answer, Floats] | None = None  # with its block, which may cost a pass over the data
        self._latest: tuple[Answer, Floats] | None = None

    @functools.cached_property
    def by_variance(self) -> Ints:
        """The variables by falling variance, and of equals the lower index first."""
        return (-self.covariance.diagonal).argsort(kind="stable").astype(np.intc)

    @property
    def with_any_signs(self) -> Problem:
        """The problem in which a support is worth its λ₁, which is what sweeps rank by."""
        return self

    def n_seeds(self, kstar: int) -> int:
        return math.comb(self.n_free, kstar)

    def free_among(self, variables: Ints) -> Ints:
        """Those that are not included, in the same order."""
        return variables[~np.isin(variables, self.included)] if self.included else variables

    def with_included(self, rows: Ints) -> Ints:
        """Each row of free variables with the included ones, ascending."""
        return np.sort(np.hstack([np.tile(np.array(self.included, np.intc), (len(rows), 1)), rows]))

    def evaluate(self, variables: Iterable[int]) -> Answer:
        """The support with its λ₁, by the one routine that ranks supports."""
        support = tuple(sorted(map(int, variables)))
        if support not in self._values:
            if len(self._values) == _REMEMBERED:
                self._values.clear()
            self._values[support] = self._value(support)
        return Answer(self._values[support], support)

    def loadings(self, support: Support, value: float | None = None) -> tuple[Answer, Floats]:
        """The support with its λ₁, and its loadings. Give `value` if it is known. The latest are kept for callbacks."""
        if self._latest is None or self._latest[0].support != support or value not in (None, self._latest[0].value):
            value, loadings = self._value_and_loadings(support, value)
            self._latest = Answer(value, support), loadings
        return self._latest

    def fallback(self, start: Iterable[int] = ()) -> Support:
        """An allowed support that costs nothing to find: `start`, made up to k with the variables of most variance."""
        wanted = dict.fromkeys([*self.included, *start, *self.by_variance[: self.k].tolist()])
        return tuple(sorted(list(wanted)[: self.k]))

    def first_bound(self) -> float:
        """λ₁ ≤ max Σ_ii + (k − 1) max |Σ_ij|. It reads no row, so there is a bound however early a proof is cut."""
        bound = float(self.covariance.diagonal.max()) + (self.k - 1) * self.covariance.magnitude
        return bound + self.margin(bound)

    def margin(self, value: float) -> float:
        """How far apart rounding can put two routes to the worth of a support, near this value."""
        return native.rounding_margin(self.k, value, self.covariance.magnitude)

    @property
    def has_few_samples(self) -> bool:
        """Whether λ₁ comes from an n × n matrix. That has other last bits, so it is used only where it saves time."""
        return self.k > max(_LARGEST_WHOLE_BLOCK, 2 * (self.covariance.n_samples or self.k))

    def _value(self, support: Support) -> float:
        if self.has_few_samples:
            return native.top_eigenvalue(self.covariance.in_span_of_samples(support)[1])
        block = self.covariance.submatrix(support)
        answer = Answer(native.top_eigenvalue(block), support)
        if block.size <= BLOCK_ENTRIES and answer.beats(self._highest and self._highest[0]):
            self._highest = answer, block
        return answer.value

    def _value_and_loadings(self, support: Support, value: float | None) -> tuple[float, Floats]:
        if self.has_few_samples:
            basis, block = self.covariance.in_span_of_samples(support)
            value, vector = top_loadings(block, value)
            return value, with_positive_leader(basis @ vector)
        if self._highest is not None and self._highest[0].support == support:
            return top_loadings(self._highest[1], value)
        return top_loadings(self.covariance.submatrix(support), value)


class NonnegativeProblem(Problem):
    """A support is worth the best vᵀΣv that src/refine/nonnegative.h finds on it with v ≥ 0, which is at most λ₁."""

    is_nonnegative = True
    growth_rule = ONE_SIGN_RULE

    @functools.cached_property
    def with_any_signs(self) -> Problem:
        return Problem(self.covariance, self.k, self.columns, self.included)

    def _value(self, support: Support) -> float:
        return self._value_and_loadings(support, None)[0]

    def _value_and_loadings(self, support: Support, value: float | None) -> tuple[float, Floats]:
        block = self.covariance.submatrix(support)
        exponent = math.frexp(np.abs(block).max())[1]
        value, vector = native.nonnegative_pair(np.ldexp(block, -exponent))
        return math.ldexp(value, exponent), vector
