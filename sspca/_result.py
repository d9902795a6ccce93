"""What the public functions return, and how it prints: the outcome first."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sspca._display import html_table, leading, loadings_frame
from sspca.input import project
from sspca.input.adjustment import Adjustment
from sspca.input.arguments import choice, count_text
from sspca.input.gaps import MISSING
from sspca.input.projection import to_project
from sspca.input.table import ColumnKeys
from sspca.input.text import printable
from sspca.solver.bounds_text import gap_text, rounded_up
from sspca.solver.options import Status
from sspca.solver.record import Moment
from sspca.system.blas import single_threaded_blas
from sspca.system.blocks import Floats

_MOST_LISTED = 12
_ENDINGS = {
    "time_limit": "Stopped at the time limit",
    "stopped": "Stopped by the callback",
    "interrupted": "Interrupted",
    "running": "Still running",
}


class _Frozen:
    """Arrays are read-only too, also after pickling."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Frozen):
    """One sparse component, and how it was found. It is frozen, can be pickled, and prints as a summary.

    Attributes
    ----------
    support : ndarray of int, shape (k,)
        The chosen variables, ascending.
    names : tuple of str or None
        Their column names, if the data had any.
    component : ndarray, shape (p,)
        The unit vector, zero outside the support. Its first entry of largest magnitude is positive.
    loadings : ndarray, shape (k,)
        Its entries on the support. Some can be zero.
    variance, variance_ratio : float
        λ₁ of the support, and λ₁ over the trace of Σ. The latter is NaN if a given matrix has a negative variance.
    mean, scale : ndarray of shape (p,), or None
        What the columns were reduced and divided by; None where nothing was.
    status : str
        "optimal" (proved within `tol`, or every support visited), "complete" (all the work asked for is done, without
        such a proof), "time_limit", "stopped", "interrupted", or "running" in a callback.
    upper_bound, gap : float or None
        No support exceeds `upper_bound`, and `gap` is ``(upper_bound - variance) / abs(variance)``. None where no
        bound is known.
    kstar, n_seeds, n_seeds_total : int
        The seed size, and how many seeds were completed of the C(p, kstar) that there are.
    elapsed : float
        Seconds spent, with those of any runs resumed from a checkpoint.
    history : tuple of (time, variance, upper_bound)
        A named tuple for each improvement of the variance or of the bound.
    notes : tuple of str
        A sentence for a variable or a sample that swamps the component, for uneven gaps, and for a matrix that is no
        covariance. Empty in a callback, and after Ctrl-C.
    """

    support: np.ndarray
    names: tuple[str, ...] | None
    component: Floats
    loadings: Floats
    variance: float
    variance_ratio: float
    mean: Floats | None
    scale: Floats | None
    status: Status
    upper_bound: float | None
    gap: float | None
    kstar: int
    n_seeds: int
    n_seeds_total: int
    elapsed: float
    history: tuple[Moment, ...]
    _columns: ColumnKeys = None
    notes: tuple[str, ...] = ()
    _fills: Floats | None = None  # What a gap counted as, in a fit that allowed gaps.
    _adjustment: Adjustment | None = None

    def transform(self, X: Any, covariates: Any = None, *, missing: str | None = None) -> Floats:
        """Project samples on the component.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n, p)
            Samples of all the variables. Named columns are matched by name.
        covariates : vector, array or data frame, optional
            These samples' own, if the fit had any. Their effects, as fitted, are first subtracted from `X`.
        missing : "error" or "mean", optional
            With "mean", a gap counts as its variable's mean in the fitted data. By default, as in the fit.

        Returns
        -------
        ndarray, shape (n,)
            ``((X - mean) / scale) @ component``.
        """
        return _scores(X, covariates, self.component[None], self, missing)[:, 0]

    def to_frame(self) -> Any:
        """Return a pandas frame with the "loading" of each variable of the support, by name or else by position."""
        return loadings_frame(self.support, self.names, {"loading": self.loadings})

    def _repr_html_(self) -> str:
        rows, more = _largest_loadings(self)
        below = [*more, *_note_lines(self), work_done(self)]
        return html_table([headline(self), verdict(self)], ["variable", "loading"], rows, below)

    def __repr__(self) -> str:
        return _summary_of_result(self)


@dataclass(frozen=True, eq=False, repr=False)
class Components(_Frozen):
    """Several sparse components, each found after deflating the earlier ones, or all together.

    Attributes
    ----------
    components : ndarray, shape (m, p)
        One unit vector in each row.
    results : tuple of Result
        Each component's own result.
    variance, variance_ratio : ndarray, shape (m,)
        The variance that each component adds to the earlier ones, and its share of the trace of Σ. With
        ``orthogonal=True`` it is vᵀΣv.
    mean, scale : ndarray of shape (p,), or None
        As in :class:`Result`.
    status : str
        "complete", "optimal" where `gap` has closed, or why the call stopped early.
    upper_bound, gap : float or None
        With ``orthogonal=True`` and a proof: no such components have a larger sum of variances, and the bound over
        their own sum, less 1.
    """

    components: Floats
    results: tuple[Result, ...]
    variance: Floats
    variance_ratio: Floats
    mean: Floats | None
    scale: Floats | None
    status: Status
    upper_bound: float | None = None
    gap: float | None = None

    def transform(self, X: Any, covariates: Any = None, *, missing: str | None = None) -> Floats:
        """Project samples on the components.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n, p)
            Samples of all the variables. Named columns are matched by name.
        covariates : vector, array or data frame, optional
            These samples' own, if the fit had any. Their effects, as fitted, are first subtracted from `X`.
        missing : "error" or "mean", optional
            With "mean", a gap counts as its variable's mean in the fitted data. By default, as in the fit.

        Returns
        -------
        ndarray, shape (n, m)
            ``((X - mean) / scale) @ components.T``.
        """
        return _scores(X, covariates, self.components, self.results[0], missing)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the results, each with its component's number."""
        return tuple(f"Component {i}: {note}" for i, result in enumerate(self.results, 1) for note in result.notes)

    def to_frame(self) -> Any:
        """Return a pandas frame of loadings, with a row for each variable in use, and the columns "PC1", "PC2", …."""
        used, first = np.unique(np.concatenate([result.support for result in self.results]), return_index=True)
        names = [name for result in self.results for name in result.names or ()]
        columns = {f"PC{i}": component[used] for i, component in enumerate(self.components, 1)}
        return loadings_frame(used, [names[at] for at in first] if names else None, columns)

    def _repr_html_(self) -> str:
        header = ["component", "adds", "share", "status", "variables"]
        below = [*bound_lines(self), *_note_lines(self), f"status {self.status}"]
        return html_table([_total(self)], header, _rows_of_components(self), below)

    def __repr__(self) -> str:
        return _summary_of_components(self)


