"""Real data, beside plain NumPy and ordinary PCA: whole `fit` calls from X. Each figure is printed beside its target.

The part `real` needs `--data`; the others generate their data. Memory needs Linux. `--shrink 10` is a quick trial.
"""

from __future__ import annotations

import argparse
import functools
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import sspca
from benchmarks import instances, memory, timing, yardsticks

_REPEAT_SECONDS = 1.5  # Rivals take turns, up to five times, until so long has passed.
_SCREENED = ("all", "bladder")


class Settings(NamedTuple):
    data: Path | None
    shrink: int


class Timed(NamedTuple):
    seconds: float
    outcome: Any


def real_rows(folder: Path) -> Iterator[tuple[dict[str, str], np.ndarray]]:
    """Each row of real.csv (`data`, `standardize`, `k`, `best_known`, all as text), with its n × p float64 data."""
    load = functools.lru_cache(1)(functools.partial(instances.samples, folder))
    for row in instances.table(Path(folder) / "real.csv"):
        yield row, load(row["data"])


def fit(X: Any, k: int, kstar: int = 1, n_threads: int = 1, **options: Any) -> Callable[[], sspca.Result]:
    return functools.partial(sspca.fit, X, k, kstar, n_threads=n_threads, progress=False, **options)


def in_turns(*actions: Callable[[], Any]) -> list[Timed]:
    """The least time of each action, and what it returned."""
    best, spent = [Timed(np.inf, None)] * len(actions), 0.0
    for _ in range(5):
        for at, action in enumerate(actions):
            outcomes = []
            seconds = timing.seconds(lambda: outcomes.append(action()))  # noqa: B023
            best[at], spent = Timed(min(seconds, best[at].seconds), outcomes[0]), spent + seconds
        if spent > _REPEAT_SECONDS:
            break
    return best


def at_most(value: float, target: float, form: str = ".2f") -> str:
    return f"{value:{form}} (≤ {target:{form}}{'' if value <= target else ', MISSED'})"


def at_least(value: float, target: float, form: str = ".5f") -> str:
    return f"{value:{form}} (≥ {target:g}{'' if value >= target * (1 - 1e-8) else ', MISSED'})"


def real(settings: Settings) -> None:
    """real.csv: kstar=0 over `ascent`, the default over `ascent` + `all_pairs`, and their shares of the best known"""
    if settings.data is None:
        print("left out: it needs --data")
        return
    quick_ratios, pairs = [], {}
    for row, X in real_rows(settings.data):
        name, k, standardize, best = row["data"], int(row["k"]), row["standardize"] == "1", float(row["best_known"])
        if (name, standardize) not in pairs:  # It does not depend on k.
            pairs[name, standardize] = in_turns(functools.partial(yardsticks.all_pairs, X, standardize))[0].seconds
        ascent, quick, default = in_turns(
            functools.partial(yardsticks.ascent, X, k, standardize),
            *(fit(X, k, kstar, standardize=standardize) for kstar in (0, 1)),
        )
        quick_ratios.append(quick.seconds / ascent.seconds)
        target = 5 if k > 50 else 1 if name in _SCREENED and not standardize else 2
        print(
            f"{label_of(row):28} kstar=0 {quick.seconds:6.3f} s, {at_most(quick_ratios[-1], 2)}, "
            f"share {at_least(quick.outcome.variance / best, 0.99 if standardize else 0.999)}; "
            f"default {default.seconds:6.3f} s, "
            f"{at_most(default.seconds / (ascent.seconds + pairs[name, standardize]), target)}, "
            f"share {at_least(default.outcome.variance / best, 1)}"
        )
    print(f"kstar=0 over `ascent`, median: {at_most(statistics.median(quick_ratios), 1)}")


def label_of(row: dict[str, str]) -> str:
    return f"{row['data']}{' standardised' * (row['standardize'] == '1')} k={row['k']}"


