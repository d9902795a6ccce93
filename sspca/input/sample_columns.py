"""What is known of each sample beside its values: a weight, covariates, a group. All are checked and matched here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sspca.input import frames
from sspca.input.arguments import check_length, shown
from sspca.input.arrays import from_objects
from sspca.input.spelling import say
from sspca.input.table import Table, as_table, counts_from_zero
from sspca.input.text import as_text, listing
from sspca.system.blocks import Floats, Indices


class Column(NamedTuple):
    """An entry for each sample: float64 numbers, or the texts of categories."""

    name: str | None
    values: np.ndarray

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"


def described(X: Any, sample_weight: Any, covariates: Any, table: Table | None = None) -> Table:
    """The table of `X`, or another of the same samples, which carries these two from here on."""
    table = table or as_table(X)
    if sample_weight is not None:
        table = table.changed(weights=_weights(sample_weight, X, table))
    if covariates is not None:
        table = table.changed(covariates=_columns("covariates", covariates, X, table))
    return table


def groups_of(groups: Any, X: Any, table: Table) -> Indices | None:
    """Each sample's group, numbered from 0. Samples are in one group if they agree in every column."""
    return None if groups is None else numbered([each.values for each in _columns("groups", groups, X, table)])


def numbered(columns: Sequence[np.ndarray]) -> Indices:
    """A number from 0 for each distinct row of these columns."""
    codes = np.column_stack([np.unique(values, return_inverse=True)[1] for values in columns])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def sample_count(table: Table) -> float:
    """The n of a divisor n − 1. Whole weights count repeats, and others only say how the samples compare."""
    if (weights := table.weights) is None:
        return table.shape[0]
    return float(np.count_nonzero(weights) if (weights % 1).any() else weights.sum())


def as_levels(values: Any) -> np.ndarray:
    """Categories as texts. 2 and 2.0 are the same one."""
    return np.array([as_text(int(each) if isinstance(each, float) and each % 1 == 0 else each) for each in values], str)


def by_label(what: str, given: Sequence[str], wanted: Sequence[str]) -> Indices | slice:
    """Where each of the wanted samples is among the given ones."""
    if list(given) == list(wanted):
        return slice(None)
    places = {label: at for at, label in enumerate(given)}
    if absent := [label for label in wanted if label not in places]:
        raise ValueError(
            f"The labels of {what} do not match those of {say().data()}: it lacks {listing(absent, repr)}, "
            f"and has {listing(given, repr)}."
        )
    if repeated := sorted({label for at, label in enumerate(given) if places[label] != at}.intersection(wanted)):
        raise ValueError(f"The labels of {what} cannot be matched, since it repeats {listing(repeated, repr)}.")
    return np.array([places[label] for label in wanted])


def _weights(given: Any, X: Any, table: Table) -> Floats:
    name, (column, *others) = say().option("sample_weight"), _columns("sample_weight", given, X, table)
    if others or column.is_text:
        found = f"{1 + len(others):,} columns" if others else "text or categories"
        raise ValueError(f"{name} must be one number for each sample, but it has {found}.")
    weights = column.values
    if weights.min() < 0:
        row = int(weights.argmin())
        raise ValueError(f"{name} must not be negative, but it is {weights[row]:g} at {table.row_label(row)}.")
    if not weights.any():
        raise ValueError(f"{name} is zero for every sample. At least two need a weight above zero.")
    return weights


def _columns(option: str, given: Any, X: Any, table: Table) -> list[Column]:
    """The columns of a vector, an array, a frame or a dict, in the order of the table's samples."""
    name, n = say().option(option), table.shape[0]
    given = _from_obs(name, given, X)
    rows = _rows(name, given, table)
    columns = []
    for label, cells in _named_cells(name, given, n):
        what = name if label is None else f"{name} ({label!r})"
        check_length(what, cells, n if isinstance(rows, slice) else len(given), "entries, one for each sample")
        values, is_gap = (each[rows] for each in _values_and_gaps(what, cells))
        if len(values) != n:
            raise ValueError(f"{what} must have an entry for each of the {n:,} samples, but it has {len(values):,}.")
        if is_gap.any():
            raise ValueError(
                f"{what} is missing or infinite for {int(is_gap.sum()):,} of the samples, the first at "
                f"{table.row_label(int(is_gap.argmax()))}. Fill it in, or leave out those samples."
            )
        columns.append(Column(label, values))
    if not columns:
        raise ValueError(f"{name} has no columns.")
    return columns


