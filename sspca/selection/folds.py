"""From the user's `cv` to pairs of training and held-out samples."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sspca.input import arguments
from sspca.input.sizes import require_room
from sspca.input.spelling import say
from sspca.input.table import Table
from sspca.selection.draws import Seed, generator_of
from sspca.selection.summary import counted
from sspca.system.blocks import Indices

_MOST_FOLDS = 10_000  # or one for each sample, if that is more


class Fold(NamedTuple):
    """Ascending positions. No sample is in both."""

    train: Indices
    test: Indices


def folds_from(cv: Any, X: Any, table: Table, groups: Indices | None, seed: Seed) -> list[Fold]:
    name, n = say().option("cv"), table.shape[0]
    if isinstance(cv, numbers.Number | str | bytes) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
        count = arguments.integer(name, cv, 2, np.inf, "from 2 up, a splitter, or (train, test) pairs")
        return _random_folds(count, table, groups, seed)
    if hasattr(cv, "split"):
        # A splitter may go by a frame's index. Of other data it needs only the length.
        samples = X if isinstance(X, np.ndarray) or hasattr(X, "iloc") else np.zeros((n, 1))
        cv = cv.split(samples) if groups is None else cv.split(samples, groups=groups)
    folds = _given_folds(cv, n, name)
    if not folds:
        raise ValueError(f"{name} holds no (train, test) pair. A generator of them can be used only once.")
    if len(np.unique(np.concatenate([fold.test for fold in folds]))) < 2:
        raise ValueError(f"{name} holds out only one sample in all, and a standard error needs two.")
    for number, (train, test) in enumerate(folds, 1):
        if groups is not None and len(shared := test[np.isin(groups[test], groups[train])]):
            raise ValueError(f"Fold {number} of {name} holds out row {shared[0]}, but trains on others of its group.")
    return folds


def _given_folds(pairs: Iterable[Any], n: int, name: str) -> list[Fold]:
    """Each is copied as it comes, since a generator may use one array for them all."""
    folds, n_positions, most = list[Fold](), 0, max(n, _MOST_FOLDS)
    arguments.check_length(name, pairs, most, "folds")
    for number, pair in enumerate(pairs, 1):
        if number > most:
            raise ValueError(f"{name} may have at most {most:,} folds, but it has more.")
        folds.append(_checked_fold(pair, n, f"Fold {number} of {name}"))
        n_positions += sum(map(len, folds[-1]))
        _require_room(number, n_positions, n)
    return folds


def _require_room(count: int, n_positions: int, n: int) -> None:
    require_room(8 * n_positions, f"A list of {count:,} folds of {n:,} samples", "Use fewer folds.")


def _random_folds(count: int, table: Table, groups: Indices | None, seed: Seed) -> list[Fold]:
    """Samples of no weight are in no fold."""
    rows = np.arange(table.shape[0]) if table.weights is None else np.flatnonzero(table.weights)
    units = np.unique(rows if groups is None else groups[rows], return_inverse=True)[1]
    n, unit = int(units.max()) + 1, "sample" if groups is None else "group"
    if n < count or n - -(-n // count) < 2:
        way_out = f"Use {say().setting('cv', n)}." if n >= 3 else "No choice of folds can work with fewer than 3."
        raise ValueError(
            f"{say().data(True)} has {counted(n, unit)}, too few for {arguments.count_text(count)} folds: "
            f"each must hold out one, and leave two to train on. {way_out}"
        )
    _require_room(count, count * len(rows), len(rows))
    own = generator_of(seed).permutation(n)[units] % count
    return [Fold(rows[own != number], rows[own == number]) for number in range(count)]


def _checked_fold(pair: Any, n: int, name: str) -> Fold:
    try:
        train, test = pair
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair: the training samples, and the held-out ones.") from None
    fold = Fold(_positions(train, n, name), np.unique(_positions(test, n, name)))
    if len(np.unique(fold.train)) < 2 or len(fold.test) < 1:
        raise ValueError(
            f"{name} trains on {counted(len(np.unique(fold.train)), 'sample')} and holds out {len(fold.test):,}. "
            "It needs at least two and one."
        )
    if len(shared := np.intersect1d(*fold)):
        raise ValueError(f"{name} both trains on row {shared[0]} and holds it out, which would favour the largest k.")
    return fold


def _positions(samples: Any, n: int, name: str) -> Indices:
    arguments.check_length(name, samples, max(10 * n, arguments.MOST_LISTED), "samples")
    given = np.asarray(samples)
    if given.dtype == bool and given.shape == (n,):
        return np.flatnonzero(given)
    if given.ndim != 1 or (given.size and (given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= n)):
        raise ValueError(f"{name} must give its samples as positions from 0 to {n - 1:,}, or as masks of length {n:,}.")
    return np.sort(given.astype(np.intp))
