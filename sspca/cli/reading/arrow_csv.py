"""A short cut for long, regular text files where pyarrow is installed. It reads them two to three times as fast.

It decides nothing: at anything irregular it gives up, and the ordinary reader reads the file or names the fault.
"""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .builder import TableBuilder
from .cells import is_word
from .source import Source
from .table import ReadOptions, memory_limit

_MIN_BYTES = 1 << 24  # below this, importing pyarrow costs more than it saves
_MAX_WIDTH = 1000  # it works column by column, which is slow on wide tables


def read_with_arrow(source: Source, sep: str, builder: TableBuilder, options: ReadOptions) -> bool:
    """Give the builder all rows of a UTF-8 file and return True, or leave it as it is."""
    layout, first = builder.layout, builder.layout.data[0]
    n_bytes = os.path.getsize(source.path) if source.path else 0
    if n_bytes < _MIN_BYTES or not len(first.cells) == layout.width <= _MAX_WIDTH:
        return False
    text_columns = [j for j, cell in enumerate(first.cells) if j == layout.label_column or is_word(cell)]
    # A cell takes two bytes or more in the file, and eight each in pyarrow's table and in ours.
    if 8 * n_bytes > memory_limit(options) or (builder.decimal is None and sep == ";"):
        return False
    try:
        table = _read(str(source.path), sep, builder, text_columns, options)
    except (ImportError, ValueError):
        return False

    text = {j: table.column(j).to_numpy().tolist() for j in text_columns}
    if any(mark in joined for joined in map("".join, text.values()) for mark in '"\n\r' + "\t" * (sep == " ")):
        return False
    values = np.empty((table.num_rows, layout.width), order="F")
    for j in set(range(layout.width)) - set(text):
        np.concatenate([chunk.to_numpy() for chunk in table.column(j).chunks], out=values[:, j])
    builder.set_columns(values, text, first.line)
    return True


def _read(path: str, sep: str, builder: TableBuilder, text_columns: list[int], options: ReadOptions) -> Any:
    import pyarrow
    from pyarrow import csv

    types = {str(j): "string" if j in text_columns else "float64" for j in range(builder.layout.width)}
    reading = csv.ReadOptions(column_names=list(types), skip_rows=builder.layout.data[0].line - 1)
    reading.use_threads = options.n_threads != 1
    parsing = csv.ParseOptions(delimiter=sep, ignore_empty_lines=False)
    converting = csv.ConvertOptions(column_types=types, null_values=[], decimal_point=builder.decimal or ".")
    with pyarrow.OSFile(path) as file:  # given a name, pyarrow would take its ending for a compression
        return csv.read_csv(file, reading, parsing, converting)
