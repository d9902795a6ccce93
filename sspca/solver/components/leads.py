"""What the first component's sweep has learnt about every variable, and where it says that later ones should start.

A deflation takes u uᵀ from Σ, so a variable's entries with its strongest partners are brought up to date for a few
operations each. They then rank all the variables as starts, which finds small tight groups that a draw would miss.
"""

from __future__ import annotations

import numpy as np

from sspca import native
from sspca.solver.engines.base import Engine
from sspca.solver.engines.streaming import PartnerTable
from sspca.solver.options import Stage
from sspca.solver.problem import Problem
from sspca.solver.search.policy import Tuning
from sspca.system.blocks import Floats, Indices, Ints


class Leads:
    """For the components that follow `first`. Its own variables are numbered as those of that problem are."""

    def __init__(self, first: Problem, later_sizes: list[int], n_threads: int) -> None:
        self.first, self._n_threads = first, n_threads
        self._columns = np.arange(first.p) if first.columns is None else first.columns
        # The sweep's own lists are a little longer than its k.
        count = min(max(later_sizes, default=1), first.k + 1, Tuning.most_partners + 1, first.p) - 1
        self.table = PartnerTable(first.p, max(count, 1))
        self._updates: list[tuple[Indices, Floats]] = []  # deflations that the entries have yet to take
        self._variables: Ints | None = None  # those that may be starts, once they are gathered

    @property
    def is_gathered(self) -> bool:
        return self._variables is not None

    def gather(self, engine: Engine, variables: Ints, may_multiply: bool) -> Stage:
        """Keep these variables, and find the partners of any that this call's sweep has not met.

        `engine` is the first problem's.
        """
        table = self.table
        if may_multiply and len(missing := variables[~table.is_known[variables]]):
            yield from engine.find_partners(table, missing)
        variables = variables[table.is_known[variables]]
        self._scale, self._partners, self._entries = engine.scale, table.partners[variables], table.entries[variables]
        self._variables = variables

    def deflate(self, columns: Indices, u: Floats) -> None:
        """Σ on these columns of X loses u uᵀ."""
        self._updates.append((columns, u))

    def starts(self, problem: Problem) -> Ints:
        """The problem's most promising variables, of which none is a partner of a better one."""
        assert self._variables is not None
        columns = np.arange(problem.p) if problem.columns is None else problem.columns
        lists = self._variables, self._partners, self._entries
        while self._updates:
            native.deflate_entries(*lists, self._own(*self._updates.pop(0), self._scale**0.5), self._n_threads)
        variances = self._own(columns, np.maximum(problem.covariance.diagonal, 0), self._scale)
        promise = native.variances_along(*lists, problem.k - 1, variances, problem.is_nonnegative, self._n_threads)
        n_best = min(len(promise), Tuning.n_leads * (1 + self._partners.shape[1]))
        best = np.flatnonzero((promise > 0) & (promise >= np.partition(promise, -n_best)[-n_best] if n_best else 0))
        chosen, covered = list[int](), set[int]()
        for row in best[np.argsort(-promise[best], kind="stable")[:n_best]].tolist():
            if len(chosen) < Tuning.n_leads and (variable := int(self._variables[row])) not in covered:
                chosen.append(variable)
                covered.update(self._partners[row].tolist())
        return np.searchsorted(columns, self._columns[chosen]).astype(np.intc)

    def _own(self, columns: Indices, values: Floats, factor: float) -> np.ndarray:
        """Values for these columns of X, times the factor, as float32 for each of our variables. Others get zero."""
        if len(columns) == len(self._columns) and np.array_equal(columns, self._columns):
            return (values * factor).astype(np.float32)
        spread = np.zeros(max(columns[-1], self._columns[-1]) + 1, np.float32)
        spread[columns] = values * factor
        return spread[self._columns]
