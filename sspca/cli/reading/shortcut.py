"""A short cut for long, regular text files, through pyarrow or a threaded pandas if either is installed.

It decides nothing: at anything irregular it gives up, and the ordinary reader reads the file or names the fault.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from csv import QUOTE_NONE
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sspca.input.tiles import run_all
from sspca.solver.threads import resolve_threads

from . import plain
from .builder import TableBuilder
from .cells import is_word
from .source import Source
from .table import ReadOptions, memory_limit

_MIN_BYTES = 1 << 24  # below this, the import costs more than it saves
_SLAB_BYTES = 1 << 24
_MAX_WIDTH = 1000  # both work column by column, which is slow on wide tables
_LEAST_PANDAS = (3, 1)  # before this it has one thread, and does not round correctly

# The numbers, with room left for the columns of text, and those columns' cells.
Columns = tuple[NDArray[np.float64], dict[int, list[str]]]


class _Request(NamedTuple):
    path: str
    sep: str
    decimal: str
    n_skipped: int  # lines above the data
    width: int
    text_columns: list[int]
    n_threads: int


def read_whole(source: Source, sep: str, builder: TableBuilder, options: ReadOptions) -> bool:
    """Give the builder all rows of a UTF-8 file and return True, or leave it as it is."""
    layout, first = builder.layout, builder.layout.data[0]
    n_bytes = os.path.getsize(source.path) if source.path else 0
    if n_bytes < _MIN_BYTES or not len(first.cells) == layout.width <= _MAX_WIDTH:
        return False
    # A cell takes two bytes or more in the file, and eight each in the library's table and in ours.
    if 8 * n_bytes > memory_limit(options) or (builder.decimal is None and sep == ";"):
        return False
    text_columns = [j for j, cell in enumerate(first.cells) if j == layout.label_column or is_word(cell)]
    path = os.path.abspath(str(source.path))  # pandas would take some relative names for addresses, or expand a ~
    n_threads = resolve_threads(options.n_threads)
    request = _Request(path, sep, builder.decimal or ".", first.line - 1, layout.width, text_columns, n_threads)
    try:
        values, text = _by_either(request)
    except (ImportError, ValueError, OverflowError):
        return False
    if not all(_are_whole_cells(cells, sep) for cells in text.values()):
        return False
    builder.set_columns(values, text, first.line)
    return True


def _are_whole_cells(cells: list[str], sep: str) -> bool:
    """Whether the ordinary reader would have cut the same. For it, a run of spaces and tabs is one separator."""
    joined = "".join(cells)
    return not (any(mark in joined for mark in '"\n\r') or (sep == " " and ("\t" in joined or "" in cells)))


def _by_either(request: _Request) -> Columns:
    try:
        return _by_arrow(request)  # first, as it is imported in a tenth of the time
    except ImportError:
        return _by_pandas(request)


def _by_arrow(request: _Request) -> Columns:
    values, n_rows = np.empty((0, request.width)), 0
    text: dict[int, list[str]] = {j: [] for j in request.text_columns}
    numeric = [j for j in range(request.width) if j not in text]
    for table, share_read in _arrow_slabs(request):
        end = n_rows + table.num_rows
        if end > len(values):  # What is to spare is never touched.
            values, before = np.empty((int(1.1 * end / share_read), request.width), order="F"), values
            values[:n_rows] = before[:n_rows]
        for j in text:
            text[j] += table.column(j).to_numpy().tolist()
        parts = {j: [chunk.to_numpy() for chunk in table.column(j).chunks] for j in numeric}
        _fill(values[n_rows:end], parts, request.n_threads)
        n_rows = end
    return values[:n_rows], text


def _arrow_slabs(request: _Request) -> Iterator[tuple[Any, float]]:
    """Tables of consecutive rows, each with the share of the file read by then. They reuse one another's memory."""
    import pyarrow
    from pyarrow import csv

    types = {str(j): "string" if j in request.text_columns else "float64" for j in range(request.width)}
    reading = csv.ReadOptions(column_names=list(types), skip_rows=request.n_skipped, use_threads=request.n_threads > 1)
    parsing = csv.ParseOptions(delimiter=request.sep, ignore_empty_lines=False)
    converting = csv.ConvertOptions(column_types=types, null_values=[], decimal_point=request.decimal)
    size, start = os.path.getsize(request.path), 0
    with open(request.path, "rb") as lines, pyarrow.OSFile(request.path) as file:
        while start < size:
            lines.seek(start + _SLAB_BYTES)
            lines.readline()
            end = min(size, lines.tell())
            yield csv.read_csv(file.get_stream(start, end - start), reading, parsing, converting), end / size
            start, reading.skip_rows = end, 0


def _by_pandas(request: _Request) -> Columns:
    if tuple(map(int, metadata.version("pandas").split(".")[:2])) < _LEAST_PANDAS:
        raise ImportError("pandas is too old")
    import pandas

    with warnings.catch_warnings(), pandas.option_context("mode.max_threads", request.n_threads):
        warnings.simplefilter("ignore")  # about columns of mixed types, which are refused below
        frame = pandas.read_csv(
            request.path,
            sep=request.sep,
            decimal=request.decimal,
            header=None,
            skiprows=request.n_skipped,
            dtype=dict.fromkeys(request.text_columns, object),
            quoting=QUOTE_NONE,  # so that a row is a line
            na_filter=False,
            skip_blank_lines=False,
            compression=None,
        )
    text = {j: _unquoted(frame.pop(j).tolist(), request.sep) for j in request.text_columns}
    # pandas fills a short row with empty cells.
    if "" in text.get(request.width - 1, ()) or any(dtype.kind not in "iuf" for dtype in frame.dtypes):
        raise ValueError("some cell is missing, or no number")
    if frame.shape[1] + len(text) != request.width:
        raise ValueError("the first row has a trailing separator, or a quoted one")
    values = np.empty((len(frame), request.width), order="F")
    _fill(values, {j: [column.to_numpy()] for j, column in frame.items()}, request.n_threads)
    return values, text


def _fill(values: NDArray[np.float64], parts: dict[int, list[NDArray[Any]]], n_threads: int) -> None:
    """Join each column's parts in its place. Threads help, as most of the time goes to touching new memory."""
    run_all(lambda j: np.concatenate(parts[j], out=values[:, j]), list(parts), n_threads)


def _unquoted(cells: list[str], sep: str) -> list[str]:
    unquoted = plain.unquote("\n".join(cells) + "\n", sep)
    if unquoted is None:
        raise ValueError("it takes a CSV reader to tell the cells apart")
    return unquoted
