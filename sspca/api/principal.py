"""The k variables that best predict the rest."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from sspca._principal import PrincipalVariables
from sspca._result import Interrupted
from sspca.api.call import Call
from sspca.api.options import OPTIONS
from sspca.input import arguments
from sspca.input.spelling import say
from sspca.input.text import listing
from sspca.solver.options import Status
from sspca.solver.principal.moments import moments_of
from sspca.solver.principal.search import Best, Search
from sspca.solver.principal.steps import LEAST_LEFT, Growth, first_best
from sspca.solver.record import Finding
from sspca.system.blocks import Floats, Indices
from sspca.system.memory import format_bytes

SERVED = (
    *("covariance", "center", "standardize", "missing", "sample_weight", "covariates"),
    *("include", "exclude", "time_limit", "memory_limit", "n_threads", "progress"),
)


def principal_variables(X: Any, k: int, *, n_components: int | None = None, **options: Any) -> PrincipalVariables:
    """Find the k variables from which least squares best predicts all the variables.

    The variables of :func:`fit` vary together, and so say one thing k times. These say different things: choose them
    if you can measure only k. Many seeds are grown greedily, and the best are polished by swaps.

    Parameters
    ----------
    X : array, data frame, sparse matrix or AnnData, shape (n, p)
        Samples in rows, in any form that :func:`fit` takes.
    k : int
        How many variables to choose. Beyond the rank of the data they add nothing, and a note says so.
    n_components : int, optional
        Predict this many leading principal components instead, each with its own variance. In wide, noisy data that
        is the better aim, and it is faster.
    **options
        These keywords of :func:`fit`, and no others: `covariance`, `center`, `standardize`, `missing`,
        `sample_weight`, `covariates`, `include`, `exclude`, `time_limit`, `memory_limit`, `n_threads` and `progress`.
        An excluded variable is still predicted. The time limit cuts only the swaps, since there is no answer before.

    Returns
    -------
    PrincipalVariables

    Examples
    --------
    >>> import sspca
    >>> table = sspca.Table([[1, 2, 0], [2, 4, 3], [3, 6, 3], [4, 8, 0]], names=["dose", "twice", "age"])
    >>> sspca.principal_variables(table, 2).names
    ('dose', 'age')
    """
    for name in sorted(options.keys() & OPTIONS.keys() - set(SERVED)):
        raise TypeError(f"principal_variables() cannot serve {name}. Of fit's options it takes {', '.join(SERVED)}.")
    k = arguments.support_size(say().option("k"), k)
    call = Call("principal_variables", [k], options)
    with call.reading(X) as covariance, np.errstate(all="ignore"):
        if n_components is not None:
            n_components = arguments.support_size(say().option("n_components"), n_components, covariance.p)
        n_threads, limit = call.options.n_threads, call.options.memory_limit
        search = Search(moments_of(covariance, k, n_components, n_threads), k, call.demands[0], n_threads)
        if search.n_bytes > limit:
            raise MemoryError(
                f"Choosing {k:,} of {covariance.p:,} variables needs {format_bytes(search.n_bytes)}, but "
                f"{say().option('memory_limit')} (by default, what is available) is {format_bytes(limit)}. "
                "Raise it, or keep fewer variables."
            )
        describe = functools.partial(_describe, call, search, k, n_components)
        try:
            status = _run(call, search, k)
        except KeyboardInterrupt:
            raise Interrupted(search.best and describe(Status.INTERRUPTED)) from None
        return describe(status)


def _run(call: Call, search: Search, k: int) -> Status:
    """The monitor closes what it runs at the time limit. So it gets a stand-in, and the search goes on to an answer."""
    steps, record = search.steps(), call.monitor.record(None, k)
    try:
        while not call.monitor.run((activity for activity in steps), record, _no_finding):
            if search.best is not None:
                return Status.TIME_LIMIT
    finally:
        call.monitor.close()
    return Status.COMPLETE


def _no_finding() -> Finding:
    raise AssertionError("Only a callback asks for one, and callbacks are refused.")


def _describe(call: Call, search: Search, k: int, n_components: int | None, status: Status) -> PrincipalVariables:
    covariance, moments, demands, best = call.covariance, search.moments, call.demands[0], search.best
    assert best is not None
    deviations, varies = moments.deviations, moments.deviations > 0
    useful, inverse, parts = _in_order(best)
    adds, predicted = moments.shares(useful, inverse, parts), np.minimum(np.einsum("ij,ij->j", parts, parts), 1.0)
    # The places that are left go to the included, then to variables that vary, and last to constant ones.
    spare = np.concatenate([np.array(demands.included, np.intp), np.flatnonzero(varies), np.flatnonzero(~varies)])
    spare = spare[~np.isin(spare, [*useful, *demands.excluded])][: 2 * k]  # The included stand in it twice.
    idle = list(dict.fromkeys(spare.tolist()))[: k - len(useful)]
    ranked = np.array([*useful, *idle])
    support = np.sort(ranked)
    order = support.searchsorted(ranked)

    own_adds, to_weights = np.zeros(k), np.zeros((k, len(useful)))
    own_adds[order[: len(useful)]] = adds
    to_weights[order[: len(useful)]] = inverse / deviations[useful, None]
    weights = (to_weights @ parts).T
    weights *= deviations[:, None]
    weights[support] = np.eye(k)
    r_squared = min(1.0, float(adds.sum()))
    # Nothing predicts more than all, or more than a support that spans every variable that may be chosen.
    is_full = r_squared >= 1 - LEAST_LEFT or (predicted[search.is_allowed] >= 1 - 2 * LEAST_LEFT).all()
    if status == Status.COMPLETE and (is_full or search.is_exhaustive):
        status = Status.OPTIMAL
    # The k leading principal components predict at least as much as any k combinations of the variables (Ky Fan).
    bound = r_squared if status == Status.OPTIMAL else np.clip(moments.eigenvalues[:k].sum(), r_squared, 1.0)
    notes = (*covariance.notes, *moments.notes)
    if idle:
        labels = listing([repr(covariance.names[j]) if covariance.names else str(j) for j in idle])
        notes += (f"Only {len(useful):,} of the {k:,} are needed. Constant, or combinations of those: {labels}.",)
    return PrincipalVariables(
        support=support,
        names=covariance.names and tuple(covariance.names[j] for j in support),
        order=order,
        adds=own_adds,
        r_squared=r_squared,
        upper_bound=float(bound),
        predicted=np.where(varies, predicted, np.nan),
        n_components=n_components,
        mean=covariance.mean,
        scale=covariance.scale,
        status=status,
        elapsed=call.monitor.elapsed(),
        notes=notes,
        _weights=weights,
        _columns=covariance.table.column_keys,
        _fills=covariance.table.fills,
        _adjustment=covariance.adjustment,
    )


def _in_order(best: Best) -> tuple[Indices, np.ndarray, Floats]:
    """The variables in greedy order, their orthonormal combinations in columns, and the rows of C for these."""
    rising = best.chosen.argsort()
    chosen, block, size = best.chosen[rising], np.ix_(rising, rising), len(rising)
    correlations, overlaps = best.correlations[:, best.chosen][block], best.overlaps[block]
    growth, at = Growth(1, size, np.ones(size, bool), overlaps.diagonal()), 0
    while at < size and (gains := growth.gains(np.ones(size, bool))).max() > -np.inf:
        growth.chosen[:, at] = new = first_best(gains)
        growth.add(at, correlations[new], overlaps[new], slice(None))
        at += 1
    taken = growth.chosen[0, :at]
    inverse = np.linalg.inv(np.triu(growth.u[0, :at][:, taken]))
    return chosen[taken], inverse, inverse.T @ best.correlations[rising[taken]]
