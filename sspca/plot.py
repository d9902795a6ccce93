"""Pictures of results. Each function draws on a Matplotlib `ax`, a new one by default, and returns it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from sspca._result import Components, Result
from sspca.input import arguments
from sspca.selection.cross_validation import KChoice
from sspca.selection.curve import USUAL_SHARE
from sspca.selection.halves import THRESHOLD, Stability, most_frequent
from sspca.selection.permutation import PermutationTest
from sspca.selection.summary import counted
from sspca.solver.bounds_text import gap_text

try:
    from matplotlib.axes import Axes
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter
except ImportError as error:
    raise ImportError('sspca.plot needs Matplotlib: pip install "sspca[plot]"') from error

__all__ = ["frequencies", "held_out", "history", "loadings", "null_distribution", "variance_path"]

_LONGEST_NAME = 40


def loadings(result: Result | Components | Iterable[Result], ax: Axes | None = None, *, top: int = 40) -> Axes:
    """Draw a bar for each chosen variable, by name, the largest first.

    Parameters
    ----------
    result : Result, Components or iterable of Result
        Several components get a colour each. For a fitted ``SSPCA``, pass its ``results_``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    top : int
        The most variables to draw, shared among the components. The axis label says if any are left out.

    Returns
    -------
    matplotlib.axes.Axes
    """
    results = _as_results(result)
    each = max(1, arguments.integer("top", top, 1, np.inf, "from 1 up") // len(results))
    n_variables = len({variable for one in results for variable in one.support})
    labels = _labels(results, top if n_variables <= top else each)
    variables = np.array(list(labels))
    bars = np.array([np.isin(variables, one.support) for one in results])
    # The bars of a variable that several components use share its row.
    thickness, place = 0.8 / bars.sum(axis=0), bars.cumsum(axis=0) - 0.5

    ax = _axes(ax, height=max(2.4, 1.3 + 0.24 * len(labels)))
    for number, one in enumerate(results):
        rows = np.flatnonzero(bars[number])
        centres = rows - 0.4 + place[number, rows] * thickness[rows]
        ax.barh(centres, one.component[variables[rows]], thickness[rows], label=f"{number + 1}: {_explained(one)}")
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.set_yticks(range(len(labels)), list(labels.values()), parse_math=False, usetex=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.set_xlabel("Loading" + (f" (the largest {len(labels)} of {n_variables:,})" if len(labels) < n_variables else ""))
    if len(results) > 1:
        for row in range(0, len(labels), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="0.5", alpha=0.1, linewidth=0, zorder=0)
        ax.legend(title="Component:\nvariance added", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    else:
        ax.set_title(f"k = {n_variables:,}: {_explained(results[0], ' of the variance')}")
    return ax


def _explained(result: Result, after_share: str = "") -> str:
    """A matrix with negative variances has no total to take a share of."""
    if np.isnan(result.variance_ratio):
        return f"a variance of {result.variance:.3g}"
    return f"{result.variance_ratio:.1%}{after_share}"


def variance_path(results: Iterable[Result], ax: Axes | None = None) -> Axes:
    """Draw the share of the variance explained against k, with the upper bound where a proof left a gap.

    Parameters
    ----------
    results : iterable of Result
        As :func:`sspca.path` returns them, in any order.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(results, Components):
        raise TypeError("variance_path draws the list that sspca.path returns, not Components.")
    ordered = sorted(_as_results(results), key=lambda result: len(result.support))
    ks = [len(result.support) for result in ordered]
    ratios = np.array([result.variance_ratio for result in ordered])
    ax = _axes(ax)
    (line,) = ax.plot(ks, ratios, marker="o", markersize=4, label="Best found")
    if any(result.gap is not None and result.status != "optimal" for result in ordered):
        gaps = np.array([result.gap for result in ordered], dtype=float)
        ax.plot(ks, ratios * (1 + gaps), "--", marker="_", color=line.get_color(), label="Upper bound")
        ax.legend()
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    ax.set(xlabel="Number of variables, k", ylabel="Variance explained")
    ax.update_datalim([(ks[0], 0)])
    line.sticky_edges.y.append(0)
    ax.autoscale_view()
    return ax


def history(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the best variance found, and the upper bound if there is one, against time.

    Parameters
    ----------
    result : Result
        Of one component.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, Result):
        raise TypeError(f"history draws one Result, not {type(result).__name__}. Pass one of its results.")
    moments = [*result.history, (result.elapsed, result.variance, result.upper_bound)]
    times, variances, bounds = np.array(moments, dtype=float).T  # None becomes NaN, which is not drawn.
    ax = _axes(ax)
    style: dict[str, Any] = {"where": "post", "marker": "o", "markersize": 4, "markevery": [-1]}
    ax.step(times, variances, label="Best found", **style)
    if np.isfinite(bounds).any():
        ax.step(times, bounds, linestyle="--", label="Upper bound", **style)
        ax.legend()
    ax.ticklabel_format(axis="y", useOffset=False)
    if times[-1] > 30 * times[0] > 0:  # Most improvements come in the first moments.
        ax.set_xscale("log")
    gap = "" if result.gap is None or result.status == "optimal" else f", gap {gap_text(result.gap, 2)}"
    ax.set(xlabel="Seconds", ylabel="Variance", title=f"k = {len(result.support):,}: {result.status}{gap}")
    return ax


