"""Notes on a variable or a sample that swamps a component: the commonest sign of misread or misleading data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from sspca.input.covariance import Covariance
from sspca.input.spelling import say
from sspca.system.blocks import Floats, Indices

_VARIABLE_SHARE = 0.95
_SAMPLE_SHARE = 0.5
_DEVIATIONS = 10  # Among a dozen normal scores, one often holds half of the squares. None lies this far out.
_LEAST_FREEDOM = 4  # With fewer degrees of freedom, the others' deviation says too little.


class Direction(Protocol):
    """A component, and the variance that it explains or adds."""

    @property
    def support(self) -> Indices: ...
    @property
    def loadings(self) -> Floats: ...
    @property
    def variance(self) -> float: ...


def notes_on(covariance: Covariance, found: Sequence[Direction], are_successive: bool) -> list[tuple[str, ...]]:
    """The notes of each component. A successive one is judged by what its scores add to those before it."""
    notes = [_on_variables(covariance, direction) for direction in found]
    n = covariance.n_samples
    if n is None or _are_surely_spread(covariance, n, found, are_successive):
        return notes
    is_centred = covariance.mean is not None
    for j, (row, share) in enumerate(_heaviest_samples(covariance, found, are_successive)):
        freedom = n - 1 - is_centred - j * are_successive
        if share > _SAMPLE_SHARE and found[j].variance > 0 and _stands_apart(share * n / (n - is_centred), freedom):
            notes[j] += (_on_sample(covariance, row, share, is_later=are_successive and j > 0),)
    return notes


def _on_variables(covariance: Covariance, direction: Direction) -> tuple[str, ...]:
    at = np.abs(direction.loadings).argmax()
    share = direction.loadings.item(at) ** 2
    if len(direction.support) == 1 or share <= _VARIABLE_SHARE:
        return ()
    table = covariance.table
    subject = _subject(table.column_label(int(direction.support[at])), table.names)
    way_out = (
        f"If its units differ from theirs, pass {say().setting('standardize', True)}. "
        "If it is not a measurement, leave it out."
        if covariance.scale is None
        else f"A smaller {say().option('k')} would do as well."
    )
    return (f"{subject} holds {share:.1%} of the component, so the other variables hardly count. {way_out}",)


def _on_sample(covariance: Covariance, row: int, share: float, is_later: bool) -> str:
    table = covariance.table
    return (
        f"{_subject(table.row_label(row), table.labels)} holds {share:.1%} of the variance "
        f"{'that the scores add' if is_later else 'of the scores'}, so the component describes that one sample. "
        "If it is an outlier, a total or a row of codes, leave it out."
        + " Otherwise, drop the variables that hardly vary without it."
        * (covariance.scale is not None)
    )


def _subject(label: str, texts: Sequence[str] | None) -> str:
    return label[0].upper() + label[1:] + ", counting from 0," * (texts is None)


def _are_surely_spread(covariance: Covariance, n: int, found: Sequence[Direction], are_successive: bool) -> bool:
    """Whether no sample can hold half of any component, by a bound that spares data on disk another pass.

    |score| ≤ Σ |v_j| max |x_j|. Regression on earlier scores moves it by at most the length of the scores, which is at
    most Σ |v_j| √(n Σ_jj), times the root of the sample's shares of the earlier components.
    """
    if covariance.largest_squares is None:
        return False
    earlier = 0.0
    for one in found:
        sizes, scale = np.abs(one.loadings), 1.0 if covariance.scale is None else covariance.scale[one.support]
        reach = float((sizes / scale) @ np.sqrt(covariance.largest_squares[one.support] / n))
        if earlier:
            reach += math.sqrt(earlier) * float(sizes @ np.sqrt(covariance.diagonal[one.support]))
        if not reach < math.sqrt(_SAMPLE_SHARE * max(one.variance, 0.0)):
            return False
        earlier += are_successive * reach**2 / one.variance
    return True


def _stands_apart(share: float, freedom: int) -> bool:
    """Whether a sample whose removal takes this share of the squares is far out, by the deviation of the others."""
    return freedom >= _LEAST_FREEDOM and share * freedom > _DEVIATIONS**2 * (1 - share)


def _heaviest_samples(
    covariance: Covariance, found: Sequence[Direction], are_successive: bool
) -> list[tuple[int, float]]:
    """For each component, the sample with the largest share of the squared scores, and that share."""
    blocks = _score_blocks(covariance, found)
    if are_successive and len(found) > 1:
        blocks = iter([np.linalg.qr(np.concatenate(list(blocks)))[0]])
    first, totals, heaviest = 0, [0.0] * len(found), [(0, 0.0)] * len(found)
    for block in blocks:
        squares = np.square(block, out=block)
        for j, (row, total) in enumerate(zip(squares.argmax(0).tolist(), np.add.reduce(squares).tolist(), strict=True)):
            totals[j] += total
            if (top := squares.item(row, j)) > heaviest[j][1]:
                heaviest[j] = first + row, top
        first += len(block)
    return [(row, top / (total or 1)) for (row, top), total in zip(heaviest, totals, strict=True)]


def _score_blocks(covariance: Covariance, found: Sequence[Direction]) -> Iterator[Floats]:
    """The scores, a column for each component, from the supports' columns alone."""
    if len(found) == 1:
        return covariance.scores(found[0].support, found[0].loadings[:, None])
    used = np.unique(np.concatenate([one.support for one in found]))
    loadings = np.zeros((len(used), len(found)))
    for j, one in enumerate(found):
        loadings[used.searchsorted(one.support), j] = one.loadings
    return covariance.scores(used, loadings)
