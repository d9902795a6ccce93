"""Components one after another, each of the Schur complement that the earlier ones leave."""

from __future__ import annotations

import math

import numpy as np

from sspca.input import Covariance
from sspca.input.vectors import Combination
from sspca.solver.components.succession import Succession
from sspca.solver.constraints import Allowed, Demands
from sspca.solver.engines.choice import choose_engine, suits_samples
from sspca.solver.options import Options, Status
from sspca.solver.problem import Problem
from sspca.solver.record import Finding, Record
from sspca.solver.run.monitor import Monitor
from sspca.system.blocks import Floats, Indices

# A variable with less than this share of its variance left has only rounding left.
_USED_UP = 1e-11
_ROUNDING = 1e-14  # what one deflation leaves of a variance that it removes


class Deflation(Succession):
    """It has fewer findings than `sizes` if it is stopped, or if no variance is left: then `is_used_up`."""

    def __init__(
        self,
        covariance: Covariance,
        sizes: list[int],
        demands: list[Demands],
        disjoint: bool,
        options: Options,
        monitor: Monitor,
        may_inherit: bool,
    ) -> None:
        super().__init__(sizes, options, monitor, may_inherit)
        self._first, self._disjoint = covariance, disjoint
        self._demands, self._allowed = demands, demands[0].allowed(covariance)
        self.is_used_up = False
        # The component in progress: its number, problem and record.
        self._current = self._begin(*self._allowed)

    def run(self) -> None:
        if len(self._sizes) > 1:  # Refuse now what a later component would be refused for.
            choose_engine(Problem(self._allowed.covariance, max(self._sizes[1:])), self.options, is_deflated=True)
        (covariance, columns), seconds = self._allowed, self.monitor.seconds_left()
        for number in range(len(self._sizes)):
            if number:
                if self.monitor.is_over:
                    return
                covariance, columns = self._deflate(covariance, columns, self._found[-1])
                self.is_used_up = self._has_nothing_left(covariance, columns)
                if self.is_used_up:
                    return
                self._current = self._begin(covariance, columns)
            self._solve_next(*self._current[1:], self._share(seconds))

    def findings(self) -> list[Finding]:
        found, (number, problem, record) = list(self._found), self._current
        if number == len(found) and (record.best is not None or not found):
            found.append(self._finding(problem, record, self._status(record)))
        return found

    def status(self, findings: list[Finding]) -> Status:
        """That of the components as a whole."""
        is_whole = self.is_used_up or len(findings) == len(self._sizes)
        is_complete = is_whole and all(found.status in (Status.COMPLETE, Status.OPTIMAL) for found in findings)
        return self.monitor.halt or (Status.COMPLETE if is_complete else Status.TIME_LIMIT)

    def _begin(self, covariance: Covariance, columns: Indices) -> tuple[int, Problem, Record]:
        """The next component."""
        number = len(self._found)
        reserved = self._included_from(number + 1) if self._disjoint else []
        problem = self._demands[number].problem(Allowed(covariance, columns).without(reserved), self._sizes[number])
        return number, problem, self._next_record(problem)

    def _included_from(self, number: int) -> list[int]:
        """The columns that this component and the later ones must have."""
        return [column for demands in self._demands[number:] for column in demands.included]

    def _share(self, seconds: float) -> float:
        """The part of the time left that the next component may take, if all of them had so many seconds."""
        options, left = self.options, self.monitor.seconds_left()
        n_later = len(self._sizes) - len(self._found) - 1
        equal_share = 1 / (n_later + 1)
        if options.prove or options.kstar == "auto" or not 0 < left < math.inf:
            return equal_share
        # A search that has an end should reach it if it can, so only half an equal share is kept for each later one.
        return max(equal_share, 1 - n_later * seconds / (2 * len(self._sizes) * left))

    def _deflate(self, covariance: Covariance, columns: Indices, last: Finding) -> tuple[Covariance, Indices]:
        support = np.searchsorted(columns, last.support)
        if last.variance > 0:
            # One pass over the samples is quicker than k rows. Its last bits differ, so `refine=False` keeps the rows.
            is_one_pass = self.options.refine and suits_samples(self._current[1], self._route())
            image = (
                covariance.image(support, last.loadings)
                if is_one_pass
                else image_of(covariance, support, last.loadings)
            )
            u = image / math.sqrt(last.variance)
            covariance = covariance.deflated(u, Combination(support, last.loadings))
            if self._leads is not None:
                self._leads.deflate(columns, u)
        if self._disjoint:
            keep = np.delete(np.arange(covariance.p), support)
            covariance, columns = covariance.restricted(keep), columns[keep]
        return self._without_residue(covariance, columns)

    def _without_residue(self, covariance: Covariance, columns: Indices) -> tuple[Covariance, Indices]:
        """Bar a used-up variable that was so large that its rounding would pass for variance beside the others."""
        rounding = _ROUNDING * self._first.diagonal[columns]
        is_used_up = np.abs(covariance.diagonal) <= rounding
        largest_left = covariance.diagonal[~is_used_up].max(initial=0)
        is_needed = np.isin(columns, self._included_from(len(self._found)))
        keep = np.flatnonzero(~is_used_up | is_needed | (rounding <= 1e-6 * largest_left))
        later = self._sizes[len(self._found) :]
        if (sum(later) if self._disjoint else max(later)) <= len(keep) < len(columns):
            return covariance.restricted(keep), columns[keep]
        return covariance, columns

    def _has_nothing_left(self, covariance: Covariance, columns: Indices) -> bool:
        """With negative variances the diagonal does not tell: a combination can still have a positive one."""
        return self._first.has_shares and bool((covariance.diagonal <= _USED_UP * self._first.diagonal[columns]).all())


def image_of(covariance: Covariance, support: Indices, loadings: Floats) -> Floats:
    """Σv, from a few rows at a time, summed in a fixed order."""
    image = np.zeros(covariance.p)
    for first in range(0, len(support), 64):
        rows = covariance.rows(support[first : first + 64])
        for loading, row in zip(loadings[first : first + 64], rows, strict=True):
            image += loading * row
    return image
