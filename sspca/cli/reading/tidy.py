"""Turn a table as the file has it into samples by variables, and note everything that is set aside."""

from __future__ import annotations

import csv
import difflib
import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from . import matrix, suspects
from .cells import is_number, is_quantity
from .table import ReadOptions, Table, TextCells, counted, listing, shorten

_PANDAS_INDEX = re.compile(r"Unnamed: 0(\.\d+)*")


@dataclass(frozen=True)
class Data:
    """Finite numbers, a row for each sample, with what the user should hear about them."""

    values: Any
    names: list[str]
    labels: list[str] | range  # of the samples; failing that, their numbers in the file
    kind: str
    notes: list[str]
    warnings: list[str]


def tidy(table: Table, options: ReadOptions) -> Data:
    if 0 in table.values.shape:
        raise ValueError("it has {} rows and {} columns".format(*table.values.shape))
    part = _Selection(table, options)
    part.set_aside_labels()
    part.exclude()
    part.set_aside_non_numbers()
    part.set_aside_summary()
    if not (part.rows.any() and part.columns.any()):
        raise ValueError("no numbers are left: " + "; ".join(table.notes))
    if options.covariance:
        part.match_rows_to_columns()
    else:
        table.warnings += suspects.find(table, part.column_names, part.rows, part.columns)
    fill = part.settle_missing()

    values = matrix.select(table.values, part.rows, part.columns, options)
    names, labels = part.variable_names(), part.sample_labels()
    if part.transposed:
        values = values.T
    if fill:
        values = matrix.fill_with_means(values, options)
    return Data(values, _unique(names, table.notes), labels, table.kind, table.notes, table.warnings)


