"""The branch and bound.

The final attempt is to prove the goal, and shows nothing until it ends. So it takes turns with attempts on looser
bounds, which end sooner, and give a run that is cut short a smaller gap.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import closing

import numpy as np

from sspca import native
from sspca.solver.options import STRONGEST_RULE, Activity, Stage
from sspca.solver.proof.attempt import EVERY_SUPPORT, NO_PAIRS, Attempt, Division, Provers
from sspca.solver.proof.goal import Goal
from sspca.solver.proof.pairs import HeavyPairs, gershgorin_bound
from sspca.solver.proof.remnant import Remnant, rows_for_a_prover
from sspca.solver.record import OpenWork, Subtree
from sspca.solver.search.refinement import polish
from sspca.system.blocks import Floats, row_blocks

_HEAD_START = 2**24  # work that the final attempt gets before the looser ones begin
_LOOSER_SHARE = 1 / 9  # their work, for each unit of the final attempt's
_LARGE_K, _LARGE_K_LOOSER_SHARE = 24, 2.0  # Beyond this k a proof ends soon or never, so what counts is the gap.
_LEAST_LOOSER_WORK = 2**24  # that a looser attempt may do before it is dropped
WHOLE_CAPACITY = 512  # the most free variables that every prover has room for in the whole test (src/proof/whole.h)
_FINAL_MEMORY, _LOOSER_MEMORY = 0.55, 0.25  # shares of one p × p array (or of 32 MB)
_LONGEST_PERIOD = 64  # of a matrix that repeats along its diagonal


class Tree:
    def __init__(self, goal: Goal, remnant: Remnant, work: OpenWork) -> None:
        self._goal, self._remnant, self.is_narrowed = goal, remnant, work.is_narrowed
        self._is_partial = remnant.problem.p < goal.problem.p
        self._roots = _roots(remnant)
        can_divide_by_pairs = remnant.engine.has_all_rows and self._roots[0][0] is EVERY_SUPPORT
        self._pairs = HeavyPairs(remnant.lists) if can_divide_by_pairs else None
        if remnant.engine.has_all_rows:
            first = gershgorin_bound(remnant.lists, remnant.problem.covariance.diagonal, remnant.problem.k)
            goal.tighten(first + goal.problem.margin(first), self._is_partial)
        self._resumed = _resumed(work, remnant)
        self._final: Attempt | None = None
        self._looser_provers: Provers | None = None
        self._looser: Attempt | None = None
        self._step_share = 0.5  # the share of the gap that the next looser attempt tries to close
        self._looser_allowance = self._nodes = 0

    def open_work(self) -> OpenWork:
        left = (self._final and self._final.left()) or self._resumed
        if left is None:
            return OpenWork(self._remnant.variables, self.is_narrowed)
        subtrees = [subtree._replace(cap=subtree.cap / self._remnant.lists.scale) for subtree in left[0]]
        return OpenWork(self._remnant.variables, self.is_narrowed, subtrees, left[1])

    def close(self) -> None:
        """Only `open_work` may follow."""
        for attempt in filter(None, [self._final, self._looser]):
            attempt.close()

    def run(self, most_work: float = math.inf) -> Stage:
        """Go on until the goal is reached, or the attempt on it has done so much work."""
        goal = self._goal
        if self._final is None and not goal.is_reached:
            yield from self._begin()
        final, share = self._final, _LARGE_K_LOOSER_SHARE if goal.problem.k > _LARGE_K else _LOOSER_SHARE
        while not goal.is_reached and final is not None and final.work < most_work:
            looser_nodes, looser_work = self._looser_provers.counts() if self._looser_provers else (0, 0)
            # A cluster does the work of many machines, and the looser attempts have only this one.
            is_looser_due = looser_work < share * (final.work - _HEAD_START) / final.n_machines
            yield from self._advance_looser() if is_looser_due else self._advance(final)
            before, self._nodes = self._nodes, final.nodes + looser_nodes
            goal.engine.work["proof_nodes"] += self._nodes - before
            if not goal.is_reached:
                yield Activity("proving", self._nodes, unit="nodes")

    def _begin(self) -> Stage:
        remnant, goal, n_threads = self._remnant, self._goal, self._remnant.engine.n_threads
        if self._resumed is None:
            yield from self._try_root_alone()
            if goal.is_reached:
                return
        client, provers = goal.options.client, self._provers(_FINAL_MEMORY, n_threads)
        remote = None if client is None else client.provers(goal.engine, remnant.engine, remnant.problem.k)
        if self._resumed is None:
            self._final = Attempt(provers, self._roots, self._pairs, goal.value, remote)
        else:
            self._final = Attempt(provers, self._resumed, None, goal.value, remote)

    def _try_root_alone(self) -> Stage:
        """Give one prover all the memory, and let it try the root.

        Only the whole test on all the variables closes some matrices of ties. Where many provers share the memory,
        none has room for that.
        """
        if self._layout(_FINAL_MEMORY, self._remnant.engine.n_threads)[1] == self._layout(_FINAL_MEMORY, 1)[1]:
            return
        alone = Attempt(self._provers(_FINAL_MEMORY, 1), self._roots, None, self._goal.value)
        with closing(alone):
            while not self._goal.is_reached and alone.nodes <= 1:
                yield from self._advance(alone)
                if not self._goal.is_reached:
                    yield Activity("proving", 0, unit="nodes")

    def _advance(self, attempt: Attempt) -> Generator[Activity, None, bool]:
        """One step. Returns whether the attempt's bound is now proved."""
        goal = self._goal
        if goal.value > attempt.bound:
            attempt.raise_bound(goal.value)
        if next(attempt.steps, "ended") == "ended":
            goal.tighten(attempt.bound, over_remnant=False)  # No attempt's bound is below the goal.
            return True
        witnesses = attempt.witnesses()
        for witness in witnesses:
            yield from self._improve(witness)
        if witnesses and goal.value <= attempt.bound:
            raise ArithmeticError(
                "The proof met a support that reaches its bound, but λ₁ does not. Please report this."
            )
        return False

    def _improve(self, witness: list[int]) -> Stage:
        """Make a better answer from a witness. Any support that holds it has at least its λ₁, by interlacing."""
        remnant, goal = self._remnant, self._goal
        seed = np.array([sorted({*witness, *remnant.included.tolist()})], np.intc)
        support = (yield from remnant.engine.complete(seed, remnant.problem.k, STRONGEST_RULE))[0]
        answer = goal.problem.evaluate(support if remnant.variables is None else remnant.variables[support])
        goal.record.offer(answer, "proof")
        yield Activity("polishing", is_preparation=True)
        yield from polish(goal.engine, goal.problem, goal.record, answer.support)

    def _advance_looser(self) -> Stage:
        """One step towards a bound between the present one and the goal.

        An attempt that costs more than all before it is dropped, and the next aims closer to the present bound.
        """
        goal = self._goal
        if self._looser_provers is None:
            self._looser_provers = self._provers(_LOOSER_MEMORY, self._remnant.engine.n_threads)
        if self._looser is not None and self._looser.bound >= goal.bound:
            self._drop_looser()
        if self._looser is None:
            bound = goal.bound - self._step_share * (goal.bound - goal.value)
            self._looser = Attempt(self._looser_provers, self._roots, self._pairs, bound)
            self._looser_allowance = max(_LEAST_LOOSER_WORK, self._looser_provers.counts()[1])
        if (yield from self._advance(self._looser)):
            if self._looser.work < self._looser_allowance / 8:
                self._step_share = min(0.5, 1.5 * self._step_share)
            self._drop_looser()
        elif self._looser.work > self._looser_allowance:
            self._step_share /= 3
            self._drop_looser()

    def _drop_looser(self) -> None:
        assert self._looser is not None
        self._looser.close()
        self._looser = None

    def _provers(self, share: float, n_threads: int) -> Provers:
        remnant, has_all_rows = self._remnant, self._remnant.engine.has_all_rows
        proof = native.Proof(remnant.lists, remnant.problem.k, *self._layout(share, n_threads), has_all_rows)
        return Provers(proof, n_threads, None if has_all_rows else remnant.feed)

    def _layout(self, share: float, n_threads: int) -> tuple[int, int, int]:
        """How many provers fit in this share of memory, and the whole test's capacity in the first and in the rest."""
        engine, p, k = self._remnant.engine, self._remnant.problem.p, self._remnant.problem.k
        budget = share * max(min(8 * p * p, engine.spare_bytes), 2**25)
        capacity = min(p, WHOLE_CAPACITY)
        bytes_each = 8 * p * (k + 20) + 4 * capacity**2
        n_provers = int(max(1, min(n_threads, budget // bytes_each, engine.room(rows_for_a_prover(k)))))
        first_capacity = min(p, math.isqrt(int(max(0, budget - n_provers * bytes_each)) // 4 + capacity**2))
        return n_provers, first_capacity if engine.has_all_rows else capacity, capacity


def _resumed(work: OpenWork, remnant: Remnant) -> Division | None:
    """What an earlier call left, if this one can take it up."""
    if work.subtrees is None or work.pairs is None or (len(work.pairs) and not remnant.engine.has_all_rows):
        return None
    # A checkpoint is checked against X, but a component can have fewer variables, and the core trusts its indices.
    parts = [work.pairs, *(part for subtree in work.subtrees for part in (subtree.included, subtree.excluded))]
    if any(part.max(initial=0) >= remnant.problem.p for part in parts):
        raise ValueError("The checkpoint is damaged: its proof names a variable that the problem does not have.")
    # Caps are raised a little, because other subtrees may have been closed on a machine that rounds Σ otherwise.
    return [subtree._replace(cap=subtree.cap * remnant.lists.scale + 1e-12) for subtree in work.subtrees], work.pairs


def _roots(remnant: Remnant) -> Division:
    """Subtrees that between them hold every support, or one of the same worth."""
    if len(remnant.included):
        return [EVERY_SUPPORT._replace(included=remnant.included)], NO_PAIRS
    period = _period(remnant.problem.covariance.dense()) if remnant.engine.has_all_rows else None
    if period is None:
        return [EVERY_SUPPORT], NO_PAIRS
    # A support can be moved down by whole periods, with the very same entries, until it starts in the first.
    starts = np.arange(period, dtype=np.intc)
    return [Subtree(math.inf, starts[at : at + 1], starts[:at]) for at in range(period)], NO_PAIRS


def _period(sigma: Floats) -> int | None:
    """The least d with Σ[i + d, j + d] = Σ[i, j] throughout, as in a Toeplitz matrix or one of repeated blocks.

    It is None also where all entries off the diagonal are equal, because the root then closes at once.
    """
    p = len(sigma)
    if (sigma[0, 1:] == sigma[0, 1]).all():
        return None
    for d in np.flatnonzero(sigma.diagonal()[1 : min(_LONGEST_PERIOD, p // 4) + 1] == sigma[0, 0]) + 1:
        blocks = [slice(0, 1), *row_blocks(p - int(d), p)]
        if all(np.array_equal(sigma[d:, d:][rows], sigma[:-d, :-d][rows]) for rows in blocks):
            return int(d)
    return None
