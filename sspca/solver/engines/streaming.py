"""Products of a block of vectors with many variables, of which only each vector's largest are kept.

The block is called the left vectors, and the variables that stream past it the right ones. When two meet, they are
multiplied, and each is offered to the other's list of partners: src/samples/partners.h.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sspca import native
from sspca.system.blocks import Ints, spans

PRODUCTS_A_CALL = 2**31  # dense multiplications: a few hundredths of a second
_SPARSE_COST = 4  # of a multiplication, in dense ones
_TILE = 256
_ZEROS_AT_ONCE = 2**20  # entries of zero variables' lists that one call fills
_UNCOUNTED_BYTES = 2**23  # An eight-bit copy of this size is made whatever the memory limit.
_LEAST_FOR_BYTES = 768  # left variables: fewer do not repay rounding all the variables to eight bits
_LEAST_FOR_GUESSES = 1024  # variables: with fewer, the guesses cost more than they save
_RISK_OF_A_GUESS = 5e-4  # that it is too high


class PartnerTable:
    """Each variable's strongest partners and its products with them, the strongest first, as far as they are known."""

    def __init__(self, p: int, count: int) -> None:
        self.count, self.is_known = count, np.zeros(p, bool)
        self.partners, self.entries = np.zeros((p, count), np.intc), np.zeros((p, count), np.float32)

    def note(self, variables: Ints, partners: Ints, entries: np.ndarray) -> None:
        self.partners[variables], self.entries[variables] = partners, entries
        self.is_known[variables] = True

    def known_among(self, variables: Ints) -> tuple[Ints, Ints, np.ndarray]:
        known = variables[self.is_known[variables]]
        return known, self.partners[known], self.entries[known]


