"""The talk with the scheduler, for searches and resamples alike: send data and tasks, wait for workers, count losses.

It runs on the client's event loop, so the calling thread never waits on the network.
No coroutine is cancelled, because the client shares one request among all who are gathering, the user included.
Releasing a future wakes whoever awaits it.
"""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import sys
import uuid
import warnings
from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from sspca._version import __version__
from sspca.solver.cluster import worker
from sspca.solver.cluster.errors import ClusterError, LostWorkError

_CLOSING_SECONDS = 0.5
_WAITING_SECONDS = 0.1
_LOSSES_PER_WORKER = 5


def checked_client(client: Any) -> Any:
    distributed = sys.modules.get("distributed")  # Whoever has a client has imported it.
    if distributed is None or not isinstance(client, distributed.Client):
        raise TypeError(
            f"client must be a dask.distributed.Client, got {type(client).__name__}. "
            "Make one from a cluster or a scheduler's address with Client(...)."
        )
    if client.asynchronous:
        raise TypeError("client must be a blocking Client, not one made with asynchronous=True.")
    if client.status != "running":
        raise ValueError(f"client must be connected to a scheduler, but it is {client.status}.")
    return client


class Link:
    """Owns every future that it makes, until `close`. `check`, `spawn` and `close` are for the calling thread."""

    def __init__(self, client: Any, loop: Any) -> None:
        self._client, self._loop = client, loop
        self.address = client.scheduler and client.scheduler.address
        self.token, self._numbers = uuid.uuid4().hex, itertools.count()
        self._entry = _entry_point()
        self._futures: dict[str, Any] = {}
        self._coroutines: set[asyncio.Task[None]] = set()  # The loop itself holds them only weakly.
        self._failure: Exception | None = None
        self._scattered: Any = None  # the future of the data
        self._scattering = asyncio.Lock()
        self._workers: dict[str, int] = {}  # as the scheduler last gave them
        self._demand: Any = None  # a task that waits while there are no workers
        self._is_used = self._is_closed = self._must_warn = False
        self.n_losses = 0  # since a task last got work done

    def check(self) -> None:
        """Raise what has gone wrong, if anything."""
        if self._client.status != "running":
            raise self._lost("the connection is closed")
        if self._failure is not None:
            raise self._failure
        if self._must_warn:
            self._must_warn = False
            message = f"The Dask cluster at {self.address} has no workers. The call waits for one."
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def spawn(self, work: Callable[..., Coroutine[Any, Any, None]], *arguments: Any) -> None:
        async def guarded() -> None:
            try:
                await work(*arguments)
            except Exception as error:
                self._failure = self._failure or error

        def begin() -> None:
            task = asyncio.ensure_future(guarded())
            self._coroutines.add(task)
            task.add_done_callback(self._coroutines.discard)

        self._is_used = True
        self._loop.add_callback(begin)

    def close(self) -> None:
        """Release everything, and give the scheduler a moment to confirm it."""
        self._is_closed = True
        if self._is_used and self._client.status == "running":
            with contextlib.suppress(Exception):  # A lost scheduler holds nothing.
                asyncio.run_coroutine_threadsafe(self._close(), self._loop.asyncio_loop).result(_CLOSING_SECONDS)

    def key(self, name: str) -> str:
        """A new key. Dask groups tasks, and learns their duration, by its first two words."""
        return f"sspca-{name}-{self.token}{next(self._numbers):x}"

    def submit(self, key: str, function: Callable[..., Any], *arguments: Any, **placement: Any) -> Any:
        """A future of this function of sspca's, which travels by name."""
        self.require_open()
        future = self._client.submit(
            self._entry, function.__module__, function.__name__, *arguments, key=key, **placement
        )
        self._futures[key] = future
        return future

    async def scattered(self, data: tuple[Any, ...], address: str | None = None) -> Any:
        """The future of the link's data. If no worker has them any more, they go to this one, or else to any."""
        async with self._scattering:
            if self._scattered is None or self._scattered.status != "finished":
                self.release(self._scattered)
                self._scattered = await self._scatter(data, address or await self._any_worker())
            return self._scattered

    async def result(self, future: Any, where: str = "A Dask worker") -> Any:
        from distributed import KilledWorker

        try:
            return await future
        except Exception as error:
            if future.status != "error" or isinstance(error, KilledWorker):
                raise LostWorkError(repr(error)) from error
            cause = error if type(error) is ImportError else f"{type(error).__name__}: {error}"
            raise ClusterError(f"{where} cannot run the search: {cause}") from error

    def release(self, future: Any) -> None:
        if future is not None and self._futures.pop(future.key, None) is not None:
            future.release()
            if future is self._scattered:
                self._scattered = None

    def release_pending(self, futures: Iterable[Any]) -> None:
        """The others are being gathered, and the scheduler would log an error if they went now."""
        for future in list(futures):
            if future.status != "finished":
                self.release(future)

    async def workers(self) -> dict[str, int]:
        """Each worker's address, and its number of threads. If there is none, ask for one, and have `check` warn."""
        import dask

        # Dask notices a host that is gone. This is for a scheduler that is there, but frozen.
        patience = 2 * dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        try:
            self._workers = await asyncio.wait_for(self._client.nthreads(asynchronous=True), patience)
        except (asyncio.TimeoutError, OSError) as error:
            raise self._lost(str(error) or f"no answer for {patience:g} s") from error
        if self._workers:
            self.release(self._demand)
            self._demand = None
        elif self._demand is None:  # An adaptive cluster starts a worker only when it sees a task.
            self._demand, self._must_warn = self.submit(self.key("greeting"), worker.memory_limit), True
        return self._workers

    def count_loss(self, cause: str, n_workers: int = 1) -> None:
        """Give up once so many workers have each been lost several times over.

        Dask gives up on a task that kills its workers, but here lost work is sent again as a new task.
        """
        self.n_losses += 1
        if self.n_losses >= _LOSSES_PER_WORKER * n_workers:
            raise ClusterError(
                f"Dask workers were lost {self.n_losses} times in a row with no work done (last, {cause}). "
                "They may be running out of memory: see their logs."
            )

    def count_progress(self) -> None:
        self.n_losses = 0

    def require_open(self) -> None:
        if self._is_closed:
            raise ClusterError("The call has ended.")

    async def _any_worker(self) -> str:
        while not await self.workers():
            self.require_open()
            await asyncio.sleep(_WAITING_SECONDS)
        return next(iter(self._workers))

    async def _scatter(self, data: tuple[Any, ...], address: str) -> Any:
        self.require_open()
        if address not in self._workers:  # Scattering to a worker that has gone would hold up all the others.
            raise LostWorkError(f"{address} is gone")
        key = self.key("data")
        try:
            futures = await self._client.scatter({key: data}, workers=[address], asynchronous=True)
        except Exception as error:  # Which kind depends on the moment at which the worker went.
            raise LostWorkError(repr(error)) from error
        self._futures[key] = futures[key]
        if self._is_closed:
            self.release(futures[key])
        return futures[key]

    async def _close(self) -> None:
        keys = list(self._futures)
        self.release_pending(self._futures.values())
        if self._coroutines and self._client.status == "running":
            await asyncio.wait(self._coroutines, timeout=_CLOSING_SECONDS / 2)
        for future in list(self._futures.values()):
            self.release(future)
        for _ in range(int(_CLOSING_SECONDS / 0.01)):
            await asyncio.sleep(0.01)
            if self._client.status != "running":
                return
            if not any((await self._client.scheduler.get_task_status(keys=keys)).values()):
                return

    def _lost(self, cause: str) -> ClusterError:
        return ClusterError(f"Lost the Dask scheduler at {self.address} ({cause}).")


def _entry_point() -> Callable[..., Any]:
    """The function of every task: it checks the worker's sspca, and calls the function that is named.

    Being local, it is pickled whole and not by name, so it runs where sspca is missing. It must use no global.
    """
    version, digest, digest_module = __version__, worker.source_digest(), worker.__name__

    def call(module: str, name: str, *arguments: Any) -> Any:
        from importlib import import_module

        remedy = f"Install the same sspca ({version}) on every worker, and restart them."
        try:
            theirs = import_module("sspca").__version__
            is_same = theirs == version and import_module(digest_module).source_digest() == digest
        except Exception as error:
            raise ImportError(f"it cannot import sspca ({error}). {remedy}") from None
        if theirs != version:
            raise ImportError(f"it has sspca {theirs}, and this machine has {version}. {remedy}")
        if not is_same:
            raise ImportError(f"its sspca {theirs} was built from other source than this machine's. {remedy}")
        return getattr(import_module(module), name)(*arguments)

    return call
