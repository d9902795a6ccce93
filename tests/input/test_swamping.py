"""A variable or a sample that swamps a component is named, and clean data are left in peace."""

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca.input.samples import SampleCovariance
from tests.matrices import three_of_six

X = three_of_six()[0]


def table(values):
    return sspca.Table(values, list("abcdef"), [f"s{i}" for i in range(values.shape[0])])


def with_outlier(data=X, row=17):
    data = data.copy()
    data[row] += 40 * np.sqrt(len(data) / 60)
    return data


def test_a_variable_in_other_units():
    data = table(X * [1, 100, 1, 1, 1, 1])
    result = sspca.fit(data, 3)
    (note,) = result.notes
    assert note.startswith("Variable 'b' holds 100.0% of the component")
    assert "standardize=True" in note
    assert f"Note: {note}" in repr(result)
    assert sspca.fit(data, 3, standardize=True).notes == sspca.fit(data, 1).notes == ()
    assert sspca.fit(np.cov(data.values.T), 3, covariance=True).notes[0].startswith("Column 1, counting from 0, holds")


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("convert", [np.asarray, np.float32, sparse.csr_array])
def test_an_outlying_sample(convert, standardize):
    data = table(convert(with_outlier()))
    for result in sspca.path(data, [1, 3, 6], standardize=standardize):
        scores = result.transform(data)
        (note,) = result.notes
        assert note.startswith(f"Sample 's17' holds {scores[17] ** 2 / (scores @ scores):.1%} of the variance")


@pytest.mark.parametrize("row", [0, 99_999])
def test_an_outlier_among_many_samples(row):
    data = with_outlier(np.random.default_rng(0).normal(size=(100_000, 6)), row)
    assert sspca.fit(data, 3).notes[0].startswith(f"Row {row}, counting from 0, holds")


def test_a_later_component_is_judged_by_what_it_adds():
    found = sspca.fit_components(table(with_outlier()), [3, 3])
    scores = found.transform(with_outlier())[:, 1]
    assert scores[17] ** 2 > 0.5 * (scores @ scores)
    assert [len(result.notes) for result in found.results] == [1, 0]

    data = X * [30, 1, 30, 30, 1, 1]
    data[5, [1, 4, 5]] = 250
    found = sspca.fit_components(table(data), [3, 3])
    first, second = found.transform(data).T
    added = second - first * (first @ second) / (first @ first)
    (note,) = found.notes
    assert note.startswith(f"Component 2: Sample 's5' holds {added[5] ** 2 / (added @ added):.1%}")
    assert note in repr(found)


@pytest.mark.parametrize("n", [2, 3, 5, 8, 12, 20])
@pytest.mark.slow
def test_few_samples_are_not_outliers_for_being_few(n):
    rng = np.random.default_rng(n)
    results = [
        result
        for _ in range(20)
        for result in sspca.fit_components(rng.normal(size=(n, 40)), [5] * min(3, n - 1)).results
    ]
    assert not [note for result in results for note in result.notes if "sample" in note]
    if n >= 8:
        assert sspca.fit(with_outlier(X[:n] / 10, 1), 3).notes


def test_callbacks_do_not_read_the_data(monkeypatch):
    reads, seen, original = [], [], SampleCovariance.scores
    monkeypatch.setattr(SampleCovariance, "scores", lambda *given: reads.append(1) or original(*given))
    assert sspca.fit(with_outlier(), 3, callback=seen.append).notes
    assert (len(reads), {result.notes for result in seen}) == (1, {()})


def test_very_sparse_data():
    data = sparse.random(400, 2000, 0.01, random_state=0, format="lil")
    data[:, 0], data[17, :3] = 1e6, [1e6 + 90, 80, 70]
    (note,) = sspca.fit(data, 3).notes
    assert (note,) == sspca.fit(data.toarray(), 3).notes
    assert note.startswith("Row 17")
