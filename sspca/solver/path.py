"""A path: one covariance, and a problem for each of several k."""

from __future__ import annotations

from sspca.input import Covariance
from sspca.solver.constraints import NO_DEMANDS, Demands
from sspca.solver.engines.base import Engine
from sspca.solver.options import Options, Stage, Status
from sspca.solver.record import Finding, Record
from sspca.solver.run.monitor import Monitor
from sspca.solver.search.driver import search
from sspca.solver.search.neighbours import keep_rising, pending_warm_starts, warm_start
from sspca.solver.stages import Step
from sspca.solver.task import Task

_AUTO_FIRST_SHARE = 0.75  # Automatic searches never end, so the warm starts come after this share of the time.


class Path(Task):
    """Its findings are in the order of `sizes`. With `is_saved`, the monitor's checkpoint keeps its records."""

    def __init__(
        self,
        covariance: Covariance,
        sizes: list[int],
        options: Options,
        monitor: Monitor,
        is_saved: bool = False,
        demands: Demands = NO_DEMANDS,
    ) -> None:
        super().__init__(options, monitor)
        self._sizes = sizes
        allowed = demands.allowed(covariance)
        self._problems = {k: demands.problem(allowed, k) for k in sorted(set(sizes))}
        self._records = [self._record(problem, f"k={k}" if is_saved else None) for k, problem in self._problems.items()]

    def run(self) -> None:
        records = self._records
        if self._is_settled() and all(map(self._is_solved, records)):
            return
        engine = self._engine(self._problems[records[-1].k])
        if self.options.kstar == "auto":
            self._one_round(self._search_and_prove, engine, records, _AUTO_FIRST_SHARE)
            for record in records:  # Those of a resumed call started from older answers.
                record.n_warm_starts = 0
            self._warm_starts(engine)
            self._finish(self._search_and_prove, engine)
            return
        # Each step waits for the end of the one before, so that the answers do not depend on where a run was cut.
        self._finish(search, engine)
        self._warm_starts(engine)
        if self.options.prove:
            self._finish(self._prove, engine)

    def findings(self) -> list[Finding]:
        is_settled, found = self._is_settled(), {}
        for record in keep_rising(self._problems, self._records):
            status = self._status(record) if is_settled or record.optimal else self.monitor.halt or Status.TIME_LIMIT
            found[record.k] = self._finding(self._problems[record.k], record, status)
        return [found[k] for k in self._sizes]

    def _is_settled(self) -> bool:
        """Until then any answer can still improve, through its neighbours."""
        is_searched = all(record.searched or record.optimal for record in self._records)
        return is_searched and not (self.options.refine and pending_warm_starts(self._records))

    def _finish(self, step: Step, engine: Engine) -> None:
        """Run the step for every record to its end, or to the call's. Time that one leaves goes to the others."""
        records = self._records
        while records and not self.monitor.is_over:
            records = self._one_round(step, engine, records)

    def _one_round(self, step: Step, engine: Engine, records: list[Record], share: float = 1.0) -> list[Record]:
        """Divide this share of the time left equally. Returns the records for which that was too little."""
        records = [record for record in records if not record.optimal]
        unfinished, n_parts = [], len(records) / share
        for at, record in enumerate(records):
            stage = step(engine, self._problems[record.k], record, self.options)
            if not self._take_turn(stage, record, 1 / (n_parts - at)):
                unfinished.append(record)
        return unfinished

    def _warm_starts(self, engine: Engine) -> None:
        for neighbour, record in pending_warm_starts(self._records) if self.options.refine else []:
            stage = warm_start(engine, self._problems[record.k], self._problems[neighbour.k], neighbour, record)
            if not self._take_turn(stage, record, 1.0):
                return

    def _take_turn(self, stage: Stage, record: Record, share: float) -> bool:
        problem = self._problems[record.k]
        return not self.monitor.is_over and self._watch(stage, problem, record, share, f"k={record.k}")
