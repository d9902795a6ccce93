"""How results print: the outcome first."""

from __future__ import annotations

import unicodedata
from typing import Any

import numpy as np

from sspca.input.arguments import count_text

_MOST_LISTED = 12
_ENDINGS = {
    "time_limit": "Stopped at the time limit",
    "stopped": "Stopped by the callback",
    "interrupted": "Interrupted",
    "running": "Still running",
}


def of_result(result: Any) -> str:
    shown = by_size(result)[:_MOST_LISTED]
    labels = [_label(result, at) for at in shown]
    width = max(map(len, labels))
    rows = [f"  {label:<{width}}  {result.loadings[at]:+.4f}" for label, at in zip(labels, shown, strict=True)]
    if n_more := len(result.support) - len(shown):
        rows.append(f"  ... and {n_more:,} with smaller loadings")
    return "\n".join([headline(result), verdict(result), *rows, work_done(result)])


def of_components(found: Any) -> str:
    m = len(found.results)
    lines = [
        f"{m} sparse component{'s explain' if m > 1 else ' explains'} {found.variance_ratio.sum():.1%} of the variance."
    ]
    for number, result in enumerate(found.results, 1):
        k = len(result.support)
        labels = ", ".join(_label(result, at) for at in range(min(k, _MOST_LISTED))) + ", ..." * (k > _MOST_LISTED)
        lines.append(f"  {number}. adds {result.variance:.6g} ({result.variance_ratio:.1%}), {result.status}: {labels}")
    return "\n".join([*lines, f"status {found.status}"])


def headline(result: Any) -> str:
    return (
        f"{len(result.support):,} of {len(result.component):,} variables explain a variance of {result.variance:.6g} "
        f"({100 * result.variance_ratio:.3g}% of the total)."
    )


def verdict(result: Any) -> str:
    if result.status == "optimal":
        within = f" by more than a relative {result.gap:.1g}" if result.gap else ""
        return f"Proved optimal: no other choice of variables is better{within}."
    ending = _ENDINGS.get(result.status, "The search is complete")
    if result.upper_bound is None:
        return f"{ending}; not proved optimal."
    gap = f"{100 * result.gap:.3g}" if result.gap < 1 else f"{100 * result.gap:.0f}"
    return f"{ending}; not proved optimal, but no choice exceeds {result.upper_bound:.6g} (gap {gap}%)."


def work_done(result: Any) -> str:
    seeds = f"kstar={result.kstar}, {count_text(result.n_seeds)} of {count_text(result.n_seeds_total)} seeds, "
    return f"status {result.status}: {seeds if result.n_seeds_total else ''}{result.elapsed:.3g} s"


def by_size(result: Any) -> np.ndarray:
    """The places in the support by falling size of loading. Those equal to rounding keep their order."""
    return np.argsort(-np.abs(result.loadings).round(12), kind="stable")


def printable(text: str) -> str:
    """The text with control characters spelled out, as in \\x1b: a user's names must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() or unicodedata.category(char) == "Zs" else ascii(char)[1:-1] for char in text
    )


def _label(result: Any, at: int) -> str:
    return str(result.support[at]) if result.names is None else printable(result.names[at])
