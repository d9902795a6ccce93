"""The permutation test: does the search find more in the data than in the same columns, shuffled?"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from sspca._display import frame
from sspca._result import Result
from sspca.input import arguments
from sspca.input.spelling import say
from sspca.selection.draws import Seed, generator_of, seed_from, shuffled
from sspca.selection.searcher import Job, Searcher
from sspca.selection.study import Study
from sspca.selection.summary import Summarised, Summary, counted, ending
from sspca.solver.options import Activity, Status
from sspca.system.blocks import Floats

# A shuffle adds the same numbers in another order. Values this close are a tie, which counts against the data.
_TIE = 1e-11
_LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class PermutationTest(Summarised):
    """What :func:`sspca.permutation_test` found.

    Attributes
    ----------
    pvalue : float
        (1 + the shuffles that reach `statistic`) / (1 + `n_resamples`). Values within a relative 10⁻¹¹ are equal.
    statistic : float
        The variance of `result`.
    null_distribution : ndarray, shape (n_resamples,)
        The variance that the same search found in each shuffle.
    result : Result
        The fit of the data as given.
    n_resamples, n_resamples_total : int
        How many shuffles were finished, of those asked for.
    status : str
        "complete", "time_limit" or "interrupted".
    elapsed : float
        Seconds spent.
    """

    pvalue: float
    statistic: float
    null_distribution: Floats
    result: Result
    n_resamples: int
    n_resamples_total: int
    status: Status
    elapsed: float

    def to_frame(self) -> Any:
        """Return a pandas frame with each shuffle's "variance", and whether it is "as_large" as the statistic."""
        columns = {"variance": self.null_distribution, "as_large": _as_large(self.null_distribution, self.statistic)}
        return frame("resample", range(self.n_resamples), columns)

    def _summary(self) -> Summary:
        null, k = self.null_distribution, len(self.result.support)
        rows = [("the data", f"{self.statistic:.6g}")]
        if len(null):
            rows += [("shuffles, median", f"{np.median(null):.6g}"), ("shuffles, largest", f"{null.max():.6g}")]
        n_as_large = int(_as_large(null, self.statistic).sum())
        above = (
            f"p = {self.pvalue:.3g}: {n_as_large:,} of {counted(len(null), 'shuffle')} explained as much variance "
            f"with {counted(k, 'variable')} as the data."
        )
        below = [
            f"The null hypothesis is that all variables are independent. {self._meaning(k)}",
            *ending(self.status, f"{len(null):,} of {counted(self.n_resamples_total, 'shuffle')}"),
        ]
        return Summary([above], ("search of", "variance"), rows, below)

    def _meaning(self, k: int) -> str:
        if k == 1:
            return "No shuffle changes the variance of one variable, so the test says nothing at k = 1."
        if 1 / (1 + self.n_resamples) > _LEVEL:
            return f"With fewer than {round(1 / _LEVEL) - 1} shuffles, p cannot reach {_LEVEL}."
        if self.pvalue > _LEVEL:
            return f"It stands at the {_LEVEL:.0%} level: a search of noise finds components as strong as this one."
        return (
            f"It is rejected at the {_LEVEL:.0%} level, as it is by most real data. That shows that some variables "
            "vary together, not that these are the right ones or that the component is sparse."
        )


def permutation_test(X: Any, k: int, *, n_resamples: int = 199, rng: Any = 0, **options: Any) -> PermutationTest:
    """Test whether the best `k` variables explain more than independent variables would.

    Each column is shuffled by itself, and the shuffled data get the very search that the data got. So the test is valid
    however good the search is. Its null hypothesis is that all variables are independent. With
    ``missing="mean"`` the gaps stay where they are, and only the observed values move.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        Samples in rows, in any form that :func:`fit` takes. A covariance will not do.
    k : int
        How many variables to choose.
    n_resamples : int
        How many shuffles. The smallest p-value is 1 / (1 + `n_resamples`).
    rng : int or numpy.random.Generator
        The same seed gives the same result, whatever the threads or the cluster.
    **options
        Any keyword of :func:`fit` but `covariance`, `callback`, `checkpoint` and ``kstar="auto"``. Shuffles are shared
        among `n_threads`, or the workers of `client`. A `time_limit` cuts the number of shuffles, never a search.

    Returns
    -------
    PermutationTest

    Raises
    ------
    Interrupted
        On Ctrl-C, with the test of the shuffles that were finished.

    Examples
    --------
    >>> import sspca
    >>> X, _ = sspca.spiked.sample(100, 30, 4, 3.0, rng=0)
    >>> sspca.permutation_test(X, 4, n_resamples=19).pvalue
    0.05
    """
    study = Study("permutation_test", options)
    k = arguments.support_size(say().option("k"), k)
    total = study.checked_count(n_resamples)
    seed = seed_from(rng)
    variances: list[float] = []

    def shuffle(index: int) -> Job:
        return functools.partial(_variance_of_shuffle, k, (*seed, index))

    def work() -> None:
        study.read(X, shuffles=True)
        study.fit(k)
        if study.status == Status.COMPLETE:
            study.resample(shuffle, Activity("permutation test", 0, total, "shuffles"), variances)

    def outcome() -> PermutationTest | None:
        if study.result is None:
            return None
        null, statistic = np.array(variances, float), study.result.variance
        pvalue = (1 + int(_as_large(null, statistic).sum())) / (1 + len(null))
        return PermutationTest(pvalue, statistic, null, study.result, len(null), total, study.status, study.elapsed())

    return study.carry_out(work, outcome)


def _variance_of_shuffle(k: int, seed: Seed, searcher: Searcher) -> float:
    return searcher.search(shuffled(searcher.table, generator_of(seed)), [k], "a shuffle")[0].variance


def _as_large(null: Floats, statistic: float) -> np.ndarray:
    return null >= statistic * (1 - _TIE)
