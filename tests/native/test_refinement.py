"""The core's refinement, phase by phase, against plain NumPy."""

import itertools

import numpy as np
import pytest

import sspca
from sspca import native
from sspca.solver.engines.whole import WholeEngine
from sspca.system.blas import single_threaded_blas
from tests import matrices
from tests.native.climbs import one_round, refinement_of, to_the_end


def plain_prices(S, support):
    """For each (leaving, entering): λ₁ on the plane of the eigenvector without the one, and the other."""
    vector, prices = np.zeros(len(S)), {}
    vector[support] = np.linalg.eigh(S[np.ix_(support, support)])[1][:, -1]
    for leaving, entering in itertools.product(support, np.setdiff1d(range(len(S)), support)):
        plane = np.column_stack([vector, np.eye(len(S))[entering]])
        plane[leaving, 0] = 0
        plane[:, 0] /= np.linalg.norm(plane[:, 0])
        prices[leaving, entering] = np.linalg.eigvalsh(plane.T @ S @ plane)[-1]
    return prices


def random_supports(rng, count, p, k):
    return np.sort([rng.choice(p, k, replace=False) for _ in range(count)]).astype(np.intc)


def eigenvector(S, support):
    return np.linalg.eigh(S[np.ix_(support, support)] / np.abs(S).max())[1][:, -1]


def plain_move(S, support):
    """A step of the ascent if that gains, and else the swap with the best price."""
    stepped = np.sort(np.argsort(-np.abs(S[:, support] @ eigenvector(S, support)))[: len(support)])
    if matrices.lambda1(S, stepped) > matrices.lambda1(S, support):
        return "ascent", stepped.tolist()
    prices = plain_prices(S, support)
    swapped = sorted(set(support) ^ set(max(prices, key=prices.get)))
    return ("swap", swapped) if matrices.lambda1(S, swapped) > matrices.lambda1(S, support) else ("none", list(support))


@pytest.mark.parametrize("kind", [matrices.noise, matrices.indefinite, matrices.tiny, matrices.huge])
def test_each_move_of_polishing_is_the_plain_one(kind, each_kernel):
    rng, made = np.random.default_rng(0), set()
    S = kind(rng, 27)
    S = S + np.diag(np.diag(S) * rng.uniform(1, 3, 27))  # A member's own variance then holds up the ascent.
    for support in random_supports(rng, 6, 27, 5).tolist():
        for _ in range(4):
            move, expected = plain_move(S, support)
            for kernel in each_kernel:
                vector = eigenvector(S, support)
                ends = one_round(S, native.POLISHING, [support], [vector], polish_moves=1, swap_tries=1)
                assert ends.supports[0].tolist() == expected, (kernel, move)
                assert ends.values[0] == pytest.approx(matrices.lambda1(S, expected), rel=1e-12)
            support = expected
            made.add(move)
    assert "swap" in made


@pytest.mark.parametrize("included", [(), (3, 20)])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_a_step_of_the_ascent_keeps_the_largest_entries_of_the_image(included, nonnegative):
    S = matrices.factors(np.random.default_rng(1), 60)
    for start in range(0, 60, 7):
        image = np.maximum(S[start], 0) if nonnegative else S[start]
        sizes = np.where(np.isin(range(60), included), np.inf, np.abs(image))
        support = np.sort(np.argsort(-sizes)[:6])
        how = {"included": included, "nonnegative": nonnegative, "ascent_steps": 1, "set_size": 12}
        ends = one_round(S, native.ASCENDING, [[start] * 6], [np.eye(6)[0]], **how)
        assert ends.supports[0].tolist() == support.tolist()
        np.testing.assert_allclose(ends.vectors[0], image[support] / np.linalg.norm(image[support]), rtol=1e-12)


def test_lapack_gives_the_same_bits_on_every_thread():
    """OpenBLAS takes norms with x87 instructions, and mingw starts its threads with another precision for those."""
    matrix, found = matrices.whole(np.cov(np.random.default_rng(0).standard_normal((120, 80)))), []
    for n_threads in (4, 1):
        search = native.Search(matrix, 65, 1, "l1", False, np.arange(120, dtype=np.intc), None, None, n_threads)
        with single_threaded_blas():
            search.run(pool := native.Pool(65, 120), np.zeros(1, np.intc), 120, 60.0)
        found.append(pool.items()[0].tolist())
    assert len(found[0]) == 120
    assert found[0] == found[1]


@pytest.mark.parametrize("kind", matrices.KINDS)
@pytest.mark.parametrize("local_moves", [0, 50])
def test_polishing_gains_and_ends_with_the_values_of_its_supports(kind, local_moves):
    rng = np.random.default_rng(2)
    S = kind(rng, 50)
    starts = random_supports(rng, 8, 50, 9)
    ends = to_the_end(refinement_of(S, native.POLISHING, starts, set_size=25, local_moves=local_moves))
    assert (np.diff(ends.supports) > 0).all()
    np.testing.assert_allclose(ends.values, [matrices.lambda1(S, end) for end in ends.supports], rtol=1e-7)
    assert ends.values[0] >= max(matrices.lambda1(S, start) for start in starts)
    assert ends.values[-1] >= min(matrices.lambda1(S, start) for start in starts)
    assert not {tuple(end) for end in ends.supports} <= {tuple(start) for start in starts}


