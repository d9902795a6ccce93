"""Hold every bound of the proof against brute force, on seeded cases. The tests run a few; for many:

python -m tests.solver.proof.campaign FIRST END
"""

import contextlib
import functools
import itertools
import json
import os
import sys
from collections import Counter
from unittest import mock

import numpy as np

from sspca.input import as_covariance, samples
from sspca.input.vectors import Combination
from sspca.solver.engines.cached_rows import CachedRowsEngine
from sspca.solver.engines.sample_space import SampleSpaceEngine
from sspca.solver.engines.whole import WholeEngine
from sspca.solver.options import Options
from sspca.solver.problem import Problem
from sspca.solver.proof import attempt, narrowing, prove, remnant, stage, tree
from sspca.solver.record import Record
from sspca.solver.run import stored_records
from sspca.solver.search.driver import search
from sspca.system.blas import single_threaded_blas
from tests import matrices, wide

SIZES = [(6, 2), (8, 6), (9, 4), (10, 3), (10, 7), (11, 5), (12, 9), (13, 4), (20, 3), (22, 20), (45, 2)]
SIZES += [(24, 4), (44, 3)]  # where most columns are cold, and most entries in no list
KINDS = [*wide.KINDS.values(), lambda rng, n, p: np.outer(rng.standard_normal(n), rng.integers(1, 4, p))]


def toeplitz(rng, p):
    """With a period of one or two."""
    lags, factors = np.abs(np.subtract.outer(range(p), range(p))), np.resize(rng.uniform(1, 2, rng.integers(1, 3)), p)
    return (rng.uniform(-1, 1, p) * 0.8 ** np.arange(p) + 2 * (np.arange(p) == 0))[lags] * np.outer(factors, factors)


@functools.cache
def all_supports(p, k):
    return np.array(list(itertools.combinations(range(p), k)))


def draw_covariance(rng, p):
    if rng.random() < 0.3:
        S = rng.choice([*matrices.KINDS, toeplitz, toeplitz])(rng, p)
        return as_covariance(S, covariance=True, center=False, standardize=False, n_threads=1)
    X = rng.choice(KINDS)(rng, int(rng.choice([2, 3, 5, 9, 30])), p)
    covariance = as_covariance(
        X, covariance=False, center=rng.random() < 0.9, standardize=rng.random() < 0.3, n_threads=1
    )
    if rng.random() < 0.2 and covariance.n_samples > 3:
        problem = Problem(covariance, 2)
        (value, support), loadings = problem.loadings(problem.fallback())
        u = loadings @ covariance.rows(support) / np.sqrt(value)
        covariance = covariance.deflated(u, Combination(np.array(support), loadings))
    return covariance


def draw_settings(rng):
    """Limits under which small problems take every path."""
    return [
        (samples, "_SMALL_COPY", 0),
        (samples, "is_very_sparse", mock.Mock(return_value=rng.random() < 0.5)),
        (narrowing, "_LEAST_SPECTRAL_K", rng.choice([2, 2, 99])),
        (narrowing, "_MOST_FACTORED", rng.choice([0, 99])),
        (narrowing, "_SMALL_REMNANT_BYTES", 0),
        (narrowing, "_TREE_LIST_LENGTH", 9),
        (remnant, "_MOST_HELD_BYTES", rng.choice([0, 2**20])),
        (remnant, "_LEAST_HELD_BYTES", 0),
        (remnant, "list_length", lambda _: 8),
        (stage, "_WORK_BEFORE_SPECTRUM", rng.choice([0, 2**12])),
        (tree, "_HEAD_START", 0),
        (tree, "_LEAST_LOOSER_WORK", 2**12),
        (tree, "WHOLE_CAPACITY", rng.choice([1, 512])),
        (attempt, "_TRIAL_NODES", rng.choice([2, 150])),
        (attempt, "_FIRST_WORK", 2**10),
    ]


def draw_engine(rng, problem):
    n_threads = 1 + (rng.random() < 0.1)
    if problem.covariance.n_samples is not None and rng.random() < 0.7:
        return SampleSpaceEngine(problem, n_threads, 2**30, lambda: 99.0)
    if rng.random() < 0.7:
        return WholeEngine(problem.covariance, n_threads, 2**30)
    return CachedRowsEngine(problem.covariance, n_threads, problem.k, lambda: 99.0)


def through_a_file(record, p):
    return stored_records.decode(json.loads(json.dumps(stored_records.encode(record))), p, record.clock)


