"""The memory that reading the data takes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sspca.input import arrays, as_covariance, project
from tests.memory import peak_bytes


def covariance_of(X):
    return as_covariance(X, covariance=False, center=True, standardize=False, n_threads=1)


@pytest.mark.parametrize("shape", [(60_000, 50), (50, 60_000)])
def test_a_memory_map_is_never_copied(tmp_path, shape):
    np.save(tmp_path / "X.npy", np.random.default_rng(0).random(shape, dtype=np.float32))
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert peak_bytes(lambda: covariance_of(X).rows([3])) < 8 * X.size / 1.5
    assert peak_bytes(lambda: project(X, np.eye(1, shape[1]), None, None, None)) < 8 * X.size / 4


def test_very_sparse_data_stays_sparse_and_equals_the_dense_result():
    rng = np.random.default_rng(0)
    n, p = 100_000, 3000
    X = sparse.coo_array((rng.random(60_000), (rng.integers(n, size=60_000), rng.integers(p, size=60_000))), (n, p))
    X = sparse.hstack([sparse.coo_array(1e8 + rng.standard_normal((n, 1))), X]).tocsc()
    assert peak_bytes(lambda: covariance_of(X).rows(range(20))) < 8 * n * p / 50
    expected = np.cov(X[:, :6].toarray().T, bias=True)
    assert_allclose(covariance_of(X).submatrix(range(6)), expected, rtol=1e-7, atol=1e-15)


def test_transposing_over_a_million_entries():
    X = np.random.default_rng(0).integers(3, size=(2000, 1000), dtype=np.uint8)
    turned = arrays.transposed(sparse.csr_array(X))
    assert turned.has_canonical_format
    assert np.array_equal(turned.toarray(), X.T)


@pytest.mark.parametrize("shape", [(300, 1200), (3000, 100), (20, 1500)])
def test_the_stated_bytes_cover_what_is_used(shape):
    covariance = covariance_of(np.random.default_rng(0).random(shape))
    out = np.empty((96, shape[1]))
    assert peak_bytes(lambda: covariance.rows(range(96), out)) <= covariance.working_bytes
    stated = covariance.dense_bytes
    assert stated / 4 < peak_bytes(covariance.dense) <= stated
