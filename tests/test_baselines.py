import sys
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca import baselines, reference, spiked
from sspca.input import sizes
from sspca.system.blas import single_threaded_blas


def lars(X, k, **options):
    pytest.importorskip("sklearn")
    return baselines.lars(X, k, **{"alphas": [2.0]} | options)


METHODS = [baselines.diagonal_thresholding, baselines.covariance_thresholding, lars, baselines.exhaustive]
X, PLANTED = spiked.sample(200, 20, 4, 4.0, rng=0)


def covariance(data):
    return np.cov(data, rowvar=False, bias=True)


def plain_covariance_thresholding(S, k):
    excess = S - np.median(S.diagonal()) * np.eye(len(S))
    magnitudes = np.abs(S[np.triu_indices(len(S), 1)])
    supports = []
    for threshold in np.percentile(magnitudes, np.arange(1, 100, 2), method="inverted_cdf"):
        vector = np.linalg.eigh(np.sign(excess) * np.maximum(np.abs(excess) - threshold, 0))[1][:, -1]
        supports.append(tuple(sorted(np.lexsort([-S.diagonal(), -np.abs(vector).round(12)])[:k])))
    return max(supports, key=reference.lambda1(S))


@pytest.mark.parametrize("method", METHODS)
def test_a_strong_spike_is_found_and_described(method):
    result = method(X, 4)
    values, vectors = np.linalg.eigh(covariance(X[:, PLANTED]))
    np.testing.assert_array_equal(result.support, PLANTED)
    assert result.variance == pytest.approx(values[-1])
    assert abs(result.loadings @ vectors[:, -1]) == pytest.approx(1)
    assert result.transform(X).var() == pytest.approx(result.variance)


@pytest.mark.parametrize("method", METHODS)
def test_frames_and_sparse_matrices_are_read(method):
    pandas = pytest.importorskip("pandas")
    assert method(pandas.DataFrame(X).add_prefix("v"), 4).names == tuple(f"v{i}" for i in PLANTED)
    np.testing.assert_array_equal(method(sparse.csr_matrix(X), 4).support, PLANTED)


@pytest.mark.parametrize("method", METHODS[1:])
def test_standardizing_undoes_the_units(method):
    result = method(X * np.logspace(-6, 6, 20), 4, standardize=True)
    np.testing.assert_array_equal(result.support, PLANTED)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [1, 2, 5])
def test_all_variables_give_ordinary_pca(method, p):
    assert method(X[:, :p], p).variance == pytest.approx(np.linalg.eigvalsh(covariance(X)[:p, :p])[-1])


@pytest.mark.parametrize("method", METHODS)
def test_bad_input_is_named(method):
    with pytest.raises(ValueError, match="k must be an integer from 1"):
        method(X, 21)
    with pytest.raises(ValueError, match="row 0"):
        method(X * np.nan, 2)


def test_diagonal_thresholding_takes_the_largest_variances_and_then_the_lowest_indices():
    result = baselines.diagonal_thresholding(np.diag([1.0, 2, 5, 2, 2]), 3, covariance=True)
    assert result.support.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("p", "seed"), [(40, 0), (40, 1), (130, 2), (130, 3), (270, 4)])
@pytest.mark.slow
def test_covariance_thresholding_agrees_with_full_decompositions_in_float64(p, seed):
    S = covariance(spiked.sample(p, p, 6, 1.0, rng=seed)[0])
    result = baselines.covariance_thresholding(S, 6, covariance=True)
    with single_threaded_blas():  # Threads only slow these small decompositions.
        assert tuple(result.support) == plain_covariance_thresholding(S, 6)


def test_covariance_thresholding_finds_what_the_diagonal_does_not_show():
    data, planted = spiked.sample(400, 400, 6, 0.9, rng=1)
    data /= data.std(axis=0)
    np.testing.assert_array_equal(baselines.covariance_thresholding(data, 6).support, planted)
    assert spiked.success_rate(baselines.diagonal_thresholding(data, 6).support, planted) < 0.2


