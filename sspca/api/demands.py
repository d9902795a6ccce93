"""From `include`, `exclude` and `nonnegative` to what the solver is asked, with every check against the data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.input.variables import positions_for_each, positions_of
from sspca.solver.constraints import Demands


def demands_on(table: Table, values: Mapping[str, Any], n_components: int | None = None) -> list[Demands]:
    """Those of each of so many components; or, for a call that takes one list of included variables, one for all."""
    if values.get("include") is None and values.get("exclude") is None:
        return [Demands(nonnegative=bool(values.get("nonnegative")))] * (n_components or 1)
    include, exclude, p = say().option("include"), say().option("exclude"), table.shape[1]
    excluded = positions_of(exclude, values.get("exclude"), p, table.names)
    if n_components is None:
        lists = [positions_of(include, values.get("include"), p, table.names)]
    else:
        lists = positions_for_each(include, values.get("include"), n_components, p, table.names)
    for both in sorted(set(excluded).intersection(variable for included in lists for variable in included)):
        raise ValueError(f"{include} and {exclude} both have {table.column_label(both)}. Take it out of one.")
    if len(excluded) == p:
        raise ValueError(f"{exclude} leaves none of the {p:,} variables.")
    return [Demands(included, excluded, bool(values.get("nonnegative"))) for included in lists]


def check_size(demands: Demands, k: int, p: int) -> None:
    if len(demands.included) > k:
        raise ValueError(
            f"{say().option('include')} has {len(demands.included):,} variables, which is more than k = {k:,}. "
            "Included variables count towards k."
        )
    if k > (n_left := p - len(demands.excluded)):
        raise ValueError(f"{say().option('exclude')} leaves {n_left:,} of the {p:,} variables, fewer than k = {k:,}.")


def check_disjoint(table: Table, sizes: list[int], demands: list[Demands]) -> None:
    disjoint, n_left = say().setting("disjoint", True), table.shape[1] - len(demands[0].excluded)
    if sum(sizes) > n_left:
        why = f", the variables that {say().option('exclude')} leaves" if demands[0].excluded else ""
        raise ValueError(
            f"With {disjoint}, {say().option('ks')} must sum to at most {n_left:,}{why}, got {sum(sizes):,}."
        )
    owners: dict[int, int] = {}
    for number, each in enumerate(demands, 1):
        for variable in each.included:
            if owners.setdefault(variable, number) != number:
                raise ValueError(
                    f"{say().option('include')} has {table.column_label(variable)} in components "
                    f"{owners[variable]} and {number}, but {disjoint} uses no variable twice."
                )
