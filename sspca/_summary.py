"""How results print: the outcome first."""

from __future__ import annotations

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
    k, p = len(result.support), len(result.component)
    shown = np.argsort(-np.abs(result.loadings), kind="stable")[:_MOST_LISTED]
    labels = [_label(result, at) for at in shown]
    width = max(map(len, labels))
    lines = [
        f"{k:,} of {p:,} variables explain a variance of {result.variance:.6g} "
        f"({100 * result.variance_ratio:.3g}% of the total).",
        _verdict(result),
        *(f"  {label:<{width}}  {result.loadings[at]:+.4f}" for label, at in zip(labels, shown, strict=True)),
    ]
    if k > len(shown):
        lines.append(f"  ... and {k - len(shown):,} with smaller loadings")
    seeds = f"kstar={result.kstar}, {count_text(result.n_seeds)} of {count_text(result.n_seeds_total)} seeds, "
    lines.append(f"status {result.status}: {seeds if result.n_seeds_total else ''}{result.elapsed:.3g} s")
    return "\n".join(lines)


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


def _verdict(result: Any) -> str:
    if result.status == "optimal":
        within = f" by more than a relative {result.gap:.1g}" if result.gap else ""
        return f"Proved optimal: no other choice of variables is better{within}."
    ending = _ENDINGS.get(result.status, "The search is complete")
    if result.upper_bound is None:
        return f"{ending}; not proved optimal."
    gap = f"{100 * result.gap:.3g}" if result.gap < 1 else f"{100 * result.gap:.0f}"
    return f"{ending}; not proved optimal, but no choice exceeds {result.upper_bound:.6g} (gap {gap}%)."


def _label(result: Any, at: int) -> str:
    if result.names is None:
        return str(result.support[at])
    # A name is the user's text: it must not steer the terminal.
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in result.names[at])
