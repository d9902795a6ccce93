"""Two one-thread Dask workers against n_threads=2, the cost of a task, and from it an estimate for large clusters."""

from __future__ import annotations

import argparse
import heapq
import math
import time
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from distributed import Client, LocalCluster

import sspca
from benchmarks import instances
from sspca.solver.cluster import runs

K = 8
THREADS_PER_WORKER = 10  # in the estimate


class Costs(NamedTuple):
    """CPU seconds. The client and the scheduler count as one, since they often share a process."""

    seed: float
    task_at_the_centre: float
    task_on_a_worker: float


def local_cluster() -> LocalCluster:
    no_dashboard = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **no_dashboard)


def search(sigma: np.ndarray, kstar: int, **options: Any) -> sspca.Result:
    return sspca.fit(sigma, K, kstar, covariance=True, progress=False, **options)


def task_costs(client: Client, sigma: np.ndarray) -> tuple[float, float]:
    """The CPU time that one task takes here and on a worker, from a search in which each has a single seed."""

    def clocks() -> np.ndarray:
        return np.array([time.process_time(), sum(client.run(time.process_time).values())])

    with mock.patch.object(runs.Sizer, "size", return_value=1):
        before = clocks()
        n_tasks = search(sigma, 1, refine=False, time_limit=4, client=client).n_seeds
        centre, worker = (clocks() - before) / n_tasks
    return centre, worker


def seconds_in_tasks(client: Client) -> float:
    """The workers' CPU time off their event loops. Its share of the time holds steady when the CPU's speed does not."""
    return sum(client.run(lambda: time.process_time() - time.thread_time()).values())


def one_round(sigma: np.ndarray) -> tuple[float, float, float, float]:
    """The seconds here and on a new cluster, and a task's costs. No idle cluster slows the local search."""
    local = search(sigma, 3, n_threads=2)
    with local_cluster() as cluster, Client(cluster) as client:
        before = seconds_in_tasks(client)
        spread = search(sigma, 3, n_threads=2, client=client)
        busy = (seconds_in_tasks(client) - before) / (2 * spread.elapsed)
        if (spread.variance, spread.n_seeds) != (local.variance, local.n_seeds):
            raise SystemExit("The cluster's answer is not the local one.")
        print(
            f"n_threads=2 {local.elapsed:6.1f} s, two workers {spread.elapsed:6.1f} s: "
            f"{local.elapsed / spread.elapsed:.1%} of the speed, with {busy:.1%} of two cores in the tasks",
            flush=True,
        )
        return local.elapsed, spread.elapsed, *task_costs(client, sigma)


def estimated_seconds(n_seeds: int, n_threads: int, costs: Costs) -> float:
    """Replay the library's own cutting of runs. Tasks pass the centre one by one, and take the first free thread."""
    ledger, sizer = runs.Ledger(0, n_seeds), runs.Sizer(guess=10**4)
    now = 2 * math.ceil(n_threads / THREADS_PER_WORKER) * costs.task_at_the_centre  # Two tasks set up each worker.
    free, out = [0.0] * n_threads, []
    while ledger.n_waiting or out:
        for first, count in runs.next_runs(ledger, sizer, n_threads, math.inf):
            now += costs.task_at_the_centre
            end = max(now, free[0]) + costs.task_on_a_worker + count * costs.seed
            heapq.heapreplace(free, end)
            heapq.heappush(out, (end, first, count))
        end, first, count = heapq.heappop(out)
        now = max(now, end)
        sizer.learn(count, count * costs.seed)
        ledger.settle(first, count)
    return now


def print_estimates(costs: Costs) -> None:
    print("\nEstimate, not a measurement. It leaves out the network and the sending of the matrix.")
    for n_threads in (90, 1000):
        searches = {
            "as many seeds as kstar=4 at p=1000": math.comb(1000, 4),
            "a minute for each core": int(60 * n_threads / costs.seed),
            "ten minutes for each core": int(600 * n_threads / costs.seed),
        }
        for label, n_seeds in searches.items():
            seconds = estimated_seconds(n_seeds, n_threads, costs)
            efficiency = n_seeds * costs.seed / n_threads / seconds
            print(f"{n_threads:5} cores, {label:36}{seconds:7.1f} s, efficiency {efficiency:4.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-p", type=int, default=1400, help="choose it so that the local search takes about a minute")
    parser.add_argument("--repeats", type=int, default=5, help="rounds, in each of which both run once")
    args = parser.parse_args()
    sigma = instances.spiked(args.p, K)

    print(f"p={args.p} k={K} kstar=3, {math.comb(args.p, 3):,} seeds", flush=True)
    rounds = [one_round(sigma) for _ in range(args.repeats)]
    local, spread, centre, worker = np.mean(rounds, axis=0)
    best_local, best_spread, *_ = np.min(rounds, axis=0)
    print(
        f"two workers have {local / spread:.1%} of the speed of n_threads=2 over all rounds, "
        f"and {best_local / best_spread:.1%} with each at its best"
    )
    costs = Costs(2 * local / math.comb(args.p, 3), centre, worker)
    print(
        f"a seed takes {costs.seed * 1e9:.0f} ns; a task, {costs.task_at_the_centre * 1e3:.1f} ms of the client and "
        f"the scheduler together, and {costs.task_on_a_worker * 1e3:.1f} ms of a worker"
    )
    print_estimates(costs)


if __name__ == "__main__":
    main()
