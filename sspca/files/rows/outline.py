"""Find the parts of a table from its first rows: titles, header, row labels and data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import repeat

from .. import conventions, vocabulary
from ..conventions import Convention, Preamble
from ..grid import find_label_column
from ..request import ReadOptions, split_lists
from ..wording import setting, shorten
from .body import COLUMNS_JUDGED, Body, Row, is_blank, is_comment, is_index, is_value, mostly_words
from .cells import PADDING, is_number, is_word
from .header import Header, count_axis_rows, find_header, misfit


@dataclass(frozen=True)
class Outline:
    width: int  # cells in a row, not counting those that a trailing separator adds
    names: list[str] | None
    label_column: int | None
    data: list[Row]  # the sample from its first row of data on
    skipped: Sequence[Row] = ()  # above the data
    header: Header = field(default=Header(None, 0))
    annotation_rows: Sequence[Row] = ()  # between the header and the data
    kept_rows: Sequence[Row] = ()  # likewise, but `keep` makes them data
    convention: Convention | None = None
    preamble: Preamble | None = None


def find_outline(sample: list[Row], options: ReadOptions) -> Outline:
    """Outline a table, given its first rows."""
    rows = [Row(line, list(map(str.strip, cells, repeat(PADDING)))) for line, cells in sample if not is_blank(cells)]
    if not rows:
        raise ValueError("there is nothing in it" + (f" after {setting('skip', options.skip)}" if options.skip else ""))
    if options.may_lack_numbers and len(rows) > 1 and not any(is_number(cell) for row in rows for cell in row.cells):
        return _outline_of_text(rows, options)
    announced = None if options.header is False else conventions.by_preamble([row.cells for row in rows])
    convention, preamble = announced or (None, None)
    if preamble:
        header = Header(rows[preamble.header], preamble.header + 1)
        start = header.start + preamble.n_annotation_rows
        body, end = _announced_body(rows[preamble.header], rows[start:]), len(rows)
    else:
        body, end = _first_body(rows)
        header = find_header(rows[:end], body, options)
        start = header.start + (count_axis_rows(header.names, rows[header.start : end], body) if header.names else 0)
    if start >= end:
        raise ValueError("it has a header but no rows of data")

    full = [row.cells for row in rows[start:end] if len(row.cells) >= body.width] or [[""] * body.width]
    names, width = _fit_header(header.names, full, body.width, options)
    convention = convention or conventions.by_header(names or ())
    label_column = _find_labels(names, full, width, convention, options)
    if label_column is None and names and names[0] not in options.may_keep:
        label_column = header.index_column
    used = {row.line for row in (header.levels if header.is_joined else [header.names]) if row}
    skipped = [row for row in rows[: header.start] if row.line not in used]
    aside = [row for row in rows[header.start : start] if row.cells[0] not in options.may_keep]
    kept = [row for row in rows[header.start : start] if row.cells[0] in options.may_keep]
    return Outline(width, names, label_column, rows[start:], skipped, header, aside, kept, convention, preamble)


def _outline_of_text(rows: list[Row], options: ReadOptions) -> Outline:
    """With no numbers to go by, the header is the first row that is full, but perhaps for its corner."""
    width = len(rows[len(rows) // 2].cells)
    top = next((i for i, row in enumerate(rows[:-1]) if row.cells[-1] and len(row.cells) >= width - 1), 0)
    full = [row.cells for row in rows[top + 1 :] if len(row.cells) >= width] or [[""] * width]
    names, width = _fit_header(rows[top], full, width, options)
    label_column = _find_labels(names, full, width, None, options)
    return Outline(width, names, label_column, rows[top + 1 :], rows[:top], Header(rows[top], top + 1))


def _announced_body(header: Row, below: list[Row]) -> Body:
    rows = [row for row in below if not row.cells[0].startswith("!")]
    if not rows:
        raise ValueError(f"the table under the header on line {header.line} ({shorten(header.cells[0])}) has no rows")
    return Body(rows)


def _first_body(rows: list[Row]) -> tuple[Body, int]:
    """The body of the first table, and the index of a row where another may start, which must have no say in it."""
    body = Body(rows)
    anchor = next((i for i, row in enumerate(rows) if body.is_data(row.cells) and not is_comment(row.cells)), len(rows))
    for end in range(anchor + 2, len(rows)):
        above, (line, cells) = rows[end - 1], rows[end]
        stands_apart = line > above.line + 1 or len(cells) != len(above.cells)
        if stands_apart and not is_comment(cells) and _is_only_words(cells[:COLUMNS_JUDGED]):
            return Body(rows[:end]), end
    return body, len(rows)


def _is_only_words(cells: list[str]) -> bool:
    return any(map(is_word, cells)) and not any(map(is_value, cells))


def _fit_header(
    header: Row | None, data: list[list[str]], width: int, options: ReadOptions
) -> tuple[list[str] | None, int]:
    """A name for each column, and the width without the columns that trailing separators make."""
    names = header.cells if header else []
    while width > 1 and is_blank(names[width - 1 : width]) and not any(cells[width - 1] for cells in data):
        width -= 1
    if header is None:
        return None, width
    while len(names) > width:
        if names[-1]:
            raise misfit(header, width)
        names = names[:-1]
    if len(names) == width - 1 and (options.labels == "1" or is_index([cells[0] for cells in data])):
        names = ["", *names]  # R writes nothing above its row names
    if len(names) != width:
        raise misfit(header, width)
    return names, width


def _find_labels(
    names: list[str] | None, data: list[list[str]], width: int, convention: Convention | None, options: ReadOptions
) -> int | None:
    """The column that labels the rows: the first in use, if it holds words or has no name.

    With variables in rows the labels are their names, and worth looking further for.
    """
    if options.labels is not None:
        return find_label_column(options.labels, names or [f"V{j + 1}" for j in range(width)])
    if names and convention:
        j = convention.label_column(names)
        j = 0 if j is None and convention.preamble else j
        if j is not None and names[j] not in options.may_keep:
            return j
    if options.transpose and names and _names_the_variables(names[0], [cells[0] for cells in data], options):
        return 0
    codes = split_lists(options.na_values)
    for j in range(width):
        column = [cells[j] for cells in data if cells[j] not in codes]
        if any(column) or (names and names[j]):
            unnamed = names is not None and names[j] in ("", "Unnamed: 0")
            if (unnamed or mostly_words(column)) and not (names and names[j] in options.may_keep):
                return j
            if not options.transpose:
                return None
    is_last = (
        options.transpose and names and _names_the_variables(names[-1], [cells[width - 1] for cells in data], options)
    )
    return width - 1 if is_last else None


def _names_the_variables(name: str, column: list[str], options: ReadOptions) -> bool:
    """Whether a column of numbers is an axis or an identifier. With variables in rows, neither is a sample."""
    if name in options.may_keep | options.may_exclude or 2 * len(set(column)) <= len(column):
        return False
    is_whole = all(cell.isdecimal() for cell in column if is_number(cell))
    return vocabulary.is_axis(name) or (is_whole and vocabulary.is_identifier(name))
