"""The first orthogonal answer: fit a component, drop its variables and fit the next, with no deflation."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from sspca.input.spelling import say
from sspca.solver.components.succession import Succession
from sspca.solver.constraints import Allowed, Demands
from sspca.solver.engines.choice import suits_samples
from sspca.solver.options import Options, Status
from sspca.solver.problem import Problem
from sspca.solver.record import Finding, Record
from sspca.solver.run.monitor import Monitor


class OneByOne(Succession):
    """It always has a finding for each size. Their supports are disjoint, and smaller than asked where they must be."""

    def __init__(
        self,
        allowed: Allowed,
        sizes: list[int],
        demands: list[Demands],
        options: Options,
        monitor: Monitor,
        may_inherit: bool,
    ) -> None:
        super().__init__(sizes, options._replace(prove=False), monitor, may_inherit)
        self._allowed, self._demands = allowed, demands
        self._anchors = _anchors(sizes, demands, len(allowed.columns))
        self._current: tuple[int, Problem, Record] | None = None

    def run(self) -> None:
        source, bytes_to_form = self._allowed, self._allowed.covariance.dense_bytes
        for number in range(len(self._sizes)):
            if self.monitor.is_over:
                return
            left = source.without(_used(self._found))
            problem = self._problem(left, self._found)
            self._current = number, problem, self._next_record(problem)
            self._solve_next(*self._current[1:], 1 / (len(self._sizes) - number + 1))
            if suits_samples(problem, self.options):  # Vectors are handed on, where a whole matrix is kept beside.
                source = left
            elif bytes_to_form and not self._allowed.covariance.dense_bytes:
                limit, bytes_to_form = max(1, self.options.memory_limit - bytes_to_form), 0
                self.options = self.options._replace(memory_limit=limit)

    def findings(self) -> list[Finding]:
        found = self._found
        if self._current is not None and self._current[0] == len(found):
            _, problem, record = self._current
            found += (self._finding(problem, record, self._status(record)),)
        while len(found) < len(self._sizes):
            problem = self._problem(self._allowed.without(_used(found)), found)
            unsearched = Record(problem.k, self.monitor.elapsed)
            found += (self._finding(problem, unsearched, self.monitor.halt or Status.TIME_LIMIT),)
        return list(found)

    def _problem(self, left: Allowed, earlier: tuple[Finding, ...]) -> Problem:
        """The next component's. It leaves a variable to each later one, and room for included ones that are gone."""
        number = len(earlier)
        k, demands, later = self._sizes[number], self._demands[number], self._anchors[number + 1 :]
        own = left.without([anchor for anchor in later if anchor is not None])
        included = np.intersect1d(demands.included, own.columns).astype(int).tolist()
        k = min(k - len(demands.included) + len(included), len(own.columns) - later.count(None))
        return demands._replace(included=tuple(included[:k])).problem(own, k)


def _used(found: tuple[Finding, ...]) -> list[int]:
    return [column for each in found for column in each.support.tolist()]


def _anchors(sizes: list[int], demands: list[Demands], p: int) -> list[int | None]:
    """A variable of its own for each component that has room for nothing but its included ones.

    Independent vectors need one each, and with those the unit vectors along them are orthogonal.
    """
    orthogonal = say().setting("orthogonal", True)
    if len(sizes) > p:
        raise ValueError(f"With {orthogonal}, {p:,} variables allow at most {p:,} components, not {len(sizes):,}.")
    confined = [j for j, k in enumerate(sizes) if k == len(demands[j].included)]
    anchors: list[int | None] = [None] * len(sizes)
    if confined:
        rows, columns = np.array(
            [(at, each) for at, j in enumerate(confined) for each in demands[j].included], np.intc
        ).T
        matched = maximum_bipartite_matching(sparse.csr_matrix((np.ones(len(rows)), (rows, columns))), "column")
        if matched.min() < 0:
            raise ValueError(
                f"No orthogonal set has these sizes: {say().option('include')} fills some components with fewer "
                f"variables between them than there are of those components. Raise their k, or drop {orthogonal}."
            )
        for j, column in zip(confined, matched.tolist(), strict=True):
            anchors[j] = column
    return anchors
