import numpy as np
import pytest

from sspca import native
from sspca.solver import loadings
from tests import matrices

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
