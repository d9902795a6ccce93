"""Data and matrices that break other tools, through `fit`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.linalg import block_diag

import sspca

X = np.random.default_rng(0).standard_normal((60, 20))
X[:, [3, 8, 9, 15]] += np.random.default_rng(1).standard_normal((60, 1)) * [2, -1.5, 1.5, 1.5]
PAIR = [[1, 0.9], [0.9, 1]]


def fit_matrix(S, k, **options):
    return sspca.fit(S, k, covariance=True, **options)


def equicorrelation(p, rho):
    return np.where(np.eye(p), 1, rho)


def test_repeated_top_eigenvalues():
    assert fit_matrix(np.eye(8) - 1 / 8, 8).variance == pytest.approx(1)
    for p in range(2, 41):
        assert fit_matrix(equicorrelation(p, -1 / p), p).variance == pytest.approx(1 + 1 / p)
        assert fit_matrix(equicorrelation(p, 0.3), p).variance == pytest.approx(1 + 0.3 * (p - 1))


def test_singular_and_indefinite_matrices_are_accepted():
    assert fit_matrix(np.cov(X[:5].T, bias=True), 4).variance == pytest.approx(sspca.fit(X[:5], 4).variance)
    assert fit_matrix([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], 3).variance == pytest.approx(1.9)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("changed", [X * 1e-100, X * 1e100, X + 1e8, -X, np.random.default_rng(0).permutation(X)])
def test_units_offsets_signs_and_row_order_do_not_matter(changed, standardize):
    result, expected = (sspca.fit(data, 4, standardize=standardize) for data in (changed, X))
    assert result.support.tolist() == expected.support.tolist() == [3, 8, 9, 15]
    assert_allclose(result.component, expected.component, atol=1e-7)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("factor", "message"), [(1e160, "overflows"), (1e-160, "underflows"), (1e-300, "underflows")])
def test_variances_beyond_float64(factor, message, standardize):
    for data in (X, sparse.block_diag([X, sparse.eye(2000)])):
        with pytest.raises(ValueError, match=f"column 0 {message} float64"):
            sspca.fit(data * factor, 4, standardize=standardize)


def test_float32_with_a_large_mean():
    result = sspca.fit(np.array([[10001, 10000], [10000, 10001]], dtype=np.float32), 2)
    assert_allclose(result.component, [0.5**0.5, -(0.5**0.5)])
    assert result.variance == pytest.approx(0.5)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("n_threads", [1, 3])
def test_ties_go_to_the_first_columns(n_threads, standardize):
    assert sspca.fit(np.tile(X[:, :1], 500), 3, n_threads=n_threads, standardize=standardize).support.tolist() == [
        0,
        1,
        2,
    ]
    assert fit_matrix(np.eye(30), 3, n_threads=n_threads, standardize=standardize).support.tolist() == [0, 1, 2]
    assert sspca.fit(X, 1, standardize=True).support.tolist() == [0]


@pytest.mark.parametrize("standardize", [False, True])
def test_constant_columns_count_as_zeros(standardize):
    padded = np.column_stack([X, np.full(60, 0.1), np.zeros(60), np.tile([0.3, 0.1 + 0.2], 30)])
    result, expected = sspca.fit(padded, 23, standardize=standardize), sspca.fit(X, 20, standardize=standardize)
    assert_allclose(result.component, [*expected.component, 0, 0, 0], atol=1e-12)
    assert result.variance_ratio == pytest.approx(expected.variance_ratio)
    assert_allclose(result.transform(padded), expected.transform(X), atol=1e-12)
    with pytest.raises(ValueError, match="Every column of X is constant"):
        sspca.fit(np.full((7, 3), 0.1), 2, standardize=standardize)


def test_a_loading_may_be_zero():
    result = fit_matrix(np.diag([3, 2, 1]), 2)
    assert (result.support.tolist(), result.loadings.tolist()) == ([0, 1], [1, 0])
    assert (result.variance, result.variance_ratio) == pytest.approx((3, 0.5))


def test_supports_need_not_nest():
    one, two = (fit_matrix(block_diag(1.5, PAIR), k) for k in (1, 2))
    assert (one.support.tolist(), two.support.tolist()) == ([0], [1, 2])
    assert two.variance == pytest.approx(1.9)


def test_a_large_weak_block_does_not_mislead():
    assert fit_matrix(block_diag(PAIR, equicorrelation(10, 0.3)), 2).variance == pytest.approx(1.9)


def test_all_variables_is_pca():
    values, vectors = np.linalg.eigh(np.cov(X.T, bias=True))
    result = sspca.fit(X, 20)
    assert result.variance == pytest.approx(values[-1])
    assert abs(result.component @ vectors[:, -1]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "support", "variance"),
    [("wine", [5, 6, 7, 8, 11], 3.4397784220), ("breast_cancer", [0, 2, 3, 20], 3.9368583976)],
)
def test_known_optima(name, support, variance):
    data = getattr(pytest.importorskip("sklearn.datasets"), f"load_{name}")().data
    for result in (
        sspca.fit(data, len(support), standardize=True),
        fit_matrix(np.cov(data.T), len(support), standardize=True),
    ):
        assert result.support.tolist() == support
        assert result.variance == pytest.approx(variance, abs=1e-9)


@pytest.mark.parametrize("kind", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("S", "message"),
    [
        (np.ones((2, 3)), "must be square"),
        ([[1, 0.5], [0.4999, 1]], r"symmetric, but X\[0, 1\] = 0.5 and X\[1, 0\] = 0.4999"),
        (block_diag(1e12, [[1, 0.5], [0, 1]]), r"X\[1, 2\] = 0.5"),
        ([[0, 1], [1, 0]], "all zero"),
        ([[1, 0], [np.nan, 1]], "row 1, column 0"),
        ([[1, np.inf], [np.inf, 1]], "2 missing or infinite"),
        (np.full((2, 2), 1e308), "overflow"),
        (np.eye(2) * 1e-310, "underflow"),
    ],
)
def test_what_is_not_a_covariance_matrix(S, message, kind):
    with pytest.raises(ValueError, match=message):
        fit_matrix(kind(np.array(S, dtype=float)), 1)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_float32_rounding_is_averaged_away(kind):
    S = np.cov((X * np.logspace(-4, 4, 20)).T)
    lopsided = np.triu(S) + np.tril(S.astype(np.float32), -1)
    before = lopsided.copy()
    assert_array_equal(fit_matrix(kind(lopsided), 4).component, fit_matrix((lopsided + lopsided.T) / 2, 4).component)
    assert_array_equal(lopsided, before)


def test_a_matrix_that_cannot_fit_is_refused_with_the_figure():
    wide = np.random.default_rng(0).random((3, 100_000))
    with pytest.raises(MemoryError, match=r"\d GB"):
        sspca.fit(wide, 5, kstar=2, memory_limit=2e9)
