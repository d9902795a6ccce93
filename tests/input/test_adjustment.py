"""Weights equal repeated rows, and covariates equal NumPy's residuals, on every storage and route."""

import functools
import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca.input import as_covariance, samples
from sspca.input.stored import open_stored
from sspca.input.vectors import Combination, SparseVectors
from tests.memory import peak_bytes
from tests.wide import KINDS, counts, factors, sparse_offsets

STORAGES = ["dense", "dense blocks of sparse", "sparse vectors", "sparse", "disk", "sparse on disk"]


@pytest.fixture(params=STORAGES)
def stored(request, monkeypatch):
    """Call it with an array for the same numbers, which then get this storage."""
    name = request.param
    monkeypatch.setattr(samples, "is_very_sparse", lambda _: name == "sparse")
    if name == "sparse vectors":
        monkeypatch.setattr(samples.SampleCovariance, "_has_sparse_vectors", lambda self: self.n_stored is not None)
    if "disk" in name:
        monkeypatch.setattr(samples, "within", lambda table, _: table)
        monkeypatch.setattr("sspca.input.prepare.within", lambda table, _: table)

    def convert(X):
        X = sparse.csr_array(X) if "sparse" in name else X
        return open_stored(X) if "disk" in name else X

    convert.kind = "DiskStorage" if "disk" in name else "SparseStorage" if name == "sparse" else "DenseStorage"
    return convert


def about(rng, n):
    """Whole weights, some of them 0; covariates; and the latter as NumPy needs them."""
    batch, age = rng.permutation(n) % 3, rng.normal(50, 10, n)
    covariates = {"batch": np.array(list("abc"))[batch], "age": age, "born": 2000 - age, "site": np.full(n, 0.1)}
    return rng.integers(0, 4, n), covariates, np.column_stack([np.eye(3)[batch], age])


def by_hand(X, weights, Z):
    """The residuals of the repeated rows."""
    X, Z = (np.repeat(each, weights, axis=0) for each in (X, Z))
    X = X - X[0]
    return X - Z @ np.linalg.lstsq(Z, X, rcond=None)[0]


def prepared(X, **options):
    return as_covariance(X, **{"covariance": False, "center": True, "standardize": False, "n_threads": 1} | options)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("given", ["weights", "covariates", "both"])
def test_sigma_is_that_of_the_residuals_of_repeated_rows(stored, given, standardize):
    rng = np.random.default_rng(0)
    X, (weights, covariates, Z) = sparse_offsets(rng, 300, 30).toarray(), about(rng, 300)
    X[:, 7] = 0.3
    options = {"sample_weight": weights / 7, "covariates": covariates}
    if given == "weights":
        options["covariates"], Z = None, np.ones((300, 1))
    elif given == "covariates":
        options["sample_weight"], weights = None, np.ones(300, int)
    residuals = by_hand(X, weights, Z)
    residuals /= np.where(residuals.any(axis=0), residuals.std(axis=0), 1) if standardize else 1
    expected = residuals.T @ residuals / len(residuals)

    matrix, some = prepared(stored(X), standardize=standardize, **options), [9, 2, 7, 20]
    assert type(matrix._storage).__name__ == stored.kind
    rows, block, rough = matrix.rows(some), matrix.submatrix(some), matrix.rough_submatrices([some])[0]
    image, sigma = matrix.image(some, [1, 2, 3, 4]), matrix.dense()
    np.testing.assert_allclose(sigma, expected, atol=1e-11)
    np.testing.assert_allclose(matrix.mean, np.average(X, axis=0, weights=weights), rtol=1e-12)
    np.testing.assert_allclose(rough, block, atol=1e-12)
    np.testing.assert_allclose(image, [1, 2, 3, 4] @ rows, atol=1e-11)
    for part, whole in (
        (rows, sigma[some]),
        (block, rows[:, some]),
        (matrix.diagonal, sigma.diagonal()),
        (sigma.T, sigma),
    ):
        np.testing.assert_array_equal(part, whole)


