"""What `principal_variables` returns, and how it prints."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sspca._display import html_table, loadings_frame
from sspca._result import _ENDINGS, _MOST_LISTED, _Frozen
from sspca.input import project
from sspca.input.adjustment import Adjustment
from sspca.input.projection import to_project
from sspca.input.table import ColumnKeys
from sspca.input.text import printable
from sspca.solver.bounds_text import gap_text
from sspca.solver.options import Status
from sspca.system.blas import single_threaded_blas
from sspca.system.blocks import Floats

HEADER = ("variable", "adds", "total")
_N_WORST = 3
_ALL_BUT_WHOLLY = 0.9995  # This prints as 100.0%.


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalVariables(_Frozen):
    """The k variables that stand for the rest. It is frozen, can be pickled, and prints as a summary.

    Attributes
    ----------
    support : ndarray of int, shape (k,)
        The chosen variables, ascending.
    names : tuple of str or None
        Their column names, if the data had any.
    order : ndarray of int, shape (k,)
        The places in the support, such that each variable adds the most to those before it.
    adds : ndarray, shape (k,)
        What each variable of the support adds to `r_squared`, when they are taken in that order.
    r_squared : float
        The share of the targets' variance that least squares on the support predicts, in the fitted data.
    upper_bound : float
        No k variables predict a larger share. Short of a proof, it is the share of the k leading principal components.
    predicted : ndarray, shape (p,)
        The share of each variable's own variance that is predicted; NaN for a constant one.
    n_components : int or None
        How many principal components were the targets; None if the variables themselves were.
    mean, scale : ndarray of shape (p,), or None
        What the columns were reduced and divided by; None where nothing was.
    status : str
        "optimal" (proved, to rounding), "complete" (the search has ended, without a proof), "time_limit" or
        "interrupted".
    elapsed : float
        Seconds spent.
    notes : tuple of str
        A sentence for variables that add nothing, for uneven gaps, and for a matrix that no samples can have.
    """

    support: np.ndarray
    names: tuple[str, ...] | None
    order: np.ndarray
    adds: Floats
    r_squared: float
    upper_bound: float
    predicted: Floats
    n_components: int | None
    mean: Floats | None
    scale: Floats | None
    status: Status
    elapsed: float
    notes: tuple[str, ...]
    _weights: Floats  # (p, k): they predict each centred and scaled variable from those of the support
    _columns: ColumnKeys
    _fills: Floats | None
    _adjustment: Adjustment | None

    def transform(self, X: Any) -> Floats:
        """Pick the chosen columns, in their own units.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n, p)
            Samples of all the variables. Named columns are matched by name.

        Returns
        -------
        ndarray, shape (n, k)
            ``X[:, support]``. If the fit allowed gaps, a gap becomes its variable's mean in the fitted data.
        """
        picks = np.zeros(self._weights.shape[::-1])
        picks[np.arange(len(picks)), self.support] = 1.0
        with single_threaded_blas():
            return project(X, picks, None, None, self._columns, self._fills)

    def reconstruct(self, chosen: Any, covariates: Any = None) -> Floats:
        """Predict all the variables from the chosen ones, by the least squares of the fit.

        Parameters
        ----------
        chosen : array, data frame or sparse matrix, shape (n, k)
            Samples of the support alone, as `transform` gives them. Named columns are matched by name.
        covariates : vector, array or data frame, optional
            These samples' own, if the fit had any. Their effects are part of the prediction.

        Returns
        -------
        ndarray, shape (n, p)
            In the data's own units.
        """
        support, adjustment = self.support, self._adjustment
        table = to_project(chosen, covariates, adjustment)
        if table.shape[1] != len(support):
            raise ValueError(
                f"reconstruct takes the {len(support):,} chosen variables, as transform gives them, "
                f"but got {table.shape[1]:,} columns."
            )
        mean, scale, fills = (None if each is None else each[support] for each in (self.mean, self.scale, self._fills))
        own_effects = adjustment and adjustment._replace(effects=adjustment.effects[:, support])
        with single_threaded_blas():
            values = project(table, self._weights, mean, scale, self.names, fills, own_effects)
            values *= 1.0 if self.scale is None else self.scale
            values += 0.0 if self.mean is None else self.mean
            if adjustment:
                values += adjustment.coding.numbers(table.covariates) @ adjustment.effects
        return values

    def to_frame(self) -> Any:
        """Return a pandas frame of the chosen variables in `order`, with what each "adds" and the "total" so far."""
        names, adds = self.names and [self.names[at] for at in self.order], self.adds[self.order]
        return loadings_frame(self.support[self.order], names, {"adds": adds, "total": adds.cumsum()})

    def _repr_html_(self) -> str:
        return html_table(above(self), HEADER, rows(self)[:_MOST_LISTED], self._below())

    def __repr__(self) -> str:
        listed = [HEADER, *rows(self)[:_MOST_LISTED]]
        width = max(len(label) for label, _, _ in listed)
        table = [f"  {label:<{width}}  {adds:>7}  {total:>6}" for label, adds, total in listed]
        return "\n".join([*above(self), *table, *self._below()])

    def _below(self) -> list[str]:
        n_more = len(self.support) - _MOST_LISTED
        more = [f"  ... and {n_more:,} more, which to_frame() lists"] * (n_more > 0)
        return [*more, *worst(self), *(f"Note: {note}" for note in self.notes), work_done(self)]


def above(found: PrincipalVariables) -> list[str]:
    d = found.n_components
    targets = "them all" if d is None else f"the {f'{d:,} ' * (d > 1)}leading principal component{'s' * (d > 1)}"
    k, p, share = len(found.support), len(found.predicted), f"{found.r_squared:.1%}"
    headline = f"{k:,} of {p:,} variables predict{'s' * (k == 1)} {share} of the variance of {targets}."
    if found.status == "optimal":
        return [headline, "Proved optimal: no other choice of variables is better."]
    ending = _ENDINGS.get(found.status, "The search is complete")
    return [headline, f"{ending}; not proved optimal, but no choice exceeds {gap_text(found.upper_bound, 1)}."]


def rows(found: PrincipalVariables) -> list[tuple[str, str, str]]:
    adds = found.adds[found.order]
    return [
        (_label(found, variable), f"{own:.2%}", f"{total:.1%}")
        for variable, own, total in zip(found.support[found.order], adds, adds.cumsum(), strict=True)
    ]


def worst(found: PrincipalVariables) -> list[str]:
    """A line, unless every variable is predicted."""
    variables = [
        j for j in np.argsort(found.predicted, kind="stable")[:_N_WORST] if found.predicted[j] < _ALL_BUT_WHOLLY
    ]
    labels = [f"{_label(found, j)} ({found.predicted[j]:.1%})" for j in variables]
    return [f"Predicted worst: {', '.join(labels)}."] if labels else []


def work_done(found: PrincipalVariables) -> str:
    return f"status {found.status}: {found.elapsed:.3g} s"


def _label(found: PrincipalVariables, variable: int) -> str:
    return printable(str(variable if found._columns is None else found._columns[variable]))
