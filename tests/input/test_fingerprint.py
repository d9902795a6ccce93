"""A checkpoint recognises its data by the fingerprint."""

import hashlib
import struct

import numpy as np
from scipy import sparse

from sspca.input import as_covariance


def fingerprint(X):
    return as_covariance(X, covariance=False, center=True, standardize=False, n_threads=1).fingerprint()


def test_depends_on_values_and_shape_alone():
    X = np.arange(6.0).reshape(2, 3)
    expected = hashlib.sha256(struct.pack("<2q6d", 2, 3, *range(6))).hexdigest()
    for same in (X, X.tolist(), np.asfortranarray(X), X.astype(">f4"), X.astype(np.uint8), np.where(X, X, -0.0)):
        assert fingerprint(same) == expected
    assert fingerprint(X.reshape(3, 2)) != expected
    assert fingerprint(np.nextafter(X, 9)) != expected


def test_sparse_formats_agree():
    X = np.array([[0, 1, 0], [2, 0, 3]])
    untidy = sparse.csr_matrix(([1, 0, 1, 2, 2], [1, 0, 2, 0, 2], [0, 2, 5]), shape=(2, 3))
    assert fingerprint(sparse.csc_array(X)) == fingerprint(sparse.dok_matrix(X)) == fingerprint(untidy)
    assert untidy.indices.tolist() == [1, 0, 2, 0, 2]
    assert fingerprint(sparse.csc_array(X[:, [1, 0, 2]])) != fingerprint(untidy)
