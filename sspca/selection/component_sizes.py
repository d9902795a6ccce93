"""What the estimator's `n_components` and `k` come to: a number of features for each component."""

from __future__ import annotations

from typing import Any

import numpy as np

from sspca.api.demands import demands_on
from sspca.api.options import OPTIONS, checked
from sspca.input import arguments
from sspca.input.table import as_table
from sspca.selection.cross_validation import KChoice, choose_k
from sspca.solver.constraints import Demands

_DEFAULT_K = 10
_N_FOLDS = 5


def component_sizes(X: Any, n_components: Any, k: Any, options: dict[str, Any]) -> tuple[list[int], KChoice | None]:
    """The sizes, and with k="auto" the cross-validation behind them. `options` are those of `fit_components`."""
    p = X.shape[1]
    m = arguments.integer("n_components", n_components, 1, p, f"from 1 to n_features={p}")
    arguments.integer("n_components", m, 1, arguments.MOST_SIZES, f"of at most {arguments.MOST_SIZES:,}")
    is_constrained = options["include"] is not None or options["exclude"] is not None
    demands = demands_on(as_table(X), options, m) if is_constrained else [Demands()] * m
    choice = _chosen(X, options | {"include": demands[0].included}) if isinstance(k, str) and k == "auto" else None
    if k is not None and choice is None:
        return _given(k, m, p), None
    n_left = p - len(demands[0].excluded)
    usual = min(_DEFAULT_K if choice is None else choice.k, n_left // m if options["disjoint"] else n_left)
    return [max(1, usual, len(each.included)) for each in demands], choice


def _given(k: Any, m: int, p: int) -> list[int]:
    arguments.check_entries("k", k, arguments.MOST_SIZES)
    sizes = [k] * m if np.ndim(k) == 0 else k
    if len(sizes) != m:
        raise ValueError(f"k must be one number, or one for each of n_components={m}, but it has {len(sizes)}.")
    return [arguments.integer("k", size, 1, p, f"from 1 to n_features={p}, or 'auto'") for size in sizes]


def _chosen(X: Any, options: dict[str, Any]) -> KChoice:
    """A proof or an automatic seed size is for the components, as is half of the time."""
    checked("fit_components", options)
    own = {name: value for name, value in options.items() if OPTIONS[name].only_in is None}
    own["prove"] = False
    if own["kstar"] in ("auto", None):
        own["kstar"] = 1
    if own["time_limit"] is not None:
        own["time_limit"] /= 2
    return choose_k(X, cv=max(2, min(_N_FOLDS, X.shape[0])), **own)
