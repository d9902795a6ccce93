"""Figures 2 and 3 of the paper: how large a spike each method finds, with n = p and β = 0.5.

Diagonal and covariance thresholding stand against complete_seed from 1 and from k/3 planted variables.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import cycle, product

import numpy as np

import sspca
from benchmarks.experiments import drawing, runner
from sspca import baselines, spiked

BETA = 0.5
DT, CT, ONE, THIRD = "DT", "CT", "seed of 1", "seed of k/3"
COLOURS = {DT: drawing.GREY, CT: drawing.ORANGE, ONE: drawing.BLUE, THIRD: drawing.GREEN}


@dataclass(frozen=True)
class Plan:
    """The number of instances at each n, and the values of k/√n; CT is slow, and has its own."""

    counts: dict[int, int]
    ratios: tuple[float, ...]
    ct_counts: dict[int, int]
    ct_ratios: tuple[float, ...]


PLANS = {
    "quick": Plan({200: 2, 400: 2}, (0.15, 0.3, 0.6), {200: 2}, (0.15, 0.3)),
    "paper": Plan(
        {2500: 25, 10_000: 25, 15_000: 25, 20_000: 25},
        (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.8, 1.0),
        {2500: 10, 10_000: 2, 15_000: 1, 20_000: 1},
        (0.1, 0.15, 0.2, 0.25, 0.3, 0.4),
    ),
}


class Instance:
    """One draw of the noise, in which a spike of any size k up to √n can be planted on the first k variables.

    One pass over the noise then serves every k, as a method is shown only the variables that it could pick.
    """

    def __init__(self, n: int, number: int) -> None:
        rng = np.random.default_rng([n, number])
        self.n = n
        self.noise = rng.standard_normal((n, n), dtype=np.float32)  # a row for each variable
        self.factor = rng.standard_normal(n, dtype=np.float32)
        self.signs = rng.choice([-1.0, 1.0], n)

    def data(self, k: int, variables: np.ndarray) -> np.ndarray:
        """Return these columns of X. The planted ones must come first."""
        columns = self.noise[variables]
        columns[:k] += np.outer(self._loadings(k), self.factor)
        return np.ascontiguousarray(columns.T)

    def covariance(self, k: int) -> np.ndarray:
        S = self._noise_covariance.astype(np.float64)
        planted = self.data(k, np.arange(k)).astype(np.float64)
        S[:, :k] = self.noise @ planted.astype(np.float32) / self.n
        S[:k] = S[:, :k].T
        S[:k, :k] = planted.T @ planted / self.n
        return S

    def shortlist(self, k: int, seed_size: int) -> np.ndarray:
        """Return the planted variables, then all the others that could be picked, and a few more for rounding."""
        if seed_size == 0:
            scores = self._noise_variances
        else:
            with_factor, with_noise = self._leading_products[0], self._leading_products[1 : 1 + seed_size]
            scores = np.abs(with_noise + np.outer(self._loadings(k)[:seed_size], with_factor)).sum(axis=0)
        return np.concatenate([np.arange(k), k + np.argsort(-scores[k:])[: k - seed_size + 8]])

    def _loadings(self, k: int) -> np.ndarray:
        return self.signs[:k] * math.sqrt(BETA / k)

    @cached_property
    def _noise_variances(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.noise, self.noise) / self.n

    @cached_property
    def _leading_products(self) -> np.ndarray:
        """The covariances of all the noise with the factor, then with the noise of each variable of a seed."""
        largest_seed = size_of_seed(THIRD, math.isqrt(self.n) + 1)
        return np.vstack([self.factor, self.noise[:largest_seed]]) @ self.noise.T / self.n

    @cached_property
    def _noise_covariance(self) -> np.ndarray:
        return self.noise @ self.noise.T / self.n


instance_of = lru_cache(maxsize=1)(Instance)


def size_of_seed(method: str, k: int) -> int:
    return {DT: 0, ONE: 1, THIRD: max(1, round(k / 3))}[method]


def find_support(method: str, instance: Instance, k: int) -> np.ndarray:
    if method == CT:
        return baselines.covariance_thresholding(instance.covariance(k), k, covariance=True, n_threads=1).support
    seed_size = size_of_seed(method, k)
    variables = instance.shortlist(k, seed_size)
    X = instance.data(k, variables)
    if method == DT:
        return variables[baselines.diagonal_thresholding(X, k, center=False, n_threads=1).support]
    return variables[sspca.complete_seed(X, range(seed_size), k, center=False, n_threads=1).support]


def measure(method: str, n: int, number: int, k: int) -> runner.Row:
    return {"success": spiked.success_rate(find_support(method, instance_of(n, number), k), range(k))}


def list_jobs(plan: Plan) -> Iterator[runner.Job]:
    parts = [((DT, ONE, THIRD), plan.counts, plan.ratios), ((CT,), plan.ct_counts, plan.ct_ratios)]
    for methods, counts, ratios in parts:
        # Sizes take turns, so that a run that is cut short has some of each.
        for number, n in sorted((number, n) for n, count in counts.items() for number in range(count)):
            ks = sorted({max(2, round(ratio * math.sqrt(n))) for ratio in ratios})
            for k, method in product(ks, methods):
                key = {"method": method, "n": n, "instance": number, "k": k}
                yield runner.Job(key, partial(measure, method, n, number, k))


def half_way(rows: Sequence[runner.Row]) -> float:
    """Return the k/√n at which half of the planted variables outside the seed are found, or NaN if none is seen."""
    method, previous = rows[0]["method"], None
    for k, runs in sorted(runner.group(rows, "k").items()):
        given = 0 if method == CT else size_of_seed(method, k)
        ratio, share = k / math.sqrt(runs[0]["n"]), (runner.mean(runs, "success") * k - given) / (k - given)
        if share < 0.5:
            return float(np.interp(0.5, [share, previous[1]], [ratio, previous[0]])) if previous else math.nan
        previous = ratio, share
    return math.nan


def tabulate(rows: Sequence[runner.Row]) -> None:
    lines = []
    for n, of_size in sorted(runner.group(rows, "n").items()):
        cells = {}
        for method, runs in runner.group(of_size, "method").items():
            ratio, count = half_way(runs), len(runner.group(runs, "instance"))
            cells[method] = f"{'not seen' if math.isnan(ratio) else format(ratio, '.2f')} ({count})"
        lines.append([f"{n:,}", *(cells.get(method, "") for method in COLOURS)])
    print("\nk/√n at which half of the planted variables outside the seed are found (instances):")
    runner.print_table(["n = p", *COLOURS], lines)


def draw(rows: Sequence[runner.Row], options: argparse.Namespace) -> None:
    figure, (whole, zoomed) = drawing.panels(2, width_ratios=[3, 2])
    styles = dict(zip(sorted(runner.group(rows, "n"), reverse=True), cycle(["-", "--", "-.", ":"])))
    for method, of_method in runner.group(rows, "method").items():
        for n, runs in runner.group(of_method, "n").items():
            points = [(k / math.sqrt(n), of_k) for k, of_k in sorted(runner.group(runs, "k").items())]
            label = f"{method}, n = {n:,} ({len(runner.group(runs, 'instance'))})"
            drawing.curve(whole, points, "success", color=COLOURS[method], linestyle=styles[n], label=label)
            if method == THIRD:
                drawing.curve(zoomed, points, "success", color=COLOURS[method], linestyle=styles[n])
    whole.set(title="All methods (Figure 2)", xlabel="k / √n", ylabel="success rate", xlim=(0, 0.52), ylim=(0, 1.03))
    zoomed.set(title="Seeds of k/3, further out (Figure 3)", xlabel="k / √n", ylim=(0, 1.03))
    zoomed.axhline(1 / 3, color=drawing.GREY, linewidth=0.8)
    zoomed.text(0.03, 0.28, "the seed alone", color=drawing.GREY, transform=zoomed.transAxes)
    figure.legend(loc="outside right upper", title="method, n = p (instances)", fontsize="small", handlelength=3.5)
    drawing.save(figure, options.figures / "golden_seeds.png")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = runner.make_parser(__doc__)
    parser.add_argument("--ct-instances", type=int, metavar="COUNT", help="run CT this often at every n (hours)")
    options = parser.parse_args(arguments)
    plan = PLANS[options.size]
    if options.ct_instances is not None:
        plan = replace(plan, ct_counts=dict.fromkeys(plan.counts, options.ct_instances))
    rows = runner.run("golden_seeds", list(list_jobs(plan)), options)
    tabulate(rows)
    draw(rows, options)


if __name__ == "__main__":
    main()
