"""What the API asks of the solver, and what it gets back."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from sspca.solver.engines.base import Engine
from sspca.solver.engines.choice import open_engine
from sspca.solver.options import Options, Stage, Status
from sspca.solver.positive_part import bound_nonnegative
from sspca.solver.problem import Problem
from sspca.solver.proof import prove
from sspca.solver.record import Finding, Moment, Record
from sspca.solver.run.monitor import Monitor
from sspca.solver.run.stored_records import check_fit
from sspca.solver.stages import search_and_prove


class Task(ABC):
    """Work on one or more problems under one monitor. `findings` is valid however far `run` has come."""

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self.options, self.monitor = options, monitor
        self._keys: dict[int, str | None] = {}  # by the `id` of their records

    @abstractmethod
    def run(self) -> None: ...

    @abstractmethod
    def findings(self) -> list[Finding]: ...

    def _engine(self, problem: Problem, options: Options | None = None) -> Engine:
        return open_engine(problem, options or self.options, self.monitor.stage_seconds_left)

    def _record(self, problem: Problem, key: str | None, premise: str = "") -> Record:
        record = self._fitting_record(problem, key, premise)
        self._keys[id(record)] = key
        if self.options.prove and record.bound is None:
            record.tighten(problem.first_bound())
        return record

    def _fitting_record(self, problem: Problem, key: str | None, premise: str) -> Record:
        return self.monitor.record(
            key, problem.k, premise, lambda known: check_fit(known, problem, self._options_of(known))
        )

    def _options_of(self, record: Record) -> Options:
        return self.options

    def _search_and_prove(self, engine: Engine, problem: Problem, record: Record, options: Options) -> Stage:
        return search_and_prove(engine, problem, record, options, self._prove)

    def _prove(self, engine: Engine, problem: Problem, record: Record, options: Options) -> Stage:
        if not problem.is_nonnegative:
            return prove(engine, problem, record, options)
        key = self._keys[id(record)]

        def relaxed_record(name: str) -> Record:
            return self._fitting_record(problem, key and f"{key}, {name}", record.premise)

        return bound_nonnegative(engine, problem, record, options, relaxed_record, self.monitor.stage_seconds_left)

    def _watch(self, stage: Stage, problem: Problem, record: Record, share: float = 1.0, title: str = "") -> bool:
        """Run a stage under the monitor, and say whether it came to its end."""
        return self.monitor.run(stage, record, lambda: self._finding(problem, record, Status.RUNNING), share, title)

    def _is_solved(self, record: Record) -> bool:
        return record.optimal or (record.searched and not self.options.prove)

    def _status(self, record: Record) -> Status:
        if not self._is_solved(record):
            return self.monitor.halt or Status.TIME_LIMIT
        if not record.optimal:
            return Status.COMPLETE
        assert record.best is not None
        assert record.bound is not None
        # A proof can end short of `tol`: with signs constrained, or where deflation leaves little but rounding.
        value = record.best.value  # It can be negative where variances are.
        is_within_tol = value != 0 and abs(max(record.bound, value) / value - 1) <= self.options.tol
        return Status.OPTIMAL if is_within_tol else Status.COMPLETE

    def _finding(self, problem: Problem, record: Record, status: Status) -> Finding:
        # The fallback is not recorded, because the paper's algorithm alone may never come upon it.
        value, support = record.best or (None, problem.fallback())
        (value, support), loadings = problem.loadings(support, value)
        if record.cursor is not None:
            kstar, n_seeds = record.cursor.sweep.kstar, record.cursor.position
        else:
            kstar, n_seeds = self._options_of(record).first_kstar(problem.k_free), 0
        elapsed, bound = self.monitor.elapsed(), None if record.bound is None else max(record.bound, value)
        return Finding(
            support=np.array(support, np.intp) if problem.columns is None else problem.columns[list(support)],
            variance=value,
            loadings=loadings,
            status=status,
            upper_bound=bound,
            kstar=kstar,
            n_seeds=n_seeds,
            n_seeds_total=problem.n_seeds(kstar),
            elapsed=elapsed,
            history=tuple(record.history) or (Moment(elapsed, value, bound),),
        )

    def _unsearched_finding(self, problem: Problem, support: tuple[int, ...]) -> Finding:
        """For a support that no sweep of seeds has found."""
        answer, loadings = problem.loadings(support)
        elapsed, status = self.monitor.elapsed(), self.monitor.halt or Status.COMPLETE
        history = (Moment(elapsed, answer.value, None),)
        return Finding(np.array(support, np.intp), answer.value, loadings, status, None, 0, 0, 0, elapsed, history)
