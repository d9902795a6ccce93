"""The commands and their flags."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from sspca._version import __version__
from sspca.system.threads import MAX_THREADS

_EXAMPLES = """examples:
  sspca fit data.csv -k 10 --standardize --prove
  sspca fit genes.tsv.gz --transpose -k 7,4,4 -o loadings.csv --scores scores.csv --plot loadings.png
  sspca fit data.csv -k auto --permutation-test --stability --plot checks.png
  sspca fit data.npy -k 30 --kstar auto --time-limit 10m --checkpoint run.json"""

_ALL_CPUS = "default: the CPUs that this process may use"
_ALSO_FOR_SELECT = {
    *("--standardize", "--no-center", "--covariance", "--weights", "--covariates"),
    *("--time-limit", "--memory-limit", "--threads", "--progress", "--json"),
}
_MOST_DIGITS = 640  # Python may be set to read no more.
_SECONDS = {"": 1, "ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_BYTES = {"": 1, "b": 1} | {
    prefix + ending: base**power
    for power, prefix in enumerate("kmgt", 1)
    for ending, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # With abbreviations, any flag added later could break a script.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """argparse would take -99,-999 for a flag, unless it is attached to its own."""
        words = list(sys.argv[1:] if args is None else args)
        for at in reversed(range(len(words) - 1)):
            if words[at] == "--na-values" and not words[at + 1].startswith("--"):
                words[at : at + 2] = ["=".join(words[at : at + 2])]
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sspca", description="Sparse PCA: the k variables that explain the most variance.")
    parser.add_argument("--version", action="version", version=f"sspca {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    about = "find sparse components of the table in a file"
    fit = commands.add_parser(
        "fit", help=about, description=about, usage="sspca fit FILE -k K [options]", epilog=_EXAMPLES
    )
    formats = "CSV or other text, xlsx, Parquet, .npy, .npz, .mtx, ARFF, .h5ad, or a 10x folder or .h5"
    fit.add_argument("file", metavar="FILE", help=f"{formats}; - for standard input")
    sizes = "variables in the component; 7,4,4 gives three components; auto chooses by cross-validation"
    fit.add_argument("-k", type=_sizes_or_auto, required=True, help=sizes)
    _add_model_flags(fit.add_argument_group("what to find").add_argument)
    _add_search_flags(fit.add_argument_group("how to search").add_argument)
    _add_resampling_flags(fit.add_argument_group("how many variables, and are they real").add_argument)
    _add_output_flags(fit.add_argument_group("what to write").add_argument)
    _add_file_flags(fit.add_argument_group("how to read the file (worked out from it unless given)").add_argument)

    about = "choose the k variables that best predict all the others"
    select = commands.add_parser("select", help=about, description=about, usage="sspca select FILE -k K [options]")
    select.add_argument("file", metavar="FILE", help=f"{formats}; - for standard input")
    _add_select_flags(select)

    about = "plant a sparse component in noise, and find it again"
    demo = commands.add_parser("demo", help=about, description=about)
    demo.add_argument(
        "--threads", dest="n_threads", type=_threads, metavar="N", help="default: the CPUs that this process may use"
    )

    about = "show the vector kernel, OpenMP, threads and BLAS in use"
    commands.add_parser("info", help=about, description=about)
    return parser


def _add_select_flags(select: argparse.ArgumentParser) -> None:
    """Its own, and those of `fit` that it serves. The others keep their defaults, as both read the file alike."""
    add, others = select.add_argument, _Parser()
    add("-k", type=lambda text: [_count_from(1)(text)], required=True, help="how many variables to choose")
    leading = "predict the M leading principal components instead; better for wide, noisy data"
    add("--components", dest="n_components", type=_count_from(1), metavar="M", help=leading)
    add("--include", action="append", metavar="NAMES", help="variables that must be chosen")
    add("--predict-only", action="append", default=[], metavar="NAMES", help="variables to predict, but not to choose")

    def add_if_served(flag: str, *more: str, **settings: Any) -> None:
        (add if flag in _ALSO_FOR_SELECT else others.add_argument)(flag, *more, **settings)

    for add_flags in (_add_model_flags, _add_search_flags, _add_resampling_flags, _add_output_flags):
        add_flags(add_if_served)
    select.set_defaults(**vars(others.parse_args([])))
    _add_file_flags(select.add_argument_group("how to read the file (worked out from it unless given)").add_argument)


def _add_model_flags(add: Callable[..., object]) -> None:
    add("--standardize", "--standardise", action="store_true", help="give every variable a variance of 1")
    add("--no-center", dest="center", action="store_false", help="do not subtract each variable's mean")
    add("--covariance", action="store_true", help="the file is a covariance or correlation matrix")
    columns = {"action": "append", "metavar": "COLUMNS"}
    add("--weights", dest="sample_weight", help="each sample's weight: a column's NAME, or FILE:NAME", **columns)
    add("--covariates", help="take these out first: age,sex or 'factor(batch)', FILE, or FILE:NAMES", **columns)
    add("--disjoint", action="store_true", help="use no variable in two components")
    add("--orthogonal", action="store_true", help="choose orthogonal components together; they may share variables")
    add("--nonnegative", action="store_true", help="allow no negative loading")
    add(
        "--include", action="append", metavar="NAMES", help="variables to keep in; with -k 7,4, once for each component"
    )


def _add_search_flags(add: Callable[..., object]) -> None:
    add(
        "--kstar", type=_seed_size, metavar="N", help="seed size, 0 to k, or auto (default: 1, for the first component)"
    )
    add("--prove", action="store_true", help="go on until the answer is proved optimal")
    add("--tol", type=float, default=1e-6, help="relative gap that counts as proved (default: 1e-6)")
    add("--criterion", choices=["l1", "avg", "lambda1", "signed"], default="l1", help="greedy score (default: l1)")
    add("--greedy", choices=["bulk", "iterative"], default="bulk", help="add variables at once (default) or singly")
    add("--no-refine", dest="refine", action="store_false", help="run the paper's algorithm alone")
    add("--time-limit", type=_with_unit(_SECONDS, "90, 30s, 5m or 2h"), metavar="TIME", help="such as 90, 5m or 2h")
    add("--memory-limit", type=_with_unit(_BYTES, "500M or 4G"), metavar="SIZE", help="such as 500M or 4G")
    add("--threads", dest="n_threads", type=_threads, metavar="N", help=_ALL_CPUS)
    add("--checkpoint", metavar="FILE", help="save progress here; the same command resumes it")
    add("--scheduler", metavar="ADDRESS", help="spread the seeds over a Dask cluster, such as tcp://host:8786")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: in a terminal, after two seconds")


def _add_resampling_flags(add: Callable[..., object]) -> None:
    add("--permutation-test", action="store_true", help="test against the same columns, shuffled")
    add("--stability", action="store_true", help="count how often each variable is chosen in half of the samples")
    add("--groups", action="append", metavar="COLUMNS", help="samples that belong together: NAME, or FILE:NAME")
    add("--null", choices=["shuffle", "signs"], help="the test's resamples; signs allows heavy tails")
    add("--n-resamples", type=_count_from(1), metavar="N", help="shuffles (default: 199) and splits (default: 100)")
    add("--ks", type=_sizes, metavar="SIZES", help="those that -k auto tries, such as 10,50,200 (default: 1 to 256)")
    add("--cv", type=_count_from(2), metavar="N", help="folds for -k auto (default: 5)")
    add("--rng", type=_count_from(0), metavar="N", help="the random seed of folds, shuffles and splits (default: 0)")


def _add_output_flags(add: Callable[..., object]) -> None:
    add("--json", action="store_true", help="print the result's fields as JSON")
    add("-o", "--output", metavar="FILE", help="the loadings, as .csv or .tsv; - for standard output")
    add("--scores", metavar="FILE", help="the samples projected on the components, likewise")
    add("--plot", metavar="FILE", help="a picture of the loadings and any resampling, such as .png, .svg or .pdf")


def _add_file_flags(add: Callable[..., object]) -> None:
    add("--transpose", action="store_true", help="the variables are in rows, as genes often are")
    add("--exclude", action="append", default=[], metavar="NAMES", help="columns or rows to drop, such as id,age")
    add("--keep", action="append", default=[], metavar="NAMES", help="columns or rows to use, though set aside")
    add("--na-values", action="append", default=[], metavar="CODES", help="mark missing cells: -999, ND or age=99")
    gaps = "stop (default), fill in, use the samples that have both of a pair, or drop samples"
    add("--missing", choices=["error", "mean", "pairwise", "drop"], default="error", help=gaps)
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--labels", metavar="COLUMN", help="the column that labels the rows, by name or by number from 1")
    add("--skip", type=_count_from(0), default=0, metavar="N", help="pass over the first N lines")
    add("--last-line", type=_count_from(0), metavar="N", help="read no further than line N")
    add("--sep", metavar="CHAR", help="one character, or tab, space, comma or semicolon")
    add("--decimal", metavar="MARK", help="point or comma")
    add("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    add("--layer", metavar="NAME", help="a layer of an .h5ad file, or raw")


def _expected(what: str, text: str) -> argparse.ArgumentTypeError:
    return argparse.ArgumentTypeError(f"expected {what}, got {text!r}")


def _is_whole(text: str) -> bool:
    if len(text) > _MOST_DIGITS and text.isdecimal():
        raise argparse.ArgumentTypeError(
            f"a number may have at most {_MOST_DIGITS:,} digits, and this has {len(text):,}"
        )
    return text.isdecimal()


def _sizes(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(_is_whole(part) and int(part) > 0 for part in parts):
        raise _expected("a whole number from 1 up, or several as in 7,4,4", text)
    return [int(part) for part in parts]


def _sizes_or_auto(text: str) -> list[int] | str:
    return text if text == "auto" else _sizes(text)


def _count_from(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (_is_whole(text) and int(text) >= least):
            raise _expected(f"a whole number from {least} up", text)
        return int(text)

    return parse


def _seed_size(text: str) -> int | str:
    if not (text == "auto" or _is_whole(text)):
        raise _expected("a whole number from 0 to k, or auto", text)
    return text if text == "auto" else int(text)


def _threads(text: str) -> int:
    if not (text == "-1" or (_is_whole(text) and 1 <= int(text) <= MAX_THREADS)):
        raise _expected(f"a number from 1 to {MAX_THREADS}, or -1 for all CPUs", text)
    return int(text)


def _with_unit(units: dict[str, Any], examples: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?) ?([a-z]*)", text.lower())
        if not match or match[2] not in units:
            raise _expected(f"an amount such as {examples}", text)
        return float(match[1]) * units[match[2]]

    return parse
