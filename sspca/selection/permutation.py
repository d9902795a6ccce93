"""The permutation test: does the search find more in the data than in the same columns, shuffled?"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sspca._display import frame
from sspca._result import Result
from sspca.input import arguments
from sspca.input.sample_columns import numbered
from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.selection.draws import Seed, generator_of, seed_from, shuffled, with_residuals_redrawn
from sspca.selection.searcher import Job, Searcher
from sspca.selection.study import Study
from sspca.selection.summary import Summarised, Summary, counted, ending
from sspca.solver.options import Activity, Status
from sspca.system.blocks import Floats, Indices

Draw = Callable[[Table, np.random.Generator], Table]
# A shuffle adds the same numbers in another order. Values this close are a tie, which counts against the data.
_TIE = 1e-11
_LEVEL = 0.05
_DENSE_COPIES = 6  # that redrawing the residuals holds at one time
_NULLS = {"shuffle": "all variables are independent", "signs": "the signs of all centred variables are independent"}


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
    null : str
        "shuffle" or "signs".
    """

    pvalue: float
    statistic: float
    null_distribution: Floats
    result: Result
    n_resamples: int
    n_resamples_total: int
    status: Status
    elapsed: float
    null: str = "shuffle"
    _assumptions: str = "The test assumes independent samples that are all alike."

    def to_frame(self) -> Any:
        """Return a pandas frame with each shuffle's "variance", and whether it is "as_large" as the statistic."""
        columns = {"variance": self.null_distribution, "as_large": _as_large(self.null_distribution, self.statistic)}
        return frame("resample", range(self.n_resamples), columns)

    def _summary(self) -> Summary:
        null, k = self.null_distribution, len(self.result.support)
        draw = "sign flip" if self.null == "signs" else "shuffle"
        rows = [("the data", f"{self.statistic:.6g}")]
        if len(null):
            rows += [(f"{draw}s, median", f"{np.median(null):.6g}"), (f"{draw}s, largest", f"{null.max():.6g}")]
        n_as_large = int(_as_large(null, self.statistic).sum())
        above = (
            f"p = {self.pvalue:.3g}: {n_as_large:,} of {counted(len(null), draw)} explained as much variance "
            f"with {counted(k, 'variable')} as the data."
        )
        below = [
            f"The null hypothesis is that {_NULLS[self.null]}. {self._meaning(k, draw)}",
            self._assumptions,
            *ending(self.status, f"{len(null):,} of {counted(self.n_resamples_total, draw)}"),
        ]
        return Summary([above], ("search of", "variance"), rows, below)

    def _meaning(self, k: int, draw: str) -> str:
        if k == 1:
            return f"No {draw} changes the variance of one variable, so the test says nothing at k = 1."
        if 1 / (1 + self.n_resamples) > _LEVEL:
            return f"With fewer than {round(1 / _LEVEL) - 1} {draw}s, p cannot reach {_LEVEL}."
        if self.pvalue > _LEVEL:
            return f"It stands at the {_LEVEL:.0%} level: a search of noise finds components as strong as this one."
        return (
            f"It is rejected at the {_LEVEL:.0%} level, as it is by most real data. That shows that some variables "
            "vary together, not that these are the right ones or that the component is sparse."
        )


def permutation_test(
    X: Any, k: int, *, n_resamples: int = 199, groups: Any = None, null: str = "shuffle", rng: Any = 0, **options: Any
) -> PermutationTest:
    """Test whether the best `k` variables explain more than independent variables would.

    Each column is shuffled by itself, and the shuffled data get the very search that the data got. So the test is valid
    however good the search is. Its null hypothesis is that all variables are independent. Gaps and weights stay where
    they are. One categorical covariate confines the shuffles to its levels. With other covariates the residuals are
    shuffled, which is approximate, and needs dense copies of the data.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        Samples in rows, in any form that :func:`fit` takes. A covariance will not do.
    k : int
        How many variables to choose.
    n_resamples : int
        How many shuffles. The smallest p-value is 1 / (1 + `n_resamples`).
    groups : vector of length n, optional
        Samples that belong together, such as a subject's. Values are shuffled within a group, and signs drawn for one.
    null : {"shuffle", "signs"}
        Shuffles assume that the samples are alike. "signs" gives each centred value a random sign instead, in dense
        copies. That allows heavy tails and samples of unequal scale, and assumes symmetric variables.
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
    by_signs = arguments.choice(say().option("null"), null, list(_NULLS)) == "signs"
    variances: list[float] = []

    def work() -> None:
        table = study.read(X, groups, shuffles=True)
        strata = _strata(study, by_signs)
        draw: Draw = functools.partial(shuffled, strata=strata)
        if by_signs or not _has_only_levels(table):
            study.make_dense(say().setting("null", null) if by_signs else "Shuffling residuals", _DENSE_COPIES)
            draw = functools.partial(with_residuals_redrawn, strata=strata, center=study.is_centred, by_signs=by_signs)

        def job(index: int) -> Job:
            return functools.partial(_variance_of_draw, k, draw, (*seed, index))

        study.fit(k)
        if study.status == Status.COMPLETE:
            study.resample(job, Activity("permutation test", 0, total, "shuffles"), variances)

    def outcome() -> PermutationTest | None:
        if study.result is None:
            return None
        drawn, statistic = np.array(variances, float), study.result.variance
        pvalue = (1 + int(_as_large(drawn, statistic).sum())) / (1 + len(drawn))
        how = len(drawn), total, study.status, study.elapsed(), null, _assumptions(study, by_signs)
        return PermutationTest(pvalue, statistic, drawn, study.result, *how)

    return study.carry_out(work, outcome)


def _has_only_levels(table: Table) -> bool:
    """Whether there is no covariate, or just one with levels. Two distinct numbers are two levels."""
    columns = table.covariates or []
    return len(columns) < 2 and all(each.is_text or len(np.unique(each.values)) <= 2 for each in columns)


def _strata(study: Study, by_signs: bool) -> Indices | None:
    """The samples that may exchange values, or that share a sign."""
    table, keys = study.table, [] if study.groups is None else [study.groups]
    if not by_signs and table.weights is not None and not table.weights.all():
        keys.append(table.weights > 0)
    if not by_signs and _has_only_levels(table):
        keys += [each.values for each in table.covariates or ()]
    return numbered(keys) if keys else None


def _assumptions(study: Study, by_signs: bool) -> str:
    table, is_grouped = study.table, study.groups is not None
    if by_signs:
        return (
            f"The test assumes independent {'groups' if is_grouped else 'samples'} and symmetric variables. "
            "It is approximate, and allows heavy tails and samples of unequal scale."
        )
    has_levels = table.covariates and _has_only_levels(table)
    within = " and ".join(["group"] * is_grouped + ["level of the covariate"] * bool(has_levels))
    return (
        f"The test assumes independent samples that are all alike{f' within each {within}' * bool(within)}"
        f"{', whatever their weights' * (table.weights is not None)}. "
        + "It is approximate, since it shuffles what the covariates leave. " * (not _has_only_levels(table))
        + f"If some samples are larger in every variable, as with heavy tails, use {say().setting('null', 'signs')}."
    )


def _variance_of_draw(k: int, draw: Draw, seed: Seed, searcher: Searcher) -> float:
    return searcher.search(draw(searcher.table, generator_of(seed)), [k], "a shuffle")[0].variance


def _as_large(null: Floats, statistic: float) -> np.ndarray:
    return null >= statistic * (1 - _TIE)
