"""One call that resamples: its options, its data, its clock and its progress bar."""

from __future__ import annotations

import itertools
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from sspca._result import Interrupted, Result
from sspca.api.demands import demands_on
from sspca.api.options import OPTIONS, checked
from sspca.input import arguments
from sspca.input.sample_columns import described, groups_of
from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.selection.local import LocalRunner
from sspca.selection.placement import densified, placed, shares
from sspca.selection.searcher import AbandonedError, Job, Searcher
from sspca.solver.cluster.errors import ClusterError
from sspca.solver.constraints import NO_DEMANDS
from sspca.solver.options import Activity, Status
from sspca.solver.run.batches import BATCH_SECONDS
from sspca.solver.run.progress import Progress
from sspca.system.blas import single_threaded_blas
from sspca.system.blocks import Indices
from sspca.system.memory import available_memory
from sspca.system.threads import startable

if TYPE_CHECKING:
    from sspca.selection.cluster import ClusterRunner

Outcome = TypeVar("Outcome")

_NEEDS_SAMPLES = "It resamples the samples, and a covariance no longer holds them. Give the data themselves."
# The options of `fit` that make no sense here, and why.
_REFUSED = {
    "covariance": _NEEDS_SAMPLES,
    "callback": "Its many searches have no one best result to report.",
    "checkpoint": "It cannot be resumed. With a time limit, it returns the resamples that were finished.",
}
# These are about the whole call, or travel with the table. Every other option goes to each search as it was given.
_OWN = ("time_limit", "progress", "client", "sample_weight", "covariates")
_MOST_UNTIMED_RESAMPLES = 10**9


