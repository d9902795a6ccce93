"""Refuse, drop or agree to fill the cells that have no value."""

from __future__ import annotations

import numpy as np

from sspca.input.gaps import notes_on_gaps

from . import masking
from .grid import Strips
from .part import Part
from .wording import briefly, counted, setting, shorten


def settle(part: Part, leaves_gaps: bool) -> bool:
    """Refuse, leave or drop missing cells, or else return True: they are to be filled."""
    grid, options, suspect = part.grid, part.options, part.columns & part.doubtful
    if infinite := masking.find_cells(grid.values, np.isinf, part.rows, suspect).first:
        raise ValueError(f"{grid.locate(*infinite)} is infinite; mend it, or mark it as missing with NA")
    found = masking.find_cells(grid.values, np.isnan, part.rows, suspect)
    if found.first is None:
        return False
    cells = counted(found.per_row.sum(), "missing cell")
    empty_rows = np.flatnonzero(found.per_row == part.columns.sum()).tolist()
    samples, per_sample = (part.columns, found.per_column) if part.transposed else (part.rows, found.per_row)
    n_whole = int(np.count_nonzero(samples & (per_sample == 0)))
    if options.covariance or options.missing == "error":
        way = _way_out(part, n_whole, bool(empty_rows))
        raise ValueError(f"{grid.locate(*found.first)} has no value ({cells} in all); {way}")

    if part.transposed and empty_rows:
        part.kept_rows.difference_update(empty_rows)  # they have no mean
        part.set_aside(Strips(rows=empty_rows), "empty")
        if not part.rows.any():
            raise ValueError("no numbers are left: " + "; ".join(grid.notes))
        return settle(part, leaves_gaps)
    if options.missing == "pairwise":
        grid.notes.append(f"left {cells} out of the covariances")
        return False
    if options.missing == "mean":
        grid.notes.append(f"filled {cells} with the variable's mean")
        if not leaves_gaps:  # Otherwise the fit sees them, and has the same note.
            gaps = found.per_row[part.rows] if part.transposed else found.per_column[part.columns]
            grid.notes += notes_on_gaps(gaps / samples.sum(), lambda j: shorten(part.variable_names()[j]))
        if rows := [i for i in empty_rows if i not in part.kept_rows]:
            grid.warnings.append(
                f"{briefly(list(map(part.name_row, rows)))}: has no value at all, yet counts as a sample; "
                f"if it is none, {part.way_to_drop(rows)}"
            )
        return True
    if n_whole < 2:
        raise ValueError(
            f"{setting('missing', 'drop')} leaves {counted(n_whole, 'sample')}; try {setting('missing', 'mean')}"
        )
    samples &= per_sample == 0
    grid.notes.append(f"dropped {counted(np.count_nonzero(per_sample), 'sample')} with {cells}")
    return False


def _way_out(part: Part, n_whole_samples: int, has_empty_rows: bool) -> str:
    if part.options.covariance:
        return f"{setting('covariance')} needs the whole matrix, or one whole triangle with the diagonal"
    fill = f"{setting('missing', 'mean')} to fill in each variable's mean"
    drop = f"{setting('missing', 'drop')} to leave out those samples"
    if n_whole_samples < 2:
        return f"pass {fill}"
    return f"pass {drop}, or {fill}" if has_empty_rows and not part.transposed else f"pass {fill}, or {drop}"
