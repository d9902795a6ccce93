"""What every public call does: check the options, prepare the data, and carry out a task of the solver's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from sspca._result import Interrupted, Result
from sspca.api.demands import check_size, demands_on
from sspca.api.options import OPTIONS, checked
from sspca.api.outcome import describe
from sspca.input import Covariance, arguments, as_covariance
from sspca.input.adjustment import digests
from sspca.input.sizes import require_room
from sspca.input.spelling import say
from sspca.input.swamping import notes_on
from sspca.solver.cluster.errors import ClusterError
from sspca.solver.constraints import Demands
from sspca.solver.engines.seeds import log10_of_count
from sspca.solver.options import Options, Status
from sspca.solver.problem import Problem
from sspca.solver.proof import least_tolerance
from sspca.solver.record import Finding
from sspca.solver.run.checkpoint import Checkpoint
from sspca.solver.run.monitor import Monitor
from sspca.solver.task import Task
from sspca.system.blas import single_threaded_blas
from sspca.system.memory import available_memory

Outcome = TypeVar("Outcome")
MOST_UNWATCHED_SEEDS = 10**15
# A problem of up to the first size is given the second as its limit, which saves asking the system.
_SMALL_BYTES, _AMPLE_BYTES = 2**23, 2**27
_ABOUT_THE_DATA = (
    "covariance",
    "center",
    "standardize",
    "missing",
    "sample_weight",
    "covariates",
    "n_threads",
    "memory_limit",
)


class Call:
    """One call of a public function. `ks` holds the sizes that it will search, each with seeds of min(kstar, k)."""

    covariance: Covariance
    demands: list[Demands]  # for each of `ks`

    def __init__(self, function: str, ks: list[int], given: Mapping[str, Any]) -> None:
        self._function, self._ks = function, ks
        self.values = values = checked(function, given)
        values["kstar"] = self._seed_size(values["kstar"], values["time_limit"])
        if values["nonnegative"] and not values["refine"]:
            raise ValueError(
                f"{say().setting('nonnegative', True)} cannot go with {say().setting('refine', False)}: the paper's "
                "algorithm alone has no way to keep the loadings' signs."
            )
        self._has_memory_limit = values["memory_limit"] is not None
        if not self._has_memory_limit:
            values["memory_limit"] = _AMPLE_BYTES
        self.options = Options(**{name: values[name] for name in Options._fields})
        if values["kstar"] is None:  # The first component has the default of `fit`, and the task sees to the others.
            self.options = self.options._replace(kstar=OPTIONS["kstar"].default)
        listener = None if values["callback"] is None else self._report
        self.monitor = Monitor(values["time_limit"], values["progress"], listener)

    @contextmanager
    def reading(self, X: Any) -> Iterator[Covariance]:
        """Check the data, open the checkpoint, and keep BLAS to one thread while the covariance is in use."""
        with single_threaded_blas(self.options.n_threads):
            try:
                if not (self._has_memory_limit or self._is_small(X)):
                    self.values["memory_limit"] = limit = available_memory(self.options.n_threads)
                    self.options = self.options._replace(memory_limit=limit)
                self.covariance = as_covariance(X, **{name: self.values[name] for name in _ABOUT_THE_DATA})
                self._read_demands()
                self._check_against_data()
                self._resume()
                yield self.covariance
            except Interrupted:
                raise
            except KeyboardInterrupt:
                raise Interrupted(None) from None

    def problem(self) -> Problem:
        """That of a call with one k."""
        return self.demands[0].problem(self.demands[0].allowed(self.covariance), self._ks[0])

    def carry_out(self, task: Task, outcome: Callable[[list[Finding]], Outcome]) -> Outcome:
        """Run the task. However it ends, `outcome` makes of its findings what there is to return."""
        try:
            try:
                task.run()
            finally:
                self._close()
            return outcome(task.findings())
        except KeyboardInterrupt:
            self.monitor.halt = Status.INTERRUPTED
            raise Interrupted(outcome(task.findings())) from None
        except ClusterError as error:
            self.monitor.halt = Status.INTERRUPTED
            error.result = outcome(task.findings())
            raise

    def result(self, findings: list[Finding]) -> Result:
        return self.results(findings)[0]

    def results(self, findings: list[Finding]) -> list[Result]:
        if self.monitor.halt == Status.INTERRUPTED:  # Notes may have to read the data again.
            return [describe(self.covariance, finding) for finding in findings]
        are_successive = self._function == "fit_components" and not self.values["orthogonal"]
        notes = notes_on(self.covariance, findings, are_successive)
        for at in range(1 if self._function == "fit_components" else len(notes)):  # Components print theirs together.
            notes[at] += self.covariance.notes
        return [describe(self.covariance, *pair) for pair in zip(findings, notes, strict=True)]

    def _report(self, finding: Finding) -> None:
        self.values["callback"](describe(self.covariance, finding))

    def _seed_size(self, kstar: Any, time_limit: float | None) -> Any:
        if kstar is None:
            return None
        k = max(self._ks)
        if kstar == "auto" and (time_limit is None or math.isinf(time_limit)):
            raise ValueError(
                f"{say().setting('kstar', 'auto')} needs a {say().option('time_limit')}: it tries ever larger seeds "
                "until the time is up."
            )
        if kstar != "auto" and self._function == "fit" and kstar > k:
            arguments.integer(say().option("kstar"), kstar, 0, k, f"from 0 to k ({arguments.shown(k)}), or 'auto'")
        return kstar if kstar == "auto" else min(kstar, k)

    def _is_small(self, X: Any) -> bool:
        """Whether the data, Σ, the results and each thread's k × k blocks take only a few megabytes."""
        match getattr(X, "shape", None):
            case (int(n), int(p)) if not self.values.get("orthogonal"):
                blocks = 5 * self.options.n_threads * max(self._ks) ** 2
                return 8 * (p * (n + p + len(self._ks)) + blocks) <= _SMALL_BYTES
        return False

    def _read_demands(self) -> None:
        """However the variables were given, a checkpoint knows them by position."""
        n_components = len(self._ks) if self._function == "fit_components" else None
        demands = demands_on(self.covariance.table, self.values, n_components)
        self.demands = demands if n_components else demands * len(self._ks)
        lists = [list(each.included) for each in demands]
        self.values["include"] = (lists if n_components else lists[0]) if any(lists) else None
        self.values["exclude"] = list(demands[0].excluded) or None

    def _check_against_data(self) -> None:
        """Refuse a k that the data, the tolerance, float64 or a lifetime cannot serve."""
        options, p = self.options, self.covariance.p
        free_sizes = set()
        for k, demands in zip(self._ks, self.demands, strict=True):
            if k > p:
                arguments.support_size(say().option("k"), k, p)
            check_size(demands, k, p)
            free_sizes.add((p - len(demands.excluded) - len(demands.included), k - len(demands.included)))
            if options.prove and options.tol < (least := least_tolerance(k)):
                raise ValueError(
                    f"{say().option('tol')} must be at least {least:.2g} at k = {k}, to stay above rounding."
                )
        if not math.isfinite(8.0 * max(self._ks) * self.covariance.magnitude):
            raise ValueError("The entries of Σ are so large that their sums overflow float64. Rescale the data.")
        seeds = [(options.first_kstar(k), n) for n, k in free_sizes if k < n]
        if (digits := max((log10_of_count(*sizes) for sizes in seeds), default=0)) > math.log10(MOST_UNWATCHED_SEEDS):
            ways_to_watch = [name for name in ("time_limit", "callback", "checkpoint") if say().offers(name)]
            if all(self.values[name] in (None, math.inf) for name in ways_to_watch):
                raise ValueError(self._why_endless(arguments.power_text(digits), ways_to_watch))
        self._require_room_for_results()

    def _require_room_for_results(self) -> None:
        """Each has a loading for every variable. Components end with the samples' rank, or when they are stopped."""
        count, p = len(self._ks), self.covariance.p
        if self._function == "fit_components":
            can_stop = self.values["time_limit"] is not None or self.values["callback"] is not None
            count = 1 if can_stop else min(count, self.covariance.n_samples or p, p)
        if count > 1:
            require_room(8 * count * p, f"A list of {count:,} components of {p:,} variables", "Ask for fewer.")

    def _why_endless(self, n_seeds: str, ways_to_watch: list[str]) -> str:
        *others, last = (f"a {say().option(name)}" for name in ways_to_watch)
        return (
            f"{say().setting('kstar', self.options.kstar)} on {self.covariance.p:,} variables is {n_seeds} seeds, "
            f"which would take years: the limit is {MOST_UNWATCHED_SEEDS:.0e}. "
            f"Use a smaller {say().option('kstar')}, or give {', '.join(others)} or {last}."
        )

    def _resume(self) -> None:
        if self.values["checkpoint"] is None:
            return
        defining = {name: value for name, value in self.values.items() if OPTIONS[name].defines_problem}
        identity = {"function": self._function, "k": self._ks, **defining, **digests(self.covariance.table)}
        defaults = {name: OPTIONS[name].default for name in defining}
        checkpoint = Checkpoint(self.values["checkpoint"], self.covariance.fingerprint(), identity, defaults)
        self.monitor.resume(checkpoint, self.covariance.p)

    def _close(self) -> None:
        try:
            self.monitor.close()
        finally:
            if self.options.client is not None:
                self.options.client.close()
