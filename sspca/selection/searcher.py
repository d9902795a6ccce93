"""The searches of one call. The data and every resample go through the same code, with the same options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sspca._result import Result
from sspca.api.call import MOST_UNWATCHED_SEEDS, Call
from sspca.api.outcome import describe
from sspca.input import Covariance, project
from sspca.input.adjustment import Design
from sspca.input.spelling import say
from sspca.input.stored import StoredArray
from sspca.input.table import Table
from sspca.selection.draws import rows_of
from sspca.solver.options import Status
from sspca.solver.path import Path
from sspca.solver.run.monitor import Monitor
from sspca.solver.single import Single
from sspca.solver.task import Task
from sspca.system.blas import single_threaded_blas
from sspca.system.blocks import Floats, Indices


class AbandonedError(Exception):
    """Ends a resample from between two batches, so that nothing is ever made of a search that was cut."""


@dataclass(frozen=True)
class Searcher:
    """`options` are keywords of `fit`, unchecked. `between_batches` may raise `AbandonedError`."""

    table: Table
    options: Mapping[str, Any]
    between_batches: Callable[[], None]

    def check(self, ks: list[int]) -> None:
        """Raise whatever a search of all the data would, with the rows and columns that the user knows."""
        with self._call(ks).reading(self.table):
            pass

    def fit(self, k: int, time_limit: float | None, halt: Status | None) -> Result:
        """What `sspca.fit` gives for all the data. With a `halt`, it stops after one batch."""
        call = self._call([k], time_limit)
        call.monitor.halt = halt
        with call.reading(self.table) as matrix:
            return call.carry_out(_task(call, matrix, [k]), call.result)

    def search(self, resample: Table, ks: list[int], name: str, **changes: Any) -> list[Result]:
        """The whole search for each size, on a resample that is centred, scaled and filled by itself."""
        call = self._call(ks, **changes)
        try:
            with call.reading(resample) as matrix:
                task = _task(call, matrix, ks)
                task.run()
                return [describe(matrix, finding) for finding in task.findings()]
        except ValueError as error:
            raise ValueError(f"In {name}: {error}") from error

    def _call(self, ks: list[int], time_limit: float | None = None, **changes: Any) -> Call:
        call = _UncutCall("path", ks, {**self.options, **changes})
        call.monitor = Monitor(time_limit, progress=False, between_batches=self.between_batches)
        return call


# One resample's work. It can be pickled, and so can what it returns.
Job = Callable[[Searcher], Any]


def _task(call: Call, matrix: Covariance, ks: list[int]) -> Task:
    if len(ks) == 1:
        return Single(call.problem(), call.options, call.monitor)
    return Path(matrix, ks, call.options, call.monitor, demands=call.demands[0])


class _UncutCall(Call):
    def _why_endless(self, n_seeds: str, ways_to_watch: list[str]) -> str:
        return (
            f"{say().setting('kstar', self.options.kstar)} on {self.covariance.p:,} variables is {n_seeds} seeds for "
            f"each resample, which would take years: the limit is {MOST_UNWATCHED_SEEDS:.0e}. "
            f"Use a smaller {say().option('kstar')}."
        )


def scores(table: Table, fits: list[Result], rows: Indices | None = None) -> Floats:
    """A column of these samples' scores for each fit, with its own scaling. The first fit gives the means.

    Covariates are taken out of the scores of all the samples together, since a fit may not have seen every level. For
    held-out samples that only shrinks what the fit's own effects would leave, so nothing of its samples leaks in.
    """
    if rows is not None and table.covariates is None:
        table, rows = rows_of(table, rows), None
    weights = np.array([fit.component if fit.scale is None else fit.component / fit.scale for fit in fits])
    mean, fills = fits[0].mean, fits[0]._fills
    if not isinstance(table.values, StoredArray):  # The other columns have been checked, and need not be read again.
        used = np.flatnonzero(weights.any(axis=0))
        table, weights = table.changed(values=table.values[:, used], names=None), weights[:, used]
        mean, fills = (None if each is None else each[used] for each in (mean, fills))
    if fills is None and table.weights is not None:  # Only samples of no weight can have gaps.
        fills = np.zeros(weights.shape[1])
    with single_threaded_blas():
        found = project(table, weights, mean, None, None, fills)
        found = found if table.covariates is None else Design(table, center=True).residuals(found)
    return found if rows is None else found[rows]
