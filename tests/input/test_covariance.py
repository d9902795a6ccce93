"""Every kind of covariance against plain NumPy, and against itself bit for bit."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from threadpoolctl import threadpool_limits

from sspca import native
from sspca.input import as_covariance, prepare, products, samples
from tests.memory import peak_bytes

KINDS = ["array", "sparse blocks", "sparse products", "given", "given float32", "given sparse", "given lopsided"]


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    with threadpool_limits(1):
        yield


def data(n, p):
    """Mostly zeros, wild scales, a full column with a large mean, a constant, and column 1 twice."""
    rng = np.random.default_rng(n + p)
    X = rng.standard_normal((n, p)) * (rng.random((n, p)) < 0.3) * 10.0 ** rng.integers(-2, 3, p)
    X[0] = rng.standard_normal(p)
    X[:, 2] = 1e6 + rng.standard_normal(n)
    X[:, 3] = 0.1
    X[:, -1] = X[:, 1]
    return X


def plain(X, center=True, standardize=False):
    if center:
        X = (X - X[0]) - (X - X[0]).mean(axis=0)
    if standardize:
        X = X / np.where(X.any(axis=0), np.sqrt((X**2).mean(axis=0)), 1)
    return X.T @ X / len(X)


@pytest.fixture
def make(monkeypatch):
    def make(kind, X, center=True, standardize=False, n_threads=1):
        monkeypatch.setattr(prepare, "is_very_sparse", lambda values: kind == "sparse products")
        if kind.startswith("given"):
            X = plain(X, center)
            X[-1], X[:, -1] = X[1], X[:, 1]
            X[-1, -1] = X[1, 1]
        if kind == "given float32":
            X = X.astype(np.float32)
        if kind == "given lopsided":
            X[0, 4] = X[0, 4] * (1 + 1e-7)
        if "sparse" in kind:
            X = sparse.csc_matrix(X)
        given = kind.startswith("given")
        return as_covariance(X, covariance=given, center=center, standardize=standardize, n_threads=n_threads)

    return make


def assert_close(actual, expected, tolerance):
    roots = np.sqrt(np.diag(expected))
    assert (np.abs(actual - expected) <= tolerance * np.outer(roots, roots)).all()


def assert_parts_match(lazy, dense):
    rng = np.random.default_rng(0)
    p = len(dense)
    assert dense.flags.c_contiguous
    assert_array_equal(dense, dense.T)
    assert_array_equal(lazy.diagonal, np.diag(dense))
    for variables in ([p - 1], [], [2, 0, 2], np.arange(p)[1:20], rng.permutation(p)[:50], rng.permutation(p)):
        assert_array_equal(lazy.rows(variables), dense[variables])
        assert_array_equal(lazy.submatrix(variables), dense[np.ix_(variables, variables)])
    supports = rng.integers(p, size=(30, 4))
    expected = dense[supports[:, :, None], supports[:, None, :]]
    assert_allclose(lazy.rough_submatrices(supports), expected, rtol=1e-9, atol=1e-13 * lazy.magnitude)
    assert np.abs(dense).max() <= lazy.magnitude * (1 + 1e-14)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_equals_the_plain_formula(make, kind, center, standardize):
    X = data(300, 40)
    covariance = make(kind, X, center, standardize)
    expected = plain(X, center, standardize)
    assert_close(covariance.dense(), expected, 3e-7 if kind in ("given float32", "given lopsided") else 1e-12)
    assert covariance.trace == pytest.approx(np.trace(expected))
    assert covariance.dense() is covariance.dense()
    assert covariance.dense_bytes == 0
    if center and not kind.startswith("given"):
        assert_allclose(covariance.mean, X.mean(axis=0), rtol=1e-12, atol=1e-14)
    else:
        assert covariance.mean is None
    if standardize:
        variances = np.diag(plain(X, center))
        assert_allclose(covariance.scale, np.where(variances > 0, np.sqrt(variances), 1), rtol=1e-7)
        assert_array_equal(covariance.diagonal, variances > 0)
    else:
        assert covariance.scale is None


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("n", "p"), [(2, 6), (45, 17), (257, 130), (600, 70)])
@pytest.mark.parametrize("kind", KINDS)
def test_parts_equal_the_whole_bit_for_bit(make, kind, n, p, standardize):
    X = data(n, p)
    dense = make(kind, X, standardize=standardize).dense()
    assert_array_equal(dense[1], dense[-1])
    assert_parts_match(make(kind, X, standardize=standardize, n_threads=3), dense)
    assert_array_equal(make(kind, X, standardize=standardize, n_threads=40).dense(), dense)


@pytest.mark.parametrize(("n", "p"), [(257, 100), (600, 500), (3000, 200)])
def test_adding_in_place_gives_the_same_bits(make, monkeypatch, n, p):
    if not products._adding_in_place_agrees():
        pytest.skip("SciPy's BLAS rounds otherwise than NumPy's here, so this path is not taken")
    X, spy = data(n, p), mock.Mock(wraps=native.add_products)
    monkeypatch.setattr(native, "add_products", spy)
    dense = make("array", X, n_threads=2).dense()
    assert spy.called
    spy.reset_mock()
    monkeypatch.setattr(products, "_adding_in_place_agrees", lambda: False)
    assert_array_equal(make("array", X).dense(), dense)
    assert not spy.called


def test_avoiding_the_symmetric_routine_copies_no_whole_operand(monkeypatch):
    operand = np.random.default_rng(0).random((20 * products.DEPTH + 5, products.padded_width(100)))
    usual, avoiding = np.empty((2, 100, 100))
    products.add_product(usual, operand, operand, start=True)
    monkeypatch.setattr(products, "_symmetric_routine_agrees", lambda: False)
    assert peak_bytes(lambda: products.add_product(avoiding, operand, operand, start=True)) < operand.nbytes / 4
    assert_array_equal(avoiding, usual)


def test_the_bits_do_not_depend_on_the_tiles_at_any_number_of_samples(make):
    """More threads take smaller tiles, and so more entries come from the general routine and not the symmetric one."""
    for n in range(3, 2 * products.DEPTH, 49):
        X = data(n, 200)
        assert_array_equal(make("array", X, n_threads=2).dense(), make("array", X).dense(), f"n = {n}")


@pytest.mark.parametrize("granule", [products.granule(), products.TILE])
@pytest.mark.slow
def test_many_slabs_and_tiles(make, monkeypatch, granule):
    monkeypatch.setattr(products, "granule", lambda: granule)
    monkeypatch.setattr(samples, "_SLAB_ENTRIES", 1)
    monkeypatch.setattr(samples, "_MOST_ROWS", 500)
    X = data(530, 790)
    dense = make("array", X, n_threads=2).dense()
    assert_close(dense, plain(X), 1e-12)
    assert_parts_match(make("array", X), dense)
    assert_array_equal(make("sparse blocks", X).dense(), dense)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("n", "n_threads"), [(9, 1), (200, 1), (300, 2)])
def test_a_held_copy_gives_the_same_bits(make, monkeypatch, n, n_threads, standardize):
    X = data(n, 3500)
    monkeypatch.setattr(prepare, "is_worth_holding", lambda table: False)
    plainly = make("array", X, standardize=standardize)
    monkeypatch.setattr(prepare, "is_worth_holding", lambda table: products.granule() < products.TILE)
    held = make("array", X, standardize=standardize, n_threads=n_threads)
    rng = np.random.default_rng(0)
    for variables in (rng.permutation(3500)[:size] for size in (1, 48, 50)):
        assert_array_equal(held.rows(variables), plainly.rows(variables))
        assert_array_equal(held.submatrix(variables), plainly.submatrix(variables))
    keep = np.delete(np.arange(3500), [5, 900])
    assert_array_equal(held.restricted(keep).rows([0, 5]), plainly.rows([0, 6])[:, keep])
    supports = rng.integers(3500, size=(50, 3))
    assert_allclose(held.rough_submatrices(supports), [plainly.submatrix(s) for s in supports], atol=1e-9)


def test_sparse_products_with_no_column_to_center(make):
    X = np.random.default_rng(0).poisson(0.2, (90, 30)).astype(np.uint8)
    dense = make("sparse products", X).dense()
    assert_close(dense, plain(1.0 * X), 1e-13)
    assert_parts_match(make("sparse products", X), dense)


def schur_vector(matrix):
    column = matrix[:, np.argmax(np.diag(matrix))]
    return column / np.sqrt(np.diag(matrix).max())


@pytest.mark.parametrize("formed", ["never", "first", "always"])
@pytest.mark.parametrize("kind", KINDS)
def test_deflation_and_restriction_compose(make, kind, formed):
    X = data(50, 30)
    first = view = make(kind, X)
    original = expected = make(kind, X).dense()
    if formed != "never":
        first.dense()
    for step in "deflate", "deflate", "restrict", "deflate", "restrict", "restrict":
        if step == "deflate":
            u = schur_vector(expected)
            view, expected = view.deflated(u), expected - np.outer(u, u)
        else:
            keep = np.delete(np.arange(view.p), [0, 7, 8])
            view, expected = view.restricted(keep), expected[np.ix_(keep, keep)]
        assert_parts_match(view, expected)
        assert view.trace == first.trace
        if formed == "always":
            assert_array_equal(view.dense(), expected)
    assert_array_equal(view.dense(), expected)
    assert_parts_match(first, original)
    assert_array_equal(first.dense(), original)


def test_deflation_reuses_our_buffer(make):
    first = make("array", data(20, 12))
    buffer = first.dense()
    view = first.deflated(schur_vector(buffer)).restricted([1, 4, 5])
    assert view.dense_bytes == 0
    assert np.shares_memory(view.dense(), buffer)
    assert first.dense_bytes >= 8 * 12**2
    assert_array_equal(view.mean, first.mean[[1, 4, 5]])


@pytest.mark.parametrize("order", "CF")
def test_a_symmetric_matrix_is_neither_copied_nor_changed(order):
    S = np.array(plain(data(20, 12)), order=order)
    before = S.copy()
    covariance = as_covariance(S, covariance=True, center=True, standardize=False, n_threads=1)
    assert covariance.dense_bytes == 0
    assert np.shares_memory(covariance.dense(), S)
    view = covariance.deflated(schur_vector(S))
    assert view.dense_bytes >= S.nbytes
    assert not np.shares_memory(view.dense(), S)
    assert_array_equal(S, before)


def test_thousands_of_deflations_do_not_recurse(make):
    view = make("array", data(20, 6))
    expected = view.submatrix(range(6))
    u = np.full(6, 1e-3)
    for _ in range(1500):
        view, expected = view.deflated(u), expected - np.outer(u, u)
    assert_array_equal(view.dense(), expected)


def test_magnitude_of_an_indefinite_matrix():
    S = np.array([[1.0, -5.0], [-5.0, 4.0]])
    covariance = as_covariance(S, covariance=True, center=True, standardize=False, n_threads=1)
    assert covariance.magnitude == 5
    assert covariance.deflated([1.0, 2.0]).magnitude == 7
    assert as_covariance(S, covariance=True, center=True, standardize=True, n_threads=1).magnitude == 2.5


def test_rows_fill_the_array_given(make):
    covariance = make("array", data(20, 6))
    out = np.empty((2, 6))
    assert covariance.rows([4, 1], out) is out
    assert_array_equal(out, covariance.dense()[[4, 1]])
    with pytest.raises(ValueError, match="shape"):
        covariance.rows([4], out)
    with pytest.raises(IndexError, match="between 0 and 5"):
        covariance.rows([-1])