class Study:
    """`status` says whether the time limit or Ctrl-C has cost it anything."""

    table: Table
    groups: Indices | None = None
    demands = NO_DEMANDS

    def __init__(self, function: str, given: Mapping[str, Any]) -> None:
        self._started = time.perf_counter()
        self._function, self._given = function, given
        self._values = values = checked(function, given)
        _refuse_senseless(function, values)
        self._options = {name: value for name, value in given.items() if name not in _OWN}
        self._time_limit = math.inf if values["time_limit"] is None else values["time_limit"]
        self._progress = Progress(values["progress"], self._started + self._time_limit)
        self._activity = Activity("reading")
        self._cluster: ClusterRunner | None = None
        self._n_copies = 2
        self.status = Status.COMPLETE
        self.result: Result | None = None

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def has_default(self, *names: str) -> bool:
        return all(self._values[name] == OPTIONS[name].default for name in names)

    @property
    def is_centred(self) -> bool:
        return self._values["center"]

    def units(self) -> Indices:
        """For each sample, the number of the group that it must stay with, or its own."""
        return np.arange(self.table.shape[0]) if self.groups is None else self.groups

    def checked_count(self, n_resamples: Any) -> int:
        name = say().option("n_resamples")
        total = arguments.integer(name, n_resamples, 1, math.inf, "from 1 up")
        if total > _MOST_UNTIMED_RESAMPLES and math.isinf(self._time_limit):
            raise ValueError(
                f"{name} may be at most {_MOST_UNTIMED_RESAMPLES:,} without a {say().option('time_limit')}, "
                f"got {arguments.count_text(total)}."
            )
        return min(total, sys.maxsize)

    def read(self, X: Any, groups: Any, shuffles: bool = False) -> Table:
        """The data as a table, in memory if they fit. Their values are checked by `check` or `fit`."""
        table = described(X, self._values["sample_weight"], self._values["covariates"])
        self.groups = groups_of(groups, X, table)
        why_whole = "A cluster" if self._values["client"] else "A shuffle" if shuffles else None
        if (limit := self._values["memory_limit"]) is None:
            limit = available_memory(self._values["n_threads"])
        self.table, self._memory_limit = placed(table, limit, why_whole)
        if _is_covariance(self.table):
            raise ValueError(
                f"{say().data(True)} is symmetric, so it looks like a covariance, which {say().option(self._function)} "
                f"cannot take. {_NEEDS_SAMPLES} If these are samples, put the rows in another order."
            )
        self.demands = demands = demands_on(self.table, self._values)[0]
        self._options |= {"include": demands.included, "exclude": demands.excluded}  # Positions travel anywhere.
        return self.table

    def check(self, ks: list[int]) -> None:
        self._searcher().check(ks)

    def fit(self, k: int) -> Result:
        """Search all the data, and keep that as `result`. The time limit can cut only a search that is to be proved."""
        self._activity = Activity("all the samples")
        seconds = max(0.0, self._time_limit - self.elapsed()) if self._values["prove"] else None
        halt = Status.INTERRUPTED if self.status == Status.INTERRUPTED else None
        try:
            self.result = self._searcher().fit(k, seconds, halt)
        except Interrupted as interrupt:
            self.result = interrupt.result
            raise
        if self.result.status == Status.TIME_LIMIT:
            self.status = Status.TIME_LIMIT
        return self.result

    def resample(
        self, job: Callable[[int], Job], goal: Activity, done: list[Any], *, least: int = 0, time_share: float = 1.0
    ) -> None:
        """Append to `done` the values of jobs 0, 1, … up to `goal.total`, while this share of the time lasts.

        The first `least` of them are finished however late it is. A job that is out of turn at the end is dropped:
        those that end soonest are no fair sample.
        """
        assert goal.total is not None
        is_local = self._values["client"] is None

        def tick() -> None:
            self._activity = goal._replace(done=len(done))
            self._draw()
            if self.elapsed() >= time_share * self._time_limit and not (is_local and len(done) < least):
                raise AbandonedError

        n_threads = startable(self._values["n_threads"])
        n_at_once, *own = shares(self.table, goal.total, n_threads, self._memory_limit, self._n_copies)
        options = self._options | dict(zip(("n_threads", "memory_limit"), own, strict=True))
        jobs = map(job, range(goal.total))
        with suppress(AbandonedError):
            if not is_local:
                _gather(self._cluster_runner(), jobs, done, tick)
            elif n_at_once > 1:
                with closing(LocalRunner(self.table, options, n_at_once)) as runner:
                    _gather(runner, jobs, done, tick)
            else:
                for each in jobs:
                    tick()
                    done.append(each(Searcher(self.table, options, tick)))
        for index in range(len(done), least):  # A cluster may have no worker to wait for.
            done.append(job(index)(self._searcher()))
        if len(done) < goal.total:
            self.status = Status.TIME_LIMIT

    def carry_out(self, work: Callable[[], None], outcome: Callable[[], Outcome | None]) -> Outcome:
        """However the work ends, `outcome` makes what there is to return: None only if it ended too soon."""
        with single_threaded_blas(self._values["n_threads"]), closing(self._progress):
            try:
                try:
                    work()
                finally:
                    if self._cluster is not None:
                        self._cluster.close()
                finished = outcome()
            except KeyboardInterrupt:
                self.status = Status.INTERRUPTED
                raise Interrupted(outcome()) from None
            except ClusterError as error:
                self.status = Status.INTERRUPTED
                error.result = outcome()
                raise
        assert finished is not None
        return finished

    def make_dense(self, why: str, n_copies: int) -> None:
        """For resamples that have no zeros, each of which takes so many dense copies of the data to draw."""
        self.table, self._n_copies = densified(self.table, self._memory_limit, why, n_copies), n_copies

    def _searcher(self) -> Searcher:
        return Searcher(self.table, self._options | {"memory_limit": self._memory_limit}, self._draw)

    def _cluster_runner(self) -> ClusterRunner:
        from sspca.selection.cluster import ClusterRunner  # Most calls need not pay for asyncio.

        if self._cluster is None:
            self._cluster = ClusterRunner(self.table, self._options, self._given["client"])
        return self._cluster

    def _draw(self) -> None:
        self._progress.update("", self._activity, None)


def _gather(
    runner: LocalRunner | ClusterRunner, jobs: Iterator[Job], done: list[Any], tick: Callable[[], None]
) -> None:
    out: deque[Future[Any]] = deque()
    while True:
        while out and out[0].done():
            done.append(out.popleft().result())
        tick()
        runner.check()
        out.extend(map(runner.start, itertools.islice(jobs, runner.room - len(out))))
        if not out:
            return
        wait([out[0]], BATCH_SECONDS)


def _refuse_senseless(function: str, values: Mapping[str, Any]) -> None:
    function = say().option(function)
    for name, reason in _REFUSED.items():
        if values[name] != OPTIONS[name].default:
            given = say().setting(name, True) if values[name] is True else say().option(name)
            raise ValueError(f"{function} cannot take {given}. {reason}")
    if values["kstar"] == "auto":
        raise ValueError(
            f"{function} cannot take {say().setting('kstar', 'auto')}. Every resample must get the same search, "
            "and that one depends on the clock. Give a seed size."
        )


def _is_covariance(table: Table) -> bool:
    values, (n, p) = table.values, table.shape
    if n != p or p < 3 or not table.is_in_memory() or values.dtype.kind != "f" or not (values.diagonal() > 0).all():
        return False
    is_symmetric = all(np.allclose(values[j], values[:, j], rtol=1e-6, atol=0) for j in range(p))
    return bool(is_symmetric and np.count_nonzero(values) > p and (values != values[0]).any())
