"""From a seed's number to the seed, in the order that src/search/seeds.h defines. Numbers can pass 2⁶³."""

from __future__ import annotations

from bisect import bisect_right
from math import comb, lgamma, log

import numpy as np

from sspca.native import SEED_BLOCK
from sspca.system.blocks import Ints


def log10_of_count(kstar: int, p: int) -> float:
    """How many seeds there are, roughly. The exact number can take minutes to work out."""
    return (lgamma(p + 1) - lgamma(kstar + 1) - lgamma(p - kstar + 1)) / log(10)


def seed_at(number: int, kstar: int, p: int) -> Ints:
    """The places, ascending, of the seed with this number. Needs kstar ≥ 1 and number < C(p, kstar)."""
    if kstar == 1:
        return np.array([number], np.intc)
    start = _top_place(number, kstar) // SEED_BLOCK * SEED_BLOCK
    end = min(start + SEED_BLOCK, p)
    number -= comb(start, kstar)
    # Prefixes that lie wholly before the block come first, and have every lane.
    rank, lane = divmod(number, end - start)
    if rank < comb(start, kstar - 1):
        return np.array([*_subset_at(rank, kstar - 1), start + lane], np.intc)
    number -= comb(start, kstar - 1) * (end - start)
    for top in range(start, end - 1):
        n_lanes = end - 1 - top
        rank, lane = divmod(number, n_lanes)
        if rank < comb(top, kstar - 2):
            return np.array([*_subset_at(rank, kstar - 2), top, top + 1 + lane], np.intc)
        number -= comb(top, kstar - 2) * n_lanes
    raise IndexError("There are not that many seeds.")


def _subset_at(rank: int, size: int) -> list[int]:
    """The subset of this size with this colexicographic rank."""
    places: list[int] = []
    while rank:
        places.append(_top_place(rank, size))
        rank -= comb(places[-1], size)
        size -= 1
    return [*range(size), *reversed(places)]


def _top_place(rank: int, size: int) -> int:
    """The largest n with C(n, size) ≤ rank."""
    reach = 1
    while comb(size + reach, size) <= rank:
        reach *= 2
    return bisect_right(range(size + reach), rank, lo=size, key=lambda n: comb(n, size)) - 1
