"""Resamples on a Dask cluster. The data travel once, and each resample is one task on one thread.

Only arrays and bytes travel, so the scheduler needs no sspca.
"""

from __future__ import annotations

import asyncio
import itertools
import pickle
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

from sspca.input.table import Table
from sspca.selection.placement import shares
from sspca.selection.searcher import AbandonedError, Job, Searcher
from sspca.solver.cluster import worker
from sspca.solver.cluster.errors import LostWorkError
from sspca.solver.cluster.link import Link
from sspca.system.blas import single_threaded_blas

_PAUSE_SECONDS = 0.5  # after a loss, for the client to hear which data went with the worker
_WORKER_SHARE = 0.7  # of its memory limit: Dask pauses a worker at 0.8


class ClusterRunner:
    """Public methods are for the calling thread. The others run on the client's loop."""

    room = 2048

    def __init__(self, table: Table, options: Mapping[str, Any], client: Any) -> None:
        self._link = Link(client, client.loop)
        self._data = table.values, pickle.dumps((table.changed(values=None, labels=None), options))
        self._priorities = itertools.count(0, -1)  # Only an unbroken run of resamples from the first one counts.

    def start(self, job: Job) -> Future[Any]:
        outcome: Future[Any] = Future()
        self._link.spawn(self._run, pickle.dumps(job), next(self._priorities), outcome)
        return outcome

    def check(self) -> None:
        """Raise what has gone wrong, if anything."""
        self._link.check()

    def close(self) -> None:
        self._link.close()

    async def _run(self, job: bytes, priority: int, outcome: Future[Any]) -> None:
        link = self._link
        while not outcome.done():
            n_losses = link.n_losses
            try:
                value = pickle.loads(await self._attempt(job, priority))
            except LostWorkError as loss:
                link.require_open()
                if link.n_losses == n_losses:  # One lost worker can take the data from every task. That counts once.
                    link.count_loss(str(loss))
                await asyncio.sleep(_PAUSE_SECONDS)
            else:
                link.count_progress()
                (outcome.set_exception if isinstance(value, ValueError) else outcome.set_result)(value)

    async def _attempt(self, job: bytes, priority: int) -> bytes:
        link = self._link
        future = link.submit(link.key("resample"), run_job, await link.scattered(self._data), job, priority=priority)
        try:
            return await link.result(future)
        finally:
            link.release(future)


def run_job(data: tuple[Any, bytes], job: bytes) -> bytes:
    """On a worker: the job's value, or its complaint about the data."""
    from distributed import get_worker

    here = get_worker()
    key = here.get_current_task()

    def leave_if_released() -> None:
        if getattr(here.state.tasks.get(key), "state", None) != "executing":
            raise AbandonedError

    values, rest = data
    shell, options = pickle.loads(rest)
    table = shell.changed(values=values)
    thread_bytes = _WORKER_SHARE * worker.memory_limit() / here.state.nthreads
    own = shares(table, 1, 1, int(min(thread_bytes, options.get("memory_limit") or float("inf"))))
    searcher = Searcher(table, {**options, "n_threads": 1, "memory_limit": own.memory_limit}, leave_if_released)
    try:
        with single_threaded_blas(here.state.nthreads):
            return pickle.dumps(pickle.loads(job)(searcher))
    except AbandonedError:
        return b""
    except ValueError as error:
        return pickle.dumps(error)
