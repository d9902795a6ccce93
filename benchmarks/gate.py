"""The regression gate (`make perf`): work counts, speed beside the baseline, and answer quality, against set limits.

Work counts are taken on one thread and do not move with noise; their limits are about a third above today's figures.
The speed floors are under half of today's. `--sabotage` shows that the gate can fail.
"""

from __future__ import annotations

import argparse
import functools
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import sspca
from benchmarks import baseline, components, golden, instances, memory, real, speed, timing, yardsticks
from sspca import native
from sspca.input import as_covariance
from sspca.solver.engines.choice import open_engine
from sspca.solver.engines.whole import WholeEngine
from sspca.solver.options import PAPER_RULE, STRONGEST_RULE, Options, Rule
from sspca.solver.problem import Problem
from sspca.solver.record import Record
from sspca.solver.stages import search_and_prove
from sspca.system.blas import single_threaded_blas

# Multiples of the baseline's speed, for the cases of `speeds`. The second waits for memory, and on a shared host the
# same code gives from 18 to 42.
FLOORS = {
    "avx512": (26, 12, 3.8, 3, 3),
    "avx2": (26, 12, 3.8, 3, 3),
    "neon": (6, 3, 1, 1, 1),
    "portable": (9, 6, 1.6, 1.5, 1.5),
}
# λ₁ on spiked(1000, k, beta, seed): proved optimal for k = 8, and else the best known. The last two need the walks.
BEST = {
    (8, 0.5, 0): 1.5598394105,
    (8, 0.5, 1): 1.5359696331,
    (8, 0.5, 4): 1.5806853720,
    (16, 0.65, 2): 1.8303361624,
    (16, 0.65, 0): 1.7084662384,
    (30, 0.85, 0): 2.0021495710,
}


class Check(NamedTuple):
    name: str
    value: float
    least: float = -np.inf
    most: float = np.inf


def work(sigma: np.ndarray, k: int, kstar: int, rule: Rule, refine: bool = False, prove: bool = False) -> Counter[str]:
    options = Options(kstar, rule.criterion, "iterative" if rule.iterative else "bulk", refine, prove, 1e-6, 1, 2**40)
    with single_threaded_blas():
        covariance = as_covariance(sigma, covariance=True, center=False, standardize=False, n_threads=1)
        engine = WholeEngine(covariance, 1, options.memory_limit)
        for _ in search_and_prove(engine, Problem(covariance, k), Record(k, lambda: 0.0), options):
            pass
    return engine.work


def work_counts() -> Iterator[Check]:
    for name, p, k, rule, limits in [
        ("bulk", 1000, 8, PAPER_RULE, (45, 170, 5000)),
        ("signed iterative", 500, 16, STRONGEST_RULE, (260, 1250, 680_000)),
    ]:
        counts = work(instances.spiked(p, k), k, 2, rule)
        for count, limit in zip(["lapack_calls", "float64_screens", "rescorings"], limits, strict=True):
            yield Check(f"{name}: {count} per million seeds", 1e6 * counts[count] / counts["seeds"], most=limit)
    counts = work(instances.spiked(2000, 50), 50, 1, PAPER_RULE)
    yield Check("large k: float64_screens", counts["float64_screens"], most=50)
    for name, n_spare in [("identity", 992), ("blocks of 100", 920)]:
        counts = work(instances.ties(1000)[name], 8, 2, PAPER_RULE)
        yield Check(f"{name}: variables that no completion looks at", counts["spare_variables"], least=n_spare)
        yield Check(f"{name}: lapack_calls", counts["lapack_calls"], most=5)
    clear = work(instances.spiked(1000, 16, 2), 16, 1, PAPER_RULE, refine=True)
    yield Check("default fit on a clear signal: walks after growth", clear["walks"] - 1000, most=0)
    default = work(instances.spiked(1000, 8), 8, 1, PAPER_RULE, refine=True)
    yield Check("default fit: moves of polishing", default["polishing_moves"], most=400)
    for name, sigma, k, limit in [("noise", instances.spiked(300, 6, 0.0), 6, 2100), ("factors", _factors(), 15, 180)]:
        counts = work(sigma, k, 1, PAPER_RULE, refine=True, prove=True)
        yield Check(f"proof on {name}: nodes", counts["proof_nodes"], most=limit)
    if sys.platform == "linux":
        yield Check("peak memory, in p × p arrays", memory.peak(200, 4000, 8, n_threads=1, criterion="avg"), most=1.45)