class Stream:
    """`fields` are the arguments of `native.Columns`, whose products are Σ times `scale`."""

    offsets: np.ndarray | None = None  # for the keys of its lists: src/samples/partners.h
    largest_k = 0  # If set, sweeps leave their lists in `swept`, long enough for the sweeps of sizes up to this.
    swept: tuple[Ints, native.Partners] | None = None  # most of the variables, and their finished lists
    table: PartnerTable | None = None  # in which a sweep is to keep the start of each list that it finishes

    def __init__(self, fields: tuple[Any, ...], scale: float, n_threads: int) -> None:
        _, arrays, self.slack, variances = fields
        self.fields, self.scale, self.n_threads = fields, scale, n_threads
        self.columns = native.Columns(*fields)
        self.p, self.block, self.is_sparse = len(variances), self.columns.block, len(arrays) > 1
        self.weights = variances + 2.0 * self.slack.astype(np.float64) ** 2  # no variable adds more to any λ₁
        self.is_zero = self.slack == 0  # constant and empty variables: their rows of Σ are zero
        # What a product with each variable costs, in dense multiplications.
        self.costs = (
            _SPARSE_COST * (arrays[1] - arrays[0]) + 64 if self.is_sparse else np.full(self.p, self.columns.width)
        )
        self.mean_cost = float(self.costs.mean())

    def round_to_bytes(self, spare_bytes: int, n_left: int) -> None:
        """Let pairs of dense variables be screened in eight bits from now on, if that pays for so many left ones."""
        fits = n_left >= _LEAST_FOR_BYTES and self.p * self.columns.width <= max(spare_bytes, _UNCOUNTED_BYTES)
        # Plain C multiplies bytes more slowly than BLAS multiplies floats.
        if fits and not self.is_sparse and native.current_kernel() != "portable":
            self.columns.round_to_bytes(self.n_threads)

    def with_offsets(self, offsets: np.ndarray) -> Stream:
        """The same variables, whose lists rank by keys with these offsets."""
        other = copy.copy(self)
        other.offsets, other.swept, other.table = offsets, None, None
        return other

    def partners(self, n_lists: int, length: int, by_sign: bool = False) -> native.Partners:
        return native.Partners(self.columns, n_lists, length, self.n_threads, self.offsets, by_sign)

    def take_left(self, partners: native.Partners, variables: Ints, first_list: int, blas_keys: bool = False) -> None:
        vectors = self.columns.combine(variables[:, None], np.ones((len(variables), 1)), self.n_threads)
        partners.take_left(vectors, variables, first_list, blas_keys)

    def meet(
        self, partners: native.Partners, n_left: int, right: Ints, first_list: int = 0, n_listed: int = 0
    ) -> Iterator[None]:
        """`Partners.meet`, in calls short enough for the clock. It yields between them."""
        for some in self._calls(n_left, len(right)):
            if some.start:
                yield
            partners.meet(right[some], first_list + some.start, max(0, n_listed - some.start))

    def _calls(self, n_left: int, n_right: int) -> list[slice]:
        tiles_a_thread = max(1, int(PRODUCTS_A_CALL / (n_left * self.mean_cost)) // _TILE)
        return spans(n_right, _TILE * self.n_threads * tiles_a_thread)

    def meet_all(self, partners: native.Partners, variables: Ints, alone: bool = False) -> Iterator[slice | None]:
        """Let each of these variables, whose lists are the first, meet every other variable; or, `alone`, each other.

        A product of two of them is taken once, and serves both. It yields each block whose lists are finished, with
        that block as the left vectors, and None where it only stops for the clock. Zero variables cost no products if
        they come first, or have no list.
        """
        is_other = np.full(self.p, not alone)
        is_other[variables] = False
        n_zeros = int(np.argmin(np.append(self.is_zero[variables], False)))
        zeros = np.concatenate([variables[:n_zeros], np.flatnonzero(is_other & self.is_zero)])
        others = np.concatenate([variables[n_zeros:], np.flatnonzero(is_other & ~self.is_zero)])
        # All products with a zero variable tie, so only the few that win such a tie can be in a list.
        right = np.concatenate([others, self._winning_ties(zeros, partners.length)]).astype(np.intc)
        if n_zeros:
            best = self._winning_ties(np.concatenate([others, zeros]), partners.length + 1)
            for block in spans(n_zeros, 1 + _ZEROS_AT_ONCE // partners.length):
                partners.take_zeros(variables[block], block.start, best)
                yield block
        if not self.is_sparse and len(variables) - n_zeros >= _LEAST_FOR_GUESSES:
            yield from self._guess_bars(partners, variables[n_zeros:], n_zeros, right)
        block = slice(0, n_zeros)
        while block.stop < len(variables):
            block = self._take_block(partners, variables, block.stop)
            partners.meet(variables[block])
            n_listed = len(variables) - block.stop
            yield from self.meet(
                partners, block.stop - block.start, right[block.stop - n_zeros :], block.stop, n_listed
            )
            # Where a guess was too high, the list is made again from nothing.
            short = partners.restart_short(block.start, block.stop)
            if short.start < short.stop:
                self.take_left(partners, variables[short], short.start)
                yield from self.meet(partners, short.stop - short.start, right)
                self.take_left(partners, variables[block], block.start)
            yield block

    def _take_block(self, partners: native.Partners, variables: Ints, first: int) -> slice:
        """Put as many of the variables from `first` on the left as go at once. Returns which."""
        block = slice(first, min(first + _TILE, len(variables)))
        if not (self.is_sparse and partners.take_by_sample(variables[block], first)):
            block = slice(first, min(first + self.block, len(variables)))
            self.take_left(partners, variables[block], first)
        return block

    def _winning_ties(self, variables: np.ndarray, count: int) -> Ints:
        """The `count` of these variables that rank first in a list, if all their products are zero."""
        variables = np.sort(variables).astype(np.intc)
        if self.offsets is not None:
            variables = variables[np.argsort(-self.offsets[variables], kind="stable")]
        return variables[:count]

    def _guess_bars(self, partners: native.Partners, variables: Ints, first_list: int, right: Ints) -> Iterator[None]:
        """Start each list at a key that enough of `right` almost surely reach, judging by a random sample of them.

        A list that starts from nothing takes many partners only to drop them. The finished lists are the same.
        """
        # A larger sample gives a closer guess, which saves more in longer lists, and among more variables.
        size = min(self.block, len(variables), 32 + partners.length + len(right) // 96)
        sample = np.random.default_rng(0).choice(right, size, replace=False)
        # The guess is too high only if the sample has `rank` of the list's final members. Their count is about Poisson.
        rank = _unlikely_count(partners.length * len(sample) / len(right))
        self.take_left(partners, sample, 0, blas_keys=True)
        for some in self._calls(len(sample), len(variables)):
            partners.guess_bars(variables[some], first_list + some.start, rank)
            yield

    def cheapest_order(self, variables: Ints, most_products: float) -> np.ndarray:
        """An order for `meet_all`: the zero variables, some of the sparse ones with the most entries, then the rest.

        A sparse variable's entries cost nothing on the left side of a product, where the early variables mostly stand.
        """
        is_later = ~self.is_zero[variables]
        zeros = np.flatnonzero(~is_later)
        count = min(int(is_later.sum()) // 6, int(most_products / (self.mean_cost * self.p))) * self.is_sparse
        fullest = np.argsort(-self.costs[variables] * is_later, kind="stable")[:count] if count else zeros[:0]
        is_later[fullest] = False
        return np.concatenate([zeros, fullest, np.flatnonzero(is_later)])


def _unlikely_count(mean: float) -> int:
    """The least count that a Poisson variable reaches only with the risk of a guess."""
    count, chance, below = 0, math.exp(-mean), 0.0
    while below < 1 - _RISK_OF_A_GUESS:
        below, count = below + chance, count + 1
        chance *= mean / count
    return count
