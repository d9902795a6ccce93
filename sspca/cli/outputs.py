"""The files that `sspca fit` writes."""

from __future__ import annotations

import argparse
import csv
import errno
import functools
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, combinations, product
from pathlib import Path
from typing import Any

import numpy as np

from sspca import Result
from sspca._result import printable
from sspca.files.csv_cells import csv_text
from sspca.files.tenx import files_read_with
from sspca.system.extras import import_extra

from . import console, sample_flags

Panel = Callable[[Any], Any]  # Draws on an `ax`.

_NOT_TEXT = {".xlsx", ".xls", ".ods", ".parquet", ".npy", ".npz", ".json", ".gz", ".zip", ".png", ".pdf", ".svg"}
_PICTURES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")


def check_paths(args: argparse.Namespace) -> None:
    """Fail now if an output could not be written after the search, or would overwrite another file of this run."""
    flags = {"-o": args.output, "--scores": args.scores, "--plot": args.plot}
    wanted = {flag: path for flag, path in flags.items() if path is not None}
    if list(wanted.values()).count("-") + args.json > 1:
        raise ValueError("only one of --json, -o - and --scores - can have standard output")
    for flag, path in wanted.items():
        _check_format(flag, path)
    others = {"the input": args.file, "--checkpoint": args.checkpoint}
    files = [(flag, path) for flag, path in (others | wanted).items() if path not in (None, "-")]
    files = [("the input", str(path)) for path in files_read_with(Path(args.file))] + files
    seconds = [("the input", source.path) for source in sample_flags.sources(args) if source.path]
    written = [file for file in files if file[0] != "the input"]
    for (flag, path), (other_flag, other) in chain(combinations(files, 2), product(seconds, written)):
        if _is_same_file(path, other):
            raise ValueError(f"{other_flag} would overwrite {flag}: both are {other}")
    for flag, path in wanted.items():
        if path != "-":
            _check_writable(flag, path)


def _check_format(flag: str, path: str) -> None:
    suffix = Path(path).suffix.lower()
    if flag == "--plot":
        if suffix not in _PICTURES:
            raise ValueError(f"--plot {path}: the name must end in one of {', '.join(_PICTURES)}")
        if "matplotlib" not in sys.modules:
            # A file needs no backend. A notebook hands down its own, and the import fails if we do not have that one.
            os.environ.pop("MPLBACKEND", None)
        import_extra("matplotlib", "plot", "--plot")
    elif suffix in _NOT_TEXT:
        raise ValueError(f"{flag} writes text, not {suffix}; end the name in .csv or .tsv")


def _is_same_file(path: str, other: str) -> bool:
    if os.path.exists(path) and os.path.exists(other):
        return os.path.isfile(path) and os.path.samefile(path, other)
    return os.path.realpath(path) == os.path.realpath(other)


def _check_writable(flag: str, path: str) -> None:
    """Try the path, and leave it as it was."""
    try:
        if not os.path.exists(path):
            open(path, "a").close()
            os.remove(os.path.realpath(path))
        elif os.path.isfile(path) or os.path.isdir(path):
            open(path, "a").close()
        elif not os.access(path, os.W_OK):  # a pipe must not be opened twice
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise ValueError(f"{flag} {path} cannot be written: {cause}") from error


def write_loadings(path: str, results: list[Result], names: Sequence[str]) -> None:
    """A row for each variable that some component uses, in the file's order."""
    used = np.unique(np.concatenate([result.support for result in results]))
    loadings = np.column_stack([result.component[used] for result in results])
    _write_table(path, "variable", [names[j] for j in used], loadings)


def write_scores(path: str, scores: np.ndarray, labels: Sequence[str] | range) -> None:
    _write_table(path, "sample", labels, scores.reshape(len(scores), -1))


def _write_table(path: str, corner: str, labels: Iterable[object], values: np.ndarray) -> None:
    header = [corner, *(f"PC{j + 1}" for j in range(values.shape[1]))]
    rows = chain([header], ([_as_text(str(label)), *row] for label, row in zip(labels, values.tolist(), strict=True)))
    # Every name is quoted, or a spreadsheet that splits at semicolons could find a formula inside one.
    style: dict[str, Any] = {"quoting": csv.QUOTE_NONNUMERIC, "lineterminator": "\n"}
    style["delimiter"] = "\t" if Path(path).suffix.lower() in (".tsv", ".tab") else ","
    content = csv_text(rows, **style).encode()
    if path == "-":
        with console.surviving_closed_pipe(sys.stdout):
            sys.stdout.buffer.write(content)
    else:
        _save(path, content)


def _as_text(name: str) -> str:
    """The name, such that neither a spreadsheet nor a terminal acts on it."""
    name = printable(name)
    return "'" + name if _FORMULA.match(name) and not _SIGNED_NUMBER.fullmatch(name) else name


def write_plot(path: str, results: list[Result], lists: Sequence[Panel] = (), curves: Sequence[Panel] = ()) -> None:
    """The loadings and other `lists` of variables side by side, and `curves` in a row below."""
    from matplotlib.figure import Figure  # not pyplot, which may look for a display

    from sspca import plot

    lists = [functools.partial(plot.loadings, results), *lists]
    rows = [lists, curves] if curves else [lists]
    figure = Figure(layout="constrained")
    grid = figure.add_gridspec(len(rows), 1)
    for number, row in enumerate(rows):  # Each is a figure of its own, or long names would squeeze the curves.
        axes = figure.add_subfigure(grid[number]).subplots(1, len(row), squeeze=False)[0]
        for draw, ax in zip(row, axes, strict=True):
            draw(ax)
    heights = [max(2.4, 1.3 + 0.24 * max(len(ax.get_yticks()) for ax in figure.subfigs[0].axes)), 3.6][: len(rows)]
    grid.set_height_ratios(heights)
    figure.set_size_inches(0.8 + 5.6 * max(map(len, rows)), sum(heights))
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
    _save(path, picture.getvalue())


def _save(path: str, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:  # that of a full disk does not name the file
        raise OSError(error.errno, error.strerror, path) from error
    console.tell(f"wrote {path}")
