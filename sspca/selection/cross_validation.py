"""Choosing k by cross-validation."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sspca._display import frame
from sspca._result import Result
from sspca.input import arguments
from sspca.selection.curve import FIRST_SIZES, MOST_VARIABLES, USUAL_SHARE, Curve, first_sizes, first_with
from sspca.selection.draws import rows_of, seed_from
from sspca.selection.folds import Fold, folds_from
from sspca.selection.searcher import Job, Searcher, scores
from sspca.selection.study import Study
from sspca.selection.summary import Summarised, Summary, counted, ending, independence
from sspca.solver.options import Activity, Status
from sspca.system.blocks import Floats, Indices

_FOLDS_SHARE = 0.9  # of a time limit. The rest is for the fit of all the samples.
_WIDE = 2048  # variables, beyond which the sweep of every seed is most of a search at large k
_AS_GOOD = 0.999


@dataclass(frozen=True, eq=False, repr=False)
class KChoice(Summarised):
    """What :func:`sspca.choose_k` found.

    Attributes
    ----------
    k : int
        The smallest size whose held-out variance is within one standard error of the best.
    ks : ndarray of int
        The sizes that were tried, ascending.
    held_out : ndarray
        For each size, the mean square of the held-out samples' scores.
    standard_error : ndarray
        That of each size's difference from the best size, paired by sample. It is zero at the best. A sample that is
        held out several times counts once.
    rising : bool
        The best size is the largest one tried, so the data hold no natural k among these sizes: see `k_for`.
    result : Result
        The fit of all the samples at `k`.
    n_folds, n_folds_total : int
        How many folds are behind the curve, of those asked for.
    status : str
        "complete", "time_limit" or "interrupted".
    elapsed : float
        Seconds spent.
    """

    k: int
    ks: Indices
    held_out: Floats
    standard_error: Floats
    rising: bool
    result: Result
    n_folds: int
    n_folds_total: int
    status: Status
    elapsed: float
    _is_grouped: bool = False

    def k_for(self, share: float) -> int:
        """Return the smallest size tried that has this share, such as 0.9, of the best held-out variance."""
        if arguments.number("share", share, "of the best held-out variance") > 1:
            raise ValueError(f"share must be at most 1, such as 0.9 for 90%, got {arguments.shown(share, str)}.")
        return int(self.ks[first_with(self.held_out, share)])

    def to_frame(self) -> Any:
        """Return a pandas frame with the "held_out" variance and its "standard_error" for each k."""
        return frame("k", self.ks, {"held_out": self.held_out, "standard_error": self.standard_error})

    def _summary(self) -> Summary:
        ks, usual = self.ks.tolist(), self.k_for(USUAL_SHARE)
        best = ks[int(np.argmax(self.held_out))]
        roles = [(best, "the best"), (self.k, "chosen"), (usual, f"{USUAL_SHARE:.0%} of the best")]
        rows = []
        for k in sorted({ks[0], usual, self.k, best, ks[-1]}):
            remark = ", ".join(role for size, role in roles if size == k)
            rows.append((f"k = {k:,}", f"{self.held_out[ks.index(k)]:<9.4g}{remark}".rstrip()))
        above = [
            f"k = {self.k:,} is the smallest size whose held-out variance is within one standard error of the best."
        ]
        done = f"{counted(len(ks), 'size')} in {self.n_folds:,} of {counted(self.n_folds_total, 'fold')}"
        below = [self._meaning(), independence(self._is_grouped), *(ending(self.status, done) or [f"Tried {done}."])]
        return Summary(above, ("size", "held-out variance"), rows, below)

    def _meaning(self) -> str:
        if self.rising:
            return (
                f"The data hold no natural k up to {self.ks[-1]:,}: the curve never turns down. So choose by what you "
                f"need: k = {self.k_for(USUAL_SHARE):,} keeps {USUAL_SHARE:.0%} of the best held-out variance."
            )
        if self.k == 1 and len(self.ks) > 1:
            return "No combination did clearly better than one variable. The data may hold no sparse component."
        return "This does not show that the variables are more than noise, or that other samples would give the same."


def choose_k(
    X: Any, ks: Iterable[int] | None = None, *, cv: Any = 5, groups: Any = None, rng: Any = 0, **options: Any
) -> KChoice:
    """Choose how many variables to keep, by the variance that they explain in samples that the fit has not seen.

    A path is fitted on each training fold, which is filled, adjusted and scaled by itself. The choice is the smallest
    size within one standard error of the best.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        Samples in rows, in any form that :func:`fit` takes. A covariance will not do.
    ks : iterable of int, optional
        The sizes to try. By default 1, 2, 4, … until the curve has clearly fallen, up to 256, and then those around
        the best. With over 2,048 variables, those above 32 are then searched with ``kstar=0`` in any fold where that
        did as well as the default search at 32.
    cv : int, splitter or iterable of (train, test)
        A number of random folds, a scikit-learn splitter, or pairs of row positions or masks. A pair that shares a
        sample is refused.
    groups : vector of length n, optional
        Samples that belong together, such as a subject's. They stay in one fold, and count once in the errors.
    rng : int or numpy.random.Generator
        For the random folds. The same seed gives the same result, whatever the threads or the cluster.
    **options
        Any keyword of :func:`fit` but `covariance`, `callback`, `checkpoint` and ``kstar="auto"``. Folds are shared
        among `n_threads`, or the workers of `client`. A `time_limit` cuts the number of sizes or folds, never a
        search. `prove` is for the last fit alone, that of all the samples.

    Returns
    -------
    KChoice

    Raises
    ------
    Interrupted
        On Ctrl-C, with the choice among the sizes and folds that were finished.

    Examples
    --------
    >>> import sspca
    >>> X, planted = sspca.spiked.sample(300, 30, 5, 4.0, rng=0)
    >>> choice = sspca.choose_k(X)
    >>> choice.k, choice.result.support.tolist() == planted.tolist()
    (5, True)
    """
    study = Study("choose_k", options)
    sizes = None if ks is None else sorted(set(arguments.support_sizes(ks)))
    seed = seed_from(rng)
    validation = _CrossValidation(study)

    def work() -> None:
        p = study.read(X, groups).shape[1]
        least = len(study.demands.included)
        most = max(least, min(p - len(study.demands.excluded), MOST_VARIABLES + least))
        study.check(sizes or [most])
        validation.folds = folds_from(cv, X, study.table, study.groups, seed)
        validation.may_save = sizes is None and p > _WIDE and study.has_default("kstar", "refine")
        following = sizes or sorted({max(least, k) for k in first_sizes(most)})
        while following and study.status == Status.COMPLETE:
            validation.add(following)
            following = [] if sizes else validation.curve().next_sizes(most)

    return study.carry_out(work, validation.outcome)


class _Scored(NamedTuple):
    """One fold's squared held-out scores, and whether kstar=0 was tried on its training samples and did as well."""

    squares: Floats
    needs_no_sweep: bool


