"""The permutation test, and its shuffles."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse, stats

import sspca
from sspca.selection import draws
from tests.calls import answers, noise
from tests.memory import peak_bytes
from tests.selection.calls import X


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kstar": 0, "refine": False},
        {"kstar": 2, "refine": False, "criterion": "avg", "greedy": "iterative"},
        {"standardize": True, "center": False, "missing": "mean"},
        {"kstar": 0, "refine": False, "prove": True},
    ],
)
def test_the_data_and_each_shuffle_get_the_search_that_fit_makes(options, resamples):
    data = noise(25)[0] + 0.1
    if "missing" in options:
        data[::5, 3] = np.nan
    test = sspca.permutation_test(data, 6, n_resamples=9, n_threads=1, **options)
    assert answers(test.result) == answers(sspca.fit(data, 6, **options))
    assert test.statistic == test.result.variance
    assert test.null_distribution.tolist() == [sspca.fit(each, 6, **options).variance for each in resamples]
    assert len(set(test.null_distribution)) == 9
    assert test.pvalue == (1 + (test.null_distribution >= test.statistic).sum()) / 10
    for each in resamples:
        assert_array_equal(np.sort(each, axis=0), np.sort(data, axis=0))
        assert_array_equal(np.isnan(each), np.isnan(data))


def test_a_signal_is_found_and_the_null_hypothesis_is_stated():
    test = sspca.permutation_test(X, 4, n_resamples=19)
    assert test.pvalue == 0.05
    assert "all variables are independent.\nIt is rejected" in repr(test)
    assert "It stands" in repr(sspca.permutation_test(noise(20)[0], 4, n_resamples=19))
    assert "cannot reach 0.05" in repr(sspca.permutation_test(X, 4, n_resamples=18))


def test_values_that_differ_only_by_rounding_tie():
    test = sspca.permutation_test(X + 1e6 * np.pi, 1, n_resamples=30)
    assert test.pvalue == 1
    assert "says nothing at k = 1" in repr(test)


@pytest.mark.slow
def test_p_values_are_uniform_on_independent_skewed_columns():
    rng = np.random.default_rng(0)
    tests = [sspca.permutation_test(rng.lognormal(size=(15, 8)), 3, n_resamples=3, rng=rng) for _ in range(200)]
    assert stats.chisquare(np.bincount([round(4 * test.pvalue) for test in tests], minlength=5)[1:]).pvalue > 0.01


@pytest.fixture
def by_stored_entries(monkeypatch):
    monkeypatch.setattr(draws, "_FEW_CELLS", 0)
    monkeypatch.setattr(draws, "_FULL_SHARE", 2)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("column", [[0, 5, 0, 7], [np.nan, 0, 5, np.nan, np.nan, 0, 7, np.nan]])
def test_a_shuffle_gives_every_arrangement_of_the_observed_values_equally_often(column, convert, by_stored_entries):
    values = np.column_stack([np.zeros(len(column)), np.full(len(column), np.nan), *[column] * 2400])
    mixed = draws.shuffled(sspca.Table(convert(values)), np.random.default_rng(0)).values
    if sparse.issparse(mixed):
        assert mixed.has_canonical_format
        mixed = mixed.toarray()
    assert_array_equal(np.sort(mixed, axis=0), np.sort(values, axis=0))
    assert_array_equal(np.isnan(mixed), np.isnan(values))
    counts = np.unique(np.nan_to_num(mixed[:, 2:]), axis=1, return_counts=True)[1]
    assert len(counts) == 12
    assert stats.chisquare(counts).pvalue > 0.01


def test_small_sparse_data_with_gaps_get_the_shuffles_of_their_dense_form():
    values = np.random.default_rng(0).choice([0, 0, 1, 2, np.nan], size=(700, 200))
    dense, stored = (
        draws.shuffled(sspca.Table(form), np.random.default_rng(1)).values
        for form in (values, sparse.csr_array(values))
    )
    assert_array_equal(stored.toarray(), dense)
    assert_array_equal(np.isnan(dense), np.isnan(values))


def test_variables_that_drop_out_together_are_no_finding():
    rng, n_extreme = np.random.default_rng(0), 0
    for _ in range(20):
        data = rng.standard_normal((100, 10))
        data[:90, :8] = np.nan
        test = sspca.permutation_test(data, 4, n_resamples=4, rng=rng, missing="mean", standardize=True, n_threads=1)
        n_extreme += test.pvalue == 0.2
    assert n_extreme <= 9  # 4 are expected. Shuffles that move the gaps give 20.


def test_a_very_sparse_shuffle_costs_only_its_stored_entries():
    rng = np.random.default_rng(0)
    table = sspca.Table(sparse.csr_array((np.ones(500), rng.integers(10**5, size=(2, 500))), shape=(10**5, 10**5)))
    assert peak_bytes(lambda: draws.shuffled(table, rng)) < 10**7
