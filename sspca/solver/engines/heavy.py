"""The screen for unequal variances: products with the few heavy variables show that most seeds cannot win.

src/samples/sieve.h has the inequality.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from sspca.solver.engines.streaming import Stream
from sspca.system.blocks import Ints, spans

_MOST_HEAVY = 3072
# Light variables together add at most this share of the value to beat, or of what the heaviest one leaves of it.
_LIGHT_SHARE = 0.6


class HeavyScreen:
    """`rho` is the most that a light variable adds to any λ₁. All values are in the stream's scale."""

    def __init__(self, stream: Stream, k: int, t: float) -> None:
        self._stream, self._k = stream, k
        self.rho = _LIGHT_SHARE * max(0.0, min(t / k, (t - stream.weights.max()) / (k - 1)))
        self.variables = np.flatnonzero(stream.weights > self.rho).astype(np.intc)
        self._squares: np.ndarray | None = None

    @property
    def pays(self) -> bool:
        return 0 < len(self.variables) <= min(_MOST_HEAVY, int(np.count_nonzero(~self._stream.is_zero)) // 5)

    def survivors(self, seeds: Ints, length: int, t: float) -> Generator[None, None, np.ndarray]:
        """Return which of the seeds may complete to a value of t. Their lists have this length."""
        stream, heavy = self._stream, self.variables
        places = np.full(stream.p, -1, np.intc)
        places[heavy] = np.arange(len(heavy))
        survives = (places[seeds] >= 0) | stream.is_zero[seeds]  # The sweep needs no products for zero seeds.
        light = seeds[~survives]
        if not len(light):
            return survives
        if self._squares is None:
            self._squares = yield from self._bound_squares()
        # The heavy variables stand on the left, where a sparse variable's many entries cost nothing.
        partners = stream.partners(len(light) + stream.block, length)
        # They need no lists of their own, so theirs are closed.
        partners.close(len(light), len(light) + stream.block)
        for block in spans(len(heavy), stream.block):
            stream.take_left(partners, heavy[block], len(light), blas_keys=True)
            yield from stream.meet(partners, block.stop - block.start, light, 0, len(light))
            yield
        may_reach = []
        for some in spans(len(light), max(stream.n_threads, 2**25 // length**2)):
            may_reach.append(partners.may_reach(light[some], some.start, places, self._squares, self.rho, self._k, t))
            yield
        survives[~survives] = np.concatenate(may_reach)
        return survives

    def _bound_squares(self) -> Generator[None, None, np.ndarray]:
        """Return an upper bound on the square of each entry of Σ on the heavy variables."""
        stream, heavy = self._stream, self.variables
        squares, slack = np.empty((len(heavy), len(heavy)), np.float32), stream.slack[heavy]
        partners = stream.partners(stream.block, 1)
        for block in spans(len(heavy), stream.block):
            stream.take_left(partners, heavy[block], 0, blas_keys=True)
            sizes = np.abs(partners.products(heavy[block.start :])) + np.outer(slack[block], slack[block.start :])
            squares[block, block.start :] = np.maximum(sizes, 1e-18) ** 2
            squares[block.stop :, block] = squares[block, block.stop :].T
            yield
        return squares
