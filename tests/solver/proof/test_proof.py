"""A false proof is the worst fault there can be: hold every bound against brute force."""

import itertools
import math

import numpy as np
import pytest

import sspca
from sspca import native
from sspca.solver.proof import attempt, tree
from sspca.solver.proof.pairs import HeavyPairs, gershgorin_bound
from tests import matrices

NO_PAIRS = np.empty((0, 2), np.intc)
TOL = 1e-6


def prove_from_a_poor_start(S, k, **options):
    return sspca.fit(S, k, 0, covariance=True, refine=False, prove=True, **options)


def assert_proved(result, optimum, tol=TOL):
    assert result.status == "optimal"
    assert 0 <= result.gap <= tol
    assert result.upper_bound >= optimum * (1 - 1e-13)
    assert result.variance <= optimum * (1 + 1e-12)
    assert all(moment.upper_bound >= optimum * (1 - 1e-13) for moment in result.history)


def lists_of(S, length):
    lists = native.Lists(matrices.whole(S), length)
    lists.fill(0, len(S), 1)
    return lists


def outcome(proof, bound, cap=math.inf, pairs=NO_PAIRS, work=10**7):
    """The first witness against the bound, or None if the bound is proved."""
    proof.begin(bound, cap, pairs, True)
    while not proof.is_done:
        proof.run(work, 60.0)
        if proof.witnesses():
            return proof.witnesses()[0]
    return None


