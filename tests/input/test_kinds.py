"""Every kind of input gives, through `fit`, the answer of a plain float64 array, or an error that says why not."""

import datetime
import decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sspca
from sspca.input import samples

COUNTS = np.random.default_rng(0).poisson(np.linspace(0.2, 3, 12), (40, 12)).astype(np.float64)
NAMES = [f"gene {j}" for j in range(12)]
S = COUNTS.T @ COUNTS


def read_only(X):
    X = X.copy()
    X.setflags(write=False)
    return X


def unaligned(X):
    return np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)


def pandas_frame(X, dtype="float64"):
    if "pyarrow" in str(dtype):
        pytest.importorskip("pyarrow")
    return pytest.importorskip("pandas").DataFrame(X, columns=NAMES).astype(dtype)


def polars_frame(X, *dtypes):
    polars = pytest.importorskip("polars")
    return polars.DataFrame(X, schema=NAMES).cast({NAMES[j]: getattr(polars, d) for j, d in enumerate(dtypes)})


ARRAYS = {
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "matrix": lambda X: X.view(np.matrix),
    "nothing masked": np.ma.masked_invalid,
    **{d: lambda X, d=d: X.astype(d) for d in ("int64", "uint16", "float16", "float32", ">f8", "longdouble", "object")},
    **{
        f"{f} {t}": getattr(sparse, f"{f}_{t}")
        for f in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
        for t in ("matrix", "array")
    },
    "sparse integers": lambda X: sparse.csr_matrix(X.astype(np.uint16)),
}
PANDAS_DTYPES = [
    "float64",
    "longdouble",
    "int32",
    "object",
    "Int64",
    "Float32",
    "double[pyarrow]",
    "int16[pyarrow]",
    "Sparse[int]",
]
FRAMES = {
    **{f"pandas {d}": lambda X, d=d: pandas_frame(X, d) for d in [*PANDAS_DTYPES, "Sparse[float]"]},
    "pandas mixed": lambda X: pandas_frame(X, {NAMES[0]: "UInt16", NAMES[1]: "float32", NAMES[2]: "int64"}),
    "pandas decimals": lambda X: pandas_frame(np.frompyfunc(decimal.Decimal, 1, 1)(X), "object"),
    "polars": polars_frame,
    "polars mixed": lambda X: polars_frame(X, "UInt16", "Float32", "Int64"),
}


def assert_same(result, expected):
    assert_array_equal(result.component, expected.component)
    assert result.variance == expected.variance


@pytest.mark.parametrize("covariance", [False, True])
@pytest.mark.parametrize("kind", [*ARRAYS, *FRAMES])
def test_same_bits_as_a_float64_array(kind, covariance):
    plain, convert = S if covariance else COUNTS, {**ARRAYS, **FRAMES}[kind]
    X = convert(plain.copy())
    for standardize in (False, True):
        result = sspca.fit(X, np.int32(4), covariance=covariance, standardize=standardize)
        expected = sspca.fit(plain, 4, covariance=covariance, standardize=standardize)
        assert_same(result, expected)
        assert result.names == (tuple(NAMES[j] for j in result.support) if kind in FRAMES else None)
        assert_array_equal(result.transform(X), expected.transform(plain))
    assert_array_equal(X.toarray() if sparse.issparse(X) else np.asarray(X, dtype=float), plain)


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        sparse.csr_matrix,
        lambda X: pandas_frame(X, "boolean"),
        lambda X: pandas_frame(X, "bool[pyarrow]"),
        polars_frame,
    ],
)
def test_booleans(convert):
    assert_same(sspca.fit(convert(COUNTS > 1), 4), sspca.fit(1.0 * (COUNTS > 1), 4))


@pytest.mark.parametrize("covariance", [False, True])
def test_memory_map(tmp_path, covariance):
    plain = S if covariance else COUNTS
    np.save(tmp_path / "X.npy", plain)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    found = [sspca.fit_components(X, [4, 3], covariance=covariance) for X in (mapped, plain)]
    assert_array_equal(found[0].components, found[1].components)


def test_names_in_the_summary():
    result = sspca.fit(pandas_frame(COUNTS), 3)
    assert all(name in str(result) for name in result.names)
    pandas = pytest.importorskip("pandas")
    assert sspca.fit(pandas.DataFrame(COUNTS), 3).names is None
    numbered = sspca.fit(pandas.DataFrame(COUNTS, columns=range(100, 112)), 3)
    assert numbered.names == tuple(str(100 + j) for j in result.support)


