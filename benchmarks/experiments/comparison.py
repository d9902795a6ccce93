"""Figure 1 of the paper: every method on the same weak spikes, by success rate, λ₁ and time.

Each method starts from the data, so its time includes forming the covariance if it needs it.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import sklearn.decomposition  # noqa: F401  (or the first call of lars would be timed with the import)

import sspca
from benchmarks.experiments import drawing, rivals, runner
from sspca import baselines, spiked

DEFAULT, LARS, GRID = "sspca default", "LARS (scikit-learn)", "LARS whole grid (closed form)"
DT, CT, ABESS, EXHAUSTIVE = "diagonal thresholding", "covariance thresholding", "abess", "exhaustive"
SEEDED = {f"kstar={kstar}": kstar for kstar in (1, 2, 3)}
METHODS = (DEFAULT, *SEEDED, EXHAUSTIVE, DT, CT, ABESS, LARS, GRID)


@dataclass(frozen=True)
class Plan:
    n: int  # and p
    k: int
    beta: float
    instances: int
    alphas: tuple[float, ...]


PLANS = {"quick": Plan(60, 5, 2.0, 2, (2.0,)), "paper": Plan(1000, 8, 0.5, 25, (2.0,))}
sample = lru_cache(maxsize=1)(spiked.sample)


def search(X: np.ndarray, k: int, kstar: int) -> np.ndarray:
    return sspca.fit(X, k, kstar, refine=False, n_threads=1, progress=False).support


def search_exhaustively(X: np.ndarray, k: int, seconds: float) -> np.ndarray:
    """Stop by CPU time, as time_limit would give the search less when the core is shared."""
    deadline = time.process_time() + seconds

    def stop_when_due(_: sspca.Result) -> None:
        if time.process_time() >= deadline:
            raise StopIteration

    return baselines.exhaustive(X, k, time_limit=100 * seconds + 10, callback=stop_when_due, n_threads=1).support


def best_of_grid(X: np.ndarray, k: int) -> np.ndarray:
    component = rivals.LassoComponent(X)
    supports = [rivals.largest(component.loadings(alpha), k) for alpha in baselines.PAPER_ALPHAS]
    return max(supports, key=partial(rivals.variance_of, X))


def prepare(method: str, X: np.ndarray, plan: Plan, allowance: Callable[[], float]) -> Callable[[], np.ndarray]:
    """Return the call to time, which gives the method's support."""
    if method == ABESS:
        return rivals.abess(X, plan.k)
    if method == EXHAUSTIVE:
        return partial(search_exhaustively, X, plan.k, allowance())
    return {
        DEFAULT: lambda: sspca.fit(X, plan.k, n_threads=1, progress=False).support,
        **{name: partial(search, X, plan.k, kstar) for name, kstar in SEEDED.items()},
        DT: lambda: baselines.diagonal_thresholding(X, plan.k, n_threads=1).support,
        CT: lambda: baselines.covariance_thresholding(X, plan.k, n_threads=1).support,
        LARS: lambda: baselines.lars(X, plan.k, alphas=plan.alphas, n_threads=1).support,
        GRID: partial(best_of_grid, X, plan.k),
    }[method]


def measure(method: str, plan: Plan, number: int, allowance: Callable[[], float]) -> runner.Row:
    X, planted = sample(plan.n, plan.n, plan.k, plan.beta, rng=number)
    support, seconds = runner.cpu_timed(prepare(method, X, plan, allowance))
    return {
        "success": spiked.success_rate(support, planted),
        "variance": rivals.variance_of(X, support),
        "seconds": np.nan if method == GRID else seconds,
    }


def list_jobs(plan: Plan, options: argparse.Namespace) -> Iterator[runner.Job]:
    def key(method: str, number: int) -> runner.Row:
        alphas = " ".join(f"{alpha:g}" for alpha in plan.alphas) if method == LARS else ""
        return {"method": method, "alphas": alphas, "n": plan.n, "instance": number}

    def allowance(number: int) -> float:
        wanted = key("kstar=3", number)
        if row := runner.Results(options.out / "comparison.csv", list(wanted)).find(wanted):
            return row["seconds"]
        raise SystemExit("The exhaustive search is given the time of kstar=3: run that first.")

    for number in range(plan.instances):
        for method in METHODS:
            yield runner.Job(key(method, number), partial(measure, method, plan, number, partial(allowance, number)))


def tabulate(rows: Sequence[runner.Row]) -> None:
    best = {number: max(row["variance"] for row in runs) for number, runs in runner.group(rows, "instance").items()}
    lines = []
    for method, runs in runner.group(rows, "method").items():
        wins = sum(row["variance"] >= best[row["instance"]] * (1 - 1e-9) for row in runs)
        quality = runner.mean_and_error(runs, "success"), f"{runner.mean(runs, 'variance'):.3f}"
        duration = "" if method == GRID else runner.duration(runner.mean(runs, "seconds"))
        lines.append([method, *quality, f"{wins} of {len(runs)}", duration])
    runner.print_table(["method", "success rate", "λ₁", "best λ₁ of all", "time"], lines)


def plot_against_time(axes: drawing.Axes, rows: Sequence[runner.Row], column: str) -> None:
    by_method = {method: runs for method, runs in runner.group(rows, "method").items() if method != GRID}
    places = {name: (runner.mean(runs, "seconds"), runner.mean(runs, column)) for name, runs in by_method.items()}
    for method, runs in by_method.items():
        colour = drawing.RED if method == DEFAULT else drawing.BLUE if method in SEEDED else drawing.GREY
        marker, size = ("*", 16) if method == DEFAULT else ("o", 6)
        drawing.curve(axes, [(places[method][0], runs)], column, color=colour, marker=marker, markersize=size)
        text = f"sspca {method}, unrefined" if method in SEEDED else method
        if len(runs) < len(runner.group(rows, "instance")):
            text += f" ({len(runs)} instances)"
        on_left = method in ("kstar=3", LARS, EXHAUSTIVE)
        axes.annotate(
            text,
            places[method],
            (-9 if on_left else 10, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="center",
            color=colour,
            weight="bold" if method == DEFAULT else "normal",
        )
    drawing.log_seconds(axes)


def draw(rows: Sequence[runner.Row], plan: Plan, options: argparse.Namespace) -> None:
    count = len(runner.group(rows, "instance"))
    setting = f"n = p = {plan.n}, k = {plan.k}, β = {plan.beta}; mean and standard error of {count} instances"
    pictures = {
        "quality_time": ("success", "share of the planted variables found", "Finding a weak sparse signal"),
        "variance_time": ("variance", "variance explained, λ₁", "Variance explained by k variables"),
    }
    for name, (column, label, title) in pictures.items():
        figure, (axes,) = drawing.panels(1, size=(7.5, 4.6))
        plot_against_time(axes, rows, column)
        figure.suptitle(title, weight="bold")
        axes.set_title(setting, fontsize="medium")
        axes.set(ylabel=label, ylim=(0 if column == "success" else None, None))
        drawing.save(figure, options.figures / f"{name}.png")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = runner.make_parser(__doc__)
    parser.add_argument(
        "--whole-grid", action="store_true", help="give scikit-learn all 10 lasso penalties, not just 2.0"
    )
    options = parser.parse_args(arguments)
    plan = PLANS[options.size]
    if options.whole_grid:
        plan = replace(plan, alphas=baselines.PAPER_ALPHAS)
    rows = runner.run("comparison", list(list_jobs(plan, options)), options)
    tabulate(rows)
    draw(rows, plan, options)


if __name__ == "__main__":
    main()
