"""What a reader is asked for, and the memory that it may take."""

from __future__ import annotations

import csv
import io
import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from sspca.input import arguments
from sspca.system.memory import available_memory, format_bytes
from sspca.system.threads import MAX_THREADS

from .csv_cells import read_cells
from .wording import option

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `sspca.read`, checked. None leaves the matter to the reader."""

    transpose: bool = False
    covariance: bool = False
    exclude: Sequence[str] = ()
    keep: Sequence[str] = ()
    missing: str = "error"
    na_values: Sequence[str] = ()
    header: bool | None = None
    labels: str | None = None
    skip: int = 0
    last_line: int | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    memory_limit: float | None = None
    n_threads: int | None = None

    may_lack_numbers = False  # True for a second file, whose columns describe the samples

    def __post_init__(self) -> None:
        for name, (what, convert) in _CHECKS.items():
            value = getattr(self, name)
            if value is not getattr(ReadOptions, name):
                try:
                    vars(self)[name] = convert(value)
                except (LookupError, TypeError, ValueError, OverflowError):
                    raise ValueError(f"{option(name)}: expected {what}, got {arguments.shown(value)}") from None

    @cached_property
    def may_exclude(self) -> frozenset[str]:
        """Every name that `exclude` can mean, for use before the file's names are known."""
        return frozenset([*self.exclude, *split_lists(self.exclude)])

    @cached_property
    def may_keep(self) -> frozenset[str]:
        return frozenset([*self.keep, *split_lists(self.keep)])


class SecondFileOptions(ReadOptions):
    may_lack_numbers = True


def split_lists(items: Iterable[str], whole: Container[str] = ()) -> list[str]:
    """The names in these items, each of which is one of `whole`, or else a list with commas."""
    names = []
    for item in items:
        is_name = item in whole or "\n" in item or "\r" in item
        names += [item] if is_name else [name.strip() for name in _split_list(item) if name.strip()]
    return names


def _split_list(item: str) -> list[str]:
    try:
        return next(read_cells([item]), [])
    except csv.Error:  # Only one name can be too long for it.
        return [item]


def quoted(name: str) -> str:
    """The name as a list of one, whatever commas it has."""
    return '"{}"'.format(name.replace('"', '""'))


def _provided(holds: object, value: Any) -> Any:
    if not holds:
        raise ValueError
    return value


def _truth(value: Any) -> bool:
    return _provided(isinstance(value, bool | np.bool_), bool(value))


def _count(value: Any) -> int:
    return _provided(
        isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0, min(int(value), sys.maxsize)
    )


def _threads(value: Any) -> int:
    is_all = isinstance(value, Real) and value == -1
    return -1 if is_all else _provided(1 <= _count(value) <= MAX_THREADS, int(value))


def _bytes(value: Any) -> float:
    amount = float(min(_provided(isinstance(value, Real), value), sys.maxsize))
    return _provided(amount >= 0, amount)


def _missing(value: Any) -> str:
    return _provided(isinstance(value, str) and value in ("error", "mean", "pairwise", "drop"), value)


def _name(value: Any) -> str:
    return _provided(isinstance(value, str | Real) and not isinstance(value, bool), str(value))


def _names(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    return (
        (_name(value),)
        if isinstance(value, str | Real)
        else tuple(map(_name, arguments.listed("", value, arguments.MOST_LISTED)))
    )


def _codes(value: Any) -> tuple[str, ...]:
    if not isinstance(value, Mapping):
        return _names(value)
    pairs = (f"{_name(name)}={code}" for name, codes in value.items() for code in _names(codes))
    return tuple(map(quoted, pairs))


def _separator(value: Any) -> str:
    sep = _SEPARATORS.get(value, value)
    return _provided(len(sep) == 1 and sep not in '"\r\n.+-' and not sep.isalnum(), sep)


def _encoding(value: Any) -> str:
    io.TextIOWrapper(io.BytesIO(), value)
    return str(value)


_CHECKS: dict[str, tuple[str, Any]] = {
    **dict.fromkeys(["transpose", "covariance", "header"], ("True or False", _truth)),
    **dict.fromkeys(["exclude", "keep"], (f"a name, or up to {arguments.MOST_LISTED:,}", _names)),
    **dict.fromkeys(["skip", "last_line"], ("a whole number from 0 up", _count)),
    **dict.fromkeys(["sheet", "layer"], ("a name", _name)),
    "missing": ("'error', 'mean', 'pairwise' or 'drop'", _missing),
    "na_values": (f"a code such as -999, up to {arguments.MOST_LISTED:,}, or a dict of them by variable", _codes),
    "labels": ("a column's name, or its number from 1", _name),
    "sep": ("one character that is no part of a number, or tab, space, comma or semicolon", _separator),
    "decimal": ("point or comma", _DECIMALS.__getitem__),
    "encoding": ("the name of an encoding, such as cp1250 or shift_jis", _encoding),
    "n_threads": (f"a number from 1 to {MAX_THREADS}, or -1 for all CPUs", _threads),
    "memory_limit": ("a number of bytes", _bytes),
}


def memory_limit(options: ReadOptions, held: int = 0) -> float:
    return available_memory() + held if options.memory_limit is None else options.memory_limit


def require_memory(n_bytes: float, what: str, options: ReadOptions, held: int = 0) -> None:
    """Refuse to read `what` if it cannot fit. `held` of its bytes are in memory already."""
    limit = memory_limit(options, held)
    if n_bytes > limit:
        allowed = "is available" if options.memory_limit is None else f"is allowed by {option('memory_limit')}"
        raise MemoryError(
            f"{what} would take {format_bytes(n_bytes)} of memory, and {format_bytes(limit)} {allowed}; "
            "a .npy file is read in blocks, and a sparse .npz file stays sparse"
        )


def refuse_options(options: ReadOptions, kind: str, *applicable: str) -> None:
    """Refuse an option that belongs to other formats than this one."""
    for name in ("sep", "encoding", "decimal", "header", "skip", "last_line", "sheet", "labels", "layer"):
        if name not in applicable and getattr(options, name) != getattr(ReadOptions, name):
            raise ValueError(f"{option(name)} does not apply to {kind}")
