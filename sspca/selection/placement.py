"""Where the data are kept while they are resampled, and how many resamples fit in memory at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sspca.input.spelling import say
from sspca.input.stored import StoredArray, open_stored
from sspca.input.table import Table
from sspca.system.blas_libraries import MOST_BLAS_CALLERS
from sspca.system.memory import format_bytes

_UNCOUNTED_BYTES = 2**26  # As in a search, working space up to this much is not held against the limit.
_COPIES_SHARE = 0.75
_SIGMAS_PER_SEARCH = 1.5


class Shares(NamedTuple):
    """How many resamples run at once, and the options that each gets."""

    n_at_once: int
    n_threads: int
    memory_limit: int


def placed(table: Table, memory_limit: int, why_whole: str | None) -> tuple[Table, int]:
    """The table in memory if a resample fits beside it, and else to be read in blocks; and the limit that is left.

    `why_whole` names what cannot work in blocks, if anything.
    """
    values = table.values
    if sparse.issparse(values):
        return table, memory_limit
    to_load = 0 if table.is_in_memory() else values.nbytes
    needed = (to_load + values.nbytes - _UNCOUNTED_BYTES) / _COPIES_SHARE
    if needed <= memory_limit:
        if to_load:
            table = table.changed(values=values[:] if isinstance(values, StoredArray) else np.array(values))
        return table, memory_limit - int(max(0, to_load - _UNCOUNTED_BYTES / 2))
    if why_whole:
        raise _no_room(f"{why_whole} needs a copy", needed, memory_limit)
    return table.changed(values=values if isinstance(values, StoredArray) else open_stored(values)), memory_limit


def densified(table: Table, memory_limit: int, why: str, n_copies: int) -> Table:
    """The table as a float64 array, if so many copies fit beside it."""
    if (needed := 8 * (1 + n_copies) * table.shape[0] * table.shape[1]) - _UNCOUNTED_BYTES > memory_limit:
        raise _no_room(f"{why} needs dense copies", needed, memory_limit)
    return table.changed(values=np.asarray(table, np.float64))


def _no_room(need: str, needed: float, memory_limit: int) -> MemoryError:
    return MemoryError(
        f"{need} of {say().data()} in memory, and {format_bytes(needed)} in all, but "
        f"{say().option('memory_limit')} (by default, what is available) is {format_bytes(memory_limit)}. "
        "Raise it, or keep fewer samples or variables."
    )


def shares(table: Table, n_jobs: int, n_threads: int, memory_limit: int, n_copies: int = 2) -> Shares:
    """A thread for each resample scales best. Where they do not fit side by side, one search has several threads."""
    values = table.values
    if isinstance(values, StoredArray):  # Readers at different places would take the band from each other.
        return Shares(1, n_threads, memory_limit)
    copy = 3 * (values.data.nbytes + values.indices.nbytes) if sparse.issparse(values) else values.nbytes
    each = n_copies * copy + _SIGMAS_PER_SEARCH * 8 * table.shape[1] ** 2
    n_at_once = max(1, min(n_jobs, n_threads, MOST_BLAS_CALLERS, int(memory_limit / each)))
    own_threads = n_threads if n_at_once == 1 else min(n_threads, MOST_BLAS_CALLERS) // n_at_once
    own_limit = memory_limit // n_at_once
    counted = min(max(0, copy - _UNCOUNTED_BYTES // 2), int(_COPIES_SHARE * own_limit))
    return Shares(n_at_once, own_threads, max(1, own_limit - counted))
