"""From what the solver found to a `Result`."""

from __future__ import annotations

import numpy as np

from sspca._result import Result
from sspca.input import Covariance
from sspca.solver.record import Finding


def describe(covariance: Covariance, finding: Finding, notes: tuple[str, ...] = ()) -> Result:
    """`covariance` is that of X, before any deflation."""
    variance, bound = finding.variance, finding.upper_bound
    component = np.zeros(covariance.p)
    component[finding.support] = finding.loadings
    return Result(
        names=covariance.names and tuple(covariance.names[i] for i in finding.support),
        component=component,
        variance_ratio=variance / covariance.trace,
        mean=covariance.mean,
        scale=covariance.scale,
        gap=None if bound is None else bound / variance - 1 if variance > 0 else np.inf,
        notes=notes,
        _columns=covariance.table.column_keys,
        _fills=covariance.table.fills,
        _adjustment=covariance.adjustment,
        **finding._asdict(),
    )