class Interrupted(KeyboardInterrupt):
    """Raised on Ctrl-C.

    Attributes
    ----------
    result : Result, list of Result, Components or None
        What the call would return, so far. None only if the data were still being checked.
    """

    def __init__(self, result: Any = None) -> None:
        super().__init__("the best answer so far is in this exception's .result")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


def _scores(X: Any, covariates: Any, components: Floats, fitted: Result, missing: str | None) -> Floats:
    fills = fitted._fills
    if missing is not None:
        means = fitted.mean if fills is None else fills
        fills = means if choice("missing", missing, MISSING) != "error" else None
        if missing != "error" and fills is None:
            raise ValueError(
                f"missing={missing!r} needs the means of the fitted samples, and this fit did not take any."
            )
    table = to_project(X, covariates, fitted._adjustment)
    with single_threaded_blas():
        return project(table, components, fitted.mean, fitted.scale, fitted._columns, fills, fitted._adjustment)


def _summary_of_result(result: Result) -> str:
    rows, more = _largest_loadings(result)
    width = max(len(label) for label, _ in rows)
    table = [f"  {label:<{width}}  {loading}" for label, loading in rows] + [f"  {line}" for line in more]
    return "\n".join([headline(result), verdict(result), *table, *_note_lines(result), work_done(result)])


def _largest_loadings(result: Result) -> tuple[list[tuple[str, str]], list[str]]:
    """The first few labels and loadings, and a line about the others if there are any."""
    rows = [(_label(result, at), f"{result.loadings[at]:+.4f}") for at in by_size(result)[:_MOST_LISTED]]
    n_more = len(result.support) - len(rows)
    return rows, [f"... and {n_more:,} with smaller loadings"] if n_more else []


def _summary_of_components(found: Components) -> str:
    rows = ["  {}. adds {} ({}), {}: {}".format(*row) for row in _rows_of_components(found)]
    return "\n".join([_total(found), *rows, *bound_lines(found), *_note_lines(found), f"status {found.status}"])


def bound_lines(found: Components) -> list[str]:
    if found.upper_bound is None or found.gap is None:
        return []
    return [f"No choice has a total variance above {rounded_up(found.upper_bound, 6)} (gap {gap_text(found.gap)})."]


def _total(found: Components) -> str:
    m, share = len(found.results), found.variance_ratio.sum()
    amount = f"a variance of {found.variance.sum():.6g}" if np.isnan(share) else f"{share:.1%} of the variance"
    return f"{m} sparse component{'s explain' if m > 1 else ' explains'} {amount}."


def _rows_of_components(found: Components) -> list[list[str]]:
    rows = []
    for number, result in enumerate(found.results, 1):
        labels = leading([_label(result, at) for at in by_size(result)[:_MOST_LISTED]], len(result.support))
        share = "no share" if np.isnan(result.variance_ratio) else f"{result.variance_ratio:.1%}"
        rows.append([str(number), f"{result.variance:.6g}", share, f"{result.status}", labels])
    return rows


def _note_lines(found: Result | Components) -> list[str]:
    return [f"Note: {note}" for note in found.notes]


def headline(result: Result) -> str:
    share = "" if np.isnan(result.variance_ratio) else f" ({100 * result.variance_ratio:.3g}% of the total)"
    k, p = len(result.support), len(result.component)
    return f"{k:,} of {p:,} variables explain a variance of {result.variance:.6g}{share}."


def verdict(result: Result) -> str:
    if result.status == "optimal":
        within = f" by more than a relative {rounded_up(result.gap, 1)}" if result.gap else ""
        return f"Proved optimal: no other choice of variables is better{within}."
    ending = _ENDINGS.get(result.status, "The search is complete")
    if result.upper_bound is None or result.gap is None:
        return f"{ending}; not proved optimal."
    bound = rounded_up(result.upper_bound, 6)
    return f"{ending}; not proved optimal, but no choice exceeds {bound} (gap {gap_text(result.gap)})."


def work_done(result: Result) -> str:
    seeds = f"kstar={result.kstar}, {count_text(result.n_seeds)} of {count_text(result.n_seeds_total)} seeds, "
    return f"status {result.status}: {seeds if result.n_seeds_total else ''}{result.elapsed:.3g} s"


def by_size(result: Result) -> np.ndarray:
    """The places in the support by falling size of loading. Those equal to rounding keep their order."""
    return np.argsort(-np.abs(result.loadings).round(12), kind="stable")


def _label(result: Result, at: int) -> str:
    return str(result.support[at]) if result.names is None else printable(result.names[at])
