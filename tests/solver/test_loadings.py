import functools

import numpy as np
import pytest

import sspca
from sspca import native
from sspca.solver import loadings
from sspca.solver.problem import Problem
from tests import matrices, wide

P = 210


@pytest.mark.parametrize("kind", matrices.KINDS)
def test_lanczos_gives_what_lapack_gives(kind, monkeypatch):
    S = kind(np.random.default_rng(0), P)
    value, expected = loadings.top_loadings(S, None)
    assert value == native.top_eigenvalue(S)
    monkeypatch.setattr(native, "top_eigenpair", None)
    np.testing.assert_allclose(loadings.top_loadings(S, value)[1], expected, atol=1e-10)


@pytest.mark.parametrize("spread", [0, 1e-15, 1e-12, 1e-10, 1e-8])
def test_a_repeated_or_clustered_top_eigenvalue(spread):
    S = np.eye(P) - 1 / P + spread * np.diag(np.arange(P) / P)
    value, vector = loadings.top_loadings(S, native.top_eigenvalue(S))
    assert np.linalg.norm(vector) == pytest.approx(1)
    assert np.linalg.norm(S @ vector - value * vector) < 2e-12


def test_variables_with_no_part_in_the_component_get_zero():
    S = np.diag(np.arange(1.0, P + 1))
    assert loadings.top_loadings(S, float(P))[1].tolist() == [0] * (P - 1) + [1]


@pytest.mark.parametrize("error", [-1e-6, 0.5])
def test_lapack_takes_over_where_the_iteration_fails(error):
    S = matrices.noise(np.random.default_rng(1), P)
    value, expected = loadings.top_loadings(S, None)
    assert loadings.top_loadings(S, value * (1 + error))[1].tolist() == expected.tolist()


@pytest.mark.parametrize("kind", ["unequal", "constant", "offsets", "counts", "very sparse"])
@pytest.mark.parametrize(
    "options",
    [{}, {"standardize": True, "disjoint": True}, {"sample_weight": np.arange(12) % 3}, {"kstar": 1, "refine": False}],
    ids=str,
)
def test_with_few_samples_no_eigenproblem_is_larger_than_their_number(kind, options, monkeypatch):
    X, sides, top = wide.KINDS[kind](np.random.default_rng(0), 12, 900), [], native.top_eigenvalue
    call = functools.partial(sspca.fit_components, X, [270, 260], **options)
    with monkeypatch.context() as patch:
        patch.setattr(native, "top_eigenvalue", lambda block: sides.append(len(block)) or top(block))
        found = call()
    assert 0 < max(sides) <= 12
    monkeypatch.setattr(Problem, "has_few_samples", False)
    expected = call()
    np.testing.assert_allclose(found.variance, expected.variance, rtol=1e-9)
    np.testing.assert_allclose(np.sort(np.abs(found.components)), np.sort(np.abs(expected.components)), atol=1e-8)
