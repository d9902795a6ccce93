"""Two threads against two separate one-thread processes, and many more threads than cores."""

from __future__ import annotations

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import sspca
from benchmarks import instances, timing


def seconds_a_seed(n_threads: int, kstar: int = 3) -> float:
    sigma = instances.spiked(1000, 8)
    result = sspca.fit(sigma, 8, kstar, covariance=True, refine=False, n_threads=n_threads, time_limit=3)
    return result.elapsed / result.n_seeds


def main() -> None:
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:

        def apart() -> float:
            return 1 / sum(1 / own for own in processes.map(seconds_a_seed, [1, 1]))

        both, two, forty = timing.best_in_turns([apart, lambda: seconds_a_seed(2), lambda: seconds_a_seed(40)])
    print(
        f"kstar=3: two threads give {both / two:.0%} of two processes; 40 threads take {forty / two:.2f} times as long"
    )
    two, forty = timing.best_in_turns([lambda n=n: seconds_a_seed(n, kstar=2) for n in (2, 40)], repeats=7)
    print(f"kstar=2: 40 threads take {forty / two:.2f} times as long as two")


if __name__ == "__main__":
    main()
