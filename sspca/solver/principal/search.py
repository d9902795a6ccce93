"""Grow many seeds greedily, polish the best by swaps, and keep the best. All supports take each step together."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from sspca.solver.constraints import Demands
from sspca.solver.options import Activity, Stage
from sspca.solver.principal.moments import Moments
from sspca.solver.principal.steps import LEAST_LEFT, Growth, Swaps, first_best
from sspca.system.blocks import Floats, Indices, row_blocks, run_all

NEGLIGIBLE = 1e-10  # a share of the targets' variance
# The search takes this share of G's largest entry off its diagonal. That charges a support in proportion to
# tr(C_SS⁻¹), which is how rounding grows in its value. So rounding cannot make a nearly singular support win.
_CHARGE = 1e-13
_MOST_SEEDS, _FEWEST_SEEDS = 32, 2
_SEED_WORK = 2**18  # for each step of all the seeds together, in numbers read
_POLISH_ENTRIES = 2**15  # in the rows of all the supports that are polished, if there are more than two
_SEED_SPACING = 4  # Variables of nearly equal gain are often near copies, which would grow alike.
_TASK_ENTRIES = 2**16  # A few arrays of this size stay in cache.
_SHARED_ENTRIES = 2**17  # Less work than this does not repay starting a thread.


class Best(NamedTuple):
    """Linearly independent variables, with their rows of C and their block of G."""

    value: float
    chosen: Indices
    correlations: Floats
    overlaps: Floats


class Search:
    """`best` is replaced whole, so Ctrl-C finds it in order. It has fewer than k variables where more add nothing."""

    best: Best | None = None
    is_exhaustive = False  # whether every choice was valued

    def __init__(self, moments: Moments, k: int, demands: Demands, n_threads: int) -> None:
        self.moments, self._k, self._included, p = moments, k, demands.included, moments.p
        self.is_allowed = moments.deviations > 0
        self.is_allowed[list(demands.excluded)] = False
        n_seeds = np.clip(_SEED_WORK // (k * p + moments.row_cost // 8), _FEWEST_SEEDS, _MOST_SEEDS)
        self._n_seeds = int(min(n_seeds, max(1, self.is_allowed.sum())))
        self._n_polished = min(self._n_seeds, max(2, _POLISH_ENTRIES // (k * p)))
        self._n_threads = n_threads if self._n_polished * k * p > _SHARED_ENTRIES else 1
        # U and V, the rows of the polished and a copy, the answer, and each support's inverses.
        n_rows = 2 * k * (self._n_seeds + 2 * self._n_polished + 2) + 10 * self._n_seeds
        self.n_bytes = moments.n_bytes + 8 * (n_rows * p + 5 * self._n_polished * k * k)

    def steps(self) -> Stage:
        yield from self.moments.prepare()
        self._charge = _CHARGE * self.moments.own_overlaps.max()
        self._own_overlaps = self.moments.own_overlaps - self._charge
        growth = Growth(self._n_seeds, self._k, self.moments.deviations > 0, self._own_overlaps)
        n_fixed = 0
        for variable in self._included:
            if growth.left[0, variable] > LEAST_LEFT:
                self._add(growth, n_fixed, np.full(self._n_seeds, variable))
                n_fixed += 1
        size = n_fixed + self._k - len(self._included)
        for at in range(n_fixed, size):
            yield Activity("growing seeds", at, size, "variables", is_preparation=True)
            gains = growth.gains(self.is_allowed)
            if (is_full := gains.max(axis=1) == -np.inf).any():
                # This support spans every allowed variable, so no other predicts more.
                self._take(growth, [int(is_full.argmax())], at)
                return
            self._add(growth, at, self._seeds(gains[0]) if at == n_fixed else first_best(gains))
        chosen, rows = self._take(growth, self._leaders(growth, size), size)
        del growth
        assert self.best is not None
        if size - n_fixed > 1 and self.best.value < 1 - NEGLIGIBLE:
            yield from self._polish(chosen, rows, n_fixed)
        self.is_exhaustive = size - n_fixed <= 1

    def _seeds(self, gains: Floats) -> Indices:
        """The variable that adds the most, and others from down the ranks."""
        ranked = np.argsort(-gains.round(12), kind="stable")[: np.count_nonzero(gains > -np.inf)]
        seeds = np.resize(ranked[:: np.clip(len(ranked) // self._n_seeds, 1, _SEED_SPACING)], self._n_seeds)
        seeds[0] = first_best(gains)
        return seeds

    def _rows(self, variables: Indices) -> tuple[Floats, Floats]:
        """Those of C and of G. A variable that several supports want is computed once."""
        distinct = np.array(sorted(set(variables.tolist())))
        correlations, places = self.moments.correlations(distinct), distinct.searchsorted(variables)
        overlaps = self.moments.overlaps(distinct, correlations)[places]
        overlaps[np.arange(len(variables)), variables] -= self._charge
        return correlations[places], overlaps

    def _add(self, growth: Growth, at: int, variables: Indices) -> None:
        growth.chosen[:, at] = variables
        groups = row_blocks(self._n_seeds, self.moments.p, _TASK_ENTRIES // 2)
        run_all(functools.partial(growth.add, at, *self._rows(variables)), groups, self._n_threads)

    def _leaders(self, growth: Growth, size: int) -> list[int]:
        """The best distinct supports. That of plain greedy selection is always among them, to set a floor."""
        distinct: dict[frozenset[int], int] = {}
        for which in [0, *np.argsort(-growth.adds.sum(axis=1).round(10), kind="stable").tolist()]:
            distinct.setdefault(frozenset(growth.chosen[which, :size].tolist()), which)
        return list(distinct.values())[: self._n_polished]

    def _take(self, growth: Growth, leaders: list[int], size: int) -> tuple[Indices, Floats]:
        """Offer the best of these supports. Returns them all, and their rows of C followed by those of G."""
        chosen, rows = growth.chosen[leaders, :size], np.empty((2, len(leaders), size, self.moments.p))
        for at, which in enumerate(leaders):
            growth.write_rows(which, rows[:, at])
        self._offer(growth.adds[leaders].sum(axis=1), chosen, rows)
        return chosen, rows

    def _offer(self, values: Floats, chosen: Indices, rows: Floats) -> None:
        top = first_best(values)
        if self.best is None or values[top] > self.best.value + NEGLIGIBLE:
            self.best = Best(float(values[top]), chosen[top].copy(), rows[0, top].copy(), rows[1, top][:, chosen[top]])

    def _polish(self, chosen: Indices, rows: Floats, n_fixed: int) -> Stage:
        """Make each support's best swap until none has one."""
        before, seen = np.full(len(chosen), -1.0), set[frozenset[int]]()
        while len(chosen):
            swaps = Swaps(chosen, *rows)
            self._offer(swaps.values, chosen, rows)
            yield Activity("swapping")
            gains, places, variables = self._best_swaps(swaps, chosen, n_fixed)
            # Among nearly collinear variables a gain can be rounding, which shows when the value fails to rise.
            goes_on = (gains > NEGLIGIBLE) & (swaps.values > before)
            chosen[np.arange(len(chosen)), places], before = variables, swaps.values
            for which in np.flatnonzero(goes_on):  # A support that was met before would go the same way again.
                support = frozenset(chosen[which].tolist())
                goes_on[which] = support not in seen
                seen.add(support)
            if not goes_on.all():
                chosen, rows, before, places = chosen[goes_on], rows[:, goes_on], before[goes_on], places[goes_on]
            if len(chosen):
                rows[:, np.arange(len(chosen)), places] = self._rows(variables[goes_on])

    def _best_swaps(self, swaps: Swaps, chosen: Indices, n_fixed: int) -> tuple[Floats, Indices, Indices]:
        """For each support, the most that a swap gains, the place that it frees, and the variable that takes it."""
        each = np.arange(len(chosen))
        blocks = row_blocks(self.moments.p, chosen.size, max(_TASK_ENTRIES, 64 * chosen.size))
        most = np.zeros((len(chosen), len(blocks)))
        places, variables = np.zeros((2, *most.shape), np.intp)

        def value(at: int) -> None:
            kept, gains = swaps.gains(blocks[at], self._own_overlaps, self.is_allowed)
            if len(kept):
                winners = first_best(gains[:, n_fixed:].max(axis=1))
                own = gains[each, n_fixed:, winners]
                most[:, at], places[:, at], variables[:, at] = own.max(axis=1), first_best(own), kept[winners]

        run_all(value, range(len(blocks)), self._n_threads)
        best = each, first_best(most)
        return most[best], places[best] + n_fixed, variables[best]
