"""`sspca fit`: read a file, search it, and report."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from contextlib import nullcontext
from typing import Any

import sspca
from sspca.api.options import OPTIONS
from sspca.files.reader import read_file
from sspca.files.request import ReadOptions, quoted, split_lists
from sspca.files.wording import counted
from sspca.input.spelling import say

from . import console, outputs, report, sample_flags, selection
from .scheduler import connect

Found = sspca.Result | sspca.Components | selection.Examined
LOST_CLUSTER = 1
_FOR_THE_READER = {"missing", "exclude"}  # options of `fit` that the reader has seen to


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    how_to_read = _read_options(args)
    outputs.check_paths(args)
    with nullcontext() if args.scheduler is None else connect(args.scheduler) as client:
        table = _read(args, how_to_read)
        try:
            found = _search(table, args, client)
        except (sspca.Interrupted, ConnectionError) as stop:
            if getattr(stop, "result", None) is None:
                raise
            _deliver(stop.result, table, args)  # type: ignore[union-attr]
            if isinstance(stop, KeyboardInterrupt):
                raise
            console.tell(f"error: {stop}")
            return LOST_CLUSTER
        _deliver(found, table, args)
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    """Refuse what cannot work, before a long file is read."""
    selection.check_flags(args)
    if args.kstar == "auto" and args.time_limit is None:
        raise ValueError("--kstar auto needs --time-limit: it tries ever larger seeds until the time is up")
    for option in ("scores", "sample_weight", "covariates"):
        if args.covariance and getattr(args, option) is not None:
            raise ValueError(f"{say().option(option)} needs samples, and with --covariance the file has none")
    if args.file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("FILE is -, but nothing is piped to standard input")


def _read_options(args: argparse.Namespace) -> ReadOptions:
    """Each keyword of `sspca.read` is the flag of the same name."""
    return ReadOptions(**{field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)})


def _read(args: argparse.Namespace, options: ReadOptions) -> sspca.Table:
    """The table. The flags that name columns about the samples get those columns in the place of their text."""
    sources, described = sample_flags.sources(args), dict[str, list[str]]()
    for source in sources:
        described.setdefault(source.option, []).extend(() if source.path else map(quoted, source.names))
    table, kind, transposed, warnings, cells = read_file(args.file, options, _leaves_gaps(args), described)
    n, p = table.shape
    if args.covariance:
        shape = f"the covariances of {counted(p, 'variable')}"
    elif transposed:
        shape = f"{counted(p, 'variable')} in rows, {counted(n, 'sample')} in columns"
    else:
        shape = f"{counted(n, 'row')}, {counted(p, 'variable')}"
    console.tell(f"read {'standard input' if args.file == '-' else args.file} ({kind}): {shape}")
    for note in table.notes:
        console.tell(f"warning: {note}" if note in warnings else note)
    if args.k != "auto" and p < max(args.k) <= n and not (transposed or args.covariance):
        raise ValueError(
            f"-k {max(args.k)} is more than the {counted(p, 'variable')}; if they are in rows, pass --transpose"
        )
    vars(args).update(sample_flags.keywords(sources, table, cells))
    return table


def _leaves_gaps(args: argparse.Namespace) -> bool:
    """Each resample must fill its gaps from its own samples, and with weights the means are weighted."""
    return bool(selection.wanted(args) or args.sample_weight or args.covariates)


def _search(table: sspca.Table, args: argparse.Namespace, client: Any) -> Found:
    """Each option of the library that has a flag is passed on under its own name."""
    function = "fit" if args.k == "auto" or len(args.k) == 1 else "fit_components"
    offered = {name for name, option in OPTIONS.items() if option.only_in in (None, function)} - _FOR_THE_READER
    options = {name: value for name, value in vars(args).items() if name in offered}
    options |= {"client": client, "include": args.include and _included(table, args)}
    if args.missing == "pairwise" or (args.missing == "mean" and _leaves_gaps(args)):
        options["missing"] = args.missing
    if args.kstar is None:  # Each function has its own default.
        del options["kstar"]
    try:
        if selection.wanted(args):
            return selection.examine(table, args, options)
        if function == "fit":
            return sspca.fit(table, args.k[0], **options)
        return sspca.fit_components(table, args.k, **options)
    except (TypeError, MemoryError) as error:
        raise ValueError(str(error) or "out of memory") from error


def _included(table: sspca.Table, args: argparse.Namespace) -> list[str] | list[list[str]]:
    """One component takes the names of every --include. Several take one --include each, in order."""
    known = frozenset(table.names or ())
    lists = [split_lists([text], known) for text in args.include]
    for name in sorted({name for names in lists for name in names}.intersection(split_lists(args.exclude)) - known):
        raise ValueError(f"--include and --exclude both have {name!r}; take it out of one")
    if args.k == "auto" or len(args.k) == 1:
        return [name for names in lists for name in names]
    if len(lists) > len(args.k):
        raise ValueError(f"--include is given {len(lists)} times, but -k asks for {len(args.k)} components")
    return lists + [[]] * (len(args.k) - len(lists))


def _deliver(found: Found, table: sspca.Table, args: argparse.Namespace) -> None:
    """Print first, so that a full disk cannot lose the answer."""
    studies = {}
    if isinstance(found, selection.Examined):
        assert found.result is not None
        studies, found = found.studies, found.result
    several = isinstance(found, sspca.Components)
    results = list(found.results) if isinstance(found, sspca.Components) else [found]
    if args.json:
        console.show(report.as_json(results if several else results[0], **selection.fields(studies)))
    elif "-" not in (args.output, args.scores):
        console.show(
            *(
                report.of_components(found, len(args.k))
                if isinstance(found, sspca.Components)
                else report.of_one(found)
            ),
            *selection.lines(studies),
        )
    for note in found.notes:
        console.tell(f"warning: {note}")
    if any(" holds " in note for note in found.notes):  # Only such notes are about one variable or sample.
        console.tell("to leave out a variable or a labelled sample, pass --exclude with its name")
    if args.output is not None:
        outputs.write_loadings(args.output, results, table.names or ())
    if args.scores is not None:
        scores = found.transform(table, args.covariates)
        outputs.write_scores(args.scores, scores, table.labels or range(1, table.shape[0] + 1))
    if args.plot is not None:
        outputs.write_plot(args.plot, results, *selection.panels(studies))
