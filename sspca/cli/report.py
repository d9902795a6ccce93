"""Results as text and as JSON."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import numpy as np

from sspca._result import Components, Result, bound_lines, by_size, headline, printable, verdict, work_done

from .console import display_width, pad

_WIDEST_NAME = 60  # a longer name is printed whole, but does not push the others' loadings off the screen


def of_one(result: Result) -> list[str]:
    """The library's summary, but with every variable."""
    names = [printable(name) for name in result.names or ()]
    width = min(_WIDEST_NAME, max(map(display_width, ["variable", *names])))
    rows = [f"  {pad(names[i], width)}  {result.loadings[i]:+.4f}" for i in by_size(result)]
    table = [f"  {pad('variable', width)}  loading", *rows]
    return [headline(result), verdict(result), "", *table, "", work_done(result)]


def of_components(found: Components, n_wanted: int) -> list[str]:
    results, lines = found.results, []
    for number, result in enumerate(results, 1):
        lines += [f"Component {number}" + (", beyond what the earlier ones explain" if number > 1 else "")]
        lines += [*of_one(result), ""]
    total = sum(result.variance_ratio for result in results)
    count = str(n_wanted) if len(results) == n_wanted else f"{len(results)} of {n_wanted}"
    amount = f"a variance of {found.variance.sum():.6g}" if math.isnan(total) else f"{100 * total:.3g}% of the variance"
    summary = f"{count} components explain {amount}; status {found.status}."
    return [*lines, summary, *bound_lines(found)]


def as_json(results: Result | list[Result], **more: Any) -> str:
    """`more` joins the fields of a single result."""
    return json.dumps(_plain(results) | _plain(more) if more else _plain(results), allow_nan=False)


def _plain(value: Any) -> Any:
    """The value in JSON's types, which have no infinity."""
    if isinstance(value, Result):
        names = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
        return {name: _plain(getattr(value, name)) for name in names}
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value
