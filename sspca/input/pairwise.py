"""`missing="pairwise"`: each entry of Σ comes from the samples that have both of its variables."""

from __future__ import annotations

import numpy as np

from sspca.input.adjustment import LEAST_LEFT, Design, dense, leaves_nothing
from sspca.input.gaps import known_means
from sspca.input.given import GivenCovariance
from sspca.input.products import DEPTH
from sspca.input.scaling import live_columns
from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.system.blocks import BLOCK_ENTRIES, Floats, row_blocks, spans
from sspca.system.memory import format_bytes

_MATRICES = 9  # of p × p, at one time
_STRIP_ENTRIES = 2**22


class PairwiseCovariance(GivenCovariance):
    """It is no product of samples and can be indefinite, so the solver gets it as a matrix that was given."""

    def __init__(self, table: Table, center: bool, standardize: bool, n_threads: int, memory_limit: float) -> None:
        p, pairwise = table.shape[1], say().setting("missing", "pairwise")
        if (needed := 8 * _MATRICES * p * p) > memory_limit:
            raise MemoryError(
                f"{pairwise} holds sums for all pairs of {p:,} variables, {format_bytes(needed)} in all, but "
                f"{say().option('memory_limit')} (by default, what is available) is {format_bytes(memory_limit)}. "
                f"Raise it, keep fewer variables, or use {say().setting('missing', 'mean')}."
            )
        design, fills = Design(table, center), known_means(table)[0]
        shift, coefficients = fills * center, np.zeros((design.matrix.shape[1], p))
        if table.covariates:  # Each variable is fitted on the samples that have it, so it is read whole.
            for strip in row_blocks(p, table.shape[0], _STRIP_ENTRIES):
                columns = np.vstack([dense(block[:, strip]) for _, block in table.blocks()])
                coefficients[:, strip] = design.fit(columns - shift[strip])
            fills = shift + coefficients[0]
        table = table.changed(fills=fills)

        counts, (means, squares, sigma), before = _moments(table, design, shift, coefficients)
        if counts.min() < 2:
            own = counts.diagonal()
            i, j = [int(own.argmin())] * 2 if own.min() < 2 else divmod(int(counts.argmin()), p)
            which = (
                f"{table.column_label(i)} has"
                if i == j
                else f"{table.column_label(i)} and {table.column_label(j)} share"
            )
            raise ValueError(
                f"{pairwise} needs two samples for every pair of variables, but {which} {counts[i, j]:.0f}. "
                f"Leave out such variables, or use {say().setting('missing', 'mean')}."
            )
        means *= center
        sigma -= means * means.T
        spreads = squares - means * means
        spreads[spreads < LEAST_LEFT * squares] = 0.0  # The variable is constant in the samples of this pair.
        variances = np.where(spreads.diagonal() < LEAST_LEFT * before, 0.0, spreads.diagonal())
        if table.covariates and before.any() and not variances.any():
            raise leaves_nothing()
        mean = fills if center else None
        live = live_columns(table, variances, variances > 0, mean, standardize)
        if standardize:
            roots = np.sqrt(np.where(spreads > 0, spreads, np.inf))
            sigma = np.clip(sigma / roots / roots.T, -1, 1)
        sigma = (sigma + sigma.T) * np.outer(live / 2, live)
        np.fill_diagonal(sigma, live if standardize else variances)

        super().__init__(Table(sigma), False, n_threads)
        self.table, self.mean, self.adjustment = table, mean, design.adjustment(coefficients)
        self.scale = np.where(live, np.sqrt(variances), 1.0) if standardize else None


def _moments(table: Table, design: Design, shift: Floats, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
    """For each pair (i, j), how many samples have both, and their weighted means of y_i, y_i² and y_i y_j.

    y is what the shift and the fit leave. Last comes each variable's mean square before the fit.
    """
    n, p = table.shape
    sums, before = np.zeros((5, p, p)), np.zeros(p)
    for rows in spans(n, max(DEPTH, BLOCK_ENTRIES // p)):
        block, roots = np.subtract(dense(table.values[rows]), shift, order="C"), design.roots[rows, None]
        is_known = ~np.isnan(block) & (roots > 0)
        known, left = is_known * 1.0, np.where(is_known, block - design.matrix[rows] @ coefficients, 0.0) * roots
        before += (np.where(is_known, block * roots, 0.0) ** 2).sum(axis=0)
        factors = (known, known), (known * roots**2, known), (left * roots, known), (left**2, known), (left, left)
        for total, (down, across) in zip(sums, factors, strict=True):
            total += down.T @ across
    sums[2:] /= sums[1]
    return sums[0], sums[2:], before / sums[1].diagonal()
