"""Several components, by deflation or together."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from sspca._result import Components
from sspca.api.call import Call
from sspca.api.demands import check_disjoint
from sspca.api.outcome import gap_of
from sspca.input import arguments
from sspca.input.spelling import say
from sspca.solver.components.deflation import Deflation
from sspca.solver.components.orthogonal import Orthogonal
from sspca.solver.record import Finding


def fit_components(
    X: Any,
    ks: Iterable[int],
    kstar: int | Literal["auto"] | None = None,
    *,
    disjoint: bool = False,
    orthogonal: bool = False,
    **options: Any,
) -> Components:
    """Find several sparse components, one after another or together.

    By default, after each component v the covariance is deflated by its Schur complement, Σ − (Σv)(Σv)ᵀ / vᵀΣv. A
    component's variance is therefore what it adds to the earlier ones.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        Samples in rows.
    ks : iterable of int
        The number of variables in each component.
    kstar : int or "auto", optional
        As in :func:`fit`; each component uses ``min(kstar, k)``. By default the first component is that of `fit`, and
        later ones start from what its search has learnt, which is far quicker than a search of their own. With
        ``refine=False``, or another `criterion` or `greedy`, the default is 1.
    disjoint : bool
        Use no variable twice, which makes the components orthogonal.
    orthogonal : bool
        Choose orthogonal components together, for the largest sum of vᵀΣv, which is then each one's variance. Their
        supports may overlap, and some loadings may be zero. A proof gives a bound on that sum.
    **options
        Any keyword of :func:`fit`. One `time_limit` and one `checkpoint` cover the whole call. A proof is of each
        component given the earlier ones. `include` has one list of variables, or None, for each component.

    Returns
    -------
    Components
        Without `orthogonal`, fewer than were asked for if the call stops early or, with a warning, if no variance is
        left.
    """
    sizes = arguments.support_sizes(ks)
    call = Call("fit_components", sizes, options | {"kstar": kstar, "disjoint": disjoint, "orthogonal": orthogonal})
    if disjoint and orthogonal:
        raise ValueError(
            f"{say().setting('orthogonal', True)} lets components share variables, so it cannot go with "
            f"{say().setting('disjoint', True)}, whose components are orthogonal already. Choose one."
        )
    with call.reading(X) as matrix:
        if disjoint:
            check_disjoint(matrix.table, sizes, call.demands)
        how = call.options, call.monitor, call.values["kstar"] is None
        task = (
            Orthogonal(matrix, sizes, call.demands, *how)
            if orthogonal
            else Deflation(matrix, sizes, call.demands, call.values["disjoint"], *how)
        )
        found = call.carry_out(task, functools.partial(_components, call, task))
    if isinstance(task, Deflation) and task.is_used_up:
        message = f"No variance is left after {len(found.results)} of the {len(sizes)} components asked for."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    if found.variance_ratio.sum() > 1 + 1e-8:
        message = "The variance ratios sum to more than 1, because the matrix is not positive semidefinite."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return found


def _components(call: Call, task: Deflation | Orthogonal, findings: list[Finding]) -> Components:
    results = tuple(call.results(findings))
    total = sum(result.variance for result in results)
    bound = max(task.bound, total) if isinstance(task, Orthogonal) and task.bound is not None else None
    return Components(
        components=np.array([result.component for result in results]),
        results=results,
        variance=np.array([result.variance for result in results]),
        variance_ratio=np.array([result.variance_ratio for result in results]),
        mean=call.covariance.mean,
        scale=call.covariance.scale,
        status=task.status(findings),
        upper_bound=bound,
        gap=gap_of(total, bound),
    )
