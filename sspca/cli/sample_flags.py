"""`--weights`, `--covariates` and `--groups`: each names columns of the data's file, or of a second file."""

from __future__ import annotations

import argparse
import os
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

import sspca
from sspca.files.about_samples import Cells
from sspca.files.reader import read_about_samples
from sspca.files.request import split_lists
from sspca.files.wording import briefly, counted, shorten
from sspca.input.sample_columns import as_levels
from sspca.input.spelling import say

from . import console

_FACTOR = re.compile(r"factor\((.+)\)")


class Source(NamedTuple):
    """Where a flag's columns are. A second file with no names gives all that it has."""

    option: str
    path: str | None
    names: list[str]
    factors: set[str]  # those whose numbers are the codes of categories


def sources(args: argparse.Namespace) -> list[Source]:
    """A flag's value is NAMES, FILE or FILE:NAMES."""
    found = []
    for option in ("sample_weight", "covariates", "groups"):
        for text in getattr(args, option) or ():
            ends = [len(text), *(colon.start() for colon in re.finditer(":", text))]
            path = next(
                (text[:end] for end in ends if os.path.exists(text[:end]) and not os.path.isdir(text[:end])), None
            )
            given = split_lists([text if path is None else text[len(path) + 1 :]])
            if not (path or given):
                raise ValueError(f"{say().option(option)} needs the name of a column or of a file")
            factors = {name: match[1] for name in given if (match := _FACTOR.fullmatch(name))}
            found.append(Source(option, path, [factors.get(name, name) for name in given], set(factors.values())))
    return found


def keywords(sources: list[Source], table: sspca.Table, own: Cells) -> dict[str, Any]:
    """The library's keywords, given the cells that were set aside from the data's own file."""
    found: dict[str, Cells] = {}
    for source in sources:
        cells = _matched(source, table) if source.path else {name: own[name] for name in source.names}
        found.setdefault(source.option, {}).update({name: _typed(source, name, each) for name, each in cells.items()})
    if "covariates" in found:  # Numbered batches would otherwise pass for an amount in silence.
        kinds = {name: {cell for cell in cells if isinstance(cell, str)} for name, cells in found["covariates"].items()}
        said = [f"{name} ({counted(len(levels), 'level') if levels else 'a number'})" for name, levels in kinds.items()]
        console.tell(f"covariates: {briefly(said)}")
    return found


def _matched(source: Source, table: sspca.Table) -> Cells:
    assert source.path is not None
    if table.labels is None:
        raise ValueError(
            f"{source.path} is matched to the samples by label, but the data have none; name their column with --labels"
        )
    return read_about_samples(source.path, table.labels, source.names, source.option)


def _typed(source: Source, name: str, cells: np.ndarray) -> np.ndarray:
    """Text among numbers is more likely a slip than a category, and so are two spellings of one word."""
    spellings: dict[str, str] = {}
    for cell in sorted({cell for cell in cells if isinstance(cell, str)}):
        if (other := spellings.setdefault(unicodedata.normalize("NFKC", cell).casefold().rstrip("."), cell)) != cell:
            console.tell(f"warning: {shorten(name)} has {shorten(other)!r} and {shorten(cell)!r}, which count as two")
    is_text, is_there = np.array([isinstance(cell, str) for cell in cells]), cells == cells  # NaN differs from itself.
    if name in source.factors or source.option == "groups":
        return np.where(is_there, as_levels(cells).astype(object), cells)
    if is_text.any() and (is_there & ~is_text).any():
        way = f", or write 'factor({name})' if it holds categories" * (source.option == "covariates")
        raise ValueError(
            f"{say().option(source.option)}: {shorten(name)!r} has numbers, and also text such as "
            f"{shorten(cells[is_text][0])!r}; mend it{way}"
        )
    return cells
