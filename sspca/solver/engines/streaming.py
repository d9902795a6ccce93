"""Float32 products of a block of vectors with many variables, of which only each row's largest are kept."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sspca import native
from sspca.system.blocks import Ints, spans

PRODUCTS_A_CALL = 2**31  # dense multiplications: a few hundredths of a second
_SPARSE_COST = 4  # of a multiplication, in dense ones
_TILE = 256


class Stream:
    """`fields` are the arguments of `native.Columns`, whose products are Σ times `scale`."""

    offsets: np.ndarray | None = None  # for the keys of its lists: src/samples/partners.h

    def __init__(self, fields: tuple[Any, ...], scale: float, n_threads: int) -> None:
        _, arrays, self.slack, variances = fields
        self.fields, self.scale, self.n_threads = fields, scale, n_threads
        self.columns = native.Columns(*fields)
        self.p, self.block, self.is_sparse = len(variances), self.columns.block, len(arrays) > 1
        self.weights = variances + 2.0 * self.slack.astype(np.float64) ** 2  # no variable adds more to any λ₁
        # What a product with each variable costs, in dense multiplications.
        self.costs = (
            _SPARSE_COST * (arrays[1] - arrays[0]) + 64 if self.is_sparse else np.full(self.p, self.columns.width)
        )
        self.mean_cost = float(self.costs.mean())

    def partners(self, n_lists: int, length: int, by_sign: bool = False) -> native.Partners:
        return native.Partners(self.columns, n_lists, length, self.n_threads, self.offsets, by_sign)

    def take_left(self, partners: native.Partners, variables: Ints, first_list: int) -> None:
        vectors = self.columns.combine(variables[:, None], np.ones((len(variables), 1)), self.n_threads)
        partners.take_left(vectors, variables, first_list)

    def meet(
        self, partners: native.Partners, n_left: int, right: Ints, first_list: int = 0, n_listed: int = 0
    ) -> Iterator[None]:
        """`Partners.meet`, in calls short enough for the clock. It yields between them."""
        step = _TILE * self.n_threads * max(1, int(PRODUCTS_A_CALL / (n_left * self.mean_cost)) // _TILE)
        for some in spans(len(right), step):
            if some.start:
                yield
            partners.meet(right[some], first_list + some.start, max(0, n_listed - some.start))

    def meet_all(self, partners: native.Partners, variables: Ints, alone: bool = False) -> Iterator[slice | None]:
        """Let each of these variables, whose lists are the first, meet every other variable; or, `alone`, each other.

        A product of two of them is taken once, and serves both. It yields each block whose lists are finished, with
        that block as the left vectors, and None where it only stops for the clock.
        """
        is_other = np.full(self.p, not alone)
        is_other[variables] = False
        order = np.concatenate([variables, np.flatnonzero(is_other).astype(np.intc)])
        for block in spans(len(variables), self.block):
            self.take_left(partners, variables[block], block.start)
            partners.meet(variables[block])
            n_listed = len(variables) - block.stop
            yield from self.meet(partners, block.stop - block.start, order[block.stop :], block.stop, n_listed)
            yield block

    def fullest_first(self, variables: Ints, most_products: float) -> np.ndarray:
        """An order for `meet_all`: as given, but that some of the sparse variables with the most entries come first.

        Their products with all the others are then taken from the side on which their entries cost nothing.
        """
        count = min(len(variables) // 6, int(most_products / (self.mean_cost * self.p))) * self.is_sparse
        is_later = np.ones(len(variables), bool)
        first = np.argsort(-self.costs[variables], kind="stable")[:count] if count else np.empty(0, np.intp)
        is_later[first] = False
        return np.concatenate([first, np.flatnonzero(is_later)])
