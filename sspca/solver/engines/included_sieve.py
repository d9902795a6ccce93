"""The sieve for seeds that included variables join.

A variable then scores |Σ_ij| from the seed, and an offset from the included ones that is the same for every seed. So
the lists of partners rank by keys with those offsets, and the sieve works on the free part of each completion.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sspca import native
from sspca.solver.engines.sieve import Doubtful, SeedSieve, Sifted
from sspca.solver.engines.streaming import Stream
from sspca.solver.problem import Problem
from sspca.system.blocks import Floats, Ints


class Inclusion(NamedTuple):
    """All that the sieve needs from Σ itself, which a cluster's workers do not have."""

    variables: Ints
    offsets: np.ndarray  # as in src/samples/partners.h
    magnitude: float

    @classmethod
    def of(cls, problem: Problem, scale: float) -> Inclusion:
        variables = np.array(problem.included, np.intc)
        sums = sum(np.abs(problem.covariance.rows([variable])[0]) for variable in variables) * scale
        offsets = np.asarray(sums * (1 + 2.0**-21) + 1e-37, np.float32)
        offsets[variables] = -np.inf
        return cls(variables, offsets, problem.covariance.magnitude)


class IncludedSieve(SeedSieve):
    """Needs k to exceed the included variables by two or more.

    It reports whole supports, with the included variables, or else seeds whose completion needs their row of Σ.
    """

    def __init__(self, stream: Stream, k: int, inclusion: Inclusion, spare_bytes: int, work: Counter[str]) -> None:
        """`stream` has the inclusion's offsets."""
        self._included, _, self._magnitude = inclusion
        super().__init__(stream, k - len(self._included), spare_bytes, work)
        self._whole_k = k
        # λ₁ of a semidefinite matrix is at most the sum of its diagonal blocks' λ₁: the free part's, and at most this.
        self._included_weight = float(stream.weights[self._included].sum()) / stream.scale * (1 + 1e-12)
        self._threshold = -np.inf

    def _new_scratch(self) -> native.Sieve:
        # Keys with offsets do not bound a row's sum of squares, so that test is left out.
        stream, most = self._stream, self._length + 1 + len(self._included)
        return native.Sieve(stream.columns, np.full(stream.p, np.inf), most, stream.n_threads)

    def sift(
        self, seeds: Ints, threshold: Callable[[], float], seconds_left: Callable[[], float]
    ) -> Iterator[Sifted | None]:
        def for_the_free_part() -> float:
            self._threshold = threshold()
            margin = native.rounding_margin(self._whole_k, self._threshold, self._magnitude)
            return self._threshold - margin - self._included_weight

        for sifted in super().sift(seeds, for_the_free_part, seconds_left):
            if sifted is not None and sifted.doubtful is not None:
                sifted = sifted._replace(doubtful=self._whole(sifted.doubtful))
            yield sifted

    def estimates(self, sets: Ints, counts: Ints, threshold: float) -> Floats:
        """Of the sets with the included variables, against the threshold for a whole support."""
        m, t = len(self._included), max(0.0, self._threshold * self._stream.scale)
        whole = np.hstack([np.tile(self._included, (len(sets), 1)), sets])
        return self._sieve.estimates(whole, counts + np.intc(m), self._whole_k, t)

    def _whole(self, doubtful: Doubtful) -> Doubtful:
        sets = np.hstack([doubtful.sets[:, : self.k], np.tile(self._included, (len(doubtful.sets), 1))])
        counts = np.where(doubtful.counts == self.k, self._whole_k, 0).astype(np.intc)
        return Doubtful(sets, counts, doubtful.estimates)