def assert_slack_covers(matrix):
    vectors = matrix.vectors()
    if isinstance(vectors, SparseVectors):
        starts, ends, places, values, parts = vectors.arrays
        rows = sparse.csr_array((values[: ends[-1]], places[: ends[-1]], [*starts, ends[-1]])).toarray()
        products = rows @ rows.T - parts @ parts.T
    else:
        products = vectors.rows @ vectors.rows.T
    slack = vectors.fields(matrix.diagonal)[2].astype(float)
    assert (np.abs(products - vectors.scale * matrix.dense()) <= np.outer(slack, slack)).all()


@pytest.mark.parametrize("standardize", [False, True])
def test_the_slack_covers_the_vectors_error(stored, standardize):
    rng = np.random.default_rng(1)
    for kind in ("unequal", "constant", "offsets", "tiny", "huge", "counts", "sparse offsets"):
        X, (_, covariates, Z) = sparse.csr_array(KINDS[kind](rng, 40, 24)).toarray().astype(float), about(rng, 40)
        X[:, 10:14] += np.abs(X[:, 10:14] - X[0, 10:14]).max() * Z[:, [3]] * [1, 1e2, 1e3, 1e9]
        options = {"sample_weight": rng.lognormal(0, 2, 40), "covariates": covariates, "standardize": standardize}
        assert_slack_covers(matrix := prepared(stored(X), **options))
        j = int(matrix.diagonal.argmax())
        component = Combination(np.array([j]), np.ones(1))
        assert_slack_covers(matrix.deflated(matrix.rows([j])[0] / np.sqrt(matrix.diagonal[j]), component))


@pytest.mark.parametrize(("p", "options"), [(30, {"standardize": True}), (300, {}), (300, {"refine": False})])
def test_every_route_finds_and_scores_the_components_of_the_residuals(stored, p, options):
    rng = np.random.default_rng(2)
    X, (weights, covariates, Z) = counts(rng, 50, p, 1.0).toarray(), about(rng, 50)
    residuals = by_hand(X, weights, Z)
    found = sspca.fit_components(stored(X), [4, 3], 1, sample_weight=weights, covariates=covariates, **options)
    expected = sspca.fit_components(residuals, [4, 3], 1, **options)
    np.testing.assert_allclose(found.components, expected.components, atol=1e-9)
    np.testing.assert_allclose(found.variance_ratio, expected.variance_ratio, rtol=1e-9)
    scores = pickle.loads(pickle.dumps(found)).transform(stored(X), dict(reversed(covariates.items())))
    np.testing.assert_allclose(np.repeat(scores, weights, axis=0), expected.transform(residuals), atol=1e-9)


@pytest.mark.parametrize("standardize", [False, True])
def test_a_support_larger_than_the_samples_is_valued_among_their_residuals(stored, standardize):
    rng = np.random.default_rng(2)
    X, (weights, covariates, Z) = factors(rng, 20, 270), about(rng, 20)
    found = sspca.fit(stored(X), 270, sample_weight=weights, covariates=covariates, standardize=standardize)
    sigma = (np.corrcoef if standardize else functools.partial(np.cov, bias=True))(by_hand(X, weights, Z).T)
    assert found.variance == pytest.approx(np.linalg.eigvalsh(sigma)[-1], rel=1e-11)


@pytest.mark.parametrize(("p", "k"), [(10, 4), (260, 2)])
def test_proofs_agree_with_brute_force(stored, p, k):
    supports = np.array(list(itertools.combinations(range(p), k)))
    for seed in range(3):
        rng = np.random.default_rng(seed)
        (weights, covariates, Z), X = about(rng, 25), counts(rng, 25, p, 2.0).toarray()
        X = X + 100 * Z[:, [0]] * (rng.random(p) < 0.3)
        sigma = np.cov(by_hand(X, weights, Z).T, bias=True)
        best = np.linalg.eigvalsh(sigma[supports[:, :, None], supports[:, None, :]])[:, -1].max()
        found = sspca.fit(stored(X), k, 0, refine=False, prove=True, sample_weight=weights, covariates=covariates)
        assert found.status == "optimal"
        assert best * (1 - 1e-6) <= found.variance <= best * (1 + 1e-9) <= found.upper_bound * (1 + 2e-9)


