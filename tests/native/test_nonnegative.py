"""The core's non-negative vectors are local maxima."""

import numpy as np
import pytest

from sspca import native
from tests import matrices


@pytest.mark.parametrize("kind", [matrices.noise, matrices.factors, matrices.indefinite, matrices.blocks])
@pytest.mark.parametrize("k", [2, 9, 80])
def test_no_small_change_helps(kind, k):
    S = kind(np.random.default_rng(k), k)
    S /= np.abs(S).max()
    value, x = native.nonnegative_pair(S)
    face = np.flatnonzero(x)
    assert x.min() >= 0
    assert (x @ x, x @ S @ x, matrices.lambda1(S, face)) == pytest.approx((1, value, value), rel=1e-11)
    assert (S @ x)[x == 0].max(initial=0) <= 1e-11 * value