def test_climbs_that_meet_are_merged():
    rng = np.random.default_rng(3)
    S, starts = matrices.factors(rng, 50), random_supports(rng, 10, 50, 7)
    once, thrice = (to_the_end(refinement_of(S, native.POLISHING, np.tile(starts, (n, 1)))) for n in (1, 3))
    assert len({tuple(end) for end in once.supports}) == len(once.supports) < 10
    assert (np.diff(once.values) <= 0).all()
    assert thrice.supports.tolist() == once.supports.tolist()


def test_the_outcome_does_not_depend_on_where_the_calls_end():
    rng = np.random.default_rng(4)
    S, starts = matrices.noise(rng, 90), random_supports(rng, 40, 90, 8)
    how = {"set_size": 30, "local_moves": 20}
    whole = refinement_of(S, native.ASCENDING, starts, **how)
    assert whole.run(60.0, 1000) > 3
    in_turns = refinement_of(S, native.ASCENDING, starts, n_threads=3, **how)
    assert in_turns.run(0.0, 1000) == 0
    for ours, theirs in zip(to_the_end(in_turns, 0.0), to_the_end(whole), strict=True):
        assert np.array_equal(ours, theirs)


def test_a_swap_for_a_copy_does_not_hide_a_better_one():
    # Variable 5 helps once the weights have settled anew, which its price does not show. Variable 4 is a copy of 3.
    for seed in range(2000):
        S = np.cov(np.random.default_rng(seed).standard_normal((6, 30)))[np.ix_(*[[0, 1, 2, 3, 3, 5]] * 2)]
        support = [0, 1, 2, 3]
        prices = plain_prices(S, support)
        value, best = matrices.lambda1(S, support), max((pair for pair in prices if pair[1] == 5), key=prices.get)
        if max(prices.values()) < value * (1 + 1e-9) < matrices.lambda1(S, sorted(set(support) ^ set(best))):
            values = [
                one_round(S, native.POLISHING, [support], [eigenvector(S, support)], swap_tries=tries).values[0]
                for tries in (1, 2)
            ]
            if values[0] == pytest.approx(value):
                assert values[1] > value * (1 + 1e-9)
                return
    pytest.fail("no matrix hid a swap")


@pytest.mark.parametrize("kstar", [0, 1, 2])
def test_no_priced_swap_improves_the_refined_answer(kstar):
    S = matrices.noise(np.random.default_rng(kstar), 60)
    result = sspca.fit(S, 8, kstar, covariance=True)
    assert max(plain_prices(S, result.support).values()) <= result.variance * (1 + 1e-10)
    assert result.variance > sspca.fit(S, 8, kstar, covariance=True, refine=False).variance


def test_a_walk_within_the_working_set_finds_better_hills_than_swaps_do():
    rng, support, gains = np.random.default_rng(3), np.arange(12), []
    for S in (matrices.noise(rng, 120) for _ in range(10)):
        start = [support], [eigenvector(S, support)]
        swapped, walked = (one_round(S, native.POLISHING, *start, local_moves=moves).values[0] for moves in (0, 400))
        gains.append(walked - swapped)
    assert min(gains) >= 0
    assert np.count_nonzero(gains) >= 5


@pytest.mark.parametrize("kind", [matrices.noise, matrices.factors, matrices.indefinite, matrices.huge, matrices.ties])
@pytest.mark.slow
def test_large_supports_are_screened_without_changing_the_papers_answer(kind, monkeypatch):
    S, k, engines = kind(np.random.default_rng(4), 150), 130, []
    sizes = np.abs(S)
    np.fill_diagonal(sizes, np.inf)
    best = max(matrices.lambda1(S, row) for row in np.argsort(-sizes, kind="stable")[:, :k])
    monkeypatch.setattr(WholeEngine, "_gains_by_envelope", lambda engine, *_: engines.append(engine) or True)
    assert sspca.fit(S, k, covariance=True, refine=False, n_threads=1).variance == pytest.approx(best, rel=1e-12)
    assert engines[0].work["enveloped"] > 0 or kind is not matrices.factors


@pytest.mark.parametrize("k", [3, 5, 8])
def test_the_ascent_chooses_among_subnormal_entries(k):
    links = np.random.default_rng(31).random((30, 30))
    result = sspca.fit(np.eye(30) + 1e-316 * (links + links.T > 1.6), k, 0, covariance=True)
    assert (len(set(result.support)), result.variance) == (k, 1)