def _from_obs(name: str, given: Any, X: Any) -> Any:
    """With an AnnData, a text or a few of them name columns of `obs`."""
    names = [given] if isinstance(given, str) else given
    if not (frames.is_a(X, "anndata", "AnnData") and isinstance(names, list | tuple)):
        return given
    absent = [each for each in names if not isinstance(each, str) or each not in X.obs]
    if absent and len(names) != X.n_obs:
        columns = listing(list(X.obs), repr) or "none"
        raise ValueError(f"{name} has {shown(absent[0])}, which is not a column of adata.obs. That has {columns}.")
    return given if absent else X.obs[list(names)]


def _rows(name: str, given: Any, table: Table) -> Indices | slice:
    """A pandas index is matched to the samples' labels. One that only counts from 0 need not have them."""
    if not frames.is_a(given, "pandas", "Series", "DataFrame") or given.empty or table.row_keys is None:
        return slice(None)
    labels, wanted = list(map(as_text, given.index)), list(map(as_text, table.row_keys[:]))
    is_by_position = counts_from_zero(given.index) and (table.labels is None or not set(wanted) <= set(labels))
    return slice(None) if is_by_position else by_label(name, labels, wanted)


def _named_cells(name: str, given: Any, n: int) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping) or frames.is_a(given, "pandas", "DataFrame"):
        return [(label if isinstance(label, str) else None, cells) for label, cells in given.items()]
    if isinstance(given, Table):
        return list(zip(given.names or [None] * given.shape[1], np.asarray(given).T, strict=True))
    if frames.is_frame(given):
        return [(each.name, each) for each in frames.columns_of(given)]
    if isinstance(given, list | tuple | range):
        check_length(name, given, n, "entries, one for each sample")
        given = np.array(given, dtype=object)  # NumPy would make text of the numbers beside any text.
    given = given if hasattr(given, "dtype") else np.asarray(given)
    if (n_axes := len(given.shape)) not in (1, 2) or hasattr(given, "nnz"):
        raise ValueError(
            f"{name} must be a vector, an array or a frame with a row for each sample, got {shown(given)}."
        )
    return [(None, cells) for cells in (np.ma.array(given, subok=False).T if n_axes == 2 else [given])]


def _values_and_gaps(what: str, cells: Any) -> tuple[np.ndarray, np.ndarray]:
    is_category = str(getattr(cells, "dtype", "")).lower().startswith(("categor", "enum", "dictionary"))
    if getattr(getattr(cells, "dtype", None), "kind", "f") in "mM":
        raise ValueError(f"{what} holds dates or durations. Make them numbers, or text if they are categories.")
    cells = np.ma.asarray(cells.to_list() if hasattr(cells, "to_list") else cells, _dtype_for(cells))
    if cells.ndim != 1:
        raise ValueError(f"{what} must have one entry for each sample, but its shape is {cells.shape}.")
    if cells.dtype == np.float64:
        return np.array(cells), ~np.isfinite(cells.filled(np.nan))
    items = cells.tolist()
    # A category may be any object, such as an interval.
    is_text = [isinstance(item, str | bytes) or (is_category and not isinstance(item, float | None)) for item in items]
    try:
        values = from_objects(0 if text else item for text, item in zip(is_text, items, strict=True))
    except ValueError as error:
        raise ValueError(f"{what} must hold real numbers, text or categories, but it holds {error}.") from None
    return as_levels(items) if is_category or any(is_text) else values, ~np.isfinite(values)


def _dtype_for(cells: Any) -> type:
    dtype = getattr(cells, "dtype", None)
    return np.float64 if isinstance(dtype, np.dtype) and dtype.kind in "biuf" else object