@pytest.mark.parametrize("options", [{"center": False}, {"missing": "mean"}, {"missing": "mean", "standardize": True}])
def test_weights_go_with_gaps_and_without_centring(stored, options):
    rng = np.random.default_rng(3)
    X, weights = factors(rng, 40, 12) + 1, rng.integers(0, 4, 40)
    X[rng.random(X.shape) < 0.1 * ("missing" in options)] = X[weights == 0, 0] = np.nan
    found = sspca.path(stored(X), [2, 4], sample_weight=weights, **options)
    expected = sspca.path(np.repeat(X, weights, axis=0), [2, 4], **options)
    assert [each.variance for each in found] == pytest.approx([each.variance for each in expected], rel=1e-11)


@pytest.mark.parametrize("name", ["diagonal_thresholding", "covariance_thresholding", "exhaustive", "lars"])
def test_the_baselines_take_both(name):
    if name == "lars":
        pytest.importorskip("sklearn")
    rng, options = np.random.default_rng(4), {"alphas": [0.5]} if name == "lars" else {}
    X, (weights, covariates, Z) = factors(rng, 40, 8), about(rng, 40)
    X[:, 5:] += Z[:, [3]]
    found = getattr(sspca.baselines, name)(X, 3, sample_weight=weights, covariates=covariates, **options)
    expected = getattr(sspca.baselines, name)(by_hand(X, weights, Z), 3, **options)
    assert found.variance == pytest.approx(expected.variance, rel=1e-9)


@pytest.mark.parametrize("standardize", [False, True])
def test_a_variable_that_the_covariates_explain_is_constant(standardize):
    X = factors(np.random.default_rng(5), 30, 6) * [1e9, 1, 1, 1, 1, 1]
    assert not prepared(X, covariates=3 * X[:, 0] + 1, standardize=standardize).rows([0]).any()


def test_sparse_data_get_no_dense_copy():
    rng = np.random.default_rng(6)
    X = sparse.csr_array((rng.random(20_000), (rng.integers(4000, size=20_000), rng.integers(3000, size=20_000))))
    weights, covariates, _ = about(rng, X.shape[0])
    assert peak_bytes(lambda: prepared(X, sample_weight=weights, covariates=covariates).vectors()) < 5e6


def test_a_checkpoint_knows_its_weights_and_covariates(tmp_path):
    rng = np.random.default_rng(7)
    X, (weights, covariates, _) = factors(rng, 30, 8), about(rng, 30)
    options = {"sample_weight": weights, "covariates": covariates, "checkpoint": tmp_path / "run.json"}
    assert sspca.fit(X, 3, **options).variance == sspca.fit(X, 3, **options | {"sample_weight": list(weights)}).variance
    for name, other in itertools.product(["sample_weight", "covariates"], [None, weights + 1]):
        with pytest.raises(ValueError, match=f"other options .{name}="):
            sspca.fit(X, 3, **options | {name: other})


