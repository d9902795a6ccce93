"""Check the user's input and choose the kind of covariance that suits it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sspca.input.covariance import Covariance
from sspca.input.given import GivenCovariance
from sspca.input.pairwise import PairwiseCovariance
from sspca.input.sample_columns import described
from sspca.input.samples import SampleCovariance, within
from sspca.input.sizes import require_room_for_sides
from sspca.input.spelling import say
from sspca.system.blas_libraries import MOST_BLAS_CALLERS


def as_covariance(
    X: Any,
    *,
    covariance: bool,
    center: bool,
    standardize: bool,
    n_threads: int,
    missing: str = "error",
    sample_weight: Any = None,
    covariates: Any = None,
    memory_limit: float = math.inf,
) -> Covariance:
    """Check `X` and describe its covariance, without forming it and without changing `X`.

    The caller limits BLAS to one thread, here and whenever it asks the result for entries.
    """
    if covariance and (missing != "error" or sample_weight is not None or covariates is not None):
        option = say().option("covariates" if sample_weight is None else "sample_weight")
        raise ValueError(
            f"{option if missing == 'error' else say().setting('missing', missing)} needs samples, so it cannot go "
            f"with {say().setting('covariance', True)}."
        )
    table = described(X, sample_weight, covariates)
    require_room_for_sides(table.values)
    table = within(table, math.inf if covariance else memory_limit)
    n_threads = min(n_threads, MOST_BLAS_CALLERS)
    if not covariance and table.values.shape[0] < 2:
        raise ValueError(
            f"{say().data(True)} has only one row (1 sample), and a variance needs at least two. Samples go in rows."
        )
    with np.errstate(all="ignore"):  # What is not finite is reported by name.
        if covariance:
            return GivenCovariance(table, standardize, n_threads)
        if missing == "pairwise":
            return PairwiseCovariance(table, center, standardize, n_threads, memory_limit)
        return SampleCovariance(table, missing, center, standardize, n_threads, memory_limit)