def held_out(choice: KChoice, ax: Axes | None = None) -> Axes:
    """Draw the held-out variance against k, with its error band and the chosen k.

    Parameters
    ----------
    choice : KChoice
        As :func:`sspca.choose_k` returns it.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _require(choice, KChoice, "held_out", "choose_k")
    ks, variance, error = choice.ks, choice.held_out, choice.standard_error
    ax = _axes(ax)
    (line,) = ax.plot(ks, variance, marker="o", markersize=4)
    band: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
    ax.fill_between(ks, variance - error, variance + error, label="± 1 standard error of the gap to the best", **band)
    ax.axhline(variance.max(), color="0.5", linewidth=0.8)
    ax.axvline(choice.k, color="C3", linestyle="--", label=f"Chosen: k = {choice.k:,}")
    if choice.rising:
        usual = choice.k_for(USUAL_SHARE)
        ax.axvline(usual, color="C2", linestyle=":", label=f"{USUAL_SHARE:.0%} of the best: k = {usual:,}")
    if ks[-1] > 20 * ks[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:,g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = "No natural k: the curve never turns down" if choice.rising else f"k = {choice.k:,}"
    ax.set(xlabel="Number of variables, k", ylabel="Held-out variance", ylim=(0, None))
    ax.set_title(f"{title} ({counted(choice.n_folds, 'fold')})")
    ax.legend()
    return ax


def null_distribution(test: PermutationTest, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the variance found in the shuffles, and a line at that found in the data.

    Parameters
    ----------
    test : PermutationTest
        As :func:`sspca.permutation_test` returns it.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _require(test, PermutationTest, "null_distribution", "permutation_test")
    null, ax = test.null_distribution, _axes(ax)
    if len(null):
        # No bar is so thin that it vanishes when the data lie far out, or when all the shuffles tie.
        spread = max(np.ptp(np.append(null, test.statistic)), 1e-6 * test.statistic)
        width = max(np.ptp(null) / np.sqrt(2 * len(null)), spread / 100)
        edges = null.min() + width * (np.arange(int(np.ptp(null) / width) + 3) - 0.5)
        ax.hist(null, edges.tolist(), label=counted(len(null), "shuffle"))
    ax.axvline(test.statistic, color="C3", linewidth=2, label="The data")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=f"Variance of the best {counted(len(test.result.support), 'variable')} found", ylabel="Shuffles")
    ax.set_title(f"p = {test.pvalue:.3g} against independent variables")
    ax.legend()
    return ax


def frequencies(stability: Stability, ax: Axes | None = None, *, top: int = 40, threshold: float = THRESHOLD) -> Axes:
    """Draw a bar for each variable's share of the fits, by name, the most frequent first.

    Parameters
    ----------
    stability : Stability
        As :func:`sspca.stability` returns it.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    top : int
        The most variables to draw. The axis label says if any that were chosen are left out.
    threshold : float
        The frequency from which a variable counts as stable.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _require(stability, Stability, "frequencies", "stability")
    chosen, stable = most_frequent(stability), stability.stable(threshold)
    drawn = chosen[: arguments.integer("top", top, 1, np.inf, "from 1 up")]
    ax = _axes(ax, height=max(2.4, 1.3 + 0.18 * len(drawn)))
    ax.barh(range(len(drawn)), stability.frequency[drawn], color=np.where(np.isin(drawn, stable), "C0", "0.7"))
    ax.axvline(threshold, color="C3", linestyle="--")
    labels = [_shortened(stability.names[j]) if stability.names else str(j) for j in drawn]
    ax.set_yticks(range(len(drawn)), labels, parse_math=False, usetex=False)
    ax.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    left_out = f"\n(the first {len(drawn)} of {len(chosen):,} variables chosen)" * (len(drawn) < len(chosen))
    ax.set(xlim=(0, 1), ylim=(len(drawn) - 0.4, -0.6), xlabel=f"Share of {2 * stability.n_resamples:,} fits{left_out}")
    ax.set_title(f"k = {stability.k:,}: {len(stable):,} stable at {100 * threshold:g}%")
    return ax


def _require(given: Any, kind: type, picture: str, function: str) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"{picture} draws what sspca.{function} returns, not {type(given).__name__}.")


def _axes(ax: Axes | None, height: float = 4.0) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Only now: it keeps global state, and a caller with its own figure needs none.

    return pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]


def _as_results(given: Any) -> list[Result]:
    if isinstance(given, Components):
        return list(given.results)
    results = (
        arguments.listed("The list", given, arguments.MOST_SIZES, "results") if isinstance(given, Iterable) else [given]
    )
    if not results or not all(isinstance(result, Result) for result in results):
        raise TypeError(f"Expected a Result, or one or more in a list, but got {type(given).__name__}.")
    if len({len(result.component) for result in results}) > 1:
        raise ValueError("The results must come from data with the same variables.")
    return results


def _labels(results: list[Result], most: int) -> dict[int, str]:
    """The label of each variable to draw: so many of each component, in falling order of size."""
    labels: dict[int, str] = {}
    for result in results:
        for position in np.argsort(-np.abs(result.loadings), kind="stable")[:most]:
            variable = int(result.support[position])
            labels.setdefault(variable, _shortened(result.names[position]) if result.names else str(variable))
    return labels


def _shortened(name: str) -> str:
    """The name on one line. A long one loses its middle, since names tend to differ at the ends."""
    name, half = " ".join(name.split()), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
