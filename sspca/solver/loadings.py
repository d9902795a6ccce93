"""The top eigenvector of a support."""

from __future__ import annotations

import math

import numpy as np

from sspca import native
from sspca.system.blocks import Floats

_LARGE_K = 200  # From here on, a second eigenproblem would hold up the return from a time limit or Ctrl-C.
_RESIDUAL = 1e-12


def top_loadings(block: Floats, value: float | None = None) -> tuple[float, Floats]:
    """λ₁ of the block, and the eigenvector whose first entry of largest magnitude (to rounding) is positive.

    Give λ₁ as `value` if it is known.
    """
    vector = None
    if value is not None and value > 0 and len(block) >= _LARGE_K:
        vector = _by_lanczos(block, value)
    if value is None or vector is None:
        computed, vector = native.top_eigenpair(block)
        value = computed if value is None else value
    return value, with_positive_leader(vector)


def with_positive_leader(vector: Floats) -> Floats:
    """The vector or its opposite, whichever has a positive first entry of largest magnitude (to rounding)."""
    sizes = np.abs(vector)
    leader = (sizes >= sizes[sizes.argmax()] * (1 - 1e-8)).argmax()
    return math.copysign(1.0, vector[leader]) * vector + 0.0  # adding zero turns −0.0 into 0.0


def _by_lanczos(block: Floats, value: float) -> Floats | None:
    """The eigenvector of the known top eigenvalue, from a few products; None if they do not find it."""
    scaled = block / max(value, np.abs(block).max())
    vector = native.lanczos_vector(scaled, _RESIDUAL / 16)
    vector[np.abs(vector) < _RESIDUAL] = 0.0  # what is left of the start in variables that have no part in it
    vector /= np.linalg.norm(vector)
    return vector if np.linalg.norm(block @ vector / value - vector) <= _RESIDUAL else None