def _factors() -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.cov((rng.standard_normal((200, 5)) @ rng.standard_normal((5, 400)) + rng.standard_normal((200, 400))).T)


def speeds(kernel: str, stand_in: str) -> Iterator[Check]:
    """`stand_in` runs where `kernel` should: they are the same unless the gate is being sabotaged."""
    strongest = {"criterion": "signed", "greedy": "iterative"}
    cases = [
        ("bulk p=1000", instances.spiked(1000, 8), 8, 2, {}),
        ("bulk p=2000", instances.spiked(2000, 16), 16, 2, {}),
        ("iterative p=1000", instances.spiked(1000, 16), 16, 2, strongest),
        ("kstar=1 p=5000", instances.spiked(5000, 50), 50, 1, {}),
        ("identity p=1000", np.eye(1000), 8, 2, {}),
    ]
    for at, ((name, sigma, k, kstar, rule), floor) in enumerate(zip(cases, FLOORS[kernel], strict=True)):
        fit = functools.partial(speed.fit_seconds, sigma, k, kstar, limit=0.7, **rule)
        plain = functools.partial(baseline.seconds, sigma, k, kstar, at_most=5000)
        measures = [plain, functools.partial(fit, "portable"), functools.partial(fit, stand_in)]
        plain_seconds, portable, own = timing.best_in_turns(measures, repeats=4)
        yield Check(f"{kernel}, {name} k={k}: times the baseline", plain_seconds / own, least=floor)
        # This ratio holds on any machine, where the one above needs a loose floor. Vectors gain less on the last two.
        if kernel.startswith("avx") and at < 3:
            yield Check(f"{kernel}, {name} k={k}: times portable C", portable / own, least=1.25)


def sample_work(X: Any, k: int, standardize: bool) -> Counter[str]:
    options = Options(1, PAPER_RULE.criterion, "bulk", True, False, 1e-6, 1, 2**40)
    with single_threaded_blas():
        problem = Problem(as_covariance(X, covariance=False, center=True, standardize=standardize, n_threads=1), k)
        engine = open_engine(problem, options, lambda: np.inf)
        for _ in search_and_prove(engine, problem, Record(k, lambda: 0.0), options):
            pass
    return engine.work


