"""The paper's sweep of single seeds in float32: most are shown to lose, and the rest are left for Σ to settle.

It needs only the vectors, so it runs on a cluster's workers too. src/samples/sieve.h has the inequalities.
"""

from __future__ import annotations

import copy
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from sspca import native
from sspca.solver.engines.heavy import HeavyScreen
from sspca.solver.engines.streaming import PRODUCTS_A_CALL, Stream
from sspca.system.blocks import Floats, Ints, spans

_Getter = Callable[[], float]

_MOST_UNSAVED_SECONDS = 20.0  # of products, which a checkpoint cannot keep
_PRODUCTS_A_SECOND = 3e10  # on one thread, roughly
_LIST_BYTES = 96 * 2**20
_SEEDS_AT_ONCE, _FIRST_SEEDS = 512, 32  # that are tested against one threshold

_COSTLY_K = 32  # From here on, testing a completion takes long.


class Doubtful(NamedTuple):
    """Seeds that may reach the threshold.

    The first `counts` entries of a row of `sets` are a seed and all that may be in its completion, and `estimates` is
    about their λ₁. A count of 0 says that float32 could not tell the seed's partners apart.
    """

    sets: Ints
    counts: Ints
    estimates: Floats

    def among(self, which: np.ndarray) -> Doubtful:
        return Doubtful(self.sets[which], self.counts[which], self.estimates[which])


class Sifted(NamedTuple):
    done: int  # so many of the seeds are now either dismissed or reported
    doubtful: Doubtful | None  # None if they have only been multiplied


