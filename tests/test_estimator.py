"""The scikit-learn transformer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sspca

pytest.importorskip("sklearn")

from sklearn import config_context
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from sspca import SSPCA

WINE, CULTIVAR = load_wine(return_X_y=True)


@estimator_checks.parametrize_with_checks([SSPCA(), SSPCA(2, 1, standardize=True, disjoint=True, missing="mean")])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ],
)
def test_feature_name_and_output_checks(check):
    getattr(estimator_checks, check)("SSPCA", SSPCA(2))


@pytest.mark.parametrize("standardize", [False, True])
def test_all_features_is_pca(standardize):
    scaled = StandardScaler(with_std=standardize).fit_transform(WINE)
    ours, theirs = SSPCA(3, 13, standardize=standardize).fit(WINE), PCA(3).fit(scaled)
    assert_allclose(ours.components_, theirs.components_, atol=1e-8)
    assert_allclose(ours.explained_variance_, theirs.explained_variance_)
    assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)
    assert_allclose(ours.transform(WINE), theirs.transform(scaled), atol=1e-6)
    assert ours.score(WINE) == pytest.approx(theirs.explained_variance_ratio_.sum())


def test_attributes_and_options_are_those_of_fit_components():
    options = {"kstar": 2, "standardize": True, "disjoint": True, "refine": False}
    model, found = SSPCA(3, [5, 3, 2], **options).fit(WINE), sspca.fit_components(WINE, [5, 3, 2], **options)
    assert_array_equal(model.components_, found.components)
    assert [support.tolist() for support in model.support_] == [result.support.tolist() for result in found.results]
    assert_allclose(model.scale_, WINE.std(axis=0))
    assert_array_equal(model.transform(WINE[:1]), found.transform(WINE)[:1])
    assert model.get_feature_names_out().tolist() == ["sspca0", "sspca1", "sspca2"]


@pytest.mark.parametrize(("p", "disjoint", "k"), [(13, False, 10), (4, False, 4), (13, True, 6)])
def test_default_k(p, disjoint, k):
    assert [len(support) for support in SSPCA(2, disjoint=disjoint).fit(WINE[:, :p]).support_] == [k, k]


def test_inverse_restores_the_span_of_oblique_components():
    model = SSPCA(3, 7, standardize=True).fit(WINE)
    assert np.abs(np.triu(model.components_ @ model.components_.T, 1)).max() > 0.01
    X = np.random.default_rng(0).standard_normal((5, 3)) @ model.components_ * model.scale_ + model.mean_
    assert_allclose(model.inverse_transform(model.transform(X)), X)
    assert model.score(X) == pytest.approx(1)
    with pytest.raises(ValueError, match="2 columns, but there are 3"):
        model.inverse_transform(np.ones((1, 2)))


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix, sparse.csc_array])
def test_score_is_the_held_out_share(kind):
    train, test = WINE[::2], WINE[1::2]
    model = SSPCA(3, 7, standardize=True).fit(kind(train))
    scaled = (test - train.mean(axis=0)) / train.std(axis=0)
    basis = np.linalg.qr(model.components_.T)[0]
    assert model.score(kind(test)) == pytest.approx(((scaled @ basis) ** 2).sum() / (scaled**2).sum())
    assert 0 < model.score(kind(test[:1])) < 1


def test_fewer_components_when_the_variance_runs_out():
    X = np.outer(np.arange(6.0), [1, 2, 3, 4])
    with pytest.warns(RuntimeWarning, match="No variance is left"):
        model = SSPCA(3, 2).fit(X)
    assert model.n_components_ == len(model.get_feature_names_out()) == model.transform(X).shape[1] == 1


def test_names_reach_the_results():
    pytest.importorskip("pandas")
    frame = load_wine(as_frame=True).data
    model = SSPCA(k=2, standardize=True).set_output(transform="pandas").fit(frame)
    assert model.results_[0].names == ("total_phenols", "flavanoids")
    assert model.score(frame) == pytest.approx(model.explained_variance_ratio_[0])
    with pytest.raises(ValueError, match=r"'grape' \(text\)"):
        SSPCA().fit(frame.assign(grape="Barbera"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_components": 0}, "n_components must be"),
        ({"n_components": 0.9}, "n_components must be"),
        ({"n_components": 14}, "n_features=13"),
        ({"k": 14}, "k must be .* n_features=13"),
        ({"k": "5"}, "k must be"),
        ({"k": [3, 2]}, "one for each of n_components=1"),
        ({"criterion": "l2"}, "criterion must be"),
    ],
)
def test_bad_parameters_leave_it_unfitted(options, message):
    model = SSPCA(**options)
    with pytest.raises((TypeError, ValueError), match=message):
        model.fit(WINE)
    with pytest.raises(NotFittedError):
        model.transform(WINE)


def test_a_mask_is_not_dropped():
    with pytest.raises(ValueError, match="masked"):
        SSPCA().fit(np.ma.masked_greater(WINE, 1600))


@pytest.mark.slow
def test_in_a_pipeline_under_a_parallel_grid_search():
    pipeline = make_pipeline(SSPCA(2, standardize=True), LogisticRegression())
    searches = [
        GridSearchCV(pipeline, {"sspca__k": [1, 5]}, cv=3, n_jobs=n_jobs, error_score="raise").fit(WINE, CULTIVAR)
        for n_jobs in (1, 2)
    ]
    assert_array_equal(*(search.cv_results_["mean_test_score"] for search in searches))
    assert searches[1].best_params_ == {"sspca__k": 5}
    assert searches[1].best_score_ > 0.85


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
def test_weights_and_covariates_equal_repeated_residuals(convert):
    weights, known = np.arange(len(WINE)) % 3, CULTIVAR.astype(str)
    repeated, levels = np.repeat(WINE, weights, axis=0), np.eye(3)[np.repeat(CULTIVAR, weights)]
    residuals = repeated - levels @ np.linalg.lstsq(levels, repeated, rcond=None)[0]
    model, expected = SSPCA(2, 3, standardize=True), SSPCA(2, 3, standardize=True).fit(residuals)
    scores = model.fit_transform(convert(WINE), sample_weight=weights, covariates=known)
    assert_allclose(np.repeat(scores, weights, axis=0), expected.transform(residuals), atol=1e-10)
    assert_allclose(model.explained_variance_, expected.explained_variance_)
    assert model.score(convert(WINE), None, weights, known) == pytest.approx(expected.score(residuals))


def test_weights_and_covariates_are_routed():
    given = {"sample_weight": np.arange(len(WINE)) % 3 + 1, "covariates": WINE[:, :2]}
    with config_context(enable_metadata_routing=True):
        model = SSPCA(k=3, standardize=True).set_transform_request(covariates=True)
        model.set_fit_request(**dict.fromkeys(given, True)).set_score_request(**dict.fromkeys(given, True))
        search = GridSearchCV(model, {"k": [2, 3]}, cv=2, error_score="raise").fit(WINE, **given)
        pipeline = make_pipeline(model, LogisticRegression().set_fit_request(sample_weight=False))
        assert pipeline.fit(WINE, CULTIVAR, **given).predict(WINE, covariates=WINE[:, :2]).shape == CULTIVAR.shape
    expected = SSPCA(k=3, standardize=True).fit(WINE, **given).components_
    assert_array_equal(model.components_, expected)
    assert_array_equal(search.best_estimator_.components_, expected)
