"""Choose the reader by what a file holds, whatever it is called."""

from __future__ import annotations

import codecs
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .arrays import read_matrix_market, read_npy, read_npz
from .delimited import read_delimited
from .parquet import read_parquet
from .source import Source, open_source
from .table import ReadOptions, Table, listing
from .tidy import Data, tidy
from .workbook import read_workbook

_NOT_READ = {
    (b"\xd0\xcf\x11\xe0",): "an xls or password-protected workbook; save it as plain xlsx or CSV",
    (b"\x89HDF",): "an HDF5 file; save the matrix with scipy.sparse.save_npz or numpy.save",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which can run code; save it as CSV or .npy",
    (b"RDX", b"X\n\0\0"): "an R data file; save it with write.csv",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB file; save it with writematrix",
    (b"%PDF", b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a document or a web page, not a table",
    (b'{"', b'[{"', b"{\n", b"[\n", b"[["): "JSON; save it as CSV",
}
_TEXT_FLAGS = ("sep", "encoding")
_CELL_FLAGS = ("decimal", "header", "skip")


def read_data(name: str, options: ReadOptions) -> Data:
    """Read a path, or standard input for "-". Any fault in it raises an error that starts with its name."""
    shown = "standard input" if name == "-" else name
    with open_source(name) as source, _blaming(shown), np.errstate(all="ignore"):  # cells can be NaN or huge
        return tidy(_read_table(source, options), options)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise MemoryError(f"{name}: {error or 'out of memory'}") from error
    except (ValueError, ImportError) as error:
        raise ValueError(f"{name}: {error}") from error
    except Exception as error:  # zlib, zipfile, XML and Arrow each have their own errors for a damaged file
        raise ValueError(f"{name}: cannot be read, and may be damaged ({type(error).__name__}: {error})") from error


def _read_table(source: Source, options: ReadOptions) -> Table:
    head = source.head().removeprefix(codecs.BOM_UTF8)
    if head.startswith(b"PK\x03\x04"):
        return _read_zip(source, options)
    if head.startswith(b"PAR1\x15"):
        _refuse_flags(options, "Parquet", *_TEXT_FLAGS, *_CELL_FLAGS, "sheet")
        return read_parquet(source, options)
    for magic, reader in ((b"\x93NUMPY", read_npy), (b"%%MatrixMarket", read_matrix_market)):
        if head.startswith(magic):
            _refuse_flags(options, "a bare matrix", *_TEXT_FLAGS, *_CELL_FLAGS, "sheet", "labels")
            return reader(source, options)
    for magics, what in _NOT_READ.items():
        if head.startswith(magics):
            raise ValueError(f"it is {what}")
    _refuse_flags(options, "text", "sheet")
    return read_delimited(source, options)


def _read_zip(source: Source, options: ReadOptions) -> Table:
    with zipfile.ZipFile(source.stream) as archive:
        members = archive.namelist()
        if any(member.startswith("xl/") for member in members):
            _refuse_flags(options, "xlsx", *_TEXT_FLAGS)
            return read_workbook(source, options)
        if all(member.endswith(".npy") for member in members):
            _refuse_flags(options, "a bare matrix", *_TEXT_FLAGS, *_CELL_FLAGS, "sheet", "labels")
            return read_npz(source, archive, options)
    if "content.xml" in members:
        raise ValueError("it is an OpenDocument file; save it as xlsx or CSV")
    raise ValueError(f"it is a zip archive of {listing(members)}; unpack it first")


def _refuse_flags(options: ReadOptions, kind: str, *flags: str) -> None:
    for flag in flags:
        if getattr(options, flag) != getattr(ReadOptions, flag):
            raise ValueError(f"--{flag} does not apply to {kind}")
