"""Tell the rows of data from what stands among and below them: remarks, footers, or a second table."""

from __future__ import annotations

import re

from ..request import ReadOptions
from ..wording import counted, setting, shorten
from .body import Row, is_blank, is_comment, is_value
from .cells import PADDING, is_number, is_word
from .outline import Outline

_MOST_HELD = 1000


class Triage:
    """Takes the rows in the file's order. One without numbers is held back until what follows shows what it is."""

    def __init__(self, outline: Outline, options: ReadOptions) -> None:
        self.skipped: list[Row] = []
        self.empty_lines: list[int] = []  # of separators only, with data below them
        self._outline, self._options = outline, options
        self._headers = [_filled(row.cells) for row in (outline.header.names, *outline.header.levels) if row]
        self._next_line = outline.data[0].line
        self._held: list[Row] = []
        self._held_empty: list[int] = []
        self._after_gap = False  # whether a blank line has come since the last sample

    def is_amid_samples(self, line: int) -> bool:
        """Whether this line follows a sample directly, so that regular rows from it on need no look."""
        return line == self._next_line and not (self._held or self._after_gap)

    def pass_samples(self, n_lines: int) -> None:
        self._next_line += n_lines

    def is_excluded(self, row: Row) -> bool:
        column = self._outline.label_column
        return (
            column is not None and "".join(row.cells[column : column + 1]).strip(PADDING) in self._options.may_exclude
        )

    def samples_among(self, rows: list[Row]) -> list[Row]:
        samples = []
        for row in rows:
            if self.is_amid_samples(row.line) and self._is_plainly_data(row.cells):
                samples.append(row)
                self._next_line += 1
                continue
            self._after_gap |= row.line > self._next_line
            self._next_line = row.line + 1
            if is_blank(row.cells):
                self._held_empty.append(row.line)
                self._after_gap = True
            elif self._is_remark(row.cells) or (self.is_excluded(row) and not self._fits(row.cells)):
                self.skipped.append(row)
            elif self._may_interrupt(row) and len(self._held) < _MOST_HELD:
                self._held.append(row)
            else:
                self._refuse_second_table()
                self.empty_lines += self._held_empty
                samples += [*self._release(), self.fitting(row)]
        return samples

    def last_samples(self) -> list[Row]:
        """What is still held at the end of the file, less its footer."""
        start = next((i for i, row in enumerate(self._held) if self._starts_footer(row)), len(self._held))
        self._held, footer = self._held[:start], self._held[start:]
        samples = self._release()
        self.skipped = sorted(self.skipped + footer)
        return samples

    def fitting(self, row: Row) -> Row:
        """The row, unless it is ragged."""
        width, cells = self._outline.width, row.cells
        if self._fits(cells):
            return row
        at = len(cells) if len(cells) < width else next(j for j in range(width, len(cells)) if cells[j].strip(PADDING))
        fault = "is absent" if at >= len(cells) else f"holds {shorten(cells[at])!r}"
        raise ValueError(
            f"line {row.line}, column {at + 1} {fault}: the table has {counted(width, 'column')}, "
            f"and this line, which starts with {shorten(cells[0])!r}, has {len(cells)}"
        )

    def _is_plainly_data(self, cells: list[str]) -> bool:
        return len(cells) == self._outline.width > 1 and (is_number(cells[-1]) or is_number(cells[1]))

    def _fits(self, cells: list[str]) -> bool:
        return len(cells) >= self._outline.width and is_blank(cells[self._outline.width :])

    def _is_remark(self, cells: list[str]) -> bool:
        return is_comment(cells) and not (self._fits(cells) and any(is_number(c.strip(PADDING)) for c in cells[1:]))

    def _may_interrupt(self, row: Row) -> bool:
        if self.is_excluded(row) or (self._options.may_lack_numbers and self._fits(row.cells)):
            return False
        values = (cell for cell in row.cells[1:] if is_value(cell.strip(PADDING)))
        if next(values, None) is None:
            return True
        if not (self._after_gap or self._held):
            return False
        is_title = not self._fits(row.cells) and is_word(row.cells[0].strip(PADDING)) and next(values, None) is None
        return (is_title and not self._has_usual_label(row)) or _filled(row.cells) in self._headers

    def _refuse_second_table(self) -> None:
        """Raise if the rows that are held, which have data below them, are the top of another table."""
        titles = [row for row in self._held if self._is_title(row)]
        headers = [row for row in self._held if self._is_header(row, stands_apart=self._after_gap or bool(titles))]
        ragged_titles = [row for row in titles if not self._fits(row.cells)]
        if not (headers or ragged_titles):
            return
        line, cells = min(titles + headers)
        start = f"line {line} ({shorten(', '.join(_filled(cells)[:9]))!r})"
        cause = f"a second table starts at {start}" if headers else f"a second table may start at {start}"
        raise ValueError(
            f"{cause}; pass {setting('last_line', line - 1)} to read the first or {setting('skip', line - 1)} "
            "to read the second, or delete what stands between them if they are one"
        )

    def _is_title(self, row: Row) -> bool:
        is_bare = not self._fits(row.cells) or is_blank(row.cells[1:])
        return is_bare and is_word(row.cells[0].strip(PADDING)) and not self._has_usual_label(row)

    def _is_header(self, row: Row, stands_apart: bool) -> bool:
        names = _filled(row.cells)
        are_names = 1 < len(names) == len(set(names)) and all(map(is_word, names)) and not self._has_usual_label(row)
        # With variables in rows, files that were strung together give more variables, and get a warning.
        return (names in self._headers and not self._options.transpose) or (
            stands_apart and (are_names or names in self._headers)
        )

    def _starts_footer(self, row: Row) -> bool:
        first = next(iter(_filled(row.cells)))
        if not is_word(first) or self._has_usual_label(row):
            return False
        is_sentence = " " in first or ":" in first or self._outline.label_column is None
        return self._after_gap or (is_sentence and self._is_title(row))

    def _has_usual_label(self, row: Row) -> bool:
        """Whether a row starts as the first sample does, but for its digits."""
        labels = (cells[0].strip(PADDING) for cells in (row.cells, self._outline.data[0].cells))
        return len({re.sub(r"\d+", "0", label) for label in labels}) == 1 and bool(row.cells[0].strip(PADDING))

    def _release(self) -> list[Row]:
        """The rows that were held, as rows of data."""
        rows, self._held, self._held_empty, self._after_gap = self._held, [], [], False
        samples = []
        for row in rows:
            # With variables in rows, a row of words is what a column of text is otherwise.
            is_text = self._options.transpose and self._fits(row.cells) and _is_words(row.cells[: self._outline.width])
            if is_text and row.cells[0].strip(PADDING) not in self._options.may_keep:
                self.skipped.append(row)
            else:
                samples.append(self.fitting(row))
        return samples


def _filled(cells: list[str]) -> list[str]:
    return [trimmed for cell in cells if (trimmed := cell.strip(PADDING))]


def _is_words(cells: list[str]) -> bool:
    return 2 * sum(is_word(cell.strip(PADDING)) for cell in cells[1:]) > len(cells) - 1
