"""What the public functions return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sspca import _summary
from sspca.input import Covariance, project
from sspca.solver.loadings import top_loadings
from sspca.solver.options import Floats, Status
from sspca.solver.record import Moment
from sspca.solver.threads import single_threaded_blas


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
    """One sparse component, and how it was found.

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
        λ₁ of the support, and λ₁ over the trace of Σ.
    mean, scale : ndarray of shape (p,), or None
        What the columns were reduced and divided by; None where nothing was.
    status : str
        "complete", "optimal" (proved within `tol`, or every support visited), "time_limit", "stopped",
        "interrupted", or "running" in a callback.
    upper_bound, gap : float or None
        No support exceeds `upper_bound`, and `gap` is ``upper_bound / variance - 1``. None where no bound is known.
    kstar, n_seeds, n_seeds_total : int
        The seed size, and how many seeds were completed of the C(p, kstar) that there are.
    elapsed : float
        Seconds spent, with those of any runs resumed from a checkpoint.
    history : tuple of (time, variance, upper_bound)
        A named tuple for each improvement of the variance or of the bound.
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
    _columns: tuple[str, ...] | None = None

    def transform(self, X: Any) -> Floats:
        """Project samples on the component.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n, p)
            Samples of all the variables. Named columns are matched by name.

        Returns
        -------
        ndarray, shape (n,)
            ``((X - mean) / scale) @ component``.
        """
        with single_threaded_blas():
            return project(X, self.component[None], self.mean, self.scale, self._columns)[:, 0]

    def __repr__(self) -> str:
        return _summary.of_result(self)


@dataclass(frozen=True, eq=False, repr=False)
class Components(_Frozen):
    """Several sparse components, each found after deflating the earlier ones.

    Attributes
    ----------
    components : ndarray, shape (m, p)
        One unit vector in each row.
    results : tuple of Result
        Each component's own result.
    variance, variance_ratio : ndarray, shape (m,)
        The variance that each component adds to the earlier ones, and its share of the trace of Σ.
    mean, scale : ndarray of shape (p,), or None
        As in :class:`Result`.
    status : str
        "complete", or why the call stopped early.
    """

    components: Floats
    results: tuple[Result, ...]
    variance: Floats
    variance_ratio: Floats
    mean: Floats | None
    scale: Floats | None
    status: Status

    def transform(self, X: Any) -> Floats:
        """Project samples on the components.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n, p)
            Samples of all the variables. Named columns are matched by name.

        Returns
        -------
        ndarray, shape (n, m)
            ``((X - mean) / scale) @ components.T``.
        """
        with single_threaded_blas():
            return project(X, self.components, self.mean, self.scale, self.results[0]._columns)

    def __repr__(self) -> str:
        return _summary.of_components(self)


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


def describe(covariance: Covariance, support: Any, *, elapsed: float, **known: Any) -> Result:
    """The result for a support. `known` gives the fields of a search, and `variance` with `loadings` if at hand."""
    support = np.sort(np.asarray(support, dtype=np.intp))
    if "loadings" not in known:
        known["variance"], known["loadings"] = top_loadings(covariance, tuple(support))
    variance, bound = known["variance"], known.pop("upper_bound", None)
    component = np.zeros(covariance.p)
    component[support] = known["loadings"]
    if bound is not None:
        bound = max(bound, variance)
    no_search = {"status": Status.COMPLETE, "kstar": 0, "n_seeds": 0, "n_seeds_total": 0}
    return Result(
        support=support,
        names=covariance.names and tuple(covariance.names[i] for i in support),
        component=component,
        variance_ratio=variance / covariance.trace,
        mean=covariance.mean,
        scale=covariance.scale,
        upper_bound=bound,
        gap=None if bound is None else bound / variance - 1 if variance > 0 else np.inf,
        elapsed=elapsed,
        _columns=covariance.names,
        **{**no_search, "history": (Moment(elapsed, variance, bound),), **known},
    )
