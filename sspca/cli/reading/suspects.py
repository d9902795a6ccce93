"""Warn of numbers that are probably not measurements. They stay in: only the user can tell."""

from __future__ import annotations

import re

import numpy as np
from scipy.sparse import issparse

from .matrix import Mask
from .table import Table, listing, shorten

_IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])(id|index|key|date|timestamp|entrez))$|[a-z]I[dD]$|(?i:^(gene|geneid|probe|sample|subject|patient))$"
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_ROWS_SCREENED = 16


def find(table: Table, names: list[str], rows: Mask, columns: Mask) -> list[str]:
    """Warnings about the rows and columns in use."""
    if issparse(table.values) or len(rows) < 3:
        return []
    warnings = []
    if counters := [names[j] for j in _counters(table.values, names, columns)]:
        warnings.append(
            f"{listing(counters)}: looks like a counter or an identifier, not a measurement, and may swamp the rest; "
            f"if so, pass --exclude {shorten(counters[0])!r} or --labels {shorten(counters[0])!r}"
        )
    if table.row_names and rows[-1] and _SUMMARY.fullmatch(last := table.row_names[-1]):
        warnings.append(f"the last row is called {last}; if it sums up the others, pass --exclude {last!r}")
    if _is_symmetric(table.values, columns):
        warnings.append(
            "the matrix is square and symmetric; if it holds covariances or correlations, pass --covariance"
        )
    return warnings


def ends_in_summary(table: Table, columns: Mask) -> bool:
    """Whether the last row is called Total or Mean, and holds just that."""
    if not (table.row_names and len(table.row_names) > 2 and _SUMMARY.fullmatch(table.row_names[-1])):
        return False
    sums, last = np.nansum(table.values[:-1], axis=0)[columns], table.values[-1, columns]
    agrees = np.isclose(last, sums, rtol=0.01) | np.isclose(last, sums / (len(table.row_names) - 1), rtol=0.01)
    return bool(agrees.any() and (agrees | np.isnan(last)).mean() > 0.5)


def _counters(values: np.ndarray, names: list[str], columns: Mask) -> list[int]:
    top = values[:_ROWS_SCREENED].astype(np.float64)
    candidates = columns & (top == np.round(top)).all(axis=0) & np.isfinite(top).all(axis=0)
    steps = np.diff(np.where(candidates, top, 0), axis=0)
    candidates &= (steps != 0).all(axis=0)
    counts = (steps == 1).all(axis=0) & (len(values) > 5)
    first = columns.argmax()
    counts[first] = (steps[:, first] == 1).all() or (len(values) >= 10 and (steps[:, first] > 0).all())
    found = [j for j in np.flatnonzero(candidates).tolist() if counts[j] or _IDENTIFIER.search(names[j])]
    return [j for j in found if len(np.unique(values[:, j])) == len(values)]


def _is_symmetric(values: np.ndarray, columns: Mask) -> bool:
    if columns.sum() != len(values):
        return False
    corner = values[:100, np.flatnonzero(columns)[:100]]
    return bool(np.allclose(corner, corner.T, atol=0))
