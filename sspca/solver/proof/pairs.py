"""What the lists of each row's largest entries tell at once: a first bound, and the heaviest pairs."""

from __future__ import annotations

import functools

import numpy as np

from sspca import native
from sspca.system.blocks import Floats, Ints


def gershgorin_bound(lists: native.Lists, diagonal: Floats, k: int) -> float:
    """λ₁ ≤ the largest Σ_ii plus the k − 1 largest |Σ_ij| of its row, before rounding. The lists must be exact.

    The tree can only test a bound that it is given, so this gives its looser attempts one to start from.
    """
    sizes = np.abs(lists.by_row()[1][:, : k - 1])
    # An entry beyond the end of a list is no larger than the last one in it.
    radii = sizes.sum(axis=1) + (k - 1 - sizes.shape[1]) * sizes[:, -1]
    return float((diagonal + radii / lists.scale).max())


class HeavyPairs:
    """All pairs whose |Σ_ij| is above a floor, heaviest first. No pair that the lists miss is above it."""

    def __init__(self, lists: native.Lists) -> None:
        self._lists = lists

    @functools.cached_property
    def _sorted(self) -> tuple[Ints, Floats]:
        """The pairs, and their sizes followed by the floor."""
        columns, entries = self._lists.by_row()
        sizes = np.abs(entries)
        floor = sizes[:, -1].max()
        rows, places = np.nonzero((sizes > floor) & (columns < np.arange(len(columns))[:, None]))
        order = np.argsort(-sizes[rows, places], kind="stable")
        rows, places = rows[order], places[order]
        return np.column_stack([rows, columns[rows, places]]).astype(np.intc), np.append(sizes[rows, places], floor)

    def __len__(self) -> int:
        return len(self._sorted[0])

    def heaviest(self, count: int) -> tuple[Ints, float]:
        """So many pairs, and a cap that no other pair exceeds."""
        pairs, sizes = self._sorted
        return pairs[:count], float(sizes[count])
