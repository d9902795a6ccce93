import numpy as np
import pytest
from scipy.linalg import block_diag

import sspca
from sspca.input import samples
from tests import matrices
from tests.calls import answers, assert_valid, noise


@pytest.mark.parametrize("options", [{}, {"refine": False}, {"kstar": 0}, {"kstar": 0, "refine": False}], ids=str)
@pytest.mark.parametrize("kind", matrices.KINDS)
def test_the_variance_never_falls_and_is_never_below_that_of_fit(kind, options):
    S, ks = kind(np.random.default_rng(0), 14), range(1, 15)
    results = sspca.path(S, ks, covariance=True, n_threads=1, **options)
    variances = [result.variance for result in results]
    assert variances == sorted(variances)
    for k, result in zip(ks, results, strict=True):
        assert len(result.support) == k
        assert result.status in ("complete", "optimal")
        assert result.variance == pytest.approx(matrices.lambda1(S, result.support), rel=1e-10, abs=0)
        assert result.variance >= sspca.fit(S, k, covariance=True, n_threads=1, **options).variance


def test_results_come_in_the_order_asked_for_with_kstar_cut_to_k():
    results = sspca.path(noise(12)[0], [5, 1, 5, 2], 3)
    assert [(len(result.support), result.kstar) for result in results] == [(5, 3), (1, 1), (5, 3), (2, 2)]
    assert [result.status for result in results] == ["complete", "optimal", "complete", "optimal"]


def test_supports_need_not_nest():
    first, second = sspca.path(block_diag(1.5, [[1, 0.9], [0.9, 1]]), [1, 2], covariance=True)
    assert (first.support.tolist(), second.support.tolist()) == ([0], [1, 2])
    assert second.variance == pytest.approx(1.9)


def test_a_warm_start_from_above():
    # The ascent seldom starts in a block of little variance. Only k = 350 is led into it, and hands it down.
    S = block_diag(1.1 * np.eye(346), 0.3 * matrices.equicorrelation(4, 0.999))
    S[0, 0] = 1.15
    assert sspca.fit(S, 4, 0, covariance=True).variance == pytest.approx(1.15)
    assert sspca.path(S, [4, 350], 0, covariance=True)[0].variance == pytest.approx(0.3 * 3.997)


def test_warm_starts_improve_on_separate_fits():
    X, ks = noise(600)[0], range(8, 20)
    gains = [result.variance - sspca.fit(X, k, 0).variance for k, result in zip(ks, sspca.path(X, ks, 0), strict=True)]
    assert min(gains) >= 0
    assert max(gains) > 0.01


def test_without_refinement_a_path_is_the_papers_algorithm():
    X, ks = noise(60)[0], [3, 9, 20]
    assert answers(sspca.path(X, ks, refine=False)) == answers([sspca.fit(X, k, refine=False) for k in ks])


def test_the_covariance_is_formed_once(monkeypatch):
    formed, form = [], samples.SampleCovariance._form
    monkeypatch.setattr(samples.SampleCovariance, "_form", lambda *given: formed.append(1) or form(*given))
    sspca.path(noise(20)[0], [2, 4, 6])
    assert formed == [1]


@pytest.mark.parametrize("options", [{"prove": True, "kstar": 0}, {"kstar": "auto"}, {"kstar": "auto", "prove": True}])
def test_every_k_can_be_proved(options):
    X, S = noise(13)
    results = sspca.path(X, [2, 4, 6], time_limit=1e6, **options)
    assert {result.status for result in results} == {"optimal"}
    assert [result.variance for result in results] == pytest.approx([matrices.brute_force(S, k) for k in (2, 4, 6)])


@pytest.mark.parametrize("limit", [0, 0.2])
@pytest.mark.parametrize("options", [{"kstar": 6}, {"kstar": "auto"}, {"kstar": 6, "prove": True}], ids=str)
def test_a_time_limit_is_spent_and_gives_every_k_an_answer(options, limit):
    (X, S), ks = noise(200), [6, 8, 12, 20]
    results = sspca.path(X, ks, time_limit=limit, **options)
    for k, result in zip(ks, results, strict=True):
        assert_valid(result, S, k)
        assert result.status == "time_limit"
    assert [result.variance for result in results] == sorted(result.variance for result in results)
    assert results[-1].elapsed >= limit / 2
