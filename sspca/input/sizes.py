"""Refuse a size before anything of that size is allocated. A sparse or stored array can claim any shape."""

from __future__ import annotations

from typing import Any

from scipy import sparse

from sspca.input.arguments import count_text, length_of
from sspca.input.spelling import say
from sspca.system.memory import available_memory, format_bytes

_MOST_COLUMNS = _MOST_SPARSE_ROWS = 2**31 - 1  # The core numbers them in 32 bits.
_MOST_ROWS = 10**10
_UNCHECKED_BYTES = 2**26  # Small calls need not ask the system.
# The least that any call takes. The engine counts what its own search adds.
_BYTES_PER_VARIABLE, _BYTES_PER_SAMPLE, _BYTES_PER_SPARSE_SAMPLE = 56, 1, 16


def require_room(n_bytes: float, what: str, way_out: str = "") -> None:
    """Against the memory that is available: `memory_limit` is for what a call can trade for time."""
    if n_bytes > _UNCHECKED_BYTES and n_bytes > (available := available_memory()):
        cause = f"{what} needs {format_bytes(n_bytes)} of memory, but {format_bytes(available)} is available."
        raise MemoryError(f"{cause} {way_out}".rstrip())


def check_sides(shape: tuple[int, ...], is_sparse: bool = False) -> None:
    most_rows = _MOST_SPARSE_ROWS if is_sparse else _MOST_ROWS
    for count, most, lines in ((shape[0], most_rows, "rows"), (shape[1], _MOST_COLUMNS, "columns")):
        if count > most:
            raise ValueError(f"{say().data(True)} has {count_text(count)} {lines}, and the limit is {most:,}.")


def require_room_for_sides(values: Any) -> None:
    """Even an empty row or column has its place in a few arrays."""
    n, p = values.shape
    n_bytes = _BYTES_PER_VARIABLE * p + (_BYTES_PER_SPARSE_SAMPLE if sparse.issparse(values) else _BYTES_PER_SAMPLE) * n
    if n_bytes > _UNCHECKED_BYTES:
        require_room(n_bytes, f"Keeping count of {n:,} rows and {p:,} columns", "Drop those that are empty.")


def require_room_to_convert(X: Any, name: str = "") -> None:
    """For what is no array yet. A range, or a list of one row many times over, is far smaller than its numbers."""
    if sparse.issparse(X) and X.ndim == 2:
        check_sides(X.shape, is_sparse=True)
        if X.format != "csr":
            require_room_for_sides(X)
    elif isinstance(X, list | tuple | range) and X:
        n_numbers = (length_of(X) or 0) * (length_of(X[0]) or 1)
        require_room(8 * n_numbers, f"An array of the {count_text(n_numbers)} numbers in {name or say().data()}")


def require_room_for_support(k: int) -> None:
    """For a call with no engine to count it: the covariance on the support, and the eigensolver's copy."""
    require_room(16 * k * k, f"The covariance of k = {k:,} variables", "Use a smaller k.")
