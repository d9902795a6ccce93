"""The csv module's reader and writer, made to take NUL on Python 3.10 as they do on later ones."""

from __future__ import annotations

import csv
import io
import sys
from collections.abc import Iterable, Iterator
from typing import Any

_REFUSES_NUL = sys.version_info < (3, 11)
_STAND_IN = "\ud800"  # half of a surrogate pair, which no valid text holds


def read_cells(lines: Iterable[str], sep: str = ",", **style: Any) -> Iterator[list[str]]:
    if not _REFUSES_NUL:
        return csv.reader(lines, delimiter=sep, **style)
    return map(_restored, csv.reader(map(_hidden, lines), delimiter=_hidden(sep), **style))


def csv_text(rows: Iterable[Iterable[object]], **style: Any) -> str:
    text = io.StringIO()
    if not _REFUSES_NUL:
        csv.writer(text, **style).writerows(rows)
        return text.getvalue()
    csv.writer(text, **style).writerows([_hidden(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue().replace(_STAND_IN, "\0")


def _hidden(text: str) -> str:
    return text.replace("\0", _STAND_IN)


def _restored(cells: list[str]) -> list[str]:
    return [cell.replace(_STAND_IN, "\0") for cell in cells] if _STAND_IN in "".join(cells) else cells
