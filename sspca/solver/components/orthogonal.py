"""Orthogonal components with the largest sum of vᵀΣv: a first answer, the joint search, and a bound."""

from __future__ import annotations

import functools
import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from sspca.input import Covariance
from sspca.input.spelling import say
from sspca.solver.components.deflation import image_of
from sspca.solver.components.joint import JointSearch, Sets
from sspca.solver.components.one_by_one import OneByOne
from sspca.solver.components.succession import premise_of
from sspca.solver.constraints import Demands
from sspca.solver.loadings import with_positive_leader
from sspca.solver.options import Activity, Options, Stage, Status
from sspca.solver.record import Answer, Finding, JointParts, Moment, Record
from sspca.solver.run.monitor import Monitor
from sspca.solver.run.stored_records import check_joint_parts
from sspca.solver.task import Task
from sspca.system.blocks import Floats, Indices
from sspca.system.memory import format_bytes

_EVERY_VARIABLE_UP_TO = 512
_FEW_CANDIDATES = 256
_LARGEST_EIGENPROBLEM = 2048
_UNCOUNTED_BYTES = 2**26


class _Component(NamedTuple):
    columns: Indices  # of X, where it is not zero
    loadings: Floats
    variance: float


class Orthogonal(Task):
    """It always has a finding for each size. `bound` is on their total variance, if the options ask for a proof."""

    def __init__(
        self,
        covariance: Covariance,
        sizes: list[int],
        demands: list[Demands],
        options: Options,
        monitor: Monitor,
        may_inherit: bool,
    ) -> None:
        super().__init__(options, monitor)
        self._sizes, self._demands, self._allowed = sizes, demands, demands[0].allowed(covariance)
        self._first = OneByOne(self._allowed, sizes, demands, options, monitor, may_inherit)
        p = len(self._allowed.columns)
        self._side = p if p <= _EVERY_VARIABLE_UP_TO else min(p, max(_FEW_CANDIDATES, 2 * sum(sizes) + 64))
        self._refuse_what_cannot_fit()
        self._joint: list[_Component] | None = None
        self._is_searched = self._is_bounded = False
        self._spectral_bound = math.inf
        # No component exceeds the best that it could be alone. Those that are alike share a proof.
        alike = dict.fromkeys(zip(sizes, demands, strict=True) if options.prove else ())
        problems = [each.problem(self._allowed, k) for k, each in alike]
        self._alone = {
            key: (problem, self._record(problem, f"alone {number}"))
            for number, (key, problem) in enumerate(zip(alike, problems, strict=True), 1)
        }

    def run(self) -> None:
        self._first.run()
        if self.monitor.is_over:
            return
        progress = Record(self._sizes[0], self.monitor.elapsed)
        share = 0.5 if self.options.prove else 1.0
        self._is_searched = len(self._sizes) == 1 or self.monitor.run(
            self._search(progress), progress, self._now, share
        )
        self._is_bounded = not self.options.prove or self._find_bounds()

    def findings(self) -> list[Finding]:
        first = self._first.findings()
        components = self._in_order(self._joint or [_as_component(found) for found in first])
        total, elapsed, findings = sum(each.variance for each in components), self.monitor.elapsed(), []
        status, bound = self._status_of_search(first), self.bound
        for j, support in enumerate(self._supports(components)):
            columns, entries, variance = components[j]
            loadings, own_bound, own_status = np.zeros(len(support)), None, status
            loadings[np.searchsorted(support, columns)] = entries
            if bound is not None:  # What it could reach beside the others as they are.
                own_bound = max(variance, min(self._bound_alone(j), variance + bound - total))
                if status == Status.COMPLETE and self._is_within_tol(bound, total):
                    own_status = Status.OPTIMAL if self._is_within_tol(own_bound, variance) else status
            how = (
                first[j].kstar,
                first[j].n_seeds,
                first[j].n_seeds_total,
                elapsed,
                (Moment(elapsed, variance, own_bound),),
            )
            findings.append(Finding(support, variance, with_positive_leader(loadings), own_status, own_bound, *how))
        return findings

    def status(self, findings: list[Finding]) -> Status:
        """That of the components as a whole."""
        status, bound = self._status_of_search(findings), self.bound
        is_proved = bound is not None and self._is_within_tol(bound, sum(found.variance for found in findings))
        return Status.OPTIMAL if status == Status.COMPLETE and is_proved else status

    @property
    def bound(self) -> float | None:
        if not self.options.prove:
            return None
        return min(self._spectral_bound, sum(map(self._bound_alone, range(len(self._sizes)))))

    def _bound_alone(self, number: int) -> float:
        bound = self._alone[self._sizes[number], self._demands[number]][1].bound
        assert bound is not None
        return bound

    def _is_within_tol(self, bound: float, value: float) -> bool:
        return value > 0 and bound / value - 1 <= self.options.tol

    def _status_of_search(self, parts: Sequence[Finding]) -> Status:
        is_complete = all(found.status in (Status.COMPLETE, Status.OPTIMAL) for found in parts)
        is_complete &= self._is_searched and self._is_bounded
        return self.monitor.halt or (Status.COMPLETE if is_complete else Status.TIME_LIMIT)

    def _now(self) -> Finding:
        """What a callback is shown once all the components move together: the first."""
        return self.findings()[0]._replace(status=Status.RUNNING)

    def _refuse_what_cannot_fit(self) -> None:
        needed = 8 * self._side * (3 * self._side + 100 * len(self._sizes))
        if needed - _UNCOUNTED_BYTES > self.options.memory_limit:
            raise MemoryError(
                f"{say().setting('orthogonal', True)} works on {self._side:,} variables at these sizes, which needs "
                f"{format_bytes(needed)}, but {say().option('memory_limit')} (by default, what is available) is "
                f"{format_bytes(self.options.memory_limit)}. Raise it, or use fewer or smaller components."
            )

    def _search(self, progress: Record) -> Stage:
        """`progress` follows the total variance, for the monitor."""
        first, (covariance, columns) = self._first.findings(), self._allowed
        places = yield from self._candidates(first)
        block, candidates = covariance.submatrix(places), columns[places]
        vectors = np.zeros((len(first), len(places)))
        for vector, found in zip(vectors, first, strict=True):
            vector[np.searchsorted(candidates, found.support)] = found.loadings
        included = [np.searchsorted(candidates, each.included) for each in self._demands]
        search = JointSearch(
            block, self._sizes, included, self._demands[0].nonnegative, vectors, self.options.n_threads
        )
        premise, check = premise_of(first), functools.partial(check_joint_parts, p=len(places))
        records = [self.monitor.record(f"together {j}", k, premise, check) for j, k in enumerate(self._sizes, 1)]
        done, best = _recalled(records, len(places)) or (0, search.first_sets())
        for number in range(done, search.n_generations + 1):
            self._joint = [_Component(candidates[v != 0], v[v != 0], float(v @ block @ v)) for v in best.vectors[0]]
            progress.offer(Answer(sum(each.variance for each in self._joint), ()), "together")
            yield Activity("choosing together", number, search.n_generations, "rounds", is_preparation=number == done)
            if number < search.n_generations:
                best = yield from search.generation(number, best)
                _remember(records, number + 1, best)

    def _candidates(self, first: list[Finding]) -> Generator[Activity, None, Indices]:
        """Return the first answer's variables, the included ones, and those most correlated with each of its scores."""
        covariance, columns = self._allowed
        if self._side == len(columns):
            return np.arange(self._side)
        ranks = np.full(len(columns), np.inf)
        for found, demands in zip(first, self._demands, strict=True):
            image = image_of(covariance, np.searchsorted(columns, found.support), found.loadings)
            order = np.argsort(-(image if self._demands[0].nonnegative else np.abs(image)), kind="stable")
            ranks[order] = np.minimum(ranks[order], np.arange(len(order)) / len(found.support))
            ranks[np.isin(columns, [*found.support, *demands.included])] = -1
            yield Activity("choosing together", is_preparation=True)
        return np.sort(np.argsort(ranks, kind="stable")[: self._side])

    def _in_order(self, components: list[_Component]) -> list[_Component]:
        """Of those with the same size and constraints, the larger variances first."""
        kinds = list(zip(self._sizes, self._demands, strict=True))
        rising: dict[tuple[int, Demands], list[_Component]] = {kind: [] for kind in kinds}
        for kind, each in sorted(zip(kinds, components, strict=True), key=lambda pair: -pair[1].variance)[::-1]:
            rising[kind].append(each)
        return [rising[kind].pop() for kind in kinds]

    def _supports(self, components: list[_Component]) -> list[Indices]:
        """Each of its full size. Zero loadings go to variables that no other component uses, while there are any."""
        covariance, columns = self._allowed
        supports = [
            np.union1d(each.columns, np.array(demands.included, np.intp))
            for each, demands in zip(components, self._demands, strict=True)
        ]
        for j, k in enumerate(self._sizes):
            if len(supports[j]) < k:
                keys = -covariance.diagonal, np.isin(columns, np.concatenate(supports)), np.isin(columns, supports[j])
                supports[j] = np.union1d(supports[j], columns[np.lexsort(keys)[: k - len(supports[j])]])
        return supports

    def _find_bounds(self) -> bool:
        """Says whether every proof came to its end, or was not needed."""
        covariance, m = self._allowed.covariance, len(self._sizes)
        fits = 16 * covariance.p**2 - _UNCOUNTED_BYTES <= self.options.memory_limit
        if covariance.p <= _LARGEST_EIGENPROBLEM and fits and not self.monitor.is_over:
            # Ky Fan: no m orthonormal vectors hold more. LAPACK's error is a modest multiple of ε‖Σ‖.
            values = np.linalg.eigvalsh(covariance.submatrix(np.arange(covariance.p)))
            self._spectral_bound = float(values[-m:].sum() + m * (covariance.p + 8) * 2.0**-51 * np.abs(values).max())
        if self._is_within_tol(self._spectral_bound, sum(found.variance for found in self.findings())):
            return True
        for at, (problem, record) in enumerate(self._alone.values()):
            if not (record.optimal or self.monitor.is_over):
                stage = self._search_and_prove(self._engine(problem), problem, record, self.options)
                self.monitor.run(stage, record, self._now, 1 / (len(self._alone) - at), f"bound, k={problem.k}")
        return all(record.optimal for _, record in self._alone.values())


def _as_component(found: Finding) -> _Component:
    return _Component(found.support[found.loadings != 0], found.loadings[found.loadings != 0], found.variance)


def _remember(records: list[Record], n_generations: int, best: Sets) -> None:
    """Each component's record keeps its part of the best sets."""
    for record, vectors in zip(records, best.vectors.transpose(1, 0, 2), strict=True):
        places = np.argsort(vectors == 0, axis=1, kind="stable")[:, : record.k]
        entries = np.take_along_axis(vectors, places, axis=1)
        record.joint_parts = JointParts(n_generations, best.totals, places.astype(np.intc), entries)


def _recalled(records: list[Record], side: int) -> tuple[int, Sets] | None:
    """What `_remember` kept, unless Ctrl-C came between two of its records."""
    parts = [record.joint_parts for record in records if record.joint_parts is not None]
    if len(parts) < len(records) or len({(part.n_generations, len(part.totals)) for part in parts}) > 1:
        return None
    vectors = np.zeros((len(parts[0].totals), len(parts), side))
    for j, part in enumerate(parts):
        np.put_along_axis(vectors[:, j], part.places, part.entries, axis=1)
    return parts[0].n_generations, Sets(parts[0].totals, vectors)
