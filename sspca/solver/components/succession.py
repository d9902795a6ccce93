"""Components that are searched one after another, of which the later ones may start from what the first has learnt."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

from sspca.solver.components.leads import Leads
from sspca.solver.options import PAPER_RULE, Options, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Finding, Record
from sspca.solver.run.monitor import Monitor
from sspca.solver.search.policy import lead_variables
from sspca.solver.task import Task


class Succession(Task):
    """Later components start from the first one's leads, and have no sweep, with `may_inherit` or with kstar=0."""

    def __init__(self, sizes: list[int], options: Options, monitor: Monitor, may_inherit: bool) -> None:
        super().__init__(options, monitor)
        self._sizes = sizes
        self._found: tuple[Finding, ...] = ()
        is_usual = options.refine and options.rule == PAPER_RULE
        self._inherits = (may_inherit or options.kstar == 0) and is_usual and len(sizes) > 1
        self._leads: Leads | None = None

    def _next_record(self, problem: Problem) -> Record:
        """A saved record holds only if the earlier supports, and the leads, are what they were."""
        if not self._found and self._inherits:
            self._leads = Leads(problem, self._sizes[1:], self.options.n_threads)
        has_few_leads = self._leads is not None and self._found and not self._is_first_swept
        premise = premise_of(self._found) + (", with few leads" if has_few_leads else "")
        return self._record(problem, f"component {len(self._found) + 1}", premise)

    @property
    def _is_first_swept(self) -> bool:
        return self._found[0].n_seeds == self._found[0].n_seeds_total

    def _options_of(self, record: Record) -> Options:
        """A sweep that a call with kstar=1 began goes on. That of one variable is quick, and proves its answer."""
        is_swept = record.k == 1 or (record.cursor and record.cursor.sweep.kstar)
        inherits = self._leads is not None and self._found and not is_swept
        return self.options._replace(kstar=0) if inherits else self.options

    def _solve_next(self, problem: Problem, record: Record, share: float) -> None:
        """Search for this share of the time left, and add what is found."""
        if not self._is_solved(record):
            self._watch(self._stage(problem, record), problem, record, share, f"PC{len(self._found) + 1}")
        self._found += (self._finding(problem, record, self._status(record)),)

    def _route(self) -> Options:
        """What chooses the next engine. Forming Σ pays over many components wherever it does for one sweep."""
        return self.options._replace(kstar=1) if self._leads is not None and self._found else self.options

    def _stage(self, problem: Problem, record: Record) -> Stage:
        leads, options, route = self._leads, self._options_of(record), self._route()
        if leads is not None and self._found:
            # This comes first, because the next engine takes over the first one's vectors or matrix, and deflates it.
            if not leads.is_gathered:
                first = self._engine(leads.first, route._replace(client=None))
                variables = lead_variables(leads.first, first.costs, self._found[0].variance, self.options)
                yield from leads.gather(first, variables, may_multiply=self._is_first_swept)
                del first
            problem.leads = leads.starts(problem)
            if options.kstar == 0 and not options.prove:  # There is nothing for a cluster to do.
                route = route._replace(client=None)
        engine = self._engine(problem, route)
        if leads is not None and not self._found:
            engine.keep_partners(leads.table)
        yield from self._search_and_prove(engine, problem, record, options)


def premise_of(earlier: Sequence[Finding]) -> str:
    """For a record that holds only if these supports are what they were."""
    return hashlib.sha256(repr([found.support.tolist() for found in earlier]).encode()).hexdigest()
