"""Stability: how often each variable is chosen in random halves of the samples."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sspca._display import frame
from sspca._result import Result
from sspca.input import arguments
from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.input.text import printable
from sspca.selection.draws import Seed, generator_of, rows_of, seed_from
from sspca.selection.searcher import Job, Searcher, scores
from sspca.selection.study import Study
from sspca.selection.summary import Summarised, Summary, counted, ending, independence
from sspca.solver.bounds_text import rounded_up
from sspca.solver.options import Activity, Status
from sspca.system.blocks import Floats, Indices

THRESHOLD = 0.6
_SAME_COMPONENT = math.sqrt(0.5)  # Scores that correlate less than this share under half of their variance.
_MANY_SPLITS = 0.25
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Summarised):
    """What :func:`sspca.stability` found.

    Attributes
    ----------
    frequency : ndarray, shape (p,)
        Each variable's share of the fits, of which there are two for each split.
    names : tuple of str or None
        The names of all p variables, if the data had any.
    k : int
        How many variables each fit chose.
    agreement : ndarray, shape (n_resamples,)
        For each split, the absolute correlation over all samples between the scores of its halves' components.
    n_resamples, n_resamples_total : int
        How many splits were finished, of those asked for.
    status : str
        "complete", "time_limit" or "interrupted".
    elapsed : float
        Seconds spent.
    """

    frequency: Floats
    names: tuple[str, ...] | None
    k: int
    agreement: Floats
    n_resamples: int
    n_resamples_total: int
    status: Status
    elapsed: float
    _n_included: int = 0
    _n_excluded: int = 0
    _is_grouped: bool = False

    def stable(self, threshold: float = THRESHOLD) -> Indices:
        """Return the positions, ascending, of the variables whose frequency is at least `threshold`."""
        return np.flatnonzero(self.frequency >= _checked_threshold(threshold, 0))

    def expected_false(self, threshold: float = THRESHOLD) -> float:
        """Return Meinshausen and Bühlmann's bound on the expected number of noise variables that are stable.

        It is k² / ((2 × `threshold` − 1) p), for a threshold above 0.5. It assumes that the noise variables are
        exchangeable, and that the search does no worse than a random choice. Included variables count in neither k
        nor p, and excluded ones not in p.
        """
        n_free = max(1, len(self.frequency) - self._n_included - self._n_excluded)
        return (self.k - self._n_included) ** 2 / ((2 * _checked_threshold(threshold, 0.5) - 1) * n_free)

    def to_frame(self) -> Any:
        """Return a pandas frame with the "frequency" of every variable, by name or else by position."""
        return frame("variable", self.names or range(len(self.frequency)), {"frequency": self.frequency})

    def _summary(self) -> Summary:
        n_stable, header = len(self.stable()), ("variable", "frequency")
        cut = ending(self.status, f"{self.n_resamples:,} of {counted(self.n_resamples_total, 'split')}")
        if not self.n_resamples:
            return Summary(["No variable has been chosen yet."], header, [], cut)
        how_many = f"{n_stable:,}" if n_stable else "None"
        above = (
            f"{how_many} of {counted(len(self.frequency), 'variable')} "
            f"{'are' if n_stable > 1 else 'is'} stable: chosen in at least {THRESHOLD:.0%} of "
            f"{2 * self.n_resamples:,} fits of k = {self.k:,} to half of the samples."
        )
        # The first few that are not stable show how sharp the edge is.
        listed = most_frequent(self)[: min(_MOST_LISTED, n_stable + 3)]
        rows = [(printable(self.names[j]) if self.names else str(j), f"{self.frequency[j]:.1%}") for j in listed]
        below = [f"... and {n_stable - len(rows):,} more that are stable"] if n_stable > len(rows) else []
        below += [*self._on_noise(n_stable), *self._on_agreement(), independence(self._is_grouped), *cut]
        return Summary([above], header, rows, below)

    def _on_noise(self, n_stable: int) -> list[str]:
        if not n_stable:
            return []
        bound = self.expected_false()
        if bound >= n_stable:
            return [f"At this k the bound on the noise among them, {bound:,.1f} variables, rules nothing out."]
        return [
            f"At most {rounded_up(bound, 2)} of them are expected to be noise, if the noise variables are "
            "exchangeable. That fails if some are likelier to be chosen than others, as with unequal variances."
        ]

    def _on_agreement(self) -> list[str]:
        n_apart, splits = int((self.agreement < _SAME_COMPONENT).sum()), counted(self.n_resamples, "split")
        if n_apart >= _MANY_SPLITS * self.n_resamples:
            return [
                f"The halves disagree: in {n_apart:,} of {splits} they found different components. "
                "Either several components of near-equal variance split the votes, or half of the samples "
                "are too few to find one. So a low frequency does not show that a variable is noise."
            ]
        return [f"The halves found the same component in {self.n_resamples - n_apart:,} of {splits}."]


def stability(X: Any, k: int, *, n_resamples: int = 100, groups: Any = None, rng: Any = 0, **options: Any) -> Stability:
    """Find how often each variable is chosen when the search sees only half of the samples.

    The samples are split in two at random, many times. Each half is prepared and searched by itself.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        At least four samples in rows, in any form that :func:`fit` takes. A covariance will not do.
    k : int
        How many variables each fit chooses.
    n_resamples : int
        How many splits. Each makes two fits.
    groups : vector of length n, optional
        Samples that belong together, such as a subject's. Each half gets half of the groups.
    rng : int or numpy.random.Generator
        The same seed gives the same result, whatever the threads or the cluster.
    **options
        Any keyword of :func:`fit` but `covariance`, `callback`, `checkpoint` and ``kstar="auto"``. Splits are shared
        among `n_threads`, or the workers of `client`. A `time_limit` cuts the number of splits, never a search.

    Returns
    -------
    Stability

    Raises
    ------
    Interrupted
        On Ctrl-C, with the frequencies in the splits that were finished.

    Examples
    --------
    >>> import sspca
    >>> X, planted = sspca.spiked.sample(200, 30, 4, 3.0, rng=0)
    >>> sspca.stability(X, 4, n_resamples=10).stable().tolist() == planted.tolist()
    True
    """
    study = Study("stability", options)
    k = arguments.support_size(say().option("k"), k)
    total = study.checked_count(n_resamples)
    seed = seed_from(rng)
    splits: list[_Split] = []

    def split(index: int) -> Job:
        return functools.partial(_fit_halves, k, study.units(), (*seed, index))

    def work() -> None:
        if (n := study.read(X, groups).shape[0]) < 4:
            raise ValueError(
                f"{say().data(True)} has {counted(n, 'sample')}, and {say().option('stability')} needs at least 4: "
                "a variance takes two in each half."
            )
        if study.units().max() < 1:
            raise ValueError(f"{say().option('groups')} has only one group, and each half needs one.")
        study.check([k])
        # A proof may never end, so none is waited for.
        study.resample(split, Activity("stability", 0, total, "splits"), splits, least=int(not options.get("prove")))

    def outcome() -> Stability | None:
        if not splits and study.status == Status.INTERRUPTED:
            return None
        votes = np.array([each.supports for each in splits], np.intp).ravel()
        frequency = np.bincount(votes, minlength=study.table.shape[1]) / max(1, 2 * len(splits))
        agreement = np.array([each.agreement for each in splits], float)
        how = (
            len(splits),
            total,
            study.status,
            study.elapsed(),
            len(study.demands.included),
            len(study.demands.excluded),
            groups is not None,
        )
        return Stability(frequency, study.table.names, k, agreement, *how)

    return study.carry_out(work, outcome)


def most_frequent(found: Stability) -> Indices:
    """The variables that were ever chosen, by falling frequency."""
    return np.argsort(-found.frequency, kind="stable")[: np.count_nonzero(found.frequency)]


class _Split(NamedTuple):
    supports: list[Indices]
    agreement: float


def _fit_halves(k: int, units: Indices, seed: Seed, searcher: Searcher) -> _Split:
    """Of an odd number of samples or groups one is left out, so that the halves are alike."""
    table = searcher.table
    order = generator_of(seed).permutation(np.unique(units if table.weights is None else units[table.weights > 0]))
    halves = [np.flatnonzero(np.isin(units, half)) for half in np.split(order[: len(order) // 2 * 2], 2)]
    fits = [searcher.search(rows_of(table, rows), [k], "a random half of the samples")[0] for rows in halves]
    return _Split([fit.support for fit in fits], _agreement(table, fits))


def _agreement(table: Table, fits: list[Result]) -> float:
    """By their scores and not their variables, since halves may well choose different members of one cluster."""
    both = scores(table, fits)
    both -= np.average(both, axis=0, weights=table.weights)
    both = both / np.maximum(np.abs(both).max(axis=0), np.finfo(float).tiny)
    (first, crossed), (_, second) = np.cov(both.T, aweights=table.weights, bias=True)
    return min(1.0, abs(crossed) / math.sqrt(first * second)) if first * second else 0.0


def _checked_threshold(threshold: Any, above: float) -> float:
    if not above < arguments.number("threshold", threshold, "a share of the fits") <= 1:
        raise ValueError(f"threshold must be above {above} and at most 1, got {arguments.shown(threshold, str)}.")
    return float(threshold)