@pytest.mark.parametrize(("standardize", "disjoint"), [(False, False), (True, True)])
@pytest.mark.slow
def test_very_sparse_and_wide_routes_give_the_dense_answer(monkeypatch, standardize, disjoint):
    monkeypatch.setattr(samples, "is_very_sparse", lambda values: True)
    rng = np.random.default_rng(1)
    X = rng.random((300, 500)) * (rng.random((300, 500)) < 0.03)
    X[:30, 10:15] += 3 * rng.random((30, 1))
    X[:, 7] = 1e8 + X[:, 10] + 0.1 * rng.random(300)
    options = {"standardize": standardize, "disjoint": disjoint, "n_threads": 1}
    expected = sspca.fit_components(X, [6, 3], **options)
    assert expected.results[0].support.tolist() == [7, 10, 11, 12, 13, 14]
    from_sparse = sspca.fit_components(sparse.csc_matrix(X), [6, 3], **options)
    assert_allclose(from_sparse.components, expected.components, atol=1e-10)
    assert_allclose(from_sparse.transform(sparse.csr_matrix(X)), expected.transform(X), atol=1e-6)
    for data, whole in [(X, expected), (sparse.csc_matrix(X), from_sparse)]:
        by_rows = sspca.fit_components(data, [6, 3], memory_limit=1.9e6, **options)
        assert_array_equal(by_rows.components, whole.components)


def with_holes(filler=np.nan, dtype=float):
    X = COUNTS.astype(dtype)
    X[3, 7] = X[3, 9] = X[20, 1] = filler
    return X


HOLES = {
    "nan": with_holes,
    "inf": lambda: np.asfortranarray(with_holes(-np.inf, np.float32)),
    "None": lambda: with_holes(None, object).tolist(),
    "masked": lambda: np.ma.array(COUNTS.astype(int), mask=np.isnan(with_holes())),
    "sparse": lambda: sparse.csc_matrix(with_holes()),
    "very sparse": lambda: sparse.block_diag([with_holes(), sparse.eye(2000)]),
    "pandas nullable": lambda: pandas_frame(with_holes(), "Int64"),
    "pandas arrow": lambda: pandas_frame(with_holes(), "double[pyarrow]"),
    "pandas objects": lambda: pandas_frame(with_holes(), "Int64").astype(object),
    "pandas to_numpy": lambda: pandas_frame(with_holes(), "Int64").to_numpy(dtype=object),
    "polars": lambda: polars_frame(with_holes()).fill_nan(None).cast(int),
}


@pytest.mark.parametrize("kind", HOLES)
def test_missing_values_are_counted_and_placed(kind):
    X = HOLES[kind]()
    name = r" \('gene 7'\)" if hasattr(X, "columns") else ""
    with pytest.raises(ValueError, match=f"3 missing or infinite values .* row 3, column 7{name},"):
        sspca.fit(X, 2)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (COUNTS + 0j, "complex"),
        (sparse.csr_matrix(COUNTS + 1j), "complex"),
        ([[1, "2"], [3, "4"]], "column 1 holds text"),
        (COUNTS.astype(str), "text"),
        (COUNTS.astype(int).astype("datetime64[D]"), "dates"),
        (np.zeros(3, dtype="f8,f8"), "structured"),
        (COUNTS[0], "1-D"),
        (COUNTS[None], "3-D"),
        (COUNTS[:1], "one row"),
        (COUNTS[:0], "no rows"),
        (COUNTS[:, :0], "no columns"),
        ([[1, 2], [3]], "not all of one length"),
    ],
)
def test_what_is_not_a_table_of_numbers(X, message):
    with pytest.raises(ValueError, match=message):
        sspca.fit(X, 1)


@pytest.mark.parametrize("X", ["data.csv", None, {"a": [1, 2]}])
def test_what_is_not_a_table_at_all(X):
    with pytest.raises(TypeError, match=f"not {type(X).__name__}"):
        sspca.fit(X, 1)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_columns_that_are_not_numbers_are_named(library):
    columns = {"x": [1, 2], "id": ["1", "2"], "when": [datetime.datetime(2020, 1, 1)] * 2}
    with pytest.raises(ValueError, match=r"not: 'id' \(text\), 'when' \([Dd]ate"):
        sspca.fit(pytest.importorskip(library).DataFrame(columns), 1)


def test_categories_are_not_taken_for_numbers():
    with pytest.raises(ValueError, match=r"'gene 4' \(categories\) and 7 more"):
        sspca.fit(pandas_frame(COUNTS, "category"), 1)
