"""From sums of products to covariances or correlations, and the checks on their size."""

from __future__ import annotations

import math

import numpy as np

from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.system.blocks import Floats, Indices

EPSILON = float(np.finfo(np.float64).eps)
# Below this, the digits of a variance that still matter are lost to underflow.
SMALLEST_VARIANCE = float(np.finfo(np.float64).tiny) / EPSILON


class Standardizer:
    """Divides entries by the roots of their two diagonal entries. Variables that are not `live` become zeros."""

    def __init__(self, diagonal: Floats, live: np.ndarray) -> None:
        self.diagonal = live.astype(np.float64)
        self.roots = np.where(live, np.sqrt(diagonal), np.inf)

    def apply(self, entries: Floats, rows: Indices, columns: Indices) -> None:
        """Turn the entries in these rows and columns into correlations, in place. All three may be stacks."""
        entries /= self.roots[rows][..., None] * self.roots[columns][..., None, :]
        round_to_unit(entries, 2 * EPSILON)  # The most by which d / (√d √d) can miss 1.


def round_to_unit(correlations: Floats, error: float) -> None:
    """Make ±1 of what is that close to it, so that all variances tie, and duplicated columns too."""
    if correlations.max() >= 1 - error or correlations.min() <= error - 1:
        sizes = np.abs(correlations)
        np.copysign(1.0, correlations, out=correlations, where=np.abs(np.subtract(sizes, 1, sizes), sizes) <= error)


def live_columns(
    table: Table, variances: Floats, varies: np.ndarray, mean: Floats | None, standardize: bool
) -> np.ndarray:
    """Refuse variances that float64 cannot hold, and say which columns are not constant.

    `varies` tells a variance that underflowed from one that is zero.
    """
    if not math.isfinite(np.add.reduce(variances)):
        table.require_finite(gaps_allowed=table.fills is not None)
        worst = table.column_label(int(np.argmax(np.nan_to_num(variances, nan=np.inf))))
        raise ValueError(
            f"{say().data(True)} is too large: the variance of {worst} overflows float64. Divide it by a constant."
        )
    tiny = varies & (variances < SMALLEST_VARIANCE)
    if np.count_nonzero(tiny) and (standardize or variances.max() < SMALLEST_VARIANCE):
        worst = table.column_label(int(np.argmax(tiny)))
        raise ValueError(
            f"{say().data(True)} is too small: the variance of {worst} underflows float64. Multiply it by a constant."
        )
    if standardize and mean is not None:
        # A column such as 0.3, 0.1 + 0.2, … differs only by rounding, which must not be scaled up to variance 1.
        varies = varies & (np.sqrt(variances) > EPSILON * np.abs(mean))
    if not np.count_nonzero(varies):
        what = "zero" if mean is None else "constant"
        raise ValueError(f"Every column of {say().data()} is {what}, so there is no variance to explain.")
    return varies
