"""Swaps against plain NumPy, and what polishing guarantees."""

import itertools

import numpy as np
import pytest

import sspca
from sspca import native
from tests import matrices


def plain_prices(S, support):
    """For each (leaving, entering): λ₁ on the plane of the eigenvector without the one, and the other."""
    vector, prices = np.zeros(len(S)), {}
    vector[support] = np.linalg.eigh(S[np.ix_(support, support)])[1][:, -1]
    for leaving, entering in itertools.product(support, np.setdiff1d(range(len(S)), support)):
        plane = np.column_stack([vector, np.eye(len(S))[entering]])
        plane[leaving, 0] = 0
        plane[:, 0] /= np.linalg.norm(plane[:, 0])
        prices[leaving, entering] = np.linalg.eigvalsh(plane.T @ S @ plane)[-1]
    return prices


@pytest.mark.parametrize("kind", [matrices.noise, matrices.factors, matrices.indefinite, matrices.tiny, matrices.huge])
def test_the_swap_made_is_the_one_with_the_best_price(kind, each_kernel):
    rng = np.random.default_rng(0)
    S = kind(rng, 27)
    starts = np.sort([rng.choice(27, 5, replace=False) for _ in range(6)]).astype(np.intc)
    expected = []
    for support in starts:
        prices = plain_prices(S, support)
        expected.append(sorted(set(support) ^ set(max(prices, key=prices.get))))
    for kernel in each_kernel:
        supports = starts.copy()
        values = native.swap(matrices.whole(S), supports, 2)
        assert supports.tolist() == expected, kernel
        np.testing.assert_allclose(values, [matrices.lambda1(S, support) for support in starts], rtol=1e-12)


@pytest.mark.parametrize("kind", matrices.KINDS)
def test_every_swap_is_a_gain_and_they_come_to_an_end(kind):
    rng = np.random.default_rng(1)
    S = kind(rng, 50)
    supports = np.sort([rng.choice(50, 7, replace=False) for _ in range(20)]).astype(np.intc)
    for _ in range(50):
        before = supports.copy()
        values = native.swap(matrices.whole(S), supports, 1)
        moved = (supports != before).any(axis=1)
        if not moved.any():
            return
        assert (np.array([matrices.lambda1(S, support) for support in supports[moved]]) > values[moved]).all()
    pytest.fail("the swaps did not end")


@pytest.mark.parametrize("kstar", [0, 1, 2])
def test_no_priced_swap_improves_the_refined_answer(kstar):
    S = matrices.noise(np.random.default_rng(kstar), 60)
    result = sspca.fit(S, 8, kstar, covariance=True)
    assert max(plain_prices(S, result.support).values()) <= result.variance * (1 + 1e-10)
    assert result.variance > sspca.fit(S, 8, kstar, covariance=True, refine=False).variance
