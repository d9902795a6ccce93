"""`-k auto`, `--permutation-test` and `--stability`."""

from __future__ import annotations

import argparse
import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sspca
from sspca.input.spelling import say
from sspca.selection.curve import USUAL_SHARE

from .outputs import Panel

Study = sspca.KChoice | sspca.PermutationTest | sspca.Stability

# The flags that only adjust a function, by the keyword that each one is.
_KEYWORDS = {
    "choose_k": ("ks", "cv", "groups", "rng"),
    "permutation_test": ("n_resamples", "groups", "null", "rng"),
    "stability": ("n_resamples", "groups", "rng"),
}
_ONLY_FOR_SUMMARIES = ("_is_grouped", "_assumptions")


@dataclass
class Examined:
    """A component, and what resampling says of it, under the names of the functions."""

    result: sspca.Result | None = None
    studies: dict[str, Study] = field(default_factory=dict)

    def keep(self, function: str, found: Any) -> None:
        if function == "fit":
            self.result = found
        elif found is not None:
            self.studies[function] = found
            self.result = found.result if function == "choose_k" else self.result


def wanted(args: argparse.Namespace) -> list[str]:
    """The functions that the flags ask for, in the order in which they run."""
    asked = {"choose_k": args.k == "auto", "permutation_test": args.permutation_test, "stability": args.stability}
    return [function for function, is_asked in asked.items() if is_asked]


def check_flags(args: argparse.Namespace) -> None:
    functions = wanted(args)
    for keyword in ("ks", "cv", "n_resamples", "groups", "null", "rng"):
        users = [function for function, keywords in _KEYWORDS.items() if keyword in keywords]
        if getattr(args, keyword) is not None and not set(users) & set(functions):
            raise ValueError(f"--{keyword.replace('_', '-')} is only for {' or '.join(map(say().option, users))}")
    obstacles = {
        "--covariance: it resamples the samples, and the file has none": args.covariance,
        "--checkpoint: resampling cannot be resumed": args.checkpoint is not None,
        "--kstar auto: every resample must get the same search": args.kstar == "auto",
        "several components: give -k one number": args.k != "auto" and len(args.k) > 1,
    }
    for obstacle, is_there in obstacles.items():
        if functions and is_there:
            raise ValueError(f"{say().option(functions[0])} cannot go with {obstacle}")


def examine(table: sspca.Table, args: argparse.Namespace, options: dict[str, Any]) -> Examined:
    """Each step gets an equal share of the time left. If one is stopped, its exception carries all that was found."""
    steps = wanted(args) if args.k == "auto" else ["fit", *wanted(args)]
    examined, started = Examined(), time.perf_counter()
    for number, function in enumerate(steps):
        given = {name: getattr(args, name) for name in _KEYWORDS.get(function, ()) if getattr(args, name) is not None}
        if args.time_limit is not None:
            given["time_limit"] = max(0.0, args.time_limit - (time.perf_counter() - started)) / (len(steps) - number)
        if examined.result is not None:  # The proof is for the component that is reported.
            given |= {"k": len(examined.result.support), "prove": False}
        elif function == "fit":
            given["k"] = args.k[0]
        try:
            examined.keep(function, getattr(sspca, function)(table, **options | given))
        except (sspca.Interrupted, ConnectionError) as stop:
            examined.keep(function, getattr(stop, "result", None))
            vars(stop)["result"] = examined if examined.result is not None else None
            raise
    return examined


def lines(studies: dict[str, Study]) -> list[str]:
    """Each summary, after an empty line."""
    text = {function: ["", *repr(study).split("\n")] for function, study in studies.items()}
    if {"choose_k", "permutation_test"} <= studies.keys():
        text["permutation_test"].append("Since k was chosen from the same data, p is optimistic.")
    return [line for summary in text.values() for line in summary]


def fields(studies: dict[str, Study]) -> dict[str, dict[str, Any]]:
    """For JSON: each study's fields but its fit, and what its methods usually give."""
    found = {}
    for function, study in studies.items():
        found[function] = {
            name: value for name, value in vars(study).items() if name != "result" and name not in _ONLY_FOR_SUMMARIES
        }
        if isinstance(study, sspca.KChoice):
            found[function]["k_for_90"] = study.k_for(USUAL_SHARE)
        elif isinstance(study, sspca.Stability):
            found[function] |= {"stable": study.stable(), "expected_false": study.expected_false()}
    return found


def panels(studies: dict[str, Study]) -> tuple[list[Panel], list[Panel]]:
    """The studies' pictures: those that list variables, and the others."""
    from sspca import plot

    def drawn(**pictures: Callable[..., Any]) -> list[Panel]:
        return [functools.partial(draw, studies[name]) for name, draw in pictures.items() if name in studies]

    return drawn(stability=plot.frequencies), drawn(choose_k=plot.held_out, permutation_test=plot.null_distribution)
