"""Small calls of each public search, and what must be true of whatever they return."""

import numpy as np
import pytest

import sspca
from tests import matrices


def results_of(outcome):
    if isinstance(outcome, sspca.Components):
        return list(outcome.results)
    return outcome if isinstance(outcome, list) else [outcome]


def answers(outcome):
    """All that two runs of one call must agree on, to the last bit."""
    return [(r.support.tolist(), r.variance, r.loadings.tolist(), r.n_seeds, r.status) for r in results_of(outcome)]


def is_finished(outcome):
    if isinstance(outcome, sspca.Components):
        return outcome.status == "complete"
    return all(result.status in ("complete", "optimal") for result in results_of(outcome))


def assert_valid(result, S, k):
    """The support is one of k variables, and the value and the vector are its own."""
    assert len(result.support) == k
    assert (np.diff(result.support) > 0).all()
    assert result.variance == pytest.approx(matrices.lambda1(S, result.support), rel=1e-10)
    assert result.component @ S @ result.component == pytest.approx(result.variance, rel=1e-10)
    assert np.linalg.norm(result.loadings) == pytest.approx(1)
    assert 0 <= result.n_seeds <= result.n_seeds_total


def noise(p, seed=0, n=40):
    """Samples with no structure, in which the searches have much to disagree on, and their covariance."""
    X = np.random.default_rng(seed).standard_normal((n, p))
    return X, np.cov(X.T, bias=True)


SEARCHES = {
    "fit": lambda X, **options: sspca.fit(X, 6, **{"kstar": 2, **options}),
    "path": lambda X, **options: sspca.path(X, [7, 2, 4, 10], **{"kstar": 2, **options}),
    "components": lambda X, **options: sspca.fit_components(X, [5, 3, 6], **{"kstar": 2, **options}),
    "disjoint": lambda X, **options: sspca.fit_components(X, [5, 3, 6], disjoint=True, **{"kstar": 2, **options}),
}
