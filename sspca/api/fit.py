"""One component: `fit` and `complete_seed`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any, Literal

from sspca._result import Result
from sspca.api.call import Call
from sspca.api.options import options_among
from sspca.input import arguments
from sspca.input.sizes import require_room_for_support
from sspca.input.spelling import say
from sspca.solver.problem import Problem
from sspca.solver.single import SeedCompletion, Single


def fit(
    X: Any,
    k: int,
    kstar: int | Literal["auto"] = 1,
    *,
    n_threads: int | None = None,
    covariance: bool = False,
    center: bool = True,
    standardize: bool = False,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
    nonnegative: bool = False,
    include: Any = None,
    exclude: Any = None,
    criterion: str = "l1",
    greedy: str = "bulk",
    refine: bool = True,
    prove: bool = False,
    tol: float = 1e-6,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
) -> Result:
    """Find the `k` variables whose best combination explains the most variance.

    Every seed of `kstar` variables is completed greedily to `k`, and the completion whose covariance has the largest
    top eigenvalue λ₁ wins.

    Parameters
    ----------
    X : array, data frame, sparse matrix, AnnData or Table, shape (n, p)
        Samples in rows. It is never changed.
    k : int
        How many variables to choose, from 1 to p.
    kstar : int or "auto"
        The seed size, from 0 to `k` (every support). There are C(p, kstar) seeds. 0 is the quick mode: refinement
        alone, or without it the variables of most variance. "auto" tries ever larger seeds until `time_limit`, which
        it needs. For seeds of two or more it replaces the default `criterion` and `greedy` by the stronger "signed"
        ("avg" with `nonnegative`) and "iterative", unless `refine` is False.
    n_threads : int, optional
        Up to 1,024. None or -1 takes the CPUs that this process may use. The answer does not depend on it.
    covariance : bool
        `X` is already a symmetric p × p matrix. It may be singular or indefinite, or have negative variances, as a
        difference of two covariances has.
    center : bool
        Subtract each column's mean. The covariance divides by n.
    standardize : bool
        Use the correlation matrix. A constant column then counts as zeros.
    missing : {"error", "mean", "pairwise"}
        Refuse gaps (NaN, NA, masked), count each as its variable's mean, or take each covariance from the samples that
        have both variables, which holds Σ whole. After the last two, `transform` counts a gap as the mean.
    sample_weight : vector of length n, optional
        Whole weights equal repeated rows, and 0 drops a row. Only their ratios matter.
    covariates : vector, array or data frame with n rows, optional
        What to take out of every variable by weighted least squares, such as batch or age. Text and categories become
        indicators. For both options, a pandas index is matched to the labels of `X`, and with an AnnData they may name
        columns of its `obs`.
    nonnegative : bool
        Allow no negative loading. Some of the `k` may then be zero, and a proof can end with a gap.
    include, exclude : list of str or int, or boolean mask, optional
        Variables that the support must have, which count towards `k`, and variables that it must not have. Integers
        are positions, and strings are column names.
    criterion : {"l1", "avg", "lambda1", "signed"}
        How a variable is scored against those already chosen: by the sum of its absolute covariances with them, by
        the average row sum, by λ₁ (slow), or as by "avg" with each variable given the sign that suits the others.
    greedy : {"bulk", "iterative"}
        Add the best ``k - kstar`` variables at once, or add one and score again.
    refine : bool
        Also climb from single variables, and polish the best supports by swaps. False is the paper's algorithm alone.
    prove : bool
        Go on by branch and bound until the answer is proved optimal, improving it if it is not.
    tol : float
        The proof shows that no support is better by more than this share.
    time_limit : float, optional
        Seconds from the call, after which the best so far is returned. Forming the covariance is not cut short.
    memory_limit : float, optional
        Bytes, beyond `X`; by default what is available. ``kstar <= 1`` needs no room for the covariance: it works
        on a float32 copy of `X`, in a temporary file if need be, or computes rows. The answer does not depend on it.
    callback : callable, optional
        Called with a :class:`Result` at each improvement, and a few times a second. Raise `StopIteration` to stop.
    progress : bool, optional
        Show a progress bar. By default it appears in a terminal or notebook, after two seconds.
    checkpoint : path, optional
        A file that is saved every few seconds and at every stop. The same call resumes from it.
    client : dask.distributed.Client, optional
        Spread the seeds and the proof over this cluster. Refinement runs on the calling machine.

    Returns
    -------
    Result

    Raises
    ------
    ValueError, TypeError
        For data or arguments that cannot be used, and for a checkpoint of another call.
    MemoryError
        At once, for work that cannot fit in `memory_limit`.
    OSError
        For a checkpoint that cannot be written.
    ConnectionError
        If the cluster of `client` is lost or cannot run the search. Its `result` is the best so far.
    Interrupted
        On Ctrl-C, with the best result so far.

    Examples
    --------
    >>> import sspca
    >>> X, planted = sspca.spiked.sample(500, 200, 5, 2.0, rng=0)
    >>> result = sspca.fit(X, 5, prove=True)
    >>> bool((result.support == planted).all()), str(result.status)
    (True, 'optimal')
    """
    given = options_among(locals())
    k = arguments.support_size(say().option("k"), k)
    call = Call("fit", [k], given)
    with call.reading(X):
        return call.carry_out(Single(call.problem(), call.options, call.monitor, key="fit"), call.result)


def complete_seed(
    X: Any,
    seed: Iterable[int | str],
    k: int,
    *,
    n_threads: int | None = None,
    covariance: bool = False,
    center: bool = True,
    standardize: bool = False,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
    criterion: str = "l1",
    greedy: str = "bulk",
) -> Result:
    """Complete one seed greedily to `k` variables: the paper's GreedySPCA, with no refinement.

    Only the covariance rows of chosen variables are computed, so p can be very large.

    Parameters
    ----------
    X : array, data frame or sparse matrix, shape (n, p)
        Samples in rows.
    seed : iterable of int or str
        At most `k` variables that the support must hold. Integers are positions, and strings are column names.
    k : int
        How many variables to choose in all.
    n_threads, covariance, center, standardize, missing, sample_weight, covariates, criterion, greedy
        As in :func:`fit`.

    Returns
    -------
    Result
    """
    given = options_among(locals())
    k = arguments.support_size("k", k)
    call = Call("complete_seed", [k], given | {"kstar": 0})
    with call.reading(X) as matrix:
        require_room_for_support(k)
        members = arguments.seed_variables(seed, k, matrix.p, matrix.names)
        return call.carry_out(SeedCompletion(Problem(matrix, k), members, call.options, call.monitor), call.result)
