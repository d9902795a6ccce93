"""The held-out variance against k: what it says, and which sizes to try next."""

from __future__ import annotations

import numpy as np

from sspca.system.blocks import Floats, Indices

MOST_VARIABLES = 256  # the largest size that is tried unasked
USUAL_SHARE = 0.9
FIRST_SIZES = 32
_CLEAR_FALL = 3.0  # standard errors
_ROUNDING = 1e-12


class Curve:
    """`squares` has a row for each held-out sample or group, and its mean squared score for each ascending size."""

    def __init__(self, ks: Indices, squares: Floats, weights: Floats | None = None) -> None:
        shares = 1.0 if weights is None else weights[:, None] / weights.mean()
        self.ks, self.held_out = ks, (shares * squares).mean(axis=0)
        self.peak = int(np.argmax(self.held_out))
        # Scores at two sizes rise and fall together from sample to sample, so only their differences are in doubt.
        unit = self.held_out[self.peak] or 1.0  # Fourth powers of the data could overflow.
        differences, n = (squares - squares[:, [self.peak]]) / unit, len(squares)
        deviations = shares * (differences - (shares * differences).mean(axis=0))
        self.standard_error = unit * np.sqrt((deviations**2).sum(axis=0) / max(1, n - 1)) / np.sqrt(n)
        self.chosen = int(np.argmax(self._is_within(1.0)))

    @property
    def is_rising(self) -> bool:
        """Whether it never turns down: the best size is the largest that was tried."""
        return bool(len(self.ks) > 1 and self.peak == len(self.ks) - 1)

    def next_sizes(self, most: int) -> list[int]:
        """Double the size until the curve has clearly fallen, and then fill in around what is to be reported."""
        largest = int(self.ks[-1])
        has_fallen = largest >= 4 * self.ks[self.peak] and not self._is_within(_CLEAR_FALL)[-1]
        if largest < most and not has_fallen:
            return [min(2 * largest, most)]
        if self.is_rising:
            return self._below(first_with(self.held_out, USUAL_SHARE), 8)
        return sorted({k for at in (self.chosen, self.peak, self.peak + 1) for k in self._below(at, 32)})

    def _is_within(self, n_errors: float) -> np.ndarray:
        return self.held_out + n_errors * self.standard_error >= self.held_out[self.peak] * (1 - _ROUNDING)

    def _below(self, at: int, fineness: int) -> list[int]:
        """Sizes between this one and the one before, unless they are within a `fineness`-th of each other."""
        if not 0 < at < len(self.ks):
            return []
        low, high = self.ks[at - 1 : at + 1].tolist()
        if high - low <= max(1, low // fineness):
            return []
        n_parts = 4 if high <= FIRST_SIZES else 2  # Small searches cost less than one more round of covariances.
        return sorted({low + (high - low) * part // n_parts for part in range(1, n_parts)} - {low})


def first_sizes(most: int) -> list[int]:
    return sorted({min(2**power, most) for power in range(FIRST_SIZES.bit_length())})


def first_with(held_out: Floats, share: float) -> int:
    """The first place that has this share of the best."""
    return int(np.argmax(held_out >= share * held_out.max()))