class _Selection:
    """The rows and columns still in use. Nothing moves until the end, so that errors can point into the file."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        n_rows, width = table.values.shape
        self.rows, self.columns = np.ones(n_rows, bool), np.ones(width, bool)
        self.transposed = options.transpose and not options.covariance
        self._doubtful = matrix.doubtful_columns(table.values)
        self.column_names = _or_numbered(table.column_names, width)

    def set_aside_labels(self) -> None:
        table = self.table
        if table.label_column is not None:
            self.columns[table.label_column] = False
            name = table.column_names[table.label_column] if table.column_names else ""
            role = "variable names" if self.transposed else "row labels"
            table.notes.append(f"{role}: column {table.label_column + 1}" + (f" ({shorten(name)})" if name else ""))
        indexes = [j for j, name in enumerate(table.column_names or []) if _PANDAS_INDEX.fullmatch(name)]
        self._set_aside([j for j in indexes if self.columns[j]], "set aside as an index saved by pandas")

    def exclude(self) -> None:
        """Drop what --exclude names: columns, or failing that rows."""
        if not self.options.exclude:
            return
        n_rows = len(self.rows)
        row_names = _or_numbered(self.table.row_names, n_rows) if self.transposed else self.table.row_names or []
        in_columns, in_rows = _positions(self.column_names), _positions(row_names)
        if self.transposed and self.table.row_names is None:  # V1 is then a variable, so a row
            in_columns = _positions(self.table.column_names or [])
        keys = []
        for item in self.options.exclude:
            is_name = item in in_columns or item in in_rows
            keys += [item] if is_name else [key.strip() for key in next(csv.reader([item]), []) if key.strip()]
        for key in keys:
            if key in in_columns:
                self.columns[in_columns[key]] = False
            elif key in in_rows:
                self.rows[in_rows[key]] = False
            else:
                close = difflib.get_close_matches(key, [*in_columns, *in_rows][:50_000], n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"the columns are {listing(self.column_names)}"
                raise ValueError(f"--exclude: no column or row is called {key!r}; {hint}")
        self.table.notes.append(f"excluded: {listing(keys)}")

    def set_aside_non_numbers(self) -> None:
        """Drop the columns of text and those with no values. Raises for text in a column of numbers."""
        table = self.table
        gaps = matrix.find_cells(table.values, np.isnan, self.rows, self.columns & self._doubtful)
        n_numbers = self.rows.sum() - gaps.per_column
        text = sorted((cells.row, j) for j, cells in table.text.items() if self.columns[j])
        for _, j in text:
            cells = table.text[j]
            if n_numbers[j] >= cells.total or is_number(cells.cell) or is_quantity(cells.cell):
                raise self._bad_cell(j, cells)
            if n_numbers[j]:
                name, numbers = shorten(self.column_names[j]), counted(n_numbers[j], "number")
                table.warnings.append(f"{name} is taken for text, such as {shorten(cells.cell)!r}, but has {numbers}")
        self._set_aside(sorted(j for _, j in text), "set aside as text")
        self._set_aside(np.flatnonzero(self.columns & (n_numbers == 0)).tolist(), "set aside as empty")

    def set_aside_summary(self) -> None:
        table = self.table
        if table.row_names and self.rows[-1] and suspects.ends_in_summary(table, self.columns):
            self.rows[-1] = False
            table.notes.append(f"set aside as a summary of the other rows: {table.row_names[-1]}")

    def _bad_cell(self, column: int, cells: TextCells) -> ValueError:
        table = self.table
        ways = ["mend it", f"drop the column with --exclude {shorten(self.column_names[column])!r}"]
        if is_number(cells.cell):
            ways.append("name the file's decimal mark with --decimal")
        elif cells.row == 0 and table.column_names is None:
            ways.append(f"pass --header if this {table.line_word} names the columns")
        elif column == 0:
            ways.append("pass --labels 1 if it labels the rows")
        more = f" ({cells.total:,} such cells in this column)" if cells.total > 1 else ""
        fault = "has another decimal mark than the rest" if is_number(cells.cell) else "is not a number"
        return ValueError(
            f"{table.locate(cells.row, column)}: {shorten(cells.cell)!r} {fault}{more}; {', or '.join(ways)}"
        )

    def _set_aside(self, columns: list[int], why: str) -> None:
        if columns:
            self.columns[columns] = False
            self.table.notes.append(f"{why}: {listing([self.column_names[j] for j in columns])}")

    def match_rows_to_columns(self) -> None:
        """Give a covariance matrix the same variables, in the same order, both ways."""
        table = self.table
        slots = [j for j in range(len(self.columns)) if j != table.label_column]
        if len(slots) != len(self.rows):
            slots = np.flatnonzero(self.columns).tolist()
        if len(slots) != len(self.rows):
            raise ValueError(
                f"--covariance needs a square matrix, but there are {len(self.rows):,} rows and {len(slots):,} columns"
                + {1: "; if the first row names the columns, pass --header", -1: "; if the first column "
                   "labels the rows, pass --labels 1"}.get(len(self.rows) - len(slots), "")
            )  # fmt: skip
        if table.row_names and table.column_names:
            self._order_rows([table.column_names[j] for j in slots], table.row_names)
        elif table.row_names:
            for j, name in zip(slots, table.row_names, strict=True):
                self.column_names[j] = name
        self.rows &= self.columns[slots]
        self.columns[slots] = self.rows

    def _order_rows(self, names: list[str], labels: list[str]) -> None:
        table, position = self.table, _positions(labels)
        if names != labels and len(position) == len(labels) and set(names) == set(labels):
            order = [position[name][0] for name in names]
            table.values, self.rows = table.values[order], self.rows[order]
            table.lines = None if table.lines is None else table.lines[order]
            table.notes.append("the rows were put in the order of the columns")
        elif names != labels:
            label, name = next(pair for pair in zip(labels, names, strict=True) if pair[0] != pair[1])
            table.notes.append(
                f"the row of {shorten(name)!r} is labelled {shorten(label)!r}; the header's names are used"
            )

    def settle_missing(self) -> bool:
        """Refuse or drop missing cells, or else return True: they are to be filled."""
        table, options = self.table, self.options
        infinite = matrix.find_cells(table.values, np.isinf, self.rows, self.columns & self._doubtful).first
        if infinite:
            raise ValueError(f"{table.locate(*infinite)} is infinite; mend it, or mark it as missing with NA")
        gaps = matrix.find_cells(table.values, np.isnan, self.rows, self.columns & self._doubtful)
        if gaps.first is None:
            return False
        cells = counted(gaps.per_row.sum(), "missing cell")
        if options.covariance or options.missing == "error":
            way = "pass --missing mean to fill in each variable's mean, or --missing drop to leave out those samples"
            way = "--covariance needs the whole matrix" if options.covariance else way
            raise ValueError(f"{table.locate(*gaps.first)} has no value ({cells} in all); {way}")

        if self.transposed and (empty := self.rows & (gaps.per_row == self.columns.sum())).any():
            self.rows &= ~empty
            names = list(compress(_or_numbered(table.row_names, len(empty)), empty))
            table.notes.append(f"set aside as empty: {listing(names)}")
            return self.settle_missing()
        if options.missing == "mean":
            table.notes.append(f"filled {cells} with the variable's mean")
            return True
        samples, per_sample = (self.columns, gaps.per_column) if self.transposed else (self.rows, gaps.per_row)
        samples &= per_sample == 0
        if samples.sum() < 2:
            raise ValueError(f"--missing drop leaves {counted(samples.sum(), 'sample')}; try --missing mean")
        table.notes.append(f"dropped {counted(np.count_nonzero(per_sample), 'sample')} with {cells}")
        return False

    def variable_names(self) -> list[str]:
        if self.transposed:
            return list(compress(_or_numbered(self.table.row_names, len(self.rows)), self.rows))
        return list(compress(self.column_names, self.columns))

    def sample_labels(self) -> list[str] | range:
        table = self.table
        labels, kept = (table.column_names, self.columns) if self.transposed else (table.row_names, self.rows)
        numbers = range(1, len(kept) + 1)
        return numbers if labels is None and kept.all() else list(compress(labels or map(str, numbers), kept))


def _or_numbered(names: list[str] | None, count: int) -> list[str]:
    """The names, with V1, V2 and so on, as in R, where the file has none."""
    return [name or f"V{j}" for j, name in enumerate(names or [""] * count, 1)]


def _positions(names: list[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for j, name in enumerate(names):
        positions.setdefault(name, []).append(j)
    return positions


def _unique(names: list[str], notes: list[str]) -> list[str]:
    """Tell repeated names apart as R and pandas do: a, a.1, a.2."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    repeats, unique = Counter[str](), []
    for name in names:
        new = name
        while repeats[name] and (new := f"{name}.{repeats[name]}") in taken:
            repeats[name] += 1
        repeats[name] += 1
        taken.add(new)
        unique.append(new)
    notes.append("repeated names were numbered: " + listing([b for a, b in zip(names, unique, strict=True) if a != b]))
    return unique
