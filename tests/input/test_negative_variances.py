"""A given matrix may have negative variances, as the difference of two groups' covariances has."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import sspca


def difference(seed, p=14):
    first, second = np.random.default_rng(seed).normal(size=(2, p, 10))
    return np.cov(first) - np.cov(second)


@pytest.mark.parametrize("shift", [0, -1.5, -10])
@pytest.mark.parametrize("options", [{}, {"kstar": 0, "refine": False}, {"kstar": 2, "greedy": "iterative"}])
def test_proofs_agree_with_brute_force(shift, options):
    for seed, k in itertools.product(range(4), (2, 5)):
        S, supports = difference(seed) + shift * np.eye(14), np.array(list(itertools.combinations(range(14), k)))
        values = np.linalg.eigvalsh(S[supports[:, :, None], supports[:, None, :]])[:, -1]
        found = sspca.fit(S if seed else sparse.csr_array(S), k, covariance=True, prove=True, **options)
        assert (found.status, found.support.tolist()) == ("optimal", supports[values.argmax()].tolist())
        assert found.variance == pytest.approx(values.max(), rel=1e-12)
        assert found.upper_bound >= found.variance
        assert 0 <= found.gap <= 1e-6


@pytest.mark.parametrize("options", [{"refine": False}, {"nonnegative": True}, {"include": [3]}, {"memory_limit": 5e5}])
def test_adding_a_multiple_of_the_identity_moves_only_the_variance(options):
    S = difference(0, 300)
    S[:4, :4] += 2
    found = [sspca.fit(S + shift * np.eye(300), 4, covariance=True, **options) for shift in (-30, 0, 30)]
    assert [each.support.tolist() for each in found] == [[0, 1, 2, 3]] * 3
    assert np.diff([each.variance for each in found]) == pytest.approx([30, 30])


@pytest.mark.parametrize("options", [{}, {"disjoint": True}, {"orthogonal": True}])
def test_a_note_says_that_it_is_no_covariance_and_no_share_is_printed(options):
    found = sspca.fit_components(difference(0), [3, 3], covariance=True, **options)
    assert np.isnan(found.variance_ratio).tolist() == [True, True]
    assert ["is no covariance" in note for note in found.notes] == [True]
    assert "nan" not in repr(found) + repr(found.results[0])


def test_components_go_on_where_no_single_variance_is_positive():
    S = np.kron(np.diag([2, 1]), [[-1, 3], [3, -1]])
    assert sspca.fit_components(S, [2, 2], covariance=True).variance == pytest.approx([4, 2])


def test_it_cannot_be_standardised():
    with pytest.raises(ValueError, match=r"column 1 is negative \(-2\), so it cannot go with standardize=True"):
        sspca.fit(np.diag([1, -2]), 1, covariance=True, standardize=True)
