"""One component for each of several k."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Literal

from sspca._call import Call
from sspca._result import Result
from sspca.input import arguments
from sspca.solver.engine import Engine
from sspca.solver.neighbours import keep_rising, warm_start
from sspca.solver.options import Stage, Status
from sspca.solver.proof import prove
from sspca.solver.record import Record
from sspca.solver.search import search
from sspca.solver.stages import solve


def path(X: Any, ks: Iterable[int], kstar: int | Literal["auto"] = 1, **options: Any) -> list[Result]:
    """Find the best component for each of several k, from one covariance.

    Each k is searched as by :func:`fit`, and also started from its neighbours' answers, in both directions. The
    variance never falls as k grows. The supports need not be nested.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        Samples in rows.
    ks : iterable of int
        The sizes, in any order.
    kstar : int or "auto"
        As in :func:`fit`; each k uses ``min(kstar, k)``.
    **options
        Any keyword of :func:`fit`. One `time_limit` and one `checkpoint` cover the whole call.

    Returns
    -------
    list of Result
        One for each k, in the order given, also when the call stops early.
    """
    sizes = arguments.support_sizes(ks)
    walk = _Walk(Call.for_several("path", sizes, kstar, options), sizes)
    return walk.call.run(X, walk.work, walk.outcome, function="path")


class _Walk:
    def __init__(self, call: Call, sizes: list[int]) -> None:
        self.call = call
        self._sizes = sizes
        self._rising = sorted(set(sizes))
        self._cut: set[int] = set()  # the k whose warm starts the clock cut short

    def work(self) -> None:
        call, records = self.call, self._records()
        engine = call.engine(call.covariance, self._rising[-1])
        is_auto = call.options.kstar == "auto"
        for at, record in enumerate(records):
            stage = (solve if is_auto else search)(engine, record, call.options)
            # Under "auto" the searches would take all the time, so the warm starts count as one more.
            self._watch(stage, record, 1 / (len(records) - at + 0.5) if is_auto else 0.8)
        self._warm_starts(engine, records)
        for at, record in enumerate(records if call.options.prove else []):
            self._watch(prove(engine, record, call.options), record, call.share(len(records) - at))

    def _warm_starts(self, engine: Engine, records: list[Record]) -> None:
        """Up, down and up again. These start from the searches' own answers, so a resumed call repeats them exactly."""
        answers = {record.k: record.found for record in records}
        for neighbour, record in [*pairwise(records), *pairwise(records[::-1]), *pairwise(records)]:
            stage = warm_start(engine, answers, neighbour.k, record, self.call.options.refine)
            if not self._watch(stage, record, 1.0):
                self._cut.add(record.k)

    def _watch(self, stage: Stage, record: Record, share: float) -> bool:
        call = self.call
        if call.monitor.is_over:
            return False
        return call.watch(stage, record, functools.partial(call.result, call.covariance, record), share)

    def _records(self) -> list[Record]:
        return [self.call.record(f"k={k}", k, self.call.covariance) for k in self._rising]

    def outcome(self) -> list[Result]:
        call, results = self.call, {}
        for record in keep_rising(call.covariance, self._records()):
            status = call.status(record)
            if status == Status.COMPLETE and record.k in self._cut:
                status = call.monitor.halt or Status.TIME_LIMIT
            results[record.k] = call.result(call.covariance, record, status)
        return [results[k] for k in self._sizes]
