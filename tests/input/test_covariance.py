"""Every kind of covariance against plain NumPy, and against itself bit for bit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from threadpoolctl import threadpool_limits

from sspca.input import as_covariance, products, samples, stored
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
        monkeypatch.setattr(samples, "is_very_sparse", lambda values: kind == "sparse products")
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


@pytest.mark.parametrize("step", [products.width_step(), products.TILE])
def test_several_blocks_of_samples_tiles_and_passes(make, monkeypatch, step):
    """The wider step is for a BLAS whose bits depend on the shapes."""
    monkeypatch.setattr(products, "width_step", lambda: step)
    X = data(1300, 400)
    dense, lazy = make("array", X, n_threads=2).dense(), make("array", X)
    assert_close(dense, plain(X), 1e-12)
    assert_parts_match(lazy, dense)
    many = np.random.default_rng(0).integers(400, size=1600)
    assert_array_equal(lazy.rows(many), dense[many])
    assert_array_equal(make("sparse blocks", X).dense(), dense)


@pytest.mark.parametrize("kind", ["array", "sparse blocks"])
def test_the_cores_sums_of_squares_have_the_bits_of_those_by_blas(make, monkeypatch, kind):
    X = data(1300, 400)
    usual = make(kind, X, n_threads=2).diagonal
    monkeypatch.setattr("sspca.input.dense_storage.native_squares_agree", lambda kernel: False)
    assert_array_equal(make(kind, X, n_threads=2).diagonal, usual)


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


def assert_image_matches_rows(covariance, first, k):
    rng = np.random.default_rng(k)
    support, loadings = rng.permutation(covariance.p)[:k], rng.standard_normal(k)
    image = covariance.image(support, loadings)
    # Each entry is measured against its own variable, before any deflation.
    roots = np.sqrt(first.diagonal[first.p - covariance.p :])
    error = np.abs(image - loadings @ covariance.rows(support))
    assert (error <= 1e-13 * roots * (np.abs(loadings) @ roots[support])).all()
    return image


@pytest.mark.parametrize(("center", "standardize"), [(True, False), (True, True), (False, True)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_image_of_a_vector_is_its_combination_of_rows(make, kind, center, standardize):
    X = data(300, 40)
    first, formed = (make(kind, X, center, standardize, n_threads) for n_threads in (1, 3))
    view, formed_view = first, formed
    for _ in range(3):
        u = schur_vector(formed_view.dense())
        for k in (0, 1, 7, view.p):
            assert_array_equal(
                assert_image_matches_rows(view, first, k), assert_image_matches_rows(formed_view, first, k)
            )
        view, formed_view = (each.deflated(u).restricted(range(1, each.p)) for each in (view, formed_view))
    with pytest.raises(ValueError, match="an entry for each variable"):
        first.image([0, 1], [1.0])


def on_disk(values, reads):
    return stored.StoredArray(values.shape, values.dtype, lambda rows: reads.append(rows) or values[rows], 10**5)


def test_the_image_has_the_same_bits_in_any_layout_and_reads_a_file_once():
    X, reads = data(1500, 600).astype(np.float32), []
    options = {"covariance": False, "center": True, "standardize": True, "memory_limit": 1e6}
    first = as_covariance(X, n_threads=1, **options)
    expected = assert_image_matches_rows(first, first, 400)
    support, loadings = (rng := np.random.default_rng(400)).permutation(600)[:400], rng.standard_normal(400)
    for form in (X.astype(float), np.asfortranarray(X), sparse.csr_array(X), on_disk(X, reads)):
        covariance = as_covariance(form, n_threads=3, **options)
        reads.clear()
        assert_array_equal(covariance.image(support, loadings), expected)
    assert sum(rows.stop - rows.start for rows in reads) == len(X)


@pytest.mark.parametrize("mean", [0, 1e9])
def test_the_image_of_large_sparse_data_skips_the_zeros_unless_a_mean_would_cancel(monkeypatch, mean):
    rng = np.random.default_rng(0)
    X = (rng.integers(10, size=(1100, 8000), dtype=np.uint8) == 0).astype(np.float32)
    X[:, 0] = mean + 1000 * rng.standard_normal(1100)
    X, options = sparse.csr_array(X), {"covariance": False, "center": True, "standardize": True, "n_threads": 1}
    first, from_file = as_covariance(X, **options), as_covariance(on_disk(X, []), memory_limit=1e6, **options)
    assert_image_matches_rows(first, first, 5)
    dense_passes, add = [], products.add_in_order
    monkeypatch.setattr("sspca.input.dense_storage.add_in_order", lambda *given: dense_passes.append(add(*given)))
    assert_array_equal(first.image([0, 9], [0.6, 0.8]), from_file.image([0, 9], [0.6, 0.8]))
    assert bool(dense_passes) == bool(mean)


@pytest.mark.parametrize(("center", "standardize"), [(True, False), (True, True), (False, True)])
@pytest.mark.parametrize("kind", KINDS[:3])
def test_scores_are_those_of_the_prepared_samples(make, kind, center, standardize):
    X, loadings = data(1300, 400), np.random.default_rng(0).standard_normal((399, 3))
    covariance = make(kind, X, center, standardize)
    prepared = (X - (covariance.mean if center else 0)) / (covariance.scale if standardize else 1)
    scores = np.concatenate(list(covariance.scores(np.arange(1, 400), loadings)))
    assert_allclose(scores, prepared[:, 1:] @ loadings, atol=1e-8)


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
