"""From what the solver found to a `Result`."""

from __future__ import annotations

import math

import numpy as np

from sspca._result import Result
from sspca.input import Covariance
from sspca.solver.record import Finding


def gap_of(variance: float, bound: float | None) -> float | None:
    """How far the bound is above the variance, as a share of its size."""
    return None if bound is None else bound / abs(variance) - math.copysign(1, variance) if variance else np.inf


def describe(covariance: Covariance, finding: Finding, notes: tuple[str, ...] = ()) -> Result:
    """`covariance` is that of X, before any deflation."""
    variance, bound = finding.variance, finding.upper_bound
    component = np.zeros(covariance.p)
    component[finding.support] = finding.loadings
    return Result(
        names=covariance.names and tuple(covariance.names[i] for i in finding.support),
        component=component,
        variance_ratio=variance / covariance.trace if covariance.has_shares else np.nan,
        mean=covariance.mean,
        scale=covariance.scale,
        gap=gap_of(variance, bound),
        notes=notes,
        _columns=covariance.table.column_keys,
        _fills=covariance.table.fills,
        _adjustment=covariance.adjustment,
        **finding._asdict(),
    )