@functools.cache
def _cells(shrink: int) -> Any:
    return instances.single_cell(20_000 // shrink, 20_000 // shrink)


def _cell_fits(X: Any, **options: Any) -> dict[str, Callable[[], sspca.Result]]:
    return {
        "kstar=0": fit(X, 30, 0, **options),
        "default": fit(X, 30, **options),
        "standardised default": fit(X, 30, standardize=True, **options),
    }


def cells(settings: Settings) -> None:
    """20,000 × 20,000 sparse counts, k = 30: over ARPACK's ten principal components"""
    X = _cells(settings.shrink)
    fits = _cell_fits(X)
    pca, *own = in_turns(functools.partial(yardsticks.ten_components, X), *fits.values())
    print(f"svds {pca.seconds:.2f} s")
    for name, timed, target in zip(fits, own, (1.2, 5, 15), strict=True):
        print(f"{name}: {timed.seconds:.2f} s, {at_most(timed.seconds / pca.seconds, target)}")
    print(f"kstar=0, share of the default: {at_least(own[0].outcome.variance / own[1].outcome.variance, 0.999)}")


@functools.cache
def million_variables(shrink: int) -> tuple[np.ndarray, np.ndarray]:
    rng, n, p, k = np.random.default_rng(0), 100, 1_000_000 // shrink, 20
    X, planted = rng.standard_normal((n, p), np.float32), np.sort(rng.choice(p, k, replace=False))
    X[:, planted] += np.outer(rng.standard_normal(n), rng.choice([-2, 2], k))
    return X, planted


def million(settings: Settings) -> None:
    """100 × 1,000,000 in float32, 20 planted variables: kstar=0 over `ascent`"""
    X, planted = million_variables(settings.shrink)
    ascent, own = in_turns(functools.partial(yardsticks.ascent, X, len(planted)), fit(X, len(planted), 0))
    found, theirs = (np.isin(support, planted).sum() for support in (own.outcome.support, ascent.outcome))
    print(f"{own.seconds:.2f} s, {at_most(own.seconds / ascent.seconds, 1)}; finds {at_least(found, theirs, 'd')}")


def forming(settings: Settings) -> None:
    """Forming Σ, checks included: over `np.cov`"""
    for n, p in [(1000, 1000), (100_000 // settings.shrink, 200)]:
        X = np.random.default_rng(0).standard_normal((n, p))
        own, plain = in_turns(functools.partial(_form, X), functools.partial(np.cov, X.T, bias=True))
        print(f"n={n:,} p={p:,}: {own.seconds:.3f} s, {at_most(own.seconds / plain.seconds, 1.1)}")


def _form(X: np.ndarray) -> np.ndarray:
    return sspca.input.as_covariance(X, covariance=False, center=True, standardize=False, n_threads=1).dense()


def large_k_data(shrink: int) -> dict[str, np.ndarray]:
    p = 1000 // shrink
    return {"spiked": sspca.spiked.sample(p, p, 8, 0.5, rng=0)[0], "factors": instances.microarray(p, p)}


def large_k(settings: Settings) -> None:
    """The default at k = 500, n = p = 1000: over one dense eigenproblem of that size for each seed"""
    for name, X in large_k_data(settings.shrink).items():
        p = X.shape[1]
        block = np.cov(X[:, : p // 2].T)
        own, one = in_turns(fit(X, p // 2))[0], in_turns(functools.partial(np.linalg.eigvalsh, block))[0]
        ratio = own.seconds / (p * one.seconds)
        print(f"{name}: {own.seconds:.2f} s, {at_most(ratio, 0.1, '.3f')}; λ₁ {own.outcome.variance:.8f}")


def _peak(call: Any) -> float:
    return memory.peak_of_fit(*call.args, **call.keywords) / 1e6


def _allowed(X: Any) -> float:
    return 2 * memory.bytes_of(X) / 1e6 + 150


def _long_fits(settings: Settings, **options: Any) -> Iterator[tuple[str, Any]]:
    """The wide and sparse rows. Of real.csv, each data set and scaling at its largest k."""
    for name, call in _cell_fits(_cells(settings.shrink), **options).items():
        yield f"cells, {name}", call
    yield "a million variables", fit(million_variables(settings.shrink)[0], 20, 0, **options)
    for row, X in real_rows(settings.data) if settings.data else ():
        if row["k"] == "200" and X.shape[1] > 2 * len(X):
            yield label_of(row), fit(X, 200, standardize=row["standardize"] == "1", **options)


def peak(settings: Settings) -> None:
    """Peak memory beyond X, in MB: at most twice X, and 150"""
    for name, call in _long_fits(settings):
        print(f"{name}: {at_most(_peak(call), _allowed(call.args[0]), '.0f')}")


def growth(settings: Settings) -> None:
    """Ten times p, and ten times n: how time grows, beside the products, and how the peak memory does"""
    for kind, make, n, p, standardize in [
        ("dense", instances.microarray, 100, 4000, False),
        ("dense standardised", instances.microarray, 100, 4000, True),
        ("sparse", instances.single_cell, 4000, 4000, False),
    ]:
        p //= settings.shrink
        data = {"base": make(n, p), "10 p": make(n, 10 * p), "10 n": make(10 * n, p)}
        for kstar in (0, 1):
            calls = [fit(X, 30, kstar, standardize=standardize) for X in data.values()]
            seconds, peaks = [timed.seconds for timed in in_turns(*calls)], [_peak(call) for call in calls]
            # The ascent's products grow as np, and the sweep's as np².
            for at, (name, products) in enumerate([("10 p", 100 if kstar else 10), ("10 n", 10)], 1):
                print(
                    f"{kind} {n} × {p}, kstar={kstar}, {name}: time from {seconds[0]:.3f} s by "
                    f"{at_most(seconds[at] / seconds[0], products, '.1f')}, "
                    f"memory from {peaks[0]:.0f} MB to {at_most(peaks[at], _allowed(data[name]), '.0f')}"
                )


def threads(settings: Settings) -> None:
    """Two threads over one, where one takes over a second"""
    large = [(f"k = 500, {name}", fit(X, X.shape[1] // 2)) for name, X in large_k_data(settings.shrink).items()]
    for name, call in [*_long_fits(settings), *large]:
        if (one := in_turns(call)[0]).seconds > 1 / settings.shrink**2:
            (two,) = in_turns(functools.partial(call, n_threads=2))
            assert np.array_equal(one.outcome.component, two.outcome.component)
            gain = at_least(one.seconds / two.seconds, 1.6, ".2f")
            print(f"{name}: {one.seconds:.2f} s and {two.seconds:.2f} s, {gain}")


PARTS = {part.__name__: part for part in (real, cells, million, forming, large_k, peak, growth, threads)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    instances.add_data_option(parser)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes of the generated data by this")
    given = parser.parse_args()
    with threadpool_limits(1):
        for name in given.parts:
            print(f"{name}: {PARTS[name].__doc__}", flush=True)
            PARTS[name](Settings(given.data, given.shrink))


if __name__ == "__main__":
    main()
