"""The look that the experiments' figures share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.experiments import runner

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, SKY, GREEN, ORANGE, RED, GREY = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#666666"


def panels(count: int, size: tuple[float, float] = (11, 4.2), **options: Any) -> tuple[Figure, Sequence[Axes]]:
    """Return a figure and its row of panels. It needs no display."""
    figure = Figure(figsize=size, layout="constrained")
    row = figure.subplots(1, count, squeeze=False, **options)[0]
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, list(row)


def curve(axes: Axes, points: Sequence[tuple[float, Sequence[runner.Row]]], column: str, **style: Any) -> None:
    """Draw a column's mean and standard error at each x."""
    means = [runner.mean(rows, column) for _, rows in points]
    errors = [runner.standard_error(rows, column) for _, rows in points]
    axes.errorbar([x for x, _ in points], means, errors, **{"linewidth": 1.3, "elinewidth": 0.7} | style)


def log_seconds(axes: Axes) -> None:
    axes.set(xscale="log", xlabel="time on one core")
    axes.xaxis.set_major_formatter(lambda seconds, _: runner.duration(seconds))
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
    print(f"\nDrew {path}")