def from_the_samples() -> Iterator[Check]:
    """The time limits are multiples of the yardsticks of benchmarks/real.py."""
    dense, cells, k = instances.microarray(100, 8000), instances.single_cell(4000, 6000), 30
    for name, X, standardize, work_limits, time_limits in [
        ("unequal", dense, False, (160, 4100, 3700, 10), (1.5, 3.5)),
        ("standardised", dense, True, (440, 8000, 400, 10), (2, 3.5)),
        ("sparse", cells, False, (130, 1100, 60, 10), (3, 8)),
    ]:
        counts = sample_work(X, k, standardize)
        counts["seeds not screened"] = counts["seeds"] - counts["screened_seeds"]
        counts["seeds settled in float64"] = counts["exact_completions"] + counts["seeds_by_rows"]
        kinds = ["ascents", "seeds not screened", "gram_matrices", "seeds settled in float64"]
        for kind, limit in zip(kinds, work_limits, strict=True):
            yield Check(f"{name}: {kind}", counts[kind], most=limit)
        if X is cells:
            plain = [functools.partial(yardsticks.ten_components, X)]
        else:
            plain = [functools.partial(yardsticks.ascent, X, k, standardize)]
            plain.append(functools.partial(yardsticks.all_pairs, X, standardize))
        with single_threaded_blas():
            quick, default, *theirs = real.in_turns(
                *(real.fit(X, k, j, standardize=standardize) for j in (0, 1)), *plain
            )
        ratios = quick.seconds / theirs[0].seconds, default.seconds / sum(timed.seconds for timed in theirs)
        for mode, ratio, limit in zip(["kstar=0", "default"], ratios, time_limits, strict=True):
            yield Check(f"{name}, {mode}: time over the yardstick", ratio, most=limit)
        share = quick.outcome.variance / default.outcome.variance
        yield Check(f"{name}, kstar=0: share of the default's λ₁", share, least=0.99)
        if sys.platform == "linux":
            beyond = memory.peak_of_fit(X, k, n_threads=1, standardize=standardize) - 2 * memory.bytes_of(X)
            yield Check(f"{name}: peak memory beyond twice X, in MB", beyond / 1e6, most=15)


def many_components() -> Iterator[Check]:
    X, groups = instances.clusters(100, 8000, 8, 10, seed=0)
    with threadpool_limits(1):
        (timed,) = real.in_turns(components.decomposition(X, 8, 10, standardize=True))
        pca_seconds = components.pca_seconds(X, 10, standardize=True)
    n_found = sum(set(result.support.tolist()) in groups for result in timed.outcome.results)
    yield Check("ten components: planted groups found", n_found, least=10)
    yield Check("ten components: time over PCA's", timed.seconds / pca_seconds, most=20)


def quality() -> Iterator[Check]:
    for (k, beta, seed), best in BEST.items():
        result = sspca.fit(instances.spiked(1000, k, beta, seed), k, covariance=True)
        yield Check(f"default fit, k={k} seed {seed}: share of the best λ₁", result.variance / best, least=1 - 1e-9)


def golden_answers() -> Iterator[Check]:
    """Another machine's BLAS rounds the products otherwise, which in noise can lead to another answer."""
    shares = golden.shares()
    noisy = [share for case, share in shares.items() if case.data in golden.NOISY]
    others = [share for case, share in shares.items() if case.data not in golden.NOISY]
    yield Check("golden answers, with structure: least share, in %", 100 * min(others), least=99.999)
    yield Check("golden answers, in noise: least share, in %", 100 * min(noisy), least=99)
    yield Check("golden answers, in noise: mean share, in %", 100 * np.mean(noisy), least=99.98)


def _switch_screens_off() -> None:
    """The screens' rounding margin grows with the magnitude that the core is told; this one lets everything through."""
    matrix = native.Matrix
    mock.patch.object(native, "Matrix", lambda diagonal, magnitude: matrix(diagonal, 1e14 * magnitude)).start()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sabotage", choices=["screen", "kernel"], help="switch the screens off, or run portable C")
    parser.add_argument("--only", choices=["untimed", "timed"], help="the untimed checks may share the machine")
    given = parser.parse_args()
    sabotage, kernel = given.sabotage, native.current_kernel()
    if sabotage == "screen":
        _switch_screens_off()
    stand_in = "portable" if sabotage == "kernel" else kernel
    untimed = [work_counts(), quality(), golden_answers()]
    timed = [from_the_samples(), many_components(), speeds(kernel, stand_in)]
    for checks in {"untimed": untimed, "timed": timed, None: untimed + timed}[given.only]:
        for name, value, least, most in checks:
            passed, limit = least <= value <= most, f"at least {least:g}" if most == np.inf else f"at most {most:,g}"
            print(f"{'ok  ' if passed else 'FAIL'} {name:58}{value:14,.2f}  ({limit})", flush=True)
            if not passed:
                sys.exit("The performance gate failed.")


if __name__ == "__main__":
    main()
