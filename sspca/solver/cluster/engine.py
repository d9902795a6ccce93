"""The engine that sends its seeds to a cluster. Everything else it does on this machine."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterator
from queue import Empty
from typing import Any

from sspca import native
from sspca.input import Covariance, format_bytes
from sspca.solver.batches import BATCH_SECONDS, LATEST_SECONDS
from sspca.solver.cluster.crew import Crew, Errands
from sspca.solver.cluster.link import Link, checked_client
from sspca.solver.cluster.runs import RUNS_PER_THREAD, Ledger, Sizer, run_seconds
from sspca.solver.cluster.worker import Job, Reply
from sspca.solver.dense import DenseEngine
from sspca.solver.engine import seeds_activity
from sspca.solver.options import Activity, Ints, Stage
from sspca.solver.record import Sweep

_WAITING = Activity("waiting for the cluster", is_preparation=True)


class Cluster:
    """The user's client, for one call. One matrix is out at a time, until the next one or `close`."""

    def __init__(self, client: Any) -> None:
        self._client = checked_client(client)
        self._link: Link | None = None

    def engine(
        self, covariance: Covariance, n_threads: int, spare_bytes: int, seconds_left: Callable[[], float]
    ) -> DenseEngine:
        self.close()
        self._link = Link(self._client)
        return ClusterEngine(covariance, n_threads, spare_bytes, self._link, seconds_left)

    def pass_over(self, covariance: Covariance) -> None:
        """Say that a matrix which is not held whole stays here."""
        message = (
            f"The cluster is not used: it needs the whole covariance of {covariance.p:,} variables, "
            f"{format_bytes(8 * covariance.p**2)}, which does not fit in memory_limit. The search runs on this machine."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link = None


class ClusterEngine(DenseEngine):
    def __init__(
        self, covariance: Covariance, n_threads: int, spare_bytes: int, link: Link, seconds_left: Callable[[], float]
    ) -> None:
        super().__init__(covariance, n_threads, spare_bytes)
        self._crew = Crew(link, self.sigma, covariance.magnitude)
        self._seconds_left = seconds_left
        self._sizers: dict[object, Sizer] = {}

    def enumerate(self, k: int, sweep: Sweep, order: Ints, position: int, pool: native.Pool) -> Stage:
        if sweep.is_opening:  # Refinement's, and the first answer: it should not wait for workers.
            yield from super().enumerate(k, sweep, order, position, pool)
            return
        crew, ledger, errands = self._crew, Ledger(position, sweep.end), Errands()
        sizer = self._sizers.setdefault((k, sweep.kstar, sweep.rule), Sizer(2**26 // (self.covariance.p * k)))
        try:
            while position < sweep.end:
                crew.tend()
                for first, count, seconds in self._next_runs(ledger, sizer):
                    threshold = pool.threshold - self._margin(k, pool)
                    how = k, sweep.kstar, *sweep.rule, sweep.end, pool.capacity, order
                    crew.start(Job(first, count, threshold, seconds, *how), errands)
                with contextlib.suppress(Empty):
                    first, reply = errands.answers.get(timeout=BATCH_SECONDS if ledger.n_out else 0.005)
                    if reply is not None:
                        self._merge(reply, pool)
                        sizer.learn(reply.done, reply.seconds)
                        self.work["seeds"] += reply.done
                    ledger.settle(first, 0 if reply is None else reply.done)
                before, position = position, ledger.position
                yield seeds_activity(sweep, position) if position > before else _WAITING
        finally:
            crew.recall(errands)

    def _next_runs(self, ledger: Ledger, sizer: Sizer) -> Iterator[tuple[int, int, float]]:
        """The first seed, the count and the longest time of each run that there is room for."""
        n_threads, left = self._crew.n_threads, self._seconds_left()
        if ledger.n_waiting and ledger.n_out < RUNS_PER_THREAD * n_threads:
            size = sizer.size(ledger.n_waiting, n_threads, left)
            while ledger.n_waiting and ledger.n_out < RUNS_PER_THREAD * n_threads:
                yield *ledger.take(size), run_seconds(n_threads, left) * 1.5 + LATEST_SECONDS

    def _merge(self, reply: Reply, pool: native.Pool) -> None:
        """Another machine's λ₁ can differ by rounding, so each is taken again here: one set has one value."""
        for value, support in zip(reply.values, reply.supports, strict=True):
            if value < pool.threshold - self._margin(len(support), pool):
                break
            self.offer(pool, support.copy())

    def _margin(self, k: int, pool: native.Pool) -> float:
        return native.rounding_margin(k, pool.threshold, self.covariance.magnitude)
