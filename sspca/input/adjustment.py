"""Weights and covariates as two steps on the samples: scale the rows, and take directions out."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sspca.input.sample_columns import Column, as_levels
from sspca.input.sizes import require_room
from sspca.input.spelling import say
from sspca.input.stored import StoredArray, open_stored
from sspca.input.table import Table
from sspca.input.text import listing
from sspca.system.blocks import Floats

LEAST_LEFT = 1e-11  # A variable that keeps less than this share of its variance has only rounding left.
_COLLINEAR = 1e-9  # A combination of unit covariates that is shorter than this is only their rounding.
_TYPICAL_SAMPLES = 15


class Coding(NamedTuple):
    """How covariates become numbers: each is as it is, or an indicator for each of its `levels`, and less `centre`."""

    names: list[str | None]
    levels: list[np.ndarray | None]
    centre: Floats

    def numbers(self, columns: Sequence[Column] | None) -> Floats:
        """Those of new samples. Named covariates are matched by name."""
        option, columns = say().option("covariates"), list(columns or ())
        given = [column.name for column in columns]
        if given and given != self.names and None not in given + self.names:
            columns = [columns[given.index(name)] for name in self.names if name in given]
        if len(columns) != len(self.names):
            raise ValueError(
                f"The fit took out {_called(self.names)}, so {option} must give the same for these samples, "
                f"but it has {_called(given)}."
            )
        for at, (name, levels) in enumerate(zip(self.names, self.levels, strict=True)):
            what = f"{option} ({at if name is None else name!r})"
            if levels is None and columns[at].is_text:
                raise ValueError(f"{what} holds text or categories, but it held numbers in the fit.")
            if levels is not None:
                columns[at] = Column(name, as_levels(columns[at].values.tolist()))
                if unseen := np.setdiff1d(columns[at].values, levels).tolist():
                    raise ValueError(f"{what} has levels that the fit never saw: {listing(unseen, repr)}.")
        return _uncentred(columns, self.levels) - self.centre


class Adjustment(NamedTuple):
    """What a fit took out beside the means: `coding.numbers(covariates) @ effects`."""

    coding: Coding
    effects: Floats


class Design:
    """What the variables are regressed on. `matrix` has ones if they are centred, and then the centred covariates.

    `roots` are those of the weights, scaled to a mean of 1.
    """

    coding: Coding | None = None

    def __init__(self, table: Table, center: bool) -> None:
        n, columns = table.shape[0], table.covariates
        weights = np.ones(n) if table.weights is None else table.weights / table.weights.max()
        self.roots, self.matrix = np.sqrt(weights / weights.mean()), np.ones((n, int(center)))
        if np.count_nonzero(weights) < 2:
            raise ValueError(f"{say().option('sample_weight')} leaves only 1 sample, and a variance needs two.")
        if columns is None:
            return
        if not center:
            raise ValueError(
                f"{say().option('covariates')} cannot go with {say().setting('center', False)}: their fit has an "
                "intercept, which centres the data."
            )
        levels = [np.unique(column.values[weights > 0]) if column.is_text else None for column in columns]
        numbers = _uncentred(columns, levels)
        first = numbers[weights.argmax()]  # The mean of the differences from it is exact for a constant.
        centre = first + (weights / weights.sum()) @ (numbers - first)
        self.coding = Coding([column.name for column in columns], levels, centre)
        self.matrix = np.column_stack([self.matrix, numbers - centre])

    def basis(self, rows: Any = slice(None)) -> tuple[Floats, Floats]:
        """Orthonormal columns that span the scaled rows of `matrix`, and what turns parts along them into effects."""
        scaled = self.matrix[rows] * self.roots[rows, None]
        sizes = np.abs(scaled).max(axis=0, initial=0.0)
        sizes[sizes == 0] = np.inf
        left, singular, right = np.linalg.svd(scaled / sizes, full_matrices=False)
        kept = singular > _COLLINEAR * singular.max(initial=0.0)
        return np.ascontiguousarray(left[:, kept]), right[kept].T / singular[kept] / sizes[:, None]

    def fit(self, values: Floats) -> Floats:
        """The weighted least-squares coefficients of these dense columns, each on the samples where it has no gap."""
        coefficients, patterns = np.empty((self.matrix.shape[1], values.shape[1])), dict[bytes, list[int]]()
        is_known = ~np.isnan(values) & (self.roots > 0)[:, None]
        for j, rows in enumerate(is_known.T):
            patterns.setdefault(rows.tobytes(), []).append(j)
        for columns in patterns.values():
            directions, to_effects = self.basis(rows := is_known[:, columns[0]])
            coefficients[:, columns] = to_effects @ (directions.T @ (values[:, columns][rows] * self.roots[rows, None]))
        return coefficients

    def residuals(self, values: Floats) -> Floats:
        return values - self.matrix @ self.fit(values)

    def adjustment(self, coefficients: Floats) -> Adjustment | None:
        return self.coding and Adjustment(self.coding, coefficients[1:])


def with_rows_scaled(table: Table, roots: Floats, center: bool) -> tuple[Table, Floats]:
    """The table less a shift and with each row times its root, and the shift. Dense rows are scaled as they are read.

    Once rows are scaled, a large offset could only be taken out at the cost of digits. So each column first loses the
    median of a few samples, which is near its mean, and is zero for most columns of sparse data.
    """
    values, (n, p), shift = table.values, table.shape, np.zeros(table.shape[1])
    if center:
        picks = np.cumsum(roots**2).searchsorted((np.arange(_TYPICAL_SAMPLES) + 0.5) * n / _TYPICAL_SAMPLES)
        shift = np.sort([dense(values[row : row + 1])[0] for row in picks.tolist()], axis=0)[_TYPICAL_SAMPLES // 2]

    def scaled(block: Any, rows: slice) -> Any:
        if sparse.issparse(block):
            block = block - sparse.csr_array(shift[None])[np.zeros(block.shape[0], int)]
            entries, factors = block.data, np.repeat(roots[rows], np.diff(block.indptr))
        else:
            entries, factors = (block := np.subtract(block, shift, dtype=np.float64)), roots[rows, None]
        entries *= factors
        np.copyto(entries, 0.0, where=factors == 0)  # Whatever a sample of no weight holds, it is dropped.
        return block

    if sparse.issparse(values):
        return table.changed(values=scaled(values, slice(None))), shift
    stored = values if isinstance(values, StoredArray) else open_stored(values)
    return table.changed(values=stored.mapped(scaled, p, np.float64)), shift


def leaves_nothing() -> ValueError:
    return ValueError(
        f"{say().option('covariates')} explain every variable wholly, so there is no variance left. "
        "Does one of them have a level for each sample?"
    )


def dense(block: Any) -> Floats:
    return (block.toarray() if sparse.issparse(block) else block).astype(np.float64, copy=False)


def digests(table: Table) -> dict[str, str]:
    """What a checkpoint knows the weights and the covariates by."""
    given = {
        "sample_weight": [] if table.weights is None else [table.weights],
        "covariates": [column.values for column in table.covariates or ()],
    }
    texts = {name: repr([values.tolist() for values in columns]) for name, columns in given.items() if columns}
    return {name: f"sha256:{hashlib.sha256(text.encode()).hexdigest()[:24]}" for name, text in texts.items()}


def _uncentred(columns: Sequence[Column], levels: Sequence[np.ndarray | None]) -> Floats:
    n, width = len(columns[0].values), sum(1 if each is None else len(each) for each in levels)
    what = f"Taking {width:,} covariates and levels out of {n:,} samples"
    require_room(6 * 8 * n * width, what, "If a column of text holds numbers or names each sample, mend or drop it.")
    pairs = zip(columns, levels, strict=True)
    return np.column_stack([values if each is None else values[:, None] == each for (_, values), each in pairs]) * 1.0


def _called(names: Sequence[str | None]) -> str:
    if names and None not in names:
        return listing(list(map(repr, names)))
    return f"{len(names):,} covariate{'s' * (len(names) != 1)}" if names else "none"
