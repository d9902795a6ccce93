"""Send an engine's sweeps of seeds to a cluster."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

from sspca import native
from sspca.input.spelling import say
from sspca.solver.cluster import worker
from sspca.solver.cluster.link import Link, checked_client
from sspca.solver.cluster.provers import RemoteProvers
from sspca.solver.cluster.roster import Roster, SentRuns
from sspca.solver.cluster.runs import Ledger, Sizer, next_runs, run_seconds
from sspca.solver.cluster.worker import Job, Reply
from sspca.solver.engines.base import Engine, Service, seeds_activity
from sspca.solver.engines.included_sieve import Inclusion
from sspca.solver.options import Activity, Stage
from sspca.solver.problem import Problem
from sspca.solver.record import Sweep
from sspca.solver.run.batches import LATEST_SECONDS
from sspca.system.blocks import Ints
from sspca.system.memory import format_bytes

_IDLE_SECONDS = 0.01
_FIRST_SEEDS, _SIFTED_SEEDS = 16, 256
_WAITING = Activity("waiting for the cluster", is_preparation=True)


class Cluster:
    """The user's client, for one call. One matrix is out at a time, with the cores of its proofs."""

    def __init__(self, client: Any) -> None:
        self._client = checked_client(client)
        self._loop = client.loop  # A client that has closed no longer tells.
        self._links: dict[str, Link] = {}
        self._seconds_left: Callable[[], float] = lambda: math.inf

    def spread(self, engine: Engine, seconds_left: Callable[[], float]) -> None:
        """Give the engine a `Remote`; or warn, if it cannot use one."""
        covariance = engine.covariance
        if Service.CLUSTER not in engine.serves:
            message = (
                f"The cluster is not used: it needs the whole covariance of {covariance.p:,} variables, "
                f"{format_bytes(8 * covariance.p**2)}, which does not fit in {say().option('memory_limit')}. "
                "The search runs on this machine."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return
        self.close()
        self._seconds_left = seconds_left
        engine.remote = Remote(self._roster("search", engine), seconds_left)

    def provers(self, engine: Engine, remnant_engine: Engine, k: int) -> RemoteProvers | None:
        """Provers for a remnant of the engine's matrix; or None, with a warning, if that is not held whole."""
        if not remnant_engine.has_all_rows:
            message = (
                f"The cluster is not used for the proof: it needs the whole covariance of the "
                f"{remnant_engine.covariance.p:,} variables that no bound has discarded. "
                "The proof runs on this machine."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return None
        is_out = remnant_engine is engine and engine.remote is not None
        roster = engine.remote.roster if is_out else self._roster(f"proof of {k}", remnant_engine)
        return RemoteProvers(roster, k, engine.n_threads, self._seconds_left)

    def close(self) -> None:
        while self._links:
            self._links.popitem()[1].close()

    def _roster(self, purpose: str, engine: Engine) -> Roster:
        if purpose in self._links:
            self._links.pop(purpose).close()
        self._links[purpose] = Link(self._client, self._loop)
        return Roster(self._links[purpose], engine.worker_data())


class Remote:
    """One engine's data on the workers, and the sweeps that they do with it."""

    def __init__(self, roster: Roster, seconds_left: Callable[[], float]) -> None:
        self.roster = roster
        self._seconds_left = seconds_left
        self._sizers: dict[object, Sizer] = {}

    def enumerate(
        self, engine: Engine, problem: Problem, sweep: Sweep, order: Ints, position: int, pool: native.Pool
    ) -> Stage:
        """As `Engine.enumerate`."""
        k, sifts = problem.k, engine.stream is not None
        if sifts and pool.threshold == -math.inf:  # Workers can only sift against a value.
            first_few = sweep._replace(end=min(position + _FIRST_SEEDS, sweep.end))
            for activity in engine.enumerate(problem, first_few, order, position, pool):
                yield activity._replace(total=activity.total and sweep.end)
            position = first_few.end
        roster, ledger, sent_runs = self.roster, Ledger(position, sweep.end), SentRuns()
        guess = _SIFTED_SEEDS if sifts else 2**26 // (problem.p * k)
        sizer = self._sizers.setdefault((k, sweep.kstar, sweep.rule), Sizer(guess))
        inclusion = Inclusion.of(problem, engine.scale) if sifts and problem.included else ()
        table = None if engine.stream is None else engine.stream.table
        how = (
            k,
            sweep.kstar,
            *sweep.rule,
            sweep.end,
            pool.capacity,
            order,
            tuple(inclusion),
            table.count if table else 0,
        )
        try:
            while position < sweep.end:
                roster.tend()
                left = self._seconds_left()
                seconds = 1.5 * run_seconds(roster.n_threads, left) + LATEST_SECONDS
                # A support that another machine puts below this cannot enter the pool here.
                threshold = pool.threshold - problem.margin(pool.threshold)
                for first, count in next_runs(ledger, sizer, roster.n_threads, left):
                    roster.start(worker.run, Job(first, count, threshold, seconds, *how), sent_runs)
                patience = max(_IDLE_SECONDS, min(LATEST_SECONDS, left / 2)) if ledger.n_out else _IDLE_SECONDS
                for job, fields in sent_runs.collect(patience):
                    reply = None if fields is None else Reply(*fields)
                    if reply and reply.done:
                        yield from engine.take_in(problem, reply.found, pool)
                        if table is not None:
                            table.note(*reply.partners)
                        engine.work["seeds"] += reply.done
                        sizer.learn(reply.done, reply.seconds)
                    ledger.settle(job.first, reply.done if reply else 0)
                before, position = position, ledger.position
                yield seeds_activity(sweep, position) if position > before else _WAITING
        finally:
            if ledger.n_out:
                roster.recall(sent_runs)
