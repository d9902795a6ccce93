"""`missing="mean"` gives the answer of the same data filled by hand."""

import pickle
import sys
from types import ModuleType

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sspca
from sspca.input import gaps
from sspca.input.stored import StoredArray

rng = np.random.default_rng(0)
WHOLE = sspca.spiked.sample(600, 300, 4, 5.0, rng=0)[0].clip(0).astype(np.float32)
X = np.where(rng.random(WHOLE.shape) < 0.05, np.float32(np.nan), WHOLE)
MEANS = np.nanmean(X.astype(float), axis=0)
FILLED = np.where(np.isnan(X), MEANS, X)


def mapped(values, folder):
    np.save(folder / "X.npy", values)
    return np.load(folder / "X.npy", mmap_mode="r")


KINDS = {
    "array": lambda values, _: values,
    "fortran": lambda values, _: np.asfortranarray(values),
    "masked": lambda values, _: np.ma.array(np.nan_to_num(values, nan=-9999), mask=np.isnan(values)),
    "sparse": lambda values, _: sparse.csc_matrix(values),
    "pandas": lambda values, _: pytest.importorskip("pandas").DataFrame(values).astype("Float32"),
    "mapped": mapped,
    "dask": lambda values, _: pytest.importorskip("dask.array").from_array(values, chunks=250),
}


@pytest.mark.parametrize(("center", "standardize"), [(True, False), (False, True)])
@pytest.mark.parametrize("kind", KINDS)
def test_same_bits_as_filling_by_hand(kind, center, standardize, tmp_path):
    data, options = KINDS[kind](X.copy(), tmp_path), {"center": center, "standardize": standardize}
    result = pickle.loads(pickle.dumps(sspca.fit(data, 4, missing="mean", memory_limit=2e6, **options)))
    expected = sspca.fit(FILLED, 4, **options)
    assert_array_equal(result.component, expected.component)
    assert_array_equal(result.transform(data), expected.transform(FILLED))
    with pytest.raises(ValueError, match=f"{np.isnan(X).sum():,} missing .* missing='mean'"):
        sspca.fit(data, 4)


@pytest.mark.parametrize("kind", ["matrix", "frame", "mixed frame"])
def test_the_least_int32_is_a_gap_in_r_and_a_number_elsewhere(kind, monkeypatch):
    gappy = np.round(10 * X[:50, :8]).astype(float)
    data = counts = np.nan_to_num(gappy, nan=-(2**31)).astype(np.int32)
    counts.setflags(write=False)
    if kind != "matrix":
        data = pytest.importorskip("pandas").DataFrame(counts).add_prefix("x")
        data = data.assign(last=1.0) if kind == "mixed frame" else data
    assert sspca.fit(data, 3).variance > 1e16

    monkeypatch.setitem(sys.modules, "rpycall", ModuleType("rpycall"))  # reticulate's own
    with pytest.raises(ValueError, match=f"{np.isnan(gappy).sum()} missing"):
        sspca.fit(data, 3)
    expected = sspca.fit(gappy, 3, missing="mean").transform(gappy)
    assert_allclose(sspca.fit(data, 3, missing="mean").transform(data), expected, atol=1e-12)
    pytest.importorskip("sklearn")
    assert_allclose(sspca.SSPCA(k=3, missing="mean").fit_transform(data)[:, 0], expected, atol=1e-12)


def test_every_function_takes_it():
    calls = [
        lambda *data, **options: sspca.path(*data, [2, 4], **options)[1],
        lambda *data, **options: sspca.fit_components(*data, [4, 2], prove=True, **options),
        lambda *data, **options: sspca.complete_seed(*data, [0], 4, **options),
    ]
    for call in calls:
        assert_array_equal(call(X, missing="mean").transform(X), call(FILLED).transform(FILLED))


def test_sparse_stays_sparse_and_a_file_stays_a_file(tmp_path):
    given = sparse.csr_array(X)
    assert gaps.with_gaps_filled(sspca.Table(given))[0].values.nnz == given.nnz
    assert isinstance(gaps.with_gaps_filled(sspca.Table(mapped(X, tmp_path)))[0].values, StoredArray)
    assert gaps.with_gaps_filled(sspca.Table(WHOLE))[0].values is WHOLE


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_a_variable_with_one_value_or_none_is_constant(convert):
    data = X[:, :5].astype(float)
    data[:, 0], data[:, 1] = np.nan, np.where(np.isnan(data[:, 1]), np.nan, 0.1)
    result = sspca.fit(convert(data), 5, missing="mean", standardize=True)
    assert result.mean[:2].tolist() == [0, 0.1]
    assert result.variance_ratio == pytest.approx(result.variance / 3)


def test_transform_uses_the_means_of_the_fit():
    new = np.full((1, 300), np.nan)
    assert_allclose(sspca.fit(WHOLE, 4, missing="mean").transform(new), 0, atol=1e-12)
    assert sspca.fit(WHOLE, 4).transform(new, missing="mean") == 0
    for fitted, options, message in [
        (sspca.fit(WHOLE, 4), {}, "300 missing"),
        (sspca.fit(X, 4, missing="mean"), {"missing": "error"}, "300 missing"),
        (sspca.fit(WHOLE, 4, center=False), {"missing": "mean"}, "needs the means"),
        (sspca.fit(WHOLE, 4), {"missing": "drop"}, "missing must be one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted.transform(new, **options)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_infinity_is_no_gap(convert):
    data = X.copy()
    data[500, 7] = -np.inf
    for call in (lambda data: sspca.fit(data, 4, missing="mean"), sspca.fit(X, 4, missing="mean").transform):
        with pytest.raises(ValueError, match="1 infinite value, the first at row 500, column 7"):
            call(convert(data))


def test_a_covariance_has_no_means():
    with pytest.raises(ValueError, match=r"missing='mean' needs samples.*covariance=True"):
        sspca.fit(np.eye(3), 1, covariance=True, missing="mean")


def test_a_checkpoint_must_agree_on_it(tmp_path):
    sspca.fit(X, 4, missing="mean", checkpoint=tmp_path / "run.json")
    with pytest.raises(ValueError, match="missing='mean', not 'error'"):
        sspca.fit(FILLED, 4, checkpoint=tmp_path / "run.json")


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_the_estimator(convert):
    get_tags = pytest.importorskip("sklearn.utils").get_tags
    model, plain = sspca.SSPCA(2, 4, missing="mean").fit(convert(X)), sspca.SSPCA(2, 4).fit(FILLED)
    assert_allclose(model.transform(convert(X)), plain.transform(FILLED), atol=1e-12)
    assert model.score(convert(X)) == pytest.approx(plain.score(FILLED))
    assert (get_tags(model).input_tags.allow_nan, get_tags(plain).input_tags.allow_nan) == (True, False)
