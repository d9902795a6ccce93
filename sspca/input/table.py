"""The one container for data: real numbers in rows and columns, with their names."""

from __future__ import annotations

import copy
import hashlib
import mmap
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import islice
from typing import Any, cast

import numpy as np
from scipy import sparse

from sspca.input import arguments
from sspca.input.containers import parts_of
from sspca.input.sizes import require_room
from sspca.input.spelling import say
from sspca.input.text import Texts, as_text, listing, printable
from sspca.system.blocks import row_blocks

# What `transform` knows a table's columns by: their names, a range for labels that count from 0, or nothing.
ColumnKeys = Sequence[str] | range | None
_MOST_NOTES = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Numbers with a name for each variable and a label for each sample. It is accepted wherever `X` is.

    Parameters
    ----------
    values : array, data frame, sparse matrix or AnnData, shape (n, p)
        Samples in rows, NaN where missing. They are kept as an ndarray or a CSR array, which shares the caller's
        memory where it can. An array on disk stays there, and gives its rows when sliced. Nothing writes to them.
    names : sequence of length p, optional
        The variables' names, kept as a tuple of str. By default, those that `values` has.
    labels : sequence of length n, optional
        The samples' labels, kept as a sequence of str. By default, those that `values` has.
    notes : sequence of str
        What a reader of the table should know, such as what was set aside from its file.

    Examples
    --------
    >>> import sspca
    >>> table = sspca.Table([[1, 0, 2], [3, 1, 7], [4, 0, 8]], names=["age", "sex", "dose"])
    >>> sspca.fit(table, 2).names
    ('age', 'dose')
    """

    values: Any
    names: tuple[str, ...] | None = None
    labels: Sequence[str] | None = None
    notes: tuple[str, ...] = ()

    # Whether the caller knows the rows and columns by these positions. In a table from a file they have moved.
    _has_callers_positions = False
    _counts_its_columns = _counts_its_rows = False
    fills = None  # What stands in each column for a gap, once `missing` has been applied.
    weights = covariates = cast(Any, None)  # Those of a call, once `sample_columns.described` has matched them.

    def __post_init__(self) -> None:
        given = self.values
        values, columns, rows = (
            (given.values, given.column_keys, given.row_keys) if isinstance(given, Table) else parts_of(given)
        )
        n, p = values.shape
        counts = columns is not None and counts_from_zero(columns)
        names = None if columns is None or counts else tuple(map(as_text, _as_list(columns)))
        labels = None if rows is None or counts_from_zero(rows) else Texts(rows)
        notes = [self.notes] if isinstance(self.notes, str) else arguments.listed("notes", self.notes, _MOST_NOTES)
        vars(self).update(
            values=values,
            _counts_its_columns=counts,
            _counts_its_rows=rows is not None and labels is None,
            names=names if self.names is None else _texts("names", self.names, p, "column"),
            labels=labels if self.labels is None else _texts("labels", self.labels, n, "row"),
            notes=tuple(map(str, notes)),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of samples and of variables."""
        return self.values.shape

    @property
    def column_keys(self) -> ColumnKeys:
        return range(self.shape[1]) if self.names is None and self._counts_its_columns else self.names

    @property
    def row_keys(self) -> ColumnKeys:
        return range(self.shape[0]) if self.labels is None and self._counts_its_rows else self.labels

    def changed(self, **attributes: Any) -> Table:
        """A table that differs in these attributes, which are not checked."""
        table = copy.copy(self)
        vars(table).update(attributes)
        return table

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if not isinstance(self.values, np.ndarray):
            n, p = self.shape
            require_room(n * p * self.values.dtype.itemsize, f"A dense array of {n:,} rows and {p:,} columns")
        values = self.values[:]
        values = values.toarray() if sparse.issparse(values) else values
        return np.asarray(values, dtype).copy() if copy else np.asarray(values, dtype)

    def __repr__(self) -> str:
        n, p = self.shape
        lines = [f"Table of {n:,} sample{'s' * (n != 1)} and {p:,} variable{'s' * (p != 1)}"]
        for title, texts in (("names", self.names), ("labels", self.labels)):
            if texts is not None:
                lines.append(f"  {title}: {listing(texts, repr)}")
        return "\n".join([*lines, *(f"  note: {printable(note)}" for note in self.notes)])

    def column_label(self, column: int) -> str:
        """The column as a message calls it."""
        return self._label(column, self.names, "column", "variable")

    def row_label(self, row: int) -> str:
        """The row as a message calls it."""
        return self._label(row, self.labels, "row", "sample")

    def _label(self, position: int, texts: Sequence[str] | None, line: str, meaning: str) -> str:
        if texts is None:
            return f"{line} {position}"
        return (
            f"{line} {position} ({texts[position]!r})"
            if self._has_callers_positions
            else f"{meaning} {texts[position]!r}"
        )

    def is_in_memory(self) -> bool:
        """Whether the values are a dense array that is not mapped from a file."""
        owner = self.values
        while isinstance(owner, np.ndarray) and owner.base is not None:
            owner = owner.base
        return isinstance(self.values, np.ndarray) and not isinstance(owner, mmap.mmap)

    def require_finite(self, gaps_allowed: bool = False, can_fill: bool = True) -> None:
        """Refuse infinite values, and missing ones unless they are allowed. Say how many, and where the first is."""
        count, first, has_gaps = 0, (0, 0), False
        for rows, columns, entries in self._refused(gaps_allowed):
            if count == 0:
                first = int(rows[0]), int(columns[0])
            count, has_gaps = count + len(rows), has_gaps or bool(np.isnan(entries).any())
        if not count:
            return
        values = "value" if count == 1 else "values"
        what = f"infinite {values}" if gaps_allowed else f"missing or infinite {values} (NaN, NA, masked or inf)"
        by_number = self._has_callers_positions or self.names is None or self.labels is None
        advice = "Drop or impute them."
        if has_gaps and can_fill and say().offers("missing"):
            advice += f" With {say().setting('missing', 'mean')}, a gap counts as its variable's mean."
        raise ValueError(
            f"{say().data(True)} has {count:,} {what}, the first at {self.row_label(first[0])}, "
            f"{self.column_label(first[1])}{', counting from 0' * by_number}. {advice}"
        )

    def fingerprint(self) -> str:
        """SHA-256 of the shape and the values, whatever their dtype and layout."""
        digest = hashlib.sha256(np.array(self.values.shape, dtype="<i8").tobytes())
        for rows, block in self.blocks():
            if sparse.issparse(block):
                entries = block.tocoo()
                block = np.column_stack([entries.row + float(rows.start), entries.col, entries.data])[entries.data != 0]
            digest.update((block + 0.0).astype("<f8", copy=False).tobytes())  # Adding 0 turns −0 into 0.
        return digest.hexdigest()

    def blocks(self) -> Iterator[tuple[slice, Any]]:
        """The values as float64, a few rows at a time."""
        n, p = self.values.shape
        for rows in row_blocks(n, self.values.nnz // n if sparse.issparse(self.values) else p):
            with np.errstate(over="ignore"):
                block = self.values[rows].astype(np.float64, copy=False)
            yield rows, block

    def _refused(self, gaps_allowed: bool) -> Iterator[tuple[Any, Any, Any]]:
        """Rows, columns and values of the entries at fault, block by block in reading order."""
        if isinstance(self.values, np.ndarray) and self.values.dtype.kind != "f":
            return
        for rows, block in self.blocks():
            refused = refused_entries(block, gaps_allowed)
            if not refused.any():
                continue
            if sparse.issparse(block):
                entries = block.tocoo()
                yield rows.start + entries.row[refused], entries.col[refused], entries.data[refused]
            else:
                bad_rows, bad_columns = np.nonzero(refused)
                yield rows.start + bad_rows, bad_columns, block[refused]


def refused_entries(block: Any, gaps_allowed: bool) -> np.ndarray:
    """Which of a block's stored entries are infinite, or missing where that is not allowed."""
    entries = block.data if sparse.issparse(block) else block
    return np.isinf(entries) if gaps_allowed else ~np.isfinite(entries)


def as_table(X: Any) -> Table:
    """Check the shape and the type of `X`. Whether its values are finite is left to the first pass over them."""
    if isinstance(X, Table):
        return X
    table = Table(X)
    vars(table)["_has_callers_positions"] = True
    return table


def counts_from_zero(labels: Sequence[Any]) -> bool:
    if not (isinstance(labels[0], numbers.Integral) and labels[0] == 0):
        return False
    if hasattr(labels, "step"):  # A range, or pandas's index of one.
        return bool(labels.step == 1)
    return all(isinstance(label, numbers.Integral) and label == j for j, label in enumerate(labels))


def _as_list(labels: Any) -> Sequence[Any]:
    return labels.tolist() if hasattr(labels, "tolist") else labels  # An index is slow to go through.


def _texts(argument: str, given: Any, count: int, line: str) -> tuple[str, ...]:
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a sequence with an entry for each {line}, not {type(given).__name__}.")
    if (length := arguments.length_of(given)) in (None, count):
        texts = tuple(map(as_text, islice(given, count + 1)))
        if len(texts) == count:
            return texts
        length = len(texts) if len(texts) < count else None
    found = "more" if length is None else arguments.count_text(length)
    raise ValueError(f"{argument} must have an entry for each {line} ({count:,}), but it has {found}.")
