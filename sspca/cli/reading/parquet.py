"""Read a Parquet file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..extras import import_extra
from .source import Source
from .table import ReadOptions, Table, TextCells, find_label_column, require_memory

_ROWS_PER_STEP = 1 << 14


def read_parquet(source: Source, options: ReadOptions) -> Table:
    file = import_extra("pyarrow.parquet", "files", "reading Parquet").ParquetFile(source.stream)
    schema, n_rows = file.schema_arrow, file.metadata.num_rows
    width = len(schema)
    require_memory(8 * width * (n_rows + min(n_rows, _ROWS_PER_STEP)), f"{n_rows:,} rows of {width:,} columns", options)

    # pandas stores an index as columns at the end. Without a name they are set aside like the index of a CSV file.
    index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
    table = Table(np.full((n_rows, width), np.nan, order="F"), "Parquet", list(schema.names))
    for j, column in enumerate(schema):
        if column.name in index or not _is_numeric(column.type):
            table.text[j] = TextCells(n_rows, 0, "")
    label = options.labels or next(iter(index), None)
    if label:
        table.label_column = find_label_column(label, schema.names)
    elif 0 in table.text or options.transpose:
        table.label_column = min(table.text, default=None)

    start, labels = 0, []
    for batch in file.iter_batches(_ROWS_PER_STEP):
        for j, column in enumerate(batch.columns):
            if j == table.label_column:
                labels += ["" if value is None else str(value) for value in column.to_pylist()]
            elif j not in table.text:
                numbers = column.cast("float64", safe=False).to_numpy(zero_copy_only=False)
                table.values[start : start + len(batch), j] = numbers
        start += len(batch)
    table.row_names = labels or None
    return table


def _is_numeric(kind: Any) -> bool:
    from pyarrow import types

    return types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)
