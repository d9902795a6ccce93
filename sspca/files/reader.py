"""From a file's name to its Table."""

from __future__ import annotations

import dataclasses
import errno
import os
import textwrap
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sspca.input.sample_columns import by_label
from sspca.input.table import Table
from sspca.input.text import printable
from sspca.system.memory import format_bytes, memory_allowance

from . import about_samples, tenx
from .extraction import Reading, extract
from .formats import read_grid
from .part import Part
from .request import ReadOptions, SecondFileOptions, quoted
from .source import open_source

_LONGEST_CAUSE = 300


def read(
    path: str | os.PathLike[str],
    *,
    transpose: bool = False,
    covariance: bool = False,
    exclude: str | Sequence[str] = (),
    keep: str | Sequence[str] = (),
    missing: Literal["error", "mean", "pairwise", "drop"] = "error",
    na_values: float | str | Sequence[float | str] | Mapping[str, Any] = (),
    header: bool | None = None,
    labels: str | int | None = None,
    skip: int = 0,
    last_line: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layer: str | None = None,
    memory_limit: float | None = None,
    n_threads: int | None = None,
) -> Table:
    """Read a table from a file as people and their tools save it.

    The format is told from the content: delimited text, xlsx, Parquet, .npy, .npz, Matrix Market, ARFF, .h5ad, or a
    10x folder or .h5, also compressed. What is left as None is worked out from the file.

    Parameters
    ----------
    path : str or path
        A file, or a 10x folder.
    transpose : bool
        The file has its variables in rows. A 10x folder or .h5 implies it.
    covariance : bool
        The file holds a covariance or correlation matrix, or one triangle of it. Tell `fit` the same.
    exclude, keep : str or sequence of str
        Names of columns or rows to drop, and of those to use though they would be set aside or warned of.
    missing : {"error", "mean", "pairwise", "drop"}
        Refuse missing cells, fill in the variable's mean, leave them as NaN for `fit`, or leave out the sample.
    na_values : number, str, sequence or dict
        Codes that stand for a missing value, such as -999 or "ND". A dict has them by variable.
    header : bool, optional
        Whether the first row names the columns.
    labels : str or int, optional
        The column that labels the rows, by name or by number from 1.
    skip, last_line : int
        Pass over so many lines, and read no further than this one, counting from 1.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark and the encoding of text.
    sheet : str, optional
        The sheet of an xlsx workbook.
    layer : str, optional
        The matrix of an .h5ad file other than X: a layer, or "raw". In an old 10x .h5, the genome.
    memory_limit : float, optional
        Bytes that the table may take; by default, what is available.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    Table
        Numbers with samples in rows, sparse if the file is. Its `notes` name all that was set aside.

    Raises
    ------
    ValueError
        If the file is faulty or ambiguous. The message names the place, and the keyword that settles it.

    Warns
    -----
    UserWarning
        For what stays in but is probably no measurement. These warnings are among the `notes` too.
    """
    keywords: dict[str, Any] = {name: value for name, value in locals().items() if name != "path"}
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file or a folder, not {type(path).__name__}.")
    reading = read_file(os.fspath(path), ReadOptions(**keywords))
    for warning in reading.warnings:
        warnings.warn(printable(f"{os.fspath(path)}: {warning}"), stacklevel=2)
    return reading.table


def read_file(
    name: str, options: ReadOptions, leaves_gaps: bool = False, described: Mapping[str, Sequence[str]] | None = None
) -> Reading:
    """Read a path, or standard input for "-". Any fault in it raises an error that starts with its name.

    With `leaves_gaps`, the cells that `missing="mean"` would fill stay NaN, for the caller to fill. `described` has,
    for each option that asks for some, the names of columns that describe the samples.
    """
    described = described or {}
    # Text that describes the samples must not be taken for labels or a header, and so be left out of the grid.
    keeping = dataclasses.replace(options, keep=[*options.keep, *chain(*described.values())]) if described else options
    with np.errstate(all="ignore"):  # cells can be NaN or huge
        if name != "-" and os.path.isdir(name):
            with _blaming(name):
                return extract(tenx.read_folder(Path(name), options), options, leaves_gaps, described)
        with open_source(name) as source, _blaming("standard input" if name == "-" else name):
            return extract(read_grid(source, name, keeping), options, leaves_gaps, described)


def read_about_samples(name: str, labels: Sequence[str], wanted: Sequence[str], keyword: str) -> about_samples.Cells:
    """These columns of a second file, or else all of them, for the samples with these labels.

    Its own labels are in the column of text that has them all, or else in the first.
    """
    with np.errstate(all="ignore"), open_source(name) as source, _blaming(name):
        grid = read_grid(source, name, options := SecondFileOptions(labels="1"))
        if grid.column_names is None:
            raise ValueError("it needs a header that names its columns")
        others = [j for j, text in grid.text.items() if set(labels) <= set(text.cells)]
        if others and not set(labels) <= set(grid.row_names or ()):
            source.stream.seek(0)
            grid = read_grid(source, name, options := SecondFileOptions(labels=str(others[0] + 1)))
        part = Part(grid, options)
        every = [quoted(each) for j, each in enumerate(part.column_names) if j != grid.label_column]
        rows = by_label("its first column" if grid.label_column == 0 else "this file", part.row_names, labels)
        cells = about_samples.set_aside(part, list(map(quoted, wanted)) or every, keyword)
        return {column: each[rows] for column, each in cells.items()}


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(f"{name}: {error}") from error
    except Exception as error:  # zlib, zipfile, XML and Arrow each have their own errors for a damaged file
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            cause = str(error) if _is_ours(error) else _lack_of_memory()
            raise MemoryError(f"{name}: {cause}") from error
        if _is_ours(error):
            raise ValueError(f"{name}: {error}") from error
        cause = textwrap.shorten(f"{type(error).__name__}: {error}", _LONGEST_CAUSE)
        raise ValueError(f"{name}: cannot be read, and may be damaged ({cause})") from error


def _lack_of_memory() -> str:
    amount, source = memory_allowance(1)
    return f"reading or mapping it takes more than the {format_bytes(amount)} that is available (limited by {source})"


def _is_ours(error: Exception) -> bool:
    """Whether it was raised with a message for the reader, and not from within a library."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    is_plain = type(error) in (ValueError, MemoryError) and bool(str(error))
    return is_plain and frame.f_globals.get("__name__", "").startswith("sspca.")
