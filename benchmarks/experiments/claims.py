"""The paper's other claims, on the instances of its Figure 1.

λ₁ grows linearly with the overlap; avg suits equal signs; iterative and bulk are alike; lambda1 is no better than l1.
"""

import argparse
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import product

import numpy as np

import sspca
from benchmarks.experiments import drawing, runner
from benchmarks.experiments.comparison import PLANS, Plan
from sspca import spiked

SEPARATION = "random supports"
SUPPORTS_DRAWN = 200
# The signs of the spike, the criterion, the greedy mode and kstar.
SEARCHES = [
    *product(["equal", "random"], ["avg", "l1"], ["bulk"], [1, 2]),
    *product(["random"], ["l1"], ["iterative"], [1, 2]),
    *product(["random"], ["lambda1"], ["bulk", "iterative"], [1]),
]
# With kstar above 1, lambda1 takes too long over all seeds, so the criteria also meet on one planted seed.
COMPLETIONS = list(product(["random"], ["l1", "lambda1"], ["bulk", "iterative"], [2, 3]))


@lru_cache(maxsize=2)
def problem(plan: Plan, number: int, signs: str) -> tuple[np.ndarray, np.ndarray]:
    X, planted = spiked.sample(plan.n, plan.n, plan.k, plan.beta, signs=signs, rng=number)
    return np.cov(X, rowvar=False, bias=True), planted


def measure_overlap(plan: Plan, number: int, overlap: int) -> runner.Row:
    """Return the mean λ₁ of random supports that hold `overlap` planted variables."""
    S, planted = problem(plan, number, "equal")
    rng = np.random.default_rng([number, overlap])
    others = np.setdiff1d(np.arange(plan.n), planted)
    values = []
    for _ in range(SUPPORTS_DRAWN):
        support = np.r_[
            rng.choice(planted, overlap, replace=False), rng.choice(others, plan.k - overlap, replace=False)
        ]
        values.append(np.linalg.eigvalsh(S[np.ix_(support, support)])[-1])
    return {"success": overlap / plan.k, "variance": np.mean(values)}


def measure_search(plan: Plan, key: runner.Row) -> runner.Row:
    S, planted = problem(plan, key["instance"], key["signs"])
    criterion, greedy = key["method"].split()
    options = {"covariance": True, "criterion": criterion, "greedy": greedy, "n_threads": 1}
    if key["seeds"] == "all":
        result = sspca.fit(S, plan.k, key["size"], refine=False, progress=False, **options)
    else:
        result = sspca.complete_seed(S, planted[: key["size"]], plan.k, **options)
    return {"success": spiked.success_rate(result.support, planted), "variance": result.variance}


def list_jobs(plan: Plan) -> Iterator[runner.Job]:
    """List the rows. Their `size` is the number of planted variables in a random support, and else that of a seed."""
    for number in range(plan.instances):
        instance = {"n": plan.n, "instance": number}
        for overlap in range(plan.k + 1):
            key = {"method": SEPARATION, "signs": "equal", "seeds": "", "size": overlap} | instance
            yield runner.Job(key, partial(measure_overlap, plan, number, overlap))
        for seeds, settings in {"all": SEARCHES, "planted": COMPLETIONS}.items():
            for signs, criterion, greedy, size in settings:
                key = {"method": f"{criterion} {greedy}", "signs": signs, "seeds": seeds, "size": size} | instance
                yield runner.Job(key, partial(measure_search, plan, key))


def by_setting(rows: Sequence[runner.Row]) -> dict[str, dict[str, list[runner.Row]]]:
    """Group the searches by what they were given, then by method."""
    named = []
    for row in rows:
        start = f"kstar={row['size']}" if row["seeds"] == "all" else f"one planted seed of {row['size']}"
        if row["method"] != SEPARATION:
            named.append(row | {"setting": f"{row['signs']} signs, {start}"})
    return {setting: runner.group(runs, "method") for setting, runs in runner.group(named, "setting").items()}


def tabulate(rows: Sequence[runner.Row], plan: Plan) -> None:
    overlaps = runner.group([row for row in rows if row["method"] == SEPARATION], "size")
    measured = [f"{runner.mean(runs, 'variance'):.3f}" for runs in overlaps.values()]
    predicted = [f"{1 + plan.beta * overlap / plan.k:.3f}" for overlap in overlaps]
    runner.print_table(["planted variables", *map(str, overlaps)], [["mean λ₁", *measured], ["1 + δβ", *predicted]])
    methods = [method for method in runner.group(rows, "method") if method != SEPARATION]
    lines = [
        [setting, *(runner.mean_and_error(runs[name], "success") if name in runs else "" for name in methods)]
        for setting, runs in by_setting(rows).items()
    ]
    runner.print_table(["success rate", *methods], lines)


def draw(rows: Sequence[runner.Row], plan: Plan, options: argparse.Namespace) -> None:
    figure, (left, right) = drawing.panels(2, size=(11.5, 4.2), width_ratios=[1, 2.3])
    overlaps = runner.group([row for row in rows if row["method"] == SEPARATION], "success")
    drawing.curve(left, list(overlaps.items()), "variance", color=drawing.BLUE, marker="o", label="random supports")
    left.plot([0, 1], [1, 1 + plan.beta], "--", color=drawing.GREY, label="1 + δβ")
    left.set(title="Spectral separation", xlabel="share δ of the support that is planted", ylabel="mean λ₁")
    left.legend()

    settings = by_setting(rows)
    methods = [method for method in runner.group(rows, "method") if method != SEPARATION]
    colours = dict(zip(methods, [drawing.ORANGE, drawing.BLUE, drawing.SKY, drawing.RED, drawing.GREEN], strict=False))
    bars = {}
    for place, by_method in enumerate(settings.values()):
        for rank, (method, runs) in enumerate(by_method.items()):
            x = place + 0.2 * (rank - (len(by_method) - 1) / 2)
            height, error = runner.mean(runs, "success"), runner.standard_error(runs, "success")
            bars[method] = right.bar(x, height, 0.19, yerr=error, color=colours[method], error_kw={"linewidth": 0.8})
    right.set_xticks(range(len(settings)), [name.replace(", ", "\n").replace(" seed", "\nseed") for name in settings])
    right.set(title="Criteria and greedy modes, unrefined", ylabel="success rate", ylim=(0, 1.12))
    right.legend(list(bars.values()), list(bars), ncols=5, loc="upper center", fontsize="small")
    right.grid(False, axis="x")
    drawing.save(figure, options.figures / "claims.png")


def main(arguments: Sequence[str] | None = None) -> None:
    options = runner.make_parser(__doc__).parse_args(arguments)
    plan = PLANS[options.size]
    rows = runner.run("claims", list(list_jobs(plan)), options)
    tabulate(rows, plan)
    draw(rows, plan, options)


if __name__ == "__main__":
    main()
