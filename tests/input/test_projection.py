"""Scores of new samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sspca.input import project
from sspca.input.projection import total_squares


@pytest.mark.parametrize("kind", [np.asarray, np.asfortranarray, sparse.csr_matrix, sparse.csc_array])
@pytest.mark.parametrize("scaled", [False, True])
def test_equals_the_plain_formula_and_rows_stand_alone(kind, scaled):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.5, (400, 500)).astype(np.float32)
    components = rng.standard_normal((3, 500)) * (rng.random((3, 500)) < 0.4)
    mean, scale = (rng.random(500), 1 + rng.random(500)) if scaled else (None, None)
    shifted = (X - mean) / scale if scaled else X.astype(float)
    scores = project(kind(X), components, mean, scale, None)
    assert_allclose(scores, shifted @ components.T, atol=1e-11)
    assert_array_equal(project(kind(X[390:391]), components, mean, scale, None), scores[390:391])
    assert total_squares(kind(X), mean, scale) == pytest.approx((shifted**2).sum(), rel=1e-12)


def test_named_columns_are_matched_by_name():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"c": [3.0], "a": [1.0], "b": [2.0]})
    components = np.array([[1.0, 10.0, 100.0]])
    assert project(frame, components, None, None, ("a", "b", "c")) == 321
    assert project(frame, components, None, None, None) == 213
    with pytest.raises(ValueError, match=r"Missing: 'd'\. Not seen in the fit: 'c'"):
        project(frame, components, None, None, ("a", "b", "d"))
    frame.columns = ["a", "b", "a"]
    assert project(frame, components, None, None, ("a", "b", "a")) == 213
    with pytest.raises(ValueError, match="share a name"):
        project(frame, components, None, None, ("a", "a", "b"))


@pytest.mark.parametrize(
    ("X", "message"),
    [([[1, 2]], "2 columns, but .* 3"), ([1, 2, 3], r"reshape\(1, -1\)"), ([[1, 2, np.nan]], "row 0, column 2")],
)
def test_bad_samples(X, message):
    with pytest.raises(ValueError, match=message):
        project(X, np.eye(1, 3), None, None, None)
