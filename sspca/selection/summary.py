"""What the three results share: how they print, and how they become frames."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from sspca._display import html_table
from sspca._result import _Frozen
from sspca.solver.options import Status


class Summary(NamedTuple):
    """Sentences above and below a table of two columns."""

    above: list[str]
    header: tuple[str, str]
    rows: Sequence[tuple[str, str]]
    below: list[str]


class Summarised(_Frozen, ABC):
    @abstractmethod
    def _summary(self) -> Summary: ...

    def _repr_html_(self) -> str:
        return html_table(*self._summary())

    def __repr__(self) -> str:
        above, header, rows, below = self._summary()
        rows = [header, *rows] if rows else []
        width = max((len(label) for label, _ in rows), default=0)
        table = [f"  {label:<{width}}  {value}" for label, value in rows]
        return "\n".join([*map(_line_each, above), *table, *map(_line_each, below)])


def ending(status: Status, done: str) -> list[str]:
    """A sentence for a call that was cut short, and none for one that was not."""
    how = {Status.TIME_LIMIT: "Stopped at the time limit", Status.INTERRUPTED: "Interrupted"}
    return [f"{how[status]}, after {done}."] if status in how else []


def independence(is_grouped: bool) -> str:
    if is_grouped:
        return "It assumes that the groups are independent."
    return "It assumes independent samples: related ones need groups."


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _line_each(sentences: str) -> str:
    return re.sub(r"(?<=\w\.) (?=[A-Z])", "\n", sentences)