@pytest.mark.parametrize("kind", matrices.KINDS)
def test_every_k_against_brute_force(kind, each_kernel):
    rng = np.random.default_rng(matrices.KINDS.index(kind))
    for p, n_threads in [(12, 1), (9, 3), (11, 1)]:
        S = kind(rng, p)
        for k, _ in ((k, kernel) for k in range(1, p + 1) for kernel in each_kernel):
            result = prove_from_a_poor_start(S, k, n_threads=n_threads)
            assert_proved(result, matrices.brute_force(S, k))
            assert result.variance == pytest.approx(matrices.lambda1(S, result.support), rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", matrices.KINDS)
@pytest.mark.parametrize(("p", "k"), [(14, 7), (26, 5), (75, 3), (70, 4), (130, 2)])
def test_the_tree_finds_a_support_just_above_the_bound_and_none_above_the_optimum(kind, p, k, each_kernel):
    """No search or polishing hides a lost branch here, and the short lists leave most terms to their bound."""
    rng = np.random.default_rng([p, matrices.KINDS.index(kind)])
    S = kind(rng, p)
    optimum = sspca.fit(S, k, k, covariance=True, refine=False).variance
    assert gershgorin_bound(lists_of(S, 8), np.diag(S), k) >= optimum * (1 - 1e-13)
    for length, n_threads in (case for _ in each_kernel for case in [(8, 1), (16, 3), (8, 2)]):
        lists = lists_of(S, length)
        heavy, proof = HeavyPairs(lists), native.Proof(lists, k, n_threads, 40, 10)
        for count in {0, len(heavy) // 3, len(heavy)}:
            pairs, cap = heavy.heaviest(count)
            # Little work in each run makes the provers hand branches to each other all the time.
            witness = outcome(proof, optimum * (1 - 1e-9), cap, pairs, work=3000)
            assert witness is not None
            assert len(set(witness)) == len(witness) <= k
            assert matrices.lambda1(S, witness) >= optimum * (1 - 2e-9)
        assert outcome(proof, optimum * (1 + 1e-6), cap, pairs) is None


@pytest.mark.parametrize("seed", range(8))
def test_a_support_that_hides_below_every_list_is_found(seed, each_kernel):
    """Its entries are the smallest that can win, and each of its rows has a list full of larger decoys."""
    rng = np.random.default_rng(seed)
    p, k = 160, 5
    hidden = rng.choice(p, k, replace=False)
    S = np.zeros((p, p))
    decoys = np.setdiff1d(np.arange(p), hidden)
    for at, i in enumerate(hidden):
        S[i, decoys[10 * at : 10 * at + 10]] = rng.choice([-1, 1], 10) * 0.13
    signs = rng.choice([-1, 1], k)
    S += S.T
    S[np.ix_(hidden, hidden)] = 0.1 * np.outer(signs, signs)
    np.fill_diagonal(S, 1)
    S[decoys[50:], decoys[50:]] = 1.39
    for _ in each_kernel:
        assert sorted(outcome(native.Proof(lists_of(S, 8), k, 1, 8, 8), 1.3999)) == sorted(hidden)


@pytest.mark.parametrize("kind", [matrices.noise, matrices.indefinite, matrices.duplicated])
def test_the_bound_holds_wherever_the_run_is_cut(kind, monkeypatch):
    # Small steps bring looser attempts and the division by pairs into play on a matrix that brute force can check.
    for module, name, value in [
        (tree, "_HEAD_START", 0),
        (tree, "_LEAST_LOOSER_WORK", 2**15),
        (tree, "_LOOSER_SHARE", 1),
        (attempt, "_TRIAL_NODES", 3),
        (attempt, "_FIRST_WORK", 2**12),
    ]:
        monkeypatch.setattr(module, name, value)
    S, k = kind(np.random.default_rng(3), 48), 5
    optimum = sspca.fit(S, k, k, covariance=True, refine=False).variance
    whole = prove_from_a_poor_start(S, k, n_threads=1)
    assert_proved(whole, optimum)
    bounds = [moment.upper_bound for moment in whole.history]
    assert bounds == sorted(bounds, reverse=True)
    assert len(set(bounds)) > 3

    for n_calls in range(3):
        calls = itertools.count()

        def stop(_, calls=calls, n_calls=n_calls):
            if next(calls) == n_calls:
                raise StopIteration

        cut = prove_from_a_poor_start(S, k, callback=stop)
        assert cut.status == "stopped"
        assert cut.upper_bound >= optimum
        assert cut.gap == pytest.approx(cut.upper_bound / cut.variance - 1)
        assert "not proved" in repr(cut)


def test_a_run_with_no_time_still_has_a_bound():
    S = matrices.indefinite(np.random.default_rng(0), 20)
    result = sspca.fit(S, 4, 3, covariance=True, prove=True, time_limit=0)
    assert result.status == "time_limit"
    assert result.upper_bound >= matrices.brute_force(S, 4)


@pytest.mark.parametrize(("rho", "optimum"), [(0, 1), (0.3, 1 + 9 * 0.3), (-1 / 600, 1 + 1 / 600), (-0.2, 1.2)])
def test_ties_do_not_blow_up_the_tree(rho, optimum):
    S = matrices.equicorrelation(500, rho)
    assert_proved(prove_from_a_poor_start(S, 10), optimum)
    proof = native.Proof(lists_of(S, 96), 10, 1, 500, 500)
    assert outcome(proof, optimum * (1 + TOL)) is None
    assert proof.counts()[0] == 1


def test_many_threads_do_not_crowd_out_the_whole_test():
    S = matrices.equicorrelation(600, -1 / 599)
    assert_proved(prove_from_a_poor_start(S, 10, n_threads=32, time_limit=60), 1 + 1 / 599)


@pytest.mark.parametrize(("giant", "status"), [(2.0**20, "optimal"), (2.0**50, "complete")])
def test_a_proof_that_rounding_stops_short_of_tol_is_not_called_optimal(giant, status):
    X = np.random.default_rng(0).standard_normal((64, 8))
    X[:, 0] = giant * (-1) ** np.arange(64)
    second = sspca.fit_components(X, [1, 3], prove=True).results[1]
    assert second.status == status
    assert (second.gap <= TOL) == (status == "optimal")
    S = np.cov(X.T, bias=True)
    assert second.upper_bound >= matrices.brute_force(S[1:, 1:] - np.outer(S[0, 1:], S[0, 1:]) / S[0, 0], 3)


def test_the_searchs_support_stays_unless_another_is_better_by_more_than_tol():
    S = np.diag([1.01, 1.01, 1.0, 1.0])
    S[2, 3] = S[3, 2] = 0.02
    kept = prove_from_a_poor_start(S, 2, tol=0.05)
    assert_proved(kept, 1.02, tol=0.05)
    assert kept.support.tolist() == [0, 1]
    assert prove_from_a_poor_start(S, 2).support.tolist() == [2, 3]
    assert "Proved optimal" in repr(kept)


def test_a_tolerance_below_rounding_is_refused():
    with pytest.raises(ValueError, match="tol must be at least"):
        prove_from_a_poor_start(np.eye(5), 3, tol=1e-15)


def test_auto_returns_as_soon_as_the_proof_succeeds():
    X, planted = sspca.spiked.sample(400, 300, 6, 2.0, rng=0)
    result = sspca.fit(X, 6, "auto", prove=True, time_limit=600)
    assert result.status == "optimal"
    assert result.support.tolist() == planted.tolist()
    assert result.kstar < 6


def test_a_checkpoint_keeps_the_support_and_the_bound(tmp_path):
    S = matrices.noise(np.random.default_rng(0), 60)
    seen = set()

    def stop_at_the_second_bound(result):
        seen.add(result.upper_bound)
        if len(seen) == 2:
            raise StopIteration

    cut = prove_from_a_poor_start(S, 5, checkpoint=tmp_path / "run.json", callback=stop_at_the_second_bound)
    resumed = prove_from_a_poor_start(S, 5, checkpoint=tmp_path / "run.json")
    assert cut.status == "stopped"
    assert resumed.history[: len(cut.history)] == cut.history
    assert_proved(resumed, sspca.fit(S, 5, 5, covariance=True, refine=False).variance)
