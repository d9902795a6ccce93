"""One attempt to prove one bound: how the supports are divided, and running the provers."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from sspca import native
from sspca.solver.options import Activity
from sspca.solver.proof.pairs import HeavyPairs
from sspca.solver.record import Subtree
from sspca.solver.run.batches import BATCH_SECONDS
from sspca.system.blocks import Ints

NO_PAIRS, NO_VARIABLES = np.empty((0, 2), np.intc), np.empty(0, np.intc)
EVERY_SUPPORT = Subtree(math.inf, NO_VARIABLES, NO_VARIABLES)
_TRIAL_NODES = 150  # of branching on variables, before the supports are divided by pairs
_FIRST_WORK, _MOST_WORK = 2**16, 2**23  # of one prover in one batch
_MOST_SHARED_WORK = 2**26  # With several threads the clock should end a batch, so that none waits for the others.

Division = tuple[list[Subtree], Ints]  # of the supports: subtrees, and pairs of variables that each stand for a subtree


class Provers:
    """The core's provers, and the subtrees that wait for them. Unless Σ is held whole, `feed` computes their rows."""

    def __init__(
        self, proof: native.Proof, n_threads: int = 1, feed: Callable[[native.Proof], Iterator[Activity]] | None = None
    ) -> None:
        self.proof, self._feed = proof, feed
        self._most_work = _MOST_WORK if n_threads == 1 else _MOST_SHARED_WORK
        self._waiting: list[Subtree] = []
        self._pairs = NO_PAIRS

    def begin(self, bound: float, division: Division, may_branch: bool = True) -> None:
        subtrees, self._pairs = division
        # The first prover has the most room, and takes the root.
        has_root = len(subtrees) == 1 and len(subtrees[0].included) + len(subtrees[0].excluded) == 0
        self.proof.begin(bound, subtrees[0].cap if has_root else -1.0, self._pairs, may_branch)
        self._waiting = [] if has_root else list(subtrees)

    def run(self) -> Iterator[None]:
        """Yields after each batch, until all is proved."""
        # Branches are shared out between runs, so the first ones are short. Counting work and not seconds makes one
        # thread's proof the same every time; the clock only guards the caller's response time.
        work = _FIRST_WORK
        while self._waiting or not self.proof.is_done:
            while self._waiting and self.proof.add(*self._waiting[-1]):
                self._waiting.pop()
            for _ in self._feed(self.proof) if self._feed else ():
                yield
            self.proof.run(work, 2 * BATCH_SECONDS)
            work = min(self._most_work, work + work // 2)
            yield

    def left(self) -> Division:
        subtrees = self._waiting + [Subtree(*fields) for fields in self.proof.open_subtrees()]
        return subtrees, self._pairs[self.proof.pairs_begun :]

    def raise_bound(self, bound: float) -> None:
        self.proof.raise_bound(bound)

    def witnesses(self) -> list[list[int]]:
        return self.proof.witnesses()

    def counts(self) -> tuple[int, int]:
        return self.proof.counts()


class Attempt:
    """Iterate over `steps` to run. Between steps the caller must answer any witness by `raise_bound`.

    Without `pairs` the supports stay divided as `roots` has them. `remote` is a cluster with the methods of `Provers`,
    and takes over from them once the proof is seen to be long.
    """

    def __init__(
        self, provers: Provers, roots: Division, pairs: HeavyPairs | None, bound: float, remote: Any = None
    ) -> None:
        self.bound = bound
        self._local, self._remote, self._pairs = provers, remote, pairs
        self._current: Any = provers
        self._is_divided = False
        self._before = provers.counts()
        self.steps = self._prove(roots)

    @property
    def nodes(self) -> int:
        return self._count(0)

    @property
    def work(self) -> int:
        return self._count(1)

    @property
    def n_machines(self) -> float:
        """How many times this machine's threads are at work on it."""
        return self._remote.n_machines if self._current is self._remote else 1.0

    def raise_bound(self, bound: float) -> None:
        self.bound = bound
        self._current.raise_bound(bound)

    def witnesses(self) -> list[list[int]]:
        return self._current.witnesses()

    def left(self) -> Division | None:
        """What remains to be proved, once it is settled how the supports are divided."""
        return self._current.left() if self._is_divided else None

    def close(self) -> None:
        """Drop the generator, which cancels a cluster's jobs. It refers back to the attempt, and keeps its memory."""
        self.__dict__.pop("steps", None)

    def _count(self, which: int) -> int:
        remote = 0 if self._remote is None else self._remote.counts()[which]
        return self._local.counts()[which] - self._before[which] + remote

    def _prove(self, roots: Division) -> Iterator[None]:
        """Ends only when the bound is proved.

        Where a few variables stand out, as in most real data, branching on variables ends within a few dozen nodes.
        Where none does, as in noise, it is far quicker to divide the supports by their heaviest pair.
        """
        self._local.begin(self.bound, roots)
        self._is_divided = self._pairs is None
        if (yield from self._run(until=lambda: self.nodes >= _TRIAL_NODES)):
            return
        if self._pairs is not None:
            tried = self._local.left()
            n_pairs = yield from self._pairs_needed(self._pairs)
            pairs, cap = self._pairs.heaviest(n_pairs)
            self._local.begin(self.bound, ([EVERY_SUPPORT._replace(cap=cap)], pairs) if n_pairs else tried)
            self._is_divided = True
        if self._remote is not None:
            self._remote.begin(self.bound, self._local.left())
            self._current = self._remote
        yield from self._current.run()

    def _pairs_needed(self, pairs: HeavyPairs) -> Generator[None, None, int]:
        """How many of the heaviest pairs must get subtrees, for all other supports to be bounded with no branching.

        It is about the fewest, or 0 if all the listed pairs are not enough.
        """
        too_few, enough = 0, len(pairs)
        if not (yield from self._root_closes_below(pairs.heaviest(enough)[1])):
            return 0
        while enough > 1.1 * too_few + 16:
            count = (too_few + enough) // 2
            if (yield from self._root_closes_below(pairs.heaviest(count)[1])):
                enough = count
            else:
                too_few = count
        return enough

    def _root_closes_below(self, cap: float) -> Generator[None, None, bool]:
        self._local.begin(self.bound, ([EVERY_SUPPORT._replace(cap=cap)], NO_PAIRS), may_branch=False)
        return (yield from self._run(until=lambda: self._local.proof.gave_up))

    def _run(self, until: Callable[[], bool]) -> Generator[None, None, bool]:
        """Run until that condition holds. Returns whether all was proved first."""
        for _ in self._local.run():
            yield
            if until() and not self._local.proof.is_done:
                return False
        return True
