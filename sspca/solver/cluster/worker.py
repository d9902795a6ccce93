"""What runs on a Dask worker. Only built-in types and arrays travel, so the scheduler needs no sspca."""

from __future__ import annotations

import copy
import functools
import hashlib
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.input.table import Table
from sspca.solver.engines.included_sieve import IncludedSieve, Inclusion
from sspca.solver.engines.sieve import SeedSieve
from sspca.solver.engines.streaming import PartnerTable, Stream
from sspca.solver.engines.whole import WholeEngine
from sspca.solver.options import Rule
from sspca.solver.problem import Problem
from sspca.solver.proof.attempt import Provers
from sspca.solver.proof.remnant import list_length
from sspca.solver.proof.tree import WHOLE_CAPACITY
from sspca.solver.record import Subtree, Sweep
from sspca.system.blas import single_threaded_blas
from sspca.system.blocks import Floats, Indices, Ints, crossing
from sspca.system.memory import available_memory, left_under_ulimits

# Shares of a worker's memory limit. The matrix can be there twice while it arrives, and Dask pauses a worker at 0.8.
MATRIX_SHARE = 1 / 3
_SPARE_SHARE = 0.7
_LEASE_SECONDS = 0.2
_REFUSAL_SECONDS = 0.05


class Job(NamedTuple):
    """A run of seeds, and how to complete them. The worker gives up the rest of it after `seconds`."""

    first: int
    n_seeds: int
    threshold: float
    seconds: float
    k: int
    kstar: int
    criterion: str
    iterative: bool
    sweep_end: int
    keep: int
    order: Ints
    inclusion: tuple[Any, ...]  # the fields of an `Inclusion`, if seeds are sifted with one
    n_partners: int  # of each sifted seed, that the caller wants back for later components


class Reply(NamedTuple):
    """How many seeds of the run were done and in what time, and what `Engine.take_in` takes."""

    done: int
    seconds: float
    found: tuple[np.ndarray, ...]
    partners: tuple[np.ndarray, ...] = ()  # the arguments of `PartnerTable.note`


class ProofJob(NamedTuple):
    """Subtrees, as plain tuples, and pairs in which to prove a bound. The worker gives up the rest after `seconds`."""

    number: int
    seconds: float
    k: int
    bound: float
    subtrees: list[tuple[Any, ...]]
    pairs: Ints


class ProofReply(NamedTuple):
    """What is left of a job, the sets of variables that reach its bound, and what it cost."""

    subtrees: list[tuple[Any, ...]]
    pairs: Ints
    witnesses: list[list[int]]
    nodes: int
    work: int


@functools.cache
def source_digest() -> str:
    """Two checkouts can share a version and still number the seeds differently."""
    digest = hashlib.sha256(str(native.SOURCE_DIGEST).encode())
    for file in source_files():
        digest.update(file.read_text("utf-8").encode())  # As text, so that line ends do not count.
    return digest.hexdigest()


def source_files() -> list[Path]:
    """Every Python file of the package, wherever it may move."""
    root = Path(native.__file__).parents[1]
    return sorted(root.rglob("[a-z_]*.py"), key=lambda file: file.relative_to(root).as_posix())


def memory_limit() -> int:
    """Dask's limit knows nothing of ulimits."""
    worker = _worker()
    limit = int(worker.memory_manager.memory_limit or available_memory())
    return min([limit, *(left.amount for left in left_under_ulimits(worker.state.nthreads))])


def data_bytes(data: tuple[Any, ...]) -> int:
    return sum(part.nbytes for part in data if isinstance(part, np.ndarray))


def aligned(parts: tuple[Any, ...]) -> list[Any]:
    """Off the wire, an array need not be."""
    return [np.require(part, None, ["C", "A"]) if isinstance(part, np.ndarray) else part for part in parts]


def receive(token: str, key: str, data: tuple[Any, ...]) -> None:
    """Keep the data for as long as Dask keeps this task, whose key is `key`.

    As the task's result it could be spilled or moved. Tied to the key, it still goes when the client releases that,
    or dies.
    """
    worker = _worker()
    place = token, worker.address  # Workers can share a process.
    spare_bytes = int(_SPARE_SHARE * memory_limit()) - data_bytes(data)
    kind, *parts = aligned(data)
    engine = _SharedEngine(_Received(*parts), spare_bytes) if kind == "matrix" else _SharedVectors(parts, spare_bytes)
    _engines[place] = engine
    engine.is_wanted = lambda: key in worker.state.tasks and worker.status.name not in ("closing", "closed")
    worker.loop.add_callback(_keep_while_wanted, worker.loop, place, engine)


def run(token: str, fields: tuple[Any, ...]) -> tuple[Any, ...] | str:
    """The fields of the `Reply` to this `Job`, or the worker's address if the matrix is not here."""
    return _with_data(token, lambda engine: engine.run(Job(*fields)))


def prove(token: str, fields: tuple[Any, ...]) -> tuple[Any, ...] | str:
    """As `run`, for a `ProofJob`."""
    return _with_data(token, lambda engine: engine.prove(ProofJob(*fields)))


def _with_data(token: str, work: Callable[[Any], tuple[Any, ...]]) -> tuple[Any, ...] | str:
    address = _worker().address
    engine = _engines.get((token, address))
    if engine is None:
        time.sleep(_REFUSAL_SECONDS)  # Or it would turn tasks away as fast as the client can send them.
        return address
    with single_threaded_blas(_worker().state.nthreads):
        return tuple(work(engine))


