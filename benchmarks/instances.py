"""The problems that the benchmarks run on."""

from __future__ import annotations

import argparse
import csv
from pathlib import Path

import numpy as np

import sspca


def spiked(p: int, k: int, beta: float = 0.5, seed: int = 0, n: int = 1000) -> np.ndarray:
    """The sample covariance of a spiked instance. The defaults with p = 1000 and k = 8 are the paper's Figure 1."""
    return np.cov(sspca.spiked.sample(n, p, k, beta, rng=seed)[0].T, bias=True)


def literature(folder: Path) -> dict[str, np.ndarray]:
    """The matrices NAME.npz of a folder, each stored as its upper triangle in an array called `upper`."""
    matrices = {}
    for file in sorted(Path(folder).glob("*.npz")):
        with np.load(file) as arrays:
            matrices[file.stem] = np.triu(arrays["upper"]) + np.triu(arrays["upper"], 1).T
    return matrices


def table(file: Path) -> list[dict[str, str]]:
    with open(file, newline="", encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def add_data_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        help="a folder with matrices/NAME.npz, optima.csv and best_known.csv; without it those rows are left out",
    )
