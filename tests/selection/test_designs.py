"""Resampling with weights, covariates and groups, and the null of random signs."""

import pickle

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca.input.sample_columns import described
from sspca.selection import draws

X = sspca.spiked.sample(60, 12, 4, 4.0, rng=0)[0]
SUBJECT, BATCH, AGE = np.arange(60) // 3, np.array(list("abcd") * 15), np.random.default_rng(0).normal(size=(60, 2))
WEIGHTS = np.arange(60) % 5


def rows_in(resample):
    return np.flatnonzero(np.isin(X[:, 0], resample[:, 0]))


@pytest.mark.parametrize("function", [sspca.choose_k, sspca.stability])
def test_a_group_is_never_split(function, resamples):
    found = (
        function(X, [4], groups=SUBJECT)
        if function is sspca.choose_k
        else function(X, 4, n_resamples=3, groups=SUBJECT)
    )
    assert len(resamples) >= 5
    assert all(set(np.bincount(SUBJECT[rows_in(each)])) <= {0, 3} for each in resamples)
    assert "the groups are independent" in repr(found)


def test_copies_of_a_sample_count_once_in_their_group():
    once, thrice = (
        sspca.choose_k(X, [2, 4, 8]),
        sspca.choose_k(X.repeat(3, axis=0), [2, 4, 8], groups=np.arange(180) // 3),
    )
    np.testing.assert_allclose(thrice.held_out, once.held_out)
    np.testing.assert_allclose(thrice.standard_error, once.standard_error)


def test_weights_equal_repeated_rows_that_stay_together():
    repeated, copies = X.repeat(WEIGHTS, axis=0), np.arange(60).repeat(WEIGHTS)
    ours = {"sample_weight": WEIGHTS, "covariates": AGE}
    theirs = {"groups": copies, "covariates": AGE[copies]}
    weighted, expected = sspca.choose_k(X, [2, 4, 8], **ours), sspca.choose_k(repeated, [2, 4, 8], **theirs)
    np.testing.assert_allclose(weighted.held_out, expected.held_out)
    np.testing.assert_allclose(weighted.standard_error, expected.standard_error)
    weighted, expected = (
        sspca.stability(X, 4, n_resamples=4, **ours),
        sspca.stability(repeated, 4, n_resamples=4, **theirs),
    )
    np.testing.assert_array_equal(weighted.frequency, expected.frequency)
    np.testing.assert_allclose(weighted.agreement, expected.agreement)


def test_the_effects_of_covariates_change_nothing_even_where_a_fold_lacks_their_level():
    moved = X + 30 * np.random.default_rng(1).normal(size=(20, 12))[SUBJECT]
    options = {"covariates": SUBJECT.astype(str), "groups": SUBJECT}
    for measure in (
        lambda data: sspca.choose_k(data, [2, 4, 8], **options).held_out,
        lambda data: sspca.stability(data, 4, n_resamples=3, **options).agreement,
        lambda data: sspca.permutation_test(data, 4, n_resamples=3, **options).null_distribution,
        lambda data: sspca.permutation_test(data, 4, n_resamples=3, null="signs", **options).null_distribution,
    ):
        np.testing.assert_allclose(measure(moved), measure(X))


def test_a_splitter_gets_the_groups_and_must_respect_them():
    selection = pytest.importorskip("sklearn.model_selection")
    assert sspca.choose_k(X, [4], cv=selection.GroupKFold(3), groups=SUBJECT).n_folds == 3
    with pytest.raises(ValueError, match="holds out row 31, but trains on others of its group"):
        sspca.choose_k(X, [4], cv=[(range(31), range(31, 60))], groups=SUBJECT)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
def test_values_move_only_within_their_group_and_level(convert, resamples):
    data, groups = np.where(X > 1.5, np.nan, X), np.arange(60) // 30
    options = {"covariates": BATCH, "groups": groups, "sample_weight": WEIGHTS, "missing": "mean"}
    found = sspca.permutation_test(convert(data), 4, n_resamples=1, **options)
    assert "alike within each group and level of the covariate" in repr(found)
    assert sparse.issparse(resamples[0]) == (convert is not np.array)
    mixed, strata = (
        sparse.csr_array(resamples[0]).toarray(),
        np.char.add(BATCH, (2 * groups + (WEIGHTS > 0)).astype(str)),
    )
    np.testing.assert_array_equal(np.isnan(mixed), np.isnan(data))
    assert (np.nan_to_num(mixed) != np.nan_to_num(data)).mean() > 0.4
    for stratum in set(strata):
        np.testing.assert_array_equal(np.sort(mixed[strata == stratum], 0), np.sort(data[strata == stratum], 0))


@pytest.mark.parametrize("by_signs", [False, True])
def test_redrawn_residuals_keep_each_variance_and_lose_the_covariances(by_signs):
    table = described(X + AGE[:, :1], WEIGHTS, AGE)
    drawn = draws.with_residuals_redrawn(table, np.random.default_rng(0), None, center=True, by_signs=by_signs)
    for j in range(12):
        assert sspca.fit(drawn, 1, include=[j]).variance == pytest.approx(sspca.fit(table, 1, include=[j]).variance)
    assert sspca.fit(drawn, 4).variance < 0.8 * sspca.fit(table, 4).variance


def test_signs_allow_the_heavy_tails_that_shuffles_mistake_for_a_component():
    rng = np.random.default_rng(0)
    sets = [rng.normal(size=(100, 20)) / np.sqrt(rng.chisquare(3, (100, 1))) for _ in range(8)]
    tests = {
        null: [sspca.permutation_test(each, 5, n_resamples=19, null=null) for each in sets]
        for null in ("shuffle", "signs")
    }
    assert sum(test.pvalue <= 0.05 for test in tests["shuffle"]) >= 6
    assert sum(test.pvalue <= 0.05 for test in tests["signs"]) <= 1
    assert "independent samples" in repr(tests["shuffle"][0])
    assert "null='signs'" in repr(tests["shuffle"][0])
    assert "independent samples and symmetric variables" in repr(pickle.loads(pickle.dumps(tests["signs"][0])))


@pytest.mark.parametrize("options", [{"null": "signs"}, {"null": "signs", "center": False}, {"covariates": AGE}])
def test_the_approximate_tests_say_so_and_find_a_component(options):
    found = sspca.permutation_test(X, 4, n_resamples=19, n_threads=1, **options)
    again = sspca.permutation_test(sparse.csr_array(X), 4, n_resamples=19, n_threads=2, **options)
    np.testing.assert_array_equal(again.null_distribution, found.null_distribution)
    assert found.pvalue == 0.05
    assert "approximate" in repr(found)


def test_what_cannot_work_is_refused():
    with pytest.raises(ValueError, match="groups must have an entry for each of the 60 samples"):
        sspca.permutation_test(X, 4, groups=SUBJECT[1:])
    with pytest.raises(ValueError, match="null must be one of 'shuffle', 'signs'"):
        sspca.permutation_test(X, 4, null="sign")
    with pytest.raises(ValueError, match="4 groups, too few for 5 folds"):
        sspca.choose_k(X, groups=BATCH)
    with pytest.raises(ValueError, match="only one group"):
        sspca.stability(X, 4, groups=np.zeros(60))
    with pytest.raises(MemoryError, match="null='signs' needs dense copies"):
        sspca.permutation_test(sparse.eye_array(10**4, 10**3), 4, null="signs", memory_limit=10**8)