@pytest.mark.parametrize("factor", [1e-100, 1e100])
def test_covariance_thresholding_is_not_bound_by_float32s_range(factor):
    np.testing.assert_array_equal(baselines.covariance_thresholding(X * factor, 4).support, PLANTED)


@pytest.mark.parametrize("p", [10, 150])
def test_covariance_thresholding_when_little_outlives_the_threshold(p):
    one_small, one_pair = np.eye(p), np.eye(p)
    one_small[0, 0] = 0.5
    one_pair[3, 7] = one_pair[7, 3] = 0.5
    for S, expected in [(np.eye(p), 1), (np.ones((p, p)), 3), (one_small, 1), (one_pair, 1.5)]:
        assert baselines.covariance_thresholding(S, 3, covariance=True).variance == pytest.approx(expected)


@pytest.mark.parametrize("method", [baselines.covariance_thresholding, lars])
def test_work_that_cannot_fit_is_refused(method, monkeypatch):
    monkeypatch.setattr(sizes, "available_memory", lambda: 2000)
    with pytest.raises(MemoryError, match="Keep fewer variables"):
        method(np.tile(X, (3, 150)), 4)


def test_an_interruption_keeps_the_best_so_far(monkeypatch):
    def one_vector(S, n_thresholds):
        yield np.arange(20.0)
        raise KeyboardInterrupt

    monkeypatch.setattr(baselines, "thresholded_eigenvectors", one_vector)
    with pytest.raises(sspca.Interrupted) as caught:
        baselines.covariance_thresholding(X, 2)
    assert (caught.value.result.support.tolist(), caught.value.result.status) == ([18, 19], "interrupted")


def test_lars_keeps_the_best_penalty():
    data = spiked.sample(30, 30, 5, 1.0, rng=1)[0]
    alone = [lars(data, 5, alphas=[alpha]).variance for alpha in (0, 1.5, 0.5)]
    assert alone[1] > max(alone[0], alone[2])
    assert lars(data, 5, alphas=[1e9, 0, 1.5, 0.5]).variance == alone[1]


def test_the_ridge_penalty_does_not_change_scikit_learns_component():
    model = pytest.importorskip("sklearn.decomposition").SparsePCA
    first, second = (model(1, ridge_alpha=ridge, random_state=0).fit(X).components_ for ridge in (0, 2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("alphas", [2.0, "2", [], [-1], [np.nan], [np.inf], [1e9]])
def test_lars_names_bad_penalties(alphas):
    with pytest.raises((TypeError, ValueError), match="alphas"):
        lars(X, 4, alphas=alphas)


def test_lars_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.decomposition", None)
    with pytest.raises(ImportError, match=r"sspca\[sklearn\]"):
        baselines.lars(X, 4)


def test_exhaustive_search_is_brute_force():
    S = covariance(np.random.default_rng(5).standard_normal((15, 12)))
    result = baselines.exhaustive(S, 4, covariance=True)
    assert tuple(result.support) == max(combinations(range(12), 4), key=reference.lambda1(S))
    assert (result.status, result.n_seeds) == ("optimal", 495)


def test_exhaustive_search_cut_short_has_seen_only_the_first_columns():
    data = np.random.default_rng(6).standard_normal((100, 400))
    data[:, -8:] += 3 * data[:, -1:]

    def stop_once_begun(result):
        if result.n_seeds:
            raise StopIteration

    result = baselines.exhaustive(data, 8, callback=stop_once_begun)
    assert result.status == "stopped"
    assert result.support.max() < 200
    assert baselines.exhaustive(data, 8, time_limit=0.05).status == "time_limit"


def test_an_endless_exhaustive_search_is_refused_in_its_own_terms():
    with pytest.raises(ValueError, match=r"^There are 2\.4e\+19 supports.*Give a time_limit or a callback\.$"):
        baselines.exhaustive(np.eye(1000), 8, covariance=True)


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_can_count_as_the_mean(method):
    gappy = X.copy()
    gappy[:9, PLANTED[0]] = np.nan
    filled = np.where(np.isnan(gappy), np.nanmean(gappy, axis=0), gappy)
    assert method(gappy, 4, missing="mean").variance == method(filled, 4).variance
