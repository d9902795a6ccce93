"""Cut lines into cells with the csv module, and find the separator to do it by."""

from __future__ import annotations

import csv
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain

from ..csv_cells import read_cells
from ..wording import option
from .body import Row, is_blank
from .cells import PADDING, is_number

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_QUOTED = re.compile(r'"[^"]*"')
_CHARS_JUDGED = 2000
_LONGEST_CELL = 1 << 22  # MaxQuant's lists of identifiers pass the csv module's own limit


def guess_separator(lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most text in cells that are numbers, and about as many cells in each line."""
    lines = lines[-50:]
    starts = [line[:_CHARS_JUDGED] for line in lines]
    pieces = starts + [line[-_CHARS_JUDGED:] for line in lines if len(line) > 2 * _CHARS_JUDGED]

    def score(sep: str) -> float:
        rows = (next(_reader([line], sep)) for line in pieces)
        cells = (cell.strip(PADDING) for row in rows if len(row) > 1 for cell in row)
        # Spaces are common inside cells, so they have to win clearly.
        return sum(len(cell) for cell in cells if is_number(cell)) * (0.5 if sep == " " else 1)

    present = [sep for sep in SEPARATORS if any(sep in line for line in pieces) and sep != decimal]
    if len(present) < 2:
        return next(iter(present), ",")
    unquoted = [_QUOTED.sub("x", line) for line in lines]
    scores = {sep: score(sep) * _n_alike(unquoted, sep) ** 3 for sep in present}
    # Cells may hold lists, as in 100;250;400, but they do not hold tabs, unless as padding.
    n_tabbed = sum(bool(re.search(r"[^,;|\s]\t+[^,;|\s]", line)) for line in starts)
    if scores.get("\t") and 2 * n_tabbed > len(lines):
        present = [sep for sep in present if sep.isspace()]
    return max(present, key=scores.__getitem__)


def _n_alike(lines: list[str], sep: str) -> float:
    """The most lines that the separator cuts into one and the same number of cells."""
    counts = Counter(len(line.split()) - 1 if sep == " " else line.rstrip().rstrip(sep).count(sep) for line in lines)
    del counts[0], counts[-1]
    return max(counts.values(), default=0.5)


class _CellLimit:
    """The csv module has one limit for all threads, so the last reader to leave restores it."""

    lock = threading.Lock()
    n_readers = 0
    usual = 0


@contextmanager
def allowing_long_cells() -> Iterator[None]:
    with _CellLimit.lock:
        if not _CellLimit.n_readers:
            _CellLimit.usual = csv.field_size_limit(max(_LONGEST_CELL, csv.field_size_limit()))
        _CellLimit.n_readers += 1
    try:
        yield
    finally:
        with _CellLimit.lock:
            _CellLimit.n_readers -= 1
            if not _CellLimit.n_readers:
                csv.field_size_limit(_CellLimit.usual)


def _reader(lines: Iterable[str], sep: str) -> Iterator[list[str]]:
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
        lines = (line if " " in line else line.replace("\u00a0", " ") for line in lines)  # pasted from a web page
    return read_cells(lines, sep, skipinitialspace=True)


def split_lines(lines: list[str], following: Iterator[str], sep: str, first_line: int) -> tuple[list[Row], int]:
    """The rows in `lines` that are not empty, and the next line's number. A quoted cell may run on into `following`."""
    n_read = 0

    def feed() -> Iterator[str]:
        nonlocal n_read
        for text in chain((line + "\n" for line in lines), following):
            n_read += 1
            yield text
        raise csv.Error("unexpected end of data")  # asked for only from inside quotes

    reader, rows = _reader(feed(), sep), []
    while n_read < len(lines):
        line = first_line + n_read
        try:
            cells = next(reader)
        except csv.Error as error:
            raise ValueError(
                f"line {line} has a quote that is never closed, or needs {option('sep')} ({error})"
            ) from None
        if first_line + n_read > line + 1:
            _refuse_swallowed_rows(cells, sep, line, first_line + n_read - 1)
        if len(cells) > 1 or not is_blank(cells):
            rows.append(Row(line, cells))
    return rows, first_line + n_read


def _refuse_swallowed_rows(cells: list[str], sep: str, first: int, last: int) -> None:
    """Two stray quotes make one cell of all the rows between them, and no reader would notice."""
    for column, cell in enumerate(cells, 1):
        if "\n" in cell and sum(map(is_number, re.split(f"[\n{re.escape(sep)}]", cell))) >= max(2, len(cells) // 2):
            raise ValueError(f"line {first}, column {column}: a stray quote joins the rows from here to line {last}")
