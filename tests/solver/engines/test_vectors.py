"""The float32 vectors, and what else is read from the data's own layout."""

import functools

import numpy as np
import pytest
from scipy import linalg, sparse

import sspca
from sspca.input.vectors import Combination, SparseVectors
from sspca.solver.engines.heavy import HeavyScreen
from tests.calls import answers
from tests.solver.engines.test_sample_space import covariance_of, data, finish, stream_of


def is_within_slack(covariance):
    stream = stream_of(covariance)
    everything, partners = np.arange(covariance.p, dtype=np.intc), stream.partners(covariance.p, 1)
    stream.take_left(partners, everything, 0)
    products = partners.products(everything)
    return (np.abs(products - covariance.dense() * stream.scale) <= np.outer(stream.slack, stream.slack)).all()


@pytest.mark.parametrize("standardize", [False, True])
def test_the_slack_covers_the_rounding_of_a_mean_that_dwarfs_the_spread(standardize, routes):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.1, (40, 30))
    X[:, :4] = 2**52 + rng.integers(0, 9, (40, 4))
    covariance = covariance_of(sparse.csr_array(X), standardize)
    assert isinstance(covariance.vectors(), SparseVectors)
    assert is_within_slack(covariance)
    assert stream_of(covariance).slack[4:].max() < 0.01


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_slack_covers_deflation_by_a_direction_that_float32_hardly_sees(form, routes):
    X = data("counts", 30, 20).toarray().astype(float)
    X[:, 1] = X[:, 0] + 1e-5 * np.random.default_rng(0).standard_normal(30)
    covariance, component = covariance_of(form(X)), Combination(np.arange(2), np.array([1, -1]) / np.sqrt(2))
    scores = (X - X.mean(axis=0))[:, :2] @ component.loadings
    assert is_within_slack(covariance.deflated(scores @ X / np.linalg.norm(scores) / np.sqrt(30), component))


def test_the_heavy_screen_keeps_a_seed_whose_list_cannot_tell_its_partners_apart():
    """By their slack, twelve unrelated variables fill the list. The eight that complete the seed are not in it."""
    basis = linalg.hadamard(16)[:, 1:]
    X = np.column_stack([0.01 * basis[:, 0] + 1e-12 * basis[:, 1], *[basis[:, 1]] * 8, 1.2 * basis[:, 2:14]])
    stream = stream_of(covariance_of(X))
    screen = HeavyScreen(stream, 9, 8 * stream.scale)
    screen.rho, screen.variables = 0.01 * stream.scale, np.arange(1, 21, dtype=np.intc)
    assert finish(screen.survivors(np.zeros(1, np.intc), 10, 8 * stream.scale)).all()


@pytest.mark.parametrize("center", [False, True])
def test_very_sparse_data_get_the_notes_of_their_dense_form(center, routes):
    rng = np.random.default_rng(1)
    X = rng.poisson(0.05, (200, 40)).astype(float)
    X[:, 0] += 3
    X[17, :4] = 90
    found = [sspca.fit_components(form, [4, 2], center=center).results for form in (sparse.csr_array(X), X)]
    assert [one.notes for one in found[0]] == [one.notes for one in found[1]]
    assert found[0][0].notes[0].startswith("Row 17")


@pytest.mark.parametrize(
    "options", [{}, {"covariates": np.arange(5000) % 3}, {"center": False}], ids=["plain", "covariates", "uncentred"]
)
def test_empty_samples_are_kept_from_the_core(options, routes):
    rng = np.random.default_rng(0)
    X = np.zeros((5000, 60))
    X[rng.choice(5000, 40, replace=False)] = data("counts", 40, 60).toarray()
    X = sparse.csr_array(X)
    assert covariance_of(X).vectors().n <= 40
    assert is_within_slack(covariance_of(X))
    call = functools.partial(sspca.fit_components, X, [5, 4, 6], refine=False, **options)
    assert answers(routes.by_samples(call)) == answers(routes.by_matrix(call))