def test_labels_are_matched():
    pd = pytest.importorskip("pandas")
    rng = np.random.default_rng(8)
    X, (weights, covariates, _) = factors(rng, 30, 8), about(rng, 30)
    expected = sspca.fit(X, 3, sample_weight=weights, covariates=covariates).variance
    for index in (None, [f"s{i}" for i in range(30)]):
        known = pd.DataFrame(covariates | {"w": weights}, index).sample(frac=1, random_state=0)
        numbers = known["batch"].map({"a": 1, "b": 7, "c": 2})
        known["batch"] = pd.cut(numbers, [0, 1, 2, 7]) if index else pd.Categorical(numbers)
        frame = pd.DataFrame(X, index)
        found = sspca.fit(frame, 3, sample_weight=known["w"], covariates=known.drop(columns="w"))
        assert found.variance == pytest.approx(expected, rel=1e-12)
        np.testing.assert_array_equal(found.transform(frame[5:9], known), found.transform(frame, known)[5:9])
    with pytest.raises(ValueError, match=r"labels of sample_weight do not match .* lacks 's3'"):
        sspca.fit(frame, 3, sample_weight=known["w"].rename({"s3": "t3"}))
    assert sspca.fit(frame, 3, sample_weight=pd.Series(weights), covariates=covariates).variance == expected


def test_other_frames_and_nested_lists_are_taken():
    pl = pytest.importorskip("polars")
    rng = np.random.default_rng(9)
    X, (weights, covariates, _) = factors(rng, 30, 8), about(rng, 30)
    expected = sspca.fit(X, 3, sample_weight=weights, covariates=covariates).variance
    frame = pl.DataFrame(covariates).with_columns(pl.col("batch").cast(pl.Categorical))
    for given in (frame, frame.lazy(), frame.rows()):
        assert sspca.fit(X, 3, sample_weight=pl.Series(weights), covariates=given).variance == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_weight": [1, 1, -2, 1, 1]}, "sample_weight must not be negative, but it is -2 at row 2"),
        ({"sample_weight": [1, np.inf, 1, 1, 1]}, "sample_weight is missing or infinite .* row 1"),
        ({"sample_weight": np.zeros(5)}, "sample_weight is zero for every sample"),
        ({"sample_weight": np.eye(5)[0]}, "sample_weight leaves only 1 sample"),
        ({"sample_weight": np.ones(4)}, "sample_weight must have an entry for each of the 5 samples, but it has 4"),
        ({"sample_weight": range(10**12)}, "sample_weight may have at most 5 entries"),
        ({"sample_weight": np.ones((5, 2))}, "sample_weight must be one number for each sample"),
        ({"sample_weight": 2.0}, "sample_weight must be a vector"),
        ({"covariates": "batch"}, "covariates must be a vector"),
        ({"covariates": np.ones(5) * 1j}, "covariates must hold real numbers, text or categories"),
        ({"covariates": np.arange(5).astype("M8[ns]")}, "covariates holds dates"),
        ({"covariates": {"sex": ["f", "m", None, "f", "m"]}}, r"covariates \('sex'\) is missing .* row 2"),
        ({"covariates": np.ma.masked_equal([1, 2, 3, 4, 5], 4)}, "covariates is missing .* row 3"),
        ({"covariates": list("abcde")}, "covariates explain every variable wholly"),
        ({"covariates": list("aabbb"), "center": False}, "covariates cannot go with center=False"),
        ({"covariates": list("aabbb"), "covariance": True}, "covariates needs samples"),
        ({"sample_weight": np.ones(5), "covariance": True}, "sample_weight needs samples"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        sspca.fit(np.random.default_rng(0).normal(size=(5, 5)), 2, **options)


def test_transform_needs_the_covariates_of_the_fit():
    X, known = np.random.default_rng(0).normal(size=(6, 4)), {"batch": list("aabbbc"), "age": [1, 5, 2, 7, 3, 4]}
    found = sspca.fit(X, 2, covariates=known)
    for given, message in [
        (None, "took out 'batch', 'age'.* has none"),
        ({"age": known["age"]}, "took out 'batch', 'age'.* has 'age'"),
        (known | {"batch": list("aabbzc")}, r"\('batch'\) has levels that the fit never saw: 'z'"),
        (known | {"age": list("aabbbc")}, "it held numbers in the fit"),
    ]:
        with pytest.raises(ValueError, match=message):
            found.transform(X, given)
    with pytest.raises(ValueError, match="the fit had none"):
        sspca.fit(X, 2).transform(X, known)