class _CrossValidation:
    """Rounds of sizes, each with the folds that it has finished. With `may_save`, large sizes may skip the sweep."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.folds: list[Fold] = []
        self.may_save = False
        self._rounds: list[tuple[list[int], list[_Scored]]] = []

    def add(self, ks: list[int]) -> None:
        is_first = not self._rounds

        def fold(index: int) -> Job:
            saves = ks[0] > FIRST_SIZES and not is_first and self._rounds[0][1][index].needs_no_sweep
            changes = {"prove": False} | ({"kstar": 0} if saves else {})
            return functools.partial(_score, ks, self.folds[index], index + 1, changes, is_first and self.may_save)

        scored: list[_Scored] = []
        self._rounds.append((ks, scored))
        label = f"choosing k, {ks[0]:,}" + f" to {ks[-1]:,}" * (len(ks) > 1)
        goal = Activity(label, 0, len(self.folds), "folds")
        # However late it is, there must be a curve, and two held-out samples for its errors.
        least = 0 if not is_first else 1 if len(self.folds[0].test) > 1 else 2
        self._study.resample(fold, goal, scored, least=least, time_share=_FOLDS_SHARE)

    def curve(self) -> Curve:
        """Sizes can be compared only on the same samples, so a later round that was cut is left out."""
        rounds = [(ks, scored) for ks, scored in self._rounds if len(scored) == self._n_folds()]
        ks, n = np.concatenate([ks for ks, _ in rounds]), self._study.table.shape[0]
        sums, counts = np.zeros((n, len(ks))), np.zeros(n)
        for index, fold in enumerate(self.folds[: self._n_folds()]):
            sums[fold.test] += np.hstack([scored[index].squares for _, scored in rounds])
            counts[fold.test] += 1
        # A sample that is held out several times is still one sample.
        order, given = np.argsort(ks), self._study.table.weights
        weights = (counts > 0) * (1.0 if given is None else given / given.max())
        by_unit = sparse.csr_array((weights, (self._study.units(), np.arange(n))))
        totals, squares = by_unit @ np.ones(n), by_unit @ (sums[:, order] / np.maximum(counts, 1)[:, None])
        if not (seen := totals > 0).any():
            raise ValueError("sample_weight is zero for every sample that cv holds out.")
        return Curve(ks[order].astype(np.intp), squares[seen] / totals[seen, None], totals[seen])

    def outcome(self) -> KChoice | None:
        if not self._n_folds():
            return None
        curve, study = self.curve(), self._study
        k = int(curve.ks[curve.chosen])
        result = study.result or study.fit(k)
        how = result, self._n_folds(), len(self.folds), study.status, study.elapsed(), study.groups is not None
        return KChoice(k, curve.ks, curve.held_out, curve.standard_error, curve.is_rising, *how)

    def _n_folds(self) -> int:
        return len(self._rounds[0][1]) if self._rounds else 0


def _score(
    ks: list[int], fold: Fold, number: int, changes: Mapping[str, Any], tries_saving: bool, searcher: Searcher
) -> _Scored:
    train, name = rows_of(searcher.table, fold.train), f"the training samples of fold {number}"
    fits = searcher.search(train, ks, name, **changes)
    squares = scores(searcher.table, fits, fold.test) ** 2
    if not tries_saving:
        return _Scored(squares, False)
    (unswept,) = searcher.search(train, ks[-1:], name, **changes, kstar=0)
    return _Scored(squares, unswept.variance >= _AS_GOOD * fits[-1].variance)