class SeedSieve:
    """Dismisses the seeds whose completions to k ≥ 2 variables cannot reach a threshold. One caller at a time."""

    def __init__(self, stream: Stream, k: int, spare_bytes: int, work: Counter[str]) -> None:
        self.k, self._stream, self._work, self._spare_bytes = k, stream, work, spare_bytes
        self._length = _list_length(k, stream.p)
        self._row_squares = np.full(stream.p, np.inf)
        self._sieve = self._new_scratch()
        list_bytes = min(max(_LIST_BYTES, stream.mean_cost * stream.p), max(spare_bytes // 2, 2**22))
        self._n_lists = max(stream.block, int(list_bytes) // (16 * self._length + 128))
        # The lists of all the variables, where they fit, are made long enough to serve the larger sizes of a path too.
        fitting = (int(list_bytes) // stream.p - 128) // 16
        self._shared_length = max(self._length, min(_list_length(stream.largest_k, stream.p), fitting))
        self._screens: list[HeavyScreen] = []  # at most one, in a list so that copies share it

    @property
    def row_squares(self) -> Floats:
        """No k entries of a variable's row have a larger sum of squares. Infinite until it has been swept."""
        return self._row_squares

    def for_another_thread(self) -> SeedSieve:
        """One that shares what this one has learnt and will learn."""
        other = copy.copy(self)
        other._sieve = self._new_scratch()
        other._work = Counter()
        return other

    def _new_scratch(self) -> native.Sieve:
        return native.Sieve(self._stream.columns, self._row_squares, self._length + 1, self._stream.n_threads)

    def sift(self, seeds: Ints, threshold: _Getter, seconds_left: _Getter) -> Iterator[Sifted | None]:
        """Go through the seeds in order. It yields None where it only stops for the clock."""
        first = 0
        while first < len(seeds):
            t = threshold() * self._stream.scale
            # Until there is a value to beat, a few seeds at a time.
            end = min(len(seeds), first + (self._n_lists if t > -np.inf else 16))
            places = np.arange(first, end)
            if t > 0 and (screen := next(iter(self._screens), None) or HeavyScreen(self._stream, self.k, t)).pays:
                self._screens[:] = [screen]
                places = places[(yield from screen.survivors(seeds[first:end], self._length, t))]
                self._work["screened_seeds"] += end - first - len(places)
            yield from self._sweep(seeds[places], np.append(places, end), threshold, seconds_left)
            first = end

    def estimates(self, sets: Ints, counts: Ints, threshold: float) -> Floats:
        before = self._sieve.counts()
        estimates = self._sieve.estimates(sets, counts, self.k, max(0.0, threshold * self._stream.scale))
        self._work.update({name: total - before[name] for name, total in self._sieve.counts().items()})
        return estimates

    def tested(self, doubtful: Doubtful, threshold: float) -> Doubtful:
        """Those that may still reach this threshold."""
        estimates = self.estimates(doubtful.sets, doubtful.counts, threshold)
        return doubtful._replace(estimates=estimates).among(estimates > -np.inf)

    def _sweep(
        self, seeds: Ints, places: np.ndarray, threshold: _Getter, seconds_left: _Getter
    ) -> Iterator[Sifted | None]:
        """Multiply these seeds with all variables, and test their completions.

        `places` has each one's position among the seeds of `sift`, and then the position at which this group ends.
        """
        stream = self._stream
        if not len(seeds):
            yield Sifted(
                int(places[0]), Doubtful(np.empty((0, self._length + 1), np.intc), np.empty(0, np.intc), np.empty(0))
            )
            return
        variables, partners, blocks = self._lists_for(seeds, seconds_left)
        lists = np.empty(stream.p, np.intc)
        lists[variables] = np.arange(len(variables))
        lists = lists[seeds]  # each seed's
        last_list = np.maximum.accumulate(lists)  # that must be finished before the seeds up to each are
        n_done, due = 0, 0.0
        for block in blocks:
            if block is None:
                yield None
                continue
            if stream.table is not None:
                stream.table.note(variables[block], *partners.listed(block.start, block.stop, stream.table.count))
            self._row_squares[variables[block]] = partners.row_squares(variables[block], block.start, self.k)
            n_ready = int(np.searchsorted(last_list, block.stop))
            # Seeds are dismissed far more cheaply once their partners' lists are finished too, so they wait a while.
            if n_ready == n_done or (n_ready < len(seeds) and time.perf_counter() < due):
                yield Sifted(int(places[min(block.stop, len(seeds))]), None)
                continue
            while n_done < n_ready:
                # Where a test takes long, a few seeds go first: they may raise the threshold for the rest.
                count = _SEEDS_AT_ONCE if n_done or self.k < _COSTLY_K else _FIRST_SEEDS
                some = slice(n_done, n_done := min(n_done + count, n_ready))
                doubtful = yield from self._doubtful(
                    *partners.candidates(seeds[some], lists[some], self.k), threshold()
                )
                yield Sifted(int(places[n_done]), doubtful)
            due = time.perf_counter() + _unsaved_seconds(seconds_left)

    def _lists_for(self, seeds: Ints, seconds_left: _Getter) -> tuple[Ints, native.Partners, Iterator[slice | None]]:
        """Variables among which the seeds are, their lists, and the blocks of those as they are finished."""
        stream = self._stream
        if (
            stream.swept is not None
            and stream.swept[1].length >= self._length
            and np.isin(seeds, stream.swept[0]).all()
        ):
            return *stream.swept, iter([slice(0, len(stream.swept[0]))])
        stream.round_to_bytes(self._spare_bytes // 4, len(seeds))
        most_products = _unsaved_seconds(seconds_left) * _PRODUCTS_A_SECOND * stream.n_threads
        variables = seeds[stream.cheapest_order(seeds, most_products)]
        is_shared = stream.largest_k > 0 and 2 * len(seeds) > stream.p
        if is_shared:
            stream.swept = None  # Its memory goes to the new lists.
        partners = stream.partners(len(seeds), self._shared_length if is_shared else self._length)

        def blocks() -> Iterator[slice | None]:
            yield from stream.meet_all(partners, variables)
            self._work.update(partners.counts(), multiplied_seeds=len(seeds))
            if is_shared:
                stream.swept = variables, partners

        return variables, partners, blocks()

    def _doubtful(
        self, sets: Ints, counts: Ints, hashes: np.ndarray, threshold: float
    ) -> Generator[None, None, Doubtful]:
        """Return those of the sets from `Partners.candidates` that may reach the threshold, each only once."""
        # Lists that were made for a larger k can give more candidates than there is room to test.
        most = self._length + 1
        sets, counts = sets[:, :most], np.where(counts > most, 0, counts)
        found = Doubtful(sets, counts, np.full(len(sets), np.inf)).among(~self._repeats(sets, counts, hashes))
        known = np.flatnonzero(found.counts)
        cost_of_one = self._stream.mean_cost * self._length * min(self._length, self._stream.columns.width)
        for some in spans(len(known), max(self._stream.n_threads, int(PRODUCTS_A_CALL / 2 / cost_of_one))):
            if some.start:
                yield None
            found.estimates[known[some]] = self.estimates(found.sets[known[some]], found.counts[known[some]], threshold)
        return found.among(found.estimates > -np.inf)

    def _repeats(self, sets: Ints, counts: Ints, hashes: np.ndarray) -> np.ndarray:
        """Which rows are complete, and the same support as an earlier one."""
        order = np.argsort(hashes, kind="stable")
        is_alike = (np.diff(hashes[order]) == 0) & (counts[order[1:]] == self.k) & (counts[order[:-1]] == self.k)
        earlier, later = order[:-1][is_alike], order[1:][is_alike]
        repeats = np.zeros(len(sets), bool)
        repeats[later] = (np.sort(sets[earlier, : self.k]) == np.sort(sets[later, : self.k])).all(axis=1)
        return repeats


def _list_length(k: int, p: int) -> int:
    """A few more partners than a completion has leave room for near-ties."""
    return min(p - 1, k + 6 + k // 8)


def _unsaved_seconds(seconds_left: _Getter) -> float:
    """How long the products may run ahead of the settled seeds, which are all that a checkpoint keeps."""
    return max(0.0, min(_MOST_UNSAVED_SECONDS, seconds_left() / 3))
