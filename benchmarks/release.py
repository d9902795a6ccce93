"""This checkout beside an earlier release, in the same run: whole calls on one thread, which take turns.

    git worktree add ../released 8b44a3a && pip install --no-deps --target ../installed ../released
    python -m benchmarks.release ../installed --data FOLDER

Each version runs in a process of its own. Times are CPU times, and the least of a few.
"""

from __future__ import annotations

import argparse
import os
import pickle
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sspca
from benchmarks import golden, instances, real

_REPEAT_SECONDS = 0.3
# It reads a call and repeats it on request. A short one is made many times, so that it is warm.
_SERVER = """
import pickle, sys, time, sspca
while True:
    try:
        request = pickle.load(sys.stdin.buffer)
    except EOFError:
        break
    function, arguments, options = call = request or call
    times = []
    while sum(times) < 0.02:
        started = time.process_time()
        found = getattr(sspca, function)(*arguments, **{"n_threads": 1, "progress": False, **options})
        times.append(time.process_time() - started)
    results = found if isinstance(found, list) else getattr(found, "results", [found])
    pickle.dump((min(times), sum(result.variance for result in results)), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Row(NamedTuple):
    label: str
    function: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]


class Version:
    """A process that imports sspca from this folder."""

    def __init__(self, folder: Path) -> None:
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVER], cwd=folder, env=os.environ | threads, stdin=-1, stdout=-1
        )

    def call(self, row: Row | None) -> tuple[float, float]:
        """The seconds and the variance of this call, or of the last one again."""
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump(row and tuple(row[1:]), self._process.stdin, protocol=5)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def compare(row: Row, versions: list[Version]) -> tuple[float, float, float]:
    """This checkout's seconds, those over the release's, and its variance over the release's."""
    turns = [[version.call(row) for version in versions]]
    while len(turns) < 40 and (len(turns) < 2 or sum(turn[1][0] for turn in turns) < _REPEAT_SECONDS):
        if turns[0][1][0] > 10 * _REPEAT_SECONDS:
            break
        turns.append([version.call(None) for version in versions])
    own, released = (min(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
    return own, own / released, turns[0][0][1] / turns[0][1][1]


def tiny(_: Path | None) -> Iterator[Row]:
    for p in (12, 25, 50, 100):
        for name, X in [
            ("microarray", instances.microarray(100, p)),
            ("spiked", sspca.spiked.sample(100, p, 5, 2, rng=0)[0]),
        ]:
            for k in (3, 5, 10):
                yield Row(f"{name} 100 × {p}, k={k}", "fit", (X, k), {})


def golden_table(_: Path | None) -> Iterator[Row]:
    for case in golden.cases():
        yield Row(" ".join(map(str, case)), *golden.call_of(case))


def best_known(folder: Path | None) -> Iterator[Row]:
    for row in instances.table(folder / "best_known.csv") if folder else ():
        p, k = int(row["p"]), int(row["k"])
        sigma = instances.spiked(p, k, float(row["beta"]), int(row["seed"]), n=p)
        yield Row(f"p={p} k={k} seed {row['seed']}", "fit", (sigma, k), {"covariance": True})


def real_data(folder: Path | None) -> Iterator[Row]:
    for row, X in real.real_rows(folder) if folder else ():
        for kstar in (0, 1):
            options = {"standardize": row["standardize"] == "1"}
            yield Row(f"{real.label_of(row)} kstar={kstar}", "fit", (X, int(row["k"]), kstar), options)


def generated(_: Path | None) -> Iterator[Row]:
    """The other rows of the manual's page on performance that are fits."""
    cells = instances.single_cell(20_000, 20_000)
    for options in ({"kstar": 0}, {}, {"standardize": True}):
        yield Row(f"counts {options}", "fit", (cells, 30), options)
    yield Row("a million variables", "fit", (real.million_variables(1)[0], 20, 0), {})
    for name, X in real.large_k_data(1).items():
        yield Row(f"k=500, {name}", "fit", (X, 500), {})
    paper = {"covariance": True, "refine": False}
    for p, k, kstar in [(1000, 8, 2), (2000, 16, 2), (5000, 50, 1)]:
        yield Row(f"the paper's search, p={p} k={k}", "fit", (instances.spiked(p, k), k, kstar), paper)
    strongest = paper | {"criterion": "signed", "greedy": "iterative"}
    yield Row("signed iterative", "fit", (instances.spiked(1000, 16), 16, 2), strongest)
    yield Row("the identity", "fit", (np.eye(1000), 8, 2), paper)
    for p, k, beta in [(1000, 5, 0), (100, 10, 0), (1000, 16, 2), (1000, 100, 5)]:
        options = {"covariance": True, "prove": True}
        yield Row(f"proof, p={p} k={k}", "fit", (instances.spiked(p, k, beta), k), options)


PARTS = {part.__name__: part for part in (tiny, golden_table, best_known, real_data, generated)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", type=Path, help="the folder in which the release's package is")
    instances.add_data_option(parser)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--only", default="", help="only the rows whose label has this text")
    given = parser.parse_args()
    versions = [Version(Path(sspca.__file__).parents[1]), Version(given.release)]
    for name in given.parts:
        ratios, shares = [], []
        for row in (row for row in PARTS[name](given.data) if given.only in row.label):
            seconds, ratio, share = compare(row, versions)
            print(f"{row.label:48}{seconds * 1e3:10.2f} ms, {ratio:5.2f} of the release's; variance {share - 1:+.4%}")
            ratios.append(ratio)
            shares.append(share)
        if ratios:
            print(
                f"{name}: time median {statistics.median(ratios):.2f}, most {max(ratios):.2f}; "
                f"variance mean {statistics.fmean(shares):.5f}, least {min(shares):.5f}\n",
                flush=True,
            )


if __name__ == "__main__":
    main()
