"""Run a command, and turn whatever goes wrong into one line and an exit status."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from sspca.input.spelling import spelled

from . import console, demo, fit, info, select
from .flag_spelling import FlagSpelling
from .flags import build_parser

MISTAKE, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `sspca` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        The exit status: 0, 1 for a lost cluster, 2 for a mistake in the command or the data, 130 after Ctrl-C.
    """
    with warnings.catch_warnings(), spelled(FlagSpelling()):
        warnings.showwarning = _show_warning
        try:
            return _run(argv)
        except KeyboardInterrupt:
            console.tell("interrupted")
            return INTERRUPTED
        except (ValueError, OSError, MemoryError, ImportError) as error:
            console.tell(f"error: {_describe(error)}")
            return MISTAKE


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 0
    return {"fit": fit.run, "select": select.run, "demo": demo.run, "info": info.run}[args.command](args)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    console.tell(f"warning: {message}")


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror if error.filename is None else f"{error.filename}: {error.strerror}"
    return " ".join(str(error).splitlines()) or type(error).__name__
