"""A Dask scheduler and workers, each a process of its own, on loopback and without dashboards."""

import asyncio
import logging
import multiprocessing
import os
import sys
import time

import dask
import distributed

_LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
# A fork server imports Dask once, which saves each process a second or two.
if "forkserver" in multiprocessing.get_all_start_methods():
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["distributed", "sspca.solver.cluster.worker"])
else:
    _CONTEXT = multiprocessing.get_context("spawn")

seen = []  # on a worker: what sspca has done there


class Processes:
    def __init__(self, folder):
        self._folder, self.workers = str(folder), {}
        self.scheduler, self.address = _start(_scheduler, self._folder)
        self.client = distributed.Client(self.address, set_as_default=False, timeout=30)

    def add_worker(self, fault=None, nthreads=1, memory_limit=0, port=0):
        options = {"nthreads": nthreads, "memory_limit": memory_limit, "local_directory": self._folder, "port": port}
        process, address = _start(_worker, self.address, fault, options)
        self.workers[address] = process
        return address

    def start_caller(self, **arguments):
        """A process that calls `fit` through a client of its own."""
        process = _CONTEXT.Process(target=_call, args=(self.address, arguments), daemon=True)
        process.start()
        return process

    def kill(self, *addresses):
        """As kill -9 does."""
        for address in addresses:
            _kill(self.workers.pop(address))

    def kill_scheduler(self):
        _kill(self.scheduler)

    def seen(self, kind):
        """For each worker, the details of its events of this kind."""
        events = self.client.run(lambda: list(seen_here()))
        return {address: [details for name, details in them if name == kind] for address, them in events.items()}

    def scheduled(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))

    def leftovers(self):
        """The keys that the scheduler or a worker knows, and the matrices that sspca holds on a worker."""
        return self.scheduled() + [thing for things in self.client.run(_held).values() for thing in things]

    def close(self):
        self.client.close()
        self.kill(*self.workers)
        self.kill_scheduler()


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def seen_here():
    return seen


def _held(dask_worker):
    engines = getattr(sys.modules.get("sspca.solver.cluster.worker"), "_engines", {})
    return [*dask_worker.state.tasks, *dask_worker.data, *engines]


def _start(make, *arguments):
    ours, theirs = _CONTEXT.Pipe()
    process = _CONTEXT.Process(target=_serve, args=(theirs, make, *arguments), daemon=True)
    process.start()
    theirs.close()
    assert ours.poll(60), "the process did not start"
    return process, ours.recv()


def _kill(process):
    process.kill()
    process.join()


def _serve(pipe, make, *arguments):
    async def serve():
        async with make(*arguments) as server:
            pipe.send(server.address)
            await server.finished()

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    no_web_pages = {f"distributed.{server}.http.routes": [] for server in ("scheduler", "worker")}
    dask.config.set(no_web_pages | {"distributed.worker.profile.enabled": False})
    asyncio.run(serve())


def _call(address, arguments):
    import sspca

    sspca.fit(**arguments, client=distributed.Client(address))


def _scheduler(folder):
    _remove_sspca()  # It must not need it.
    dask.config.set({"distributed.comm.timeouts.connect": "3s"})  # how long it asks a dead worker for a result
    return distributed.Scheduler(port=0, local_directory=folder, **_LOOPBACK)


def _worker(address, fault, options):
    import sspca
    from sspca.solver.cluster import worker

    _note(worker._SharedEngine, "__init__", "matrix", lambda arguments, _: arguments[1].p)
    _note(worker._SharedEngine, "_filled", "table", lambda arguments, _: type(arguments[1]).__name__)
    _note(worker._SharedEngine, "run", "run", lambda arguments, reply: (arguments[1]._replace(order=None), reply.done))
    if fault == "missing":
        _remove_sspca()
    elif fault == "version":
        sspca.__version__ = "0.0.1"
    elif fault == "source":
        worker.source_digest = lambda: "other"
    elif fault == "raises":
        worker._SharedEngine.run = _run_out_of_memory
    elif fault == "crashes":
        worker._SharedEngine.run = _crash
    elif fault == "crashes after five resamples":
        from sspca.selection import cluster

        steps = iter([cluster.run_job] * 5)
        cluster.run_job = lambda *arguments: next(steps, _crash)(*arguments)
    return distributed.Worker(address, **options, **_LOOPBACK)


def _note(owner, name, kind, details):
    original = getattr(owner, name)

    def noted(*arguments):
        result = original(*arguments)
        seen.append((kind, details(arguments, result)))
        return result

    setattr(owner, name, noted)


def _remove_sspca():
    for name in [name for name in sys.modules if name.startswith("sspca.")]:
        del sys.modules[name]
    sys.modules["sspca"] = None


def _run_out_of_memory(*_):
    raise MemoryError("none is left")


def _crash(*_):
    os._exit(1)
