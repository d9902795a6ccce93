"""The roster is the list of the workers that hold one matrix. Keep it as they come and go, and run seeds on them.

The matrix is scattered to one worker, and one task on each worker takes it from there and keeps it. Runs of seeds do
not depend on it in Dask's graph: they would be cancelled when the scattered copy dies, and between sweeps Dask's
memory manager would drop the replicas, only to fetch them again.
"""

from __future__ import annotations

import asyncio
import contextlib
import math
import random
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from sspca.solver.cluster import worker
from sspca.solver.cluster.errors import ClusterError, LostWorkError
from sspca.solver.cluster.link import Link
from sspca.system.memory import format_bytes

_POLL_SECONDS = 1.0  # how often the scheduler is asked which workers there are
_MOST_NAMED_WORKERS = 32  # The scheduler parses each address that a task names.


@dataclass
class SentRuns:
    """The runs of one sweep. Each answers with its job and the fields of a reply, or None if it must be sent again."""

    answers: SimpleQueue[tuple[Any, tuple[Any, ...] | None]] = field(default_factory=SimpleQueue)
    futures: set[Any] = field(default_factory=set)

    def collect(self, seconds: float) -> Iterator[tuple[Any, tuple[Any, ...] | None]]:
        """Wait at most so long for one answer, and take those behind it while the time lasts."""
        deadline = time.monotonic() + seconds
        with contextlib.suppress(Empty):
            yield self.answers.get(timeout=seconds)
            while time.monotonic() < deadline:
                yield self.answers.get_nowait()


@dataclass
class _Member:
    """A worker on the roster. It is ready once it holds the matrix."""

    address: str
    n_threads: int
    task: Any = None  # the future of the greeting, and then of the task that keeps the matrix there
    ready_since: float = math.inf


class Roster:
    """Public methods are for the calling thread. The others run on the client's loop."""

    def __init__(self, link: Link, data: tuple[Any, ...]) -> None:
        self._link, self._data = link, data
        self._members: dict[str, _Member] = {}
        self._ready: list[str] = []
        self._random = random.Random(0)
        self._most_workers = 0
        self._next_poll = 0.0
        self._last_loss = -math.inf
        self.n_threads = 0  # of the workers that have the matrix

    def tend(self) -> None:
        """Call this often while there are seeds to do. It looks for new workers, and raises what has gone wrong."""
        self._link.check()
        if time.monotonic() >= self._next_poll:
            self._next_poll = math.inf
            self._link.spawn(self._poll)

    def start(self, function: Callable[..., Any], job: Any, sent_runs: SentRuns) -> None:
        """`function` is worker.py's, and `job` a named tuple that has `seconds`."""
        self._link.spawn(self._run, function, job, sent_runs)

    def recall(self, sent_runs: SentRuns) -> None:
        self._link.spawn(self._recall, sent_runs)

    async def _recall(self, sent_runs: SentRuns) -> None:
        self._link.release_pending(sent_runs.futures)

    async def _run(self, function: Callable[..., Any], job: Any, sent_runs: SentRuns) -> None:
        link, sent = self._link, time.monotonic()
        future = link.submit(link.key("seeds"), function, link.token, tuple(job), **self._placement())
        sent_runs.futures.add(future)
        try:
            answer = await self._result_in_time(future, sent, 2 * job.seconds)
        except LostWorkError:
            answer = None
        finally:
            sent_runs.futures.discard(future)
            link.release(future)
        if isinstance(answer, tuple):
            link.count_progress()
        elif answer in self._members and self._members[answer].ready_since < sent:
            self._dismiss(self._members[answer], "a worker was restarted")
        sent_runs.answers.put((job, answer if isinstance(answer, tuple) else None))

    async def _result_in_time(self, future: Any, sent: float, grace: float) -> Any:
        """The future's result. If a worker goes after it was sent, it is given up once the grace has passed.

        A result that dies with its worker while it is being gathered can keep the client waiting for minutes.
        """
        result, deadline = asyncio.ensure_future(self._link.result(future)), math.inf
        result.add_done_callback(lambda task: task.cancelled() or task.exception())  # so that asyncio logs nothing
        while not (await asyncio.wait([result], timeout=_POLL_SECONDS))[0]:
            if self._last_loss >= sent:
                deadline = min(deadline, self._last_loss + grace)
            if time.monotonic() > deadline:
                raise LostWorkError("no answer since a worker was lost")
        return result.result()

    def _placement(self) -> dict[str, Any]:
        """Any worker will do, unless some are still without the matrix."""
        if len(self._ready) in (0, len(self._members)):
            return {}
        some = self._random.sample(self._ready, min(len(self._ready), _MOST_NAMED_WORKERS))
        return {"workers": some, "allow_other_workers": True}

    async def _poll(self) -> None:
        link, present = self._link, await self._link.workers()
        for member in list(self._members.values()):
            if member.address not in present or (member.ready_since < math.inf and member.task.status != "finished"):
                self._dismiss(member, f"{member.address} is gone")
        for address in present.keys() - self._members.keys():
            self._members[address] = _Member(address, present[address])
            link.spawn(self._enrol, self._members[address])
        self._most_workers = max(self._most_workers, len(present))
        self._next_poll = time.monotonic() + _POLL_SECONDS

    async def _enrol(self, member: _Member) -> None:
        """Greet a new worker, which checks its sspca and its memory, and then have it keep the matrix."""
        link, scattered = self._link, None
        try:
            limit = await self._ask(member, link.key("greeting"), worker.memory_limit)
            self._require_room(member, limit)
            scattered, key = await link.scattered(self._data, member.address), link.key("holding")
            await self._ask(member, key, worker.receive, link.token, key, scattered)
        except LostWorkError as loss:
            if self._is_member(member):
                link.release(scattered)  # It may have died before the client heard of it.
            self._dismiss(member, str(loss))
        else:
            member.ready_since = time.monotonic()
            self._count()

    async def _ask(self, member: _Member, key: str, function: Any, *arguments: Any) -> Any:
        if not self._is_member(member):
            raise LostWorkError
        self._link.release(member.task)
        member.task = self._link.submit(key, function, *arguments, workers=[member.address])
        return await self._link.result(member.task, f"The Dask worker at {member.address}")

    def _require_room(self, member: _Member, limit: int) -> None:
        n_bytes = worker.data_bytes(self._data)
        needed = int(n_bytes / worker.MATRIX_SHARE)
        if needed > limit:
            what = "a covariance" if self._data[0] == "matrix" else "data"
            raise ClusterError(
                f"The Dask worker at {member.address} may use {format_bytes(limit)} of memory, and needs "
                f"{format_bytes(needed)} to receive and search {what} of {format_bytes(n_bytes)}. "
                "Start fewer workers with more threads and memory each: the threads of one worker share the matrix."
            )

    def _is_member(self, member: _Member) -> bool:
        return self._members.get(member.address) is member

    def _dismiss(self, member: _Member, cause: str) -> None:
        """If the worker is still there, the next poll enrols it anew."""
        if not self._is_member(member):
            return
        del self._members[member.address]
        self._last_loss = time.monotonic()
        self._link.release(member.task)
        self._count()
        self._link.count_loss(cause, self._most_workers)

    def _count(self) -> None:
        ready = [member for member in self._members.values() if member.ready_since < math.inf]
        self._ready, self.n_threads = [member.address for member in ready], sum(member.n_threads for member in ready)