@contextlib.contextmanager
def ctrl_c_after(n_lines, seen):
    """Before that line of the proof's own code, if it gets so far."""
    lines, folder, before = itertools.count(), os.path.dirname(tree.__file__), sys.gettrace()

    def trace(frame, event, _):
        if event == "line" and next(lines) == n_lines and not sys.exc_info()[0]:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename.startswith(folder) else None

    sys.settrace(trace)
    try:
        yield
    except KeyboardInterrupt:
        seen["interrupted"] += 1
    finally:
        sys.settrace(before)


def check(seed, seen):
    """Prove one case from an answer that is not the best. `seen` counts the paths taken."""
    rng = np.random.default_rng(seed)
    with contextlib.ExitStack() as patches:
        for setting in draw_settings(rng):
            patches.enter_context(mock.patch.object(*setting))
        p, k = SIZES[rng.integers(len(SIZES))]
        try:
            problem = Problem(draw_covariance(rng, p), k)
        except ValueError:  # Every column came out constant.
            return
        included = np.sort(rng.choice(p, rng.integers(1, k) * (rng.random() < 0.2), replace=False))
        supports = all_supports(p, k)
        supports = supports[np.isin(supports, included).sum(axis=1) == len(included)]
        if len(included) or rng.random() < 0.3:  # Polishing would find most of what a false bound hides.
            patches.enter_context(mock.patch.object(tree, "polish", return_value=()))
        S = problem.covariance.rows(range(p))
        values = np.linalg.eigvalsh(S[supports[:, :, None], supports[:, None, :]])[:, -1]
        optimum, slack = values.max(), problem.margin(values.max()) / 4
        # A poor answer leaves most to the tree. The runner-up lets the bounds discard all that they can.
        worse = np.argsort(-values)[np.sort(values)[::-1] < optimum - 1e-5 * abs(optimum)]
        start = worse[rng.choice([0, 0, len(worse) // 2, -1])] if len(worse) else 0
        options = Options(1, "l1", "bulk", False, True, rng.choice([1e-6, 1e-9, 1e-2]), 1, 2**30)
        engine, record = draw_engine(rng, problem), Record(k, lambda: 0.0)
        if engine.stream is not None and rng.random() < 0.5:  # The sweep leaves bounds on the rows behind.
            for _ in search(engine, problem, Record(k, record.clock), options):
                pass
        problem.included = tuple(included.tolist())
        record.offer(problem.evaluate(supports[start]), "test")
        record.tighten(problem.first_bound())
        for n_steps in [*rng.integers(1, 12, rng.choice([0, 3])), 10**5]:
            is_interrupted = n_steps < 12 and rng.random() < 0.5
            cut = ctrl_c_after(rng.integers(60 * n_steps), seen) if is_interrupted else contextlib.nullcontext()
            with cut, contextlib.closing(prove(engine, problem, record, options)) as proving:
                for _ in itertools.islice(proving, None if is_interrupted else n_steps):
                    pass
            work = record.open_work and record.open_work()
            seen["resumed subtrees"] += bool(work and work.subtrees and not record.optimal)
            seen["narrowed"] += bool(work and work.remnant is not None and len(work.remnant) < p)
            record = through_a_file(record, p)
            if not record.optimal and rng.random() < 0.5:  # as with another memory limit
                engine = draw_engine(rng, problem)
                patches.enter_context(mock.patch.object(remnant, "_MOST_HELD_BYTES", rng.choice([0, 2**20])))
    bounds = [moment.upper_bound for moment in record.history if moment.upper_bound is not None]
    assert min(bounds) >= optimum - slack, f"case {seed}: a false bound"
    assert bounds == sorted(bounds, reverse=True), f"case {seed}: a bound rose"
    assert record.optimal, f"case {seed}: no end"
    assert record.bound <= max(record.best.value * (1 + options.tol), record.best.value + 17 * slack), f"case {seed}"
    seen[type(engine).__name__] += 1
    seen["included"] += bool(len(included))
    seen["without a tree"] += not engine.work["proof_nodes"]


def run(seeds):
    seen = Counter()
    with single_threaded_blas():
        for seed in seeds:
            check(seed, seen)
    return seen


if __name__ == "__main__":
    for first in range(int(sys.argv[1]), int(sys.argv[2]), 1000):
        print(first, dict(run(range(first, first + 1000))), flush=True)
