"""Frames of every library, labelled arrays and AnnData keep their names, their order and their gaps."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import sspca
from tests.matrices import three_of_six

pd = pytest.importorskip("pandas")
X, VARIANCE = three_of_six()
FRAME = pd.DataFrame(X, columns=list("abcdef"), index=pd.Index([f"s{i}" for i in range(60)], name="id"))


def arrow(frame):
    return pytest.importorskip("pyarrow").Table.from_pandas(frame)


def dask(frame):
    return pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=3, sort=False)


def polars(frame):
    return pytest.importorskip("polars").from_arrow(arrow(frame.reset_index(drop=True)))


def xarray(frame):
    return pytest.importorskip("xarray").DataArray(frame)


def annotated(frame, convert=np.array):
    return pytest.importorskip("anndata").AnnData(convert(frame.to_numpy()), frame[[]], frame.T[[]])


FRAMES = {
    "arrow": arrow,
    "arrow batch": lambda frame: arrow(frame).to_batches()[0],
    "arrow, numbered index": lambda frame: arrow(frame.set_axis(np.arange(60) ** 3)),
    "arrow, two levels": lambda frame: arrow(frame.set_index(np.arange(60) ** 3, append=True)),
    "dask": dask,
    "polars": polars,
    "lazy polars": lambda frame: polars(frame).lazy(),
}
NAMED = FRAMES | {
    "xarray": xarray,
    "xarray of dask": lambda frame: pytest.importorskip("dask.array") and xarray(frame).chunk({"id": 7}),
    "anndata": annotated,
    "anndata csr": lambda frame: annotated(frame, sparse.csr_matrix),
    "anndata view": lambda frame: annotated(frame.assign(g=1e3 * X[:, 1]), sparse.csc_matrix)[:, :6],
    "table": sspca.Table,
}


@pytest.mark.parametrize("kind", NAMED)
@pytest.mark.slow
def test_names_are_kept_and_matched(kind):
    result, plain = sspca.fit(NAMED[kind](FRAME), 3), sspca.fit(X, 3)
    assert (result.names, result.variance) == (("a", "c", "d"), plain.variance)
    assert_array_equal(result.transform(NAMED[kind](FRAME.iloc[:, ::-1])), plain.transform(X))


@pytest.mark.parametrize("kind", NAMED)
def test_the_estimator_keeps_them_too(kind):
    scaling = pytest.importorskip("sklearn.preprocessing")
    data, backwards = NAMED[kind](FRAME), NAMED[kind](FRAME.iloc[:, ::-1])
    model = sspca.SSPCA(k=3).fit(data)
    assert (model.n_features_in_, list(model.feature_names_in_)) == (6, list("abcdef"))
    assert model.transform(data).var() == pytest.approx(VARIANCE)
    if kind == "polars" and hasattr(scaling.StandardScaler().fit(data), "feature_names_in_"):
        with pytest.raises(ValueError, match="same order"):
            model.transform(backwards)
    else:
        assert_array_equal(model.transform(backwards), model.transform(data))
        assert model.score(backwards) == pytest.approx(model.explained_variance_ratio_[0])


@pytest.mark.parametrize("kind", ["arrow", "dask", "xarray", "anndata", "table"])
def test_a_gap_is_placed_by_its_labels(kind):
    frame = FRAME.copy()
    frame.iloc[4, 1] = np.nan
    with pytest.raises(ValueError, match=r"1 missing .*'s4'.*'b'"):
        sspca.fit(NAMED[kind](frame), 3)


@pytest.mark.parametrize("kind", FRAMES)
def test_columns_of_every_type(kind):
    numbers = FRAME.assign(b=X[:, 1] > 0, e=(X[:, 4] * 2**58).astype("int64"), f=pd.array([None, 1] * 30, "Int8"))
    assert_array_equal(sspca.Table(FRAMES[kind](numbers)), numbers.astype(float))
    others = FRAME.assign(b=pd.Categorical(["1", "2"] * 30), e="x", f=pd.Timestamp(0))
    with pytest.raises(ValueError, match=r"'b' \(categories\), 'e' \(text\), 'f' \(dates"):
        sspca.fit(FRAMES[kind](others), 3)


def test_arrow_columns_of_numbered_categories_of_nothing_and_of_one_name():
    pa = pytest.importorskip("pyarrow")
    with pytest.raises(ValueError, match=r"'b' \(categories\)"):
        sspca.fit(arrow(FRAME.assign(b=pd.Categorical([100, 900] * 30))), 3)
    table = sspca.Table(pa.table([[1, 2], [None, None], [True, None]], names=["a", "a", "b"]))
    assert table.names == ("a", "a", "b")
    assert_array_equal(table, [[1, np.nan, 1], [2, np.nan, np.nan]])


@pytest.mark.parametrize(
    "labels",
    [np.linspace(400, 500, 6), range(400, 406), pd.MultiIndex.from_product([["x", "y"], [1, 2, 3]]), range(5, -1, -1)],
)
def test_columns_labelled_by_anything_are_matched(labels):
    pytest.importorskip("sklearn")
    frame = pd.DataFrame(X, columns=labels)
    for fitted in (sspca.fit(frame, 3), sspca.fit_components(frame, [3]), sspca.SSPCA(k=3).fit(frame)):
        assert fitted.transform(frame.iloc[:, ::-1]).var() == pytest.approx(VARIANCE)


def test_labels_that_count_do_not_stand_against_real_names():
    assert sspca.fit(FRAME, 3).transform(pd.DataFrame(X)).var() == pytest.approx(VARIANCE)
    assert sspca.fit(pd.DataFrame(X), 3).transform(FRAME).var() == pytest.approx(VARIANCE)
    assert sspca.fit(X, 3).transform(pd.DataFrame(X, columns=range(5, -1, -1))).var() == pytest.approx(VARIANCE)


def test_a_fill_value_of_nan_is_named_and_the_advice_works():
    counts = np.where(X > 0, X, 0)
    frame = pd.DataFrame(np.where(X > 0, X, np.nan)).astype(pd.SparseDtype(float, np.nan))
    with pytest.raises(ValueError, match=r"fill value is NaN.* frame\.fillna\(0\)"):
        sspca.fit(frame, 3)
    assert sparse.issparse(sspca.Table(frame.fillna(0)).values)
    assert sspca.fit(frame.fillna(0), 3).variance == sspca.fit(counts, 3).variance


def test_an_anndata_without_a_matrix_and_the_raw_of_one():
    adata = annotated(FRAME)
    adata.raw, adata.layers["counts"] = adata.copy(), X
    adata.X = None
    assert sspca.fit(adata.raw, 3).names == ("a", "c", "d")
    with pytest.raises(ValueError, match=r"has no X.*'counts'"):
        sspca.fit(adata, 3)
