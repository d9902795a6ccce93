"""`missing="pairwise"`, and the note on uneven gaps that leads to it."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca.input import as_covariance
from sspca.input.stored import open_stored

RNG = np.random.default_rng(0)
WHOLE = RNG.normal(size=(300, 8)) + np.repeat(RNG.normal(size=(300, 2)) * [1.2, 1.0], 4, axis=1)
X = np.where(RNG.random(WHOLE.shape) < np.repeat([0.4, 0], 4), np.nan, WHOLE)


def sigma(data, **options):
    usual = {"covariance": False, "center": True, "standardize": False, "n_threads": 1}
    return as_covariance(data, missing="pairwise", **usual | options).dense()


@pytest.mark.parametrize("convert", [np.array, np.asfortranarray, sparse.csr_array, open_stored])
def test_each_entry_is_that_of_the_samples_with_both(convert):
    found = [sigma(convert(X + 1e6)), sigma(convert(X), standardize=True), sigma(convert(X), center=False)]
    for i, j in itertools.product(range(8), repeat=2):
        pair = X[~np.isnan(X[:, i] + X[:, j])][:, [i, j]].T
        expected = np.cov(pair, bias=True)[0, 1], np.corrcoef(pair)[0, 1], pair.prod(axis=0).mean()
        assert [each[i, j] for each in found] == pytest.approx(expected, abs=1e-9)
    np.testing.assert_array_equal(found[1], sigma(X, standardize=True))


def test_standardised_it_is_pandas_corr_with_zeros_for_constants():
    frame = (
        pytest.importorskip("pandas").DataFrame(X).assign(flat=0.1, partly=np.where(np.isnan(X[:, 0]), X[:, 7], 0.3))
    )
    np.testing.assert_allclose(sigma(frame, standardize=True), frame.corr().fillna(0), atol=1e-12)


def test_it_goes_with_weights_and_covariates():
    weights, age = np.arange(300) % 3, WHOLE[:, 7]
    residuals, Z = X.repeat(weights, axis=0), np.column_stack([np.ones(300), age]).repeat(weights, axis=0)
    for column in residuals.T[:7]:
        known = ~np.isnan(column)
        column -= Z @ np.linalg.lstsq(Z[known], column[known], rcond=None)[0]
    residuals[:, 7] = 0
    options = {"sample_weight": weights, "covariates": age, "standardize": True}
    np.testing.assert_allclose(sigma(sparse.csr_array(X), **options), sigma(residuals, standardize=True), atol=1e-12)
    found, expected = (
        sspca.fit(X, 3, missing="pairwise", **options),
        sspca.fit(residuals, 3, missing="pairwise", standardize=True),
    )
    is_whole = ~np.isnan(residuals).any(axis=1)
    np.testing.assert_allclose(
        found.transform(X, age).repeat(weights)[is_whole], expected.transform(residuals)[is_whole]
    )


def test_it_finds_the_variables_that_means_would_hide():
    filled, found = (sspca.fit(X, 4, missing=how, standardize=True, prove=True) for how in ("mean", "pairwise"))
    assert (filled.support.tolist(), found.support.tolist()) == ([4, 5, 6, 7], [0, 1, 2, 3])
    assert (found.status, found.notes) == ("optimal", ())
    assert "The gaps are uneven" in filled.notes[0]
    assert "missing='pairwise'" in filled.notes[0]
    assert len(sspca.fit_components(X, [4, 4], missing="mean").notes) == 1
    assert not sspca.fit(X[:, :4], 2, missing="mean").notes
    expected = np.nan_to_num((X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0)) @ found.component
    np.testing.assert_allclose(found.transform(X), expected)


def test_it_is_resampled():
    options = {"missing": "pairwise", "standardize": True}
    assert sspca.permutation_test(X, 4, n_resamples=19, **options).pvalue == 0.05
    assert sspca.choose_k(X, [1, 4], **options).k == 4
    assert sspca.stability(X, 4, n_resamples=5, **options).stable().tolist() == [0, 1, 2, 3]


def test_what_cannot_work_is_refused():
    apart = np.where(np.arange(300)[:, None] % 2 == [0, 2, 1], np.nan, WHOLE[:, :3])
    with pytest.raises(ValueError, match="but column 0 and column 2 share 0"):
        sspca.fit(apart, 2, missing="pairwise")
    with pytest.raises(ValueError, match="but column 2 has 0"):
        sspca.fit(X * [1, 1, np.nan, 1, 1, 1, 1, 1], 2, missing="pairwise")
    with pytest.raises(ValueError, match="infinite value"):
        sspca.fit(X * np.inf, 2, missing="pairwise")
    with pytest.raises(MemoryError, match="all pairs of 2,000 variables"):
        sspca.fit(np.eye(3, 2000), 2, missing="pairwise", memory_limit=10**8)
