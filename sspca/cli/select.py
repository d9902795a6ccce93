"""`sspca select`: read a file, and report its principal variables."""

from __future__ import annotations

import argparse

import sspca
from sspca._principal import HEADER, above, rows, work_done, worst
from sspca.api.principal import SERVED
from sspca.files.request import split_lists
from sspca.input.spelling import spelled

from . import console, fit, report
from .flag_spelling import FlagSpelling


class _Spelling(FlagSpelling):
    def option(self, name: str) -> str:
        return {"n_components": "--components", "exclude": "--predict-only"}.get(name) or super().option(name)


def run(args: argparse.Namespace) -> int:
    fit._check_flags(args)
    table = fit._read(args, fit._read_options(args))
    options = {name: getattr(args, name) for name in SERVED}
    options["include"] = args.include and fit._included(table, args)
    options["exclude"] = split_lists(args.predict_only, frozenset(table.names or ())) or None
    if args.missing == "drop" or (args.missing == "mean" and not fit._leaves_gaps(args)):
        del options["missing"]  # The reader has seen to it.
    try:
        with spelled(_Spelling()):
            found = sspca.principal_variables(table, args.k[0], n_components=args.n_components, **options)
    except sspca.Interrupted as stop:
        if stop.result is not None:
            _deliver(stop.result, args)
        raise
    _deliver(found, args)
    return 0


def _deliver(found: sspca.PrincipalVariables, args: argparse.Namespace) -> None:
    if args.json:
        fields = {name: value for name, value in vars(found).items() if not name.startswith("_")}
        console.show(report.as_json(fields | {"predicted": found.predicted.tolist()}))  # type: ignore[arg-type]
    else:
        listed = [HEADER, *rows(found)]
        width = min(report._WIDEST_NAME, max(console.display_width(label) for label, _, _ in listed))
        table = [f"  {console.pad(label, width)}  {adds:>7}  {total:>6}" for label, adds, total in listed]
        console.show(*above(found), "", *table, "", *worst(found), work_done(found))
    for note in found.notes:
        console.tell(f"warning: {note}")
