"""Take the samples and variables out of a grid, and note everything that is set aside."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sspca.input.sizes import require_room
from sspca.input.table import Table

from . import about_samples, aside, codes, likely_codes, masking, missing_cells, square, suspects
from .grid import Grid
from .part import Part, numbered_repeats
from .request import ReadOptions
from .wording import briefly, option, setting

_BYTES_PER_NAME, _BYTES_PER_ROW = 100, 2


class Reading(NamedTuple):
    """A file's table, and what a front end may say beside it."""

    table: Table
    kind: str
    transposed: bool
    warnings: list[str]  # those of the table's notes that call for a look
    about_samples: about_samples.Cells


def extract(grid: Grid, options: ReadOptions, leaves_gaps: bool, described: Mapping[str, Sequence[str]]) -> Reading:
    if 0 in grid.values.shape:
        raise ValueError("it has {} rows and {} columns".format(*grid.values.shape))
    _require_room_for_names(grid, options)
    part = Part(grid, options)
    part.exclude_and_keep()
    aside.labels(part)
    aside.annotation(part)
    codes.make_missing(part)
    cells: about_samples.Cells = {}
    for keyword, wanted in described.items():
        cells |= about_samples.set_aside(part, wanted, keyword)
    aside.non_numbers(part)
    if not options.covariance:
        aside.summaries(part)
    if not (part.rows.any() and part.columns.any()):
        raise ValueError("no numbers are left: " + "; ".join(grid.notes))
    if options.covariance:
        square.match_rows_to_columns(part)
    else:
        grid.warnings += _about_orientation(part) + suspects.find(part)
    must_fill = missing_cells.settle(part, leaves_gaps)

    values = masking.select(grid.values, part.rows, part.columns, options)
    values = values.T if part.transposed else values
    as_written = part.variable_names()
    names = numbered_repeats(as_written)
    if names != as_written:
        changed = [new for old, new in zip(as_written, names, strict=True) if old != new]
        grid.notes.append(f"repeated names were numbered: {briefly(changed)}")
    if not options.covariance:
        grid.warnings += likely_codes.find(values, names, part.known_extremes(), options)
    if must_fill and not leaves_gaps:
        values = masking.fill_with_means(values, options)
    table = Table(values, tuple(names), part.sample_labels(), (*grid.notes, *grid.warnings))
    kind = grid.kind if grid.convention is None else f"{grid.convention.name}, {grid.kind}"
    samples = part.columns if part.transposed else part.rows
    return Reading(table, kind, part.transposed, grid.warnings, {name: each[samples] for name, each in cells.items()})


def _require_room_for_names(grid: Grid, options: ReadOptions) -> None:
    """A mapped or sparse matrix takes no memory for its shape, but its columns and variables are given names."""
    n_rows, width = grid.values.shape
    n_names = width * (grid.column_names is None) + n_rows * (options.transpose and grid.row_names is None)
    require_room(_BYTES_PER_NAME * n_names + _BYTES_PER_ROW * n_rows, f"naming {n_rows:,} rows and {width:,} columns")


def _about_orientation(part: Part) -> list[str]:
    convention = part.grid.convention
    if convention is None or convention.variables_in_rows == part.transposed:
        return []
    if part.transposed:
        return [
            f"{convention.name} files have their samples in rows; "
            f"unless this one differs, leave out {option('transpose')}"
        ]
    return [
        f"{convention.name} files have their variables in rows, but the columns were taken for the variables; "
        f"unless that is meant, pass {setting('transpose')}"
    ]