class _Received(Covariance):
    """The caller's matrix, bit for bit. It was checked there, and may be deflated."""

    def __init__(self, sigma: Floats, magnitude: float) -> None:
        self._sigma = sigma
        super().__init__(Table(self._sigma, None), self._sigma.diagonal().copy(), 1)
        self._dense, self.magnitude = self._sigma, magnitude

    def _compute(self, rows: Indices, columns: Indices, out: Floats) -> None:
        out[...] = crossing(self._sigma, rows, columns)


class _SharedEngine(WholeEngine):
    """One matrix and one set of tables for all of a worker's threads. Each task runs on its own thread alone."""

    is_wanted: Callable[[], bool]

    def __init__(self, covariance: Covariance, spare_bytes: int) -> None:
        super().__init__(covariance, 1, spare_bytes)
        self._lock = threading.Lock()
        self._lists: native.Lists | None = None

    def run(self, job: Job) -> Reply:
        sweep = Sweep(job.kstar, Rule(job.criterion, job.iterative), job.sweep_end, job.keep)
        order = np.require(job.order, np.intc, ["C", "A"])
        problem = Problem(self.covariance, job.k)
        own = self._with_own_search(problem, sweep, order)
        pool, position = native.Pool(job.k, job.keep, job.threshold), job.first
        started = time.perf_counter()
        run = sweep._replace(end=job.first + job.n_seeds)
        for activity in own.enumerate(problem, run, order, position, pool):
            position = position if activity.is_preparation else activity.done
            if not self.is_wanted() or (position > job.first and time.perf_counter() - started > job.seconds):
                break
        return Reply(position - job.first, time.perf_counter() - started, pool.items())

    def prove(self, job: ProofJob) -> ProofReply:
        p, started = self.covariance.p, time.perf_counter()
        with self._lock:
            if self._lists is None:
                self._lists = native.Lists(self.matrix, list_length(p))
                self._lists.fill(0, p, 1)
        provers = Provers(native.Proof(self._lists, job.k, 1, min(p, WHOLE_CAPACITY), 1))
        provers.begin(job.bound, ([Subtree(*aligned(fields)) for fields in job.subtrees], aligned((job.pairs,))[0]))
        for _ in provers.run():
            # A job must get past its first node, or it would come back as it went.
            is_late = time.perf_counter() - started > job.seconds and provers.counts()[0] > 1
            if is_late or provers.witnesses() or not self.is_wanted():
                break
        subtrees, pairs = provers.left()
        return ProofReply(list(map(tuple, subtrees)), pairs, provers.witnesses(), *provers.counts())

    def _with_own_search(self, problem: Problem, sweep: Sweep, order: Ints) -> WholeEngine:
        """A native search serves one caller at a time, so the copy takes it along. The tables stay shared."""
        with self._lock:
            for _ in self._prepared(problem, sweep, order):
                pass
            own, self._search = copy.copy(self), None
        own.work = Counter()
        return own


class _SharedVectors:
    """The data in float32, with which a worker sifts seeds. The caller settles those that are left."""

    is_wanted: Callable[[], bool]

    def __init__(self, parts: list[Any], spare_bytes: int) -> None:
        scale, n, slack, variances, *arrays = parts
        self._stream = Stream((n, tuple(arrays), slack, variances), scale, 1)
        self._spare_bytes = spare_bytes // _worker().state.nthreads
        self._lock = threading.Lock()
        self._latest: tuple[object, SeedSieve] | None = None  # with what it was made for

    def _sieve(self, job: Job) -> SeedSieve:
        inclusion = Inclusion(*aligned(job.inclusion)) if job.inclusion else None
        key = job.k, inclusion and inclusion.variables.tolist()
        if (latest := self._latest) is None or latest[0] != key:
            sieve = (
                IncludedSieve(
                    self._stream.with_offsets(inclusion.offsets), job.k, inclusion, self._spare_bytes, Counter()
                )
                if inclusion
                else SeedSieve(self._stream, job.k, self._spare_bytes, Counter())
            )
            latest = self._latest = key, sieve
        return latest[1].for_another_thread()

    def run(self, job: Job) -> Reply:
        seeds = np.require(job.order[job.first : job.first + job.n_seeds], np.intc, ["C", "A"])
        started, done, found = time.perf_counter(), 0, []
        with self._lock:  # The threads then write to different rows of it.
            if job.n_partners and self._stream.table is None:
                self._stream.table = PartnerTable(self._stream.p, job.n_partners)

        def seconds_left() -> float:
            return started + job.seconds - time.perf_counter()

        for sifted in self._sieve(job).sift(seeds, lambda: job.threshold, seconds_left):
            if sifted is not None and sifted.doubtful is not None:
                done = sifted.done
                found.append(sifted.doubtful)
            if not self.is_wanted() or (done and seconds_left() < 0):
                break
        partners = () if self._stream.table is None else self._stream.table.known_among(seeds)
        doubtful = tuple(map(np.concatenate, zip(*found, strict=True)))
        return Reply(done, time.perf_counter() - started, doubtful, partners)


_Shared = _SharedEngine | _SharedVectors
_engines: dict[tuple[str, str], _Shared] = {}


def _keep_while_wanted(loop: Any, place: tuple[str, str], engine: _Shared) -> None:
    if engine.is_wanted():
        loop.call_later(_LEASE_SECONDS, _keep_while_wanted, loop, place, engine)
    elif _engines.get(place) is engine:
        del _engines[place]


def _worker() -> Any:
    from distributed import get_worker

    return get_worker()
