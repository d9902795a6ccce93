"""Columns that describe the samples and are no variables: those of the data's file, or of a second one."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .grid import Strips
from .part import Part
from .wording import shorten

Cells = dict[str, np.ndarray]  # by name, an object for each sample: a float, which is NaN if missing, or a text


def set_aside(part: Part, names: Sequence[str], keyword: str) -> Cells:
    """Take these out of the variables. Returns their cells, for every sample of the file."""
    grid, cells = part.grid, {}
    for name, strips in part.find(keyword, names).items():
        own, others = (strips.rows, strips.columns) if part.transposed else (strips.columns, strips.rows)
        if len(own) != 1 or others:
            line = "row" if part.transposed else "column"
            raise ValueError(f"{shorten(name)!r} must name just one {line}, with a cell for each sample")
        if not part.transposed and own[0] == grid.label_column:
            cells[name] = np.array([label or math.nan for label in part.row_names], object)
        elif not part.transposed and own[0] in grid.not_data.get("text", Strips()).columns:
            raise ValueError(f"the text in {shorten(name)!r} is not read from {grid.kind}; give it in a CSV file")
        else:
            cells[name] = _cells(part, own[0])
        part.kept_rows.difference_update(strips.rows)
        part.kept_columns.difference_update(strips.columns)
        part.set_aside(strips, "describing the samples")
    return cells


def _cells(part: Part, at: int) -> np.ndarray:
    values = part.grid.values[[at], :] if part.transposed else part.grid.values[:, [at]]
    cells = (values.toarray() if sparse.issparse(values) else values).ravel().astype(float).astype(object)
    for column, (rows, texts) in part.grid.text.items():
        if part.transposed and at in rows:
            cells[column] = texts[rows.index(at)]
        elif not part.transposed and column == at:
            cells[rows] = texts
    return cells
