"""Every route through the core gives the reference's answer."""

import functools
import itertools
import math

import numpy as np
import pytest

import sspca
from sspca import native, reference
from sspca.solver.engines.seeds import seed_at
from sspca.system.blas import single_threaded_blas
from tests import matrices

CRITERIA = ["l1", "avg", "signed", "lambda1"]
GREEDY = ["bulk", "iterative"]


@pytest.fixture(autouse=True)
def _one_blas_thread():
    """As in any call of sspca's. OpenBLAS would share even these small sums among threads."""
    with single_threaded_blas():
        yield


def plain_fit(S, k, kstar, **options):
    return sspca.fit(S, k, kstar, covariance=True, refine=False, **options)


def once_for_each_set(score):
    """λ₁ does not depend on the order of the variables, and many seeds come to the same sets."""
    remembered = functools.cache(score)
    return lambda variables: remembered(tuple(sorted(variables)))


def completions_by_search(S, k, kstar, criterion, iterative, order, first, count, n_threads=1):
    """Every distinct completion of a run of seeds, by the fast paths: the pool has room for them all."""
    matrix, table, p = matrices.whole(S), None, len(S)
    if iterative and criterion != "lambda1":
        table = native.Int16Copy(matrix, k, criterion, matrix.peaks(0, p, 1).max())
        table.fill(0, p, 1)
    pool = native.Pool(k, count)
    search = native.Search(matrix, k, kstar, criterion, iterative, order, table, None, n_threads)
    assert search.run(pool, seed_at(first, kstar, p), count, 60.0) == count
    return set(map(tuple, pool.items()[1].tolist()))


def completions_in_float64(S, seeds, k, criterion, iterative):
    entered = np.zeros((len(seeds), k), np.intc)
    entered[:, : seeds.shape[1]] = np.sort(seeds)
    native.complete(
        matrices.whole(S), entered, np.full(len(seeds), seeds.shape[1], np.intc), criterion, iterative, 1, 60
    )
    return list(map(tuple, np.sort(entered).tolist()))


@pytest.mark.parametrize("greedy", GREEDY)
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", matrices.KINDS)
def test_fit_gives_the_reference_answer(kind, criterion, greedy, each_kernel):
    rng = np.random.default_rng([matrices.KINDS.index(kind), CRITERIA.index(criterion), GREEDY.index(greedy)])
    for p, k, kstar in [(19, 6, 0), (19, 5, 1), (11, 7, 2), (9, 5, 3), (7, 6, 5)]:
        S = kind(rng, p)
        # An exact power of two keeps LAPACK from rescaling, and so from rounding otherwise.
        unit = S * 2.0 ** -np.frexp(np.abs(S).max())[1]
        f2 = once_for_each_set(reference.lambda1(unit))
        f1 = f2 if criterion == "lambda1" else getattr(reference, criterion)(unit)
        expected = reference.sspca(f1, f2, k, kstar, p, iterative=greedy == "iterative")
        for kernel, n_threads in ((kernel, n_threads) for kernel in each_kernel for n_threads in (3, 1)):
            result = plain_fit(S, k, kstar, criterion=criterion, greedy=greedy, n_threads=n_threads)
            assert tuple(result.support) == expected, (p, k, kstar, kernel)
            assert result.variance == pytest.approx(matrices.lambda1(S, expected), rel=1e-12, abs=0)
            assert result.n_seeds == result.n_seeds_total == math.comb(p, kstar)


@pytest.mark.parametrize("iterative", [False, True])
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", matrices.KINDS[:-2])
def test_float64_completion_matches_the_reference(kind, criterion, iterative, each_kernel):
    rng = np.random.default_rng(matrices.KINDS.index(kind))
    S, k = kind(rng, 43), 9
    seeds = np.array([rng.choice(43, 3, replace=False) for _ in range(3)])
    f1 = getattr(reference, criterion)(S)
    expected = [reference.greedy_spca(f1, seed, k, 43, iterative=iterative) for seed in seeds]
    for kernel in each_kernel:
        assert completions_in_float64(S, seeds, k, criterion, iterative) == expected, kernel


@pytest.mark.parametrize(("criterion", "iterative"), [("l1", False), ("l1", True), ("avg", True), ("signed", True)])
@pytest.mark.parametrize("kind", matrices.KINDS)
def test_low_precision_changes_no_completion(kind, criterion, iterative, each_kernel):
    rng = np.random.default_rng(matrices.KINDS.index(kind))
    for p, k, kstar in [(33, 3, 2), (70, 10, 2), (131, 21, 3), (301, 8, 4)]:
        S, order = kind(rng, p), rng.permutation(p).astype(np.intc)
        count = 200
        first = int(rng.integers(math.comb(p, kstar) - count))
        seeds = np.array([order[seed_at(first + at, kstar, p)] for at in range(count)])
        expected = set(completions_in_float64(S, seeds, k, criterion, iterative))
        for kernel in each_kernel:
            found = completions_by_search(S, k, kstar, criterion, iterative, order, first, count)
            assert found == expected, (p, kernel)


@pytest.mark.parametrize(("p", "kstar"), [(1, 1), (130, 1), (64, 2), (65, 2), (129, 2), (12, 5), (67, 65), (66, 66)])
@pytest.mark.parametrize("n_threads", [1, 5])
def test_the_core_visits_each_seed_in_the_order_of_its_number(p, kstar, n_threads):
    total, order = math.comb(p, kstar), np.arange(p, dtype=np.intc)
    seeds = [tuple(seed_at(number, kstar, p)) for number in range(total)]
    assert sorted(seeds) == list(itertools.combinations(range(p), kstar))
    for first, end in [(0, total), (total // 3, total // 2 + 1), (total - 1, total)]:
        visited = completions_by_search(np.eye(p), kstar, kstar, "l1", False, order, first, end - first, n_threads)
        assert visited == set(seeds[first:end])


def test_seed_numbers_past_64_bits():
    total, order = math.comb(1000, 8), np.arange(1000, dtype=np.intc)
    assert total > 2**64
    assert seed_at(total - 1, 8, 1000).tolist() == list(range(992, 1000))
    for first in (2**63 - 50, total - 5000, math.comb(960, 8) - 50):
        visited = completions_by_search(np.eye(1000), 8, 8, "l1", False, order, first, 100)
        assert visited == {tuple(seed_at(first + at, 8, 1000)) for at in range(100)}


@pytest.mark.parametrize("kind", matrices.KINDS)
@pytest.mark.parametrize(("p", "k"), [(40, 12), (150, 131)])
def test_the_screen_drops_nothing_that_belongs_in_the_pool(kind, p, k, each_kernel):
    S, order = kind(np.random.default_rng(5), p), np.arange(p, dtype=np.intc)
    supports = set(completions_in_float64(S, order[:24, None], k, "l1", False))
    expected = sorted(supports, key=lambda support: (-native.top_eigenvalue(S[np.ix_(support, support)]), support))[:3]
    for kernel in each_kernel:
        matrix, pool = matrices.whole(S), native.Pool(k, 3)
        native.Search(matrix, k, 1, "l1", False, order, None, None, 1).run(pool, order[:1], 24, 60.0)
        assert list(map(tuple, pool.items()[1].tolist())) == expected, kernel


@pytest.mark.parametrize("kind", matrices.KINDS)
def test_a_support_exactly_at_the_threshold_passes_both_screens(kind, each_kernel):
    rng = np.random.default_rng(6)
    S, order = kind(rng, 60), np.arange(60, dtype=np.intc)
    for _ in each_kernel:
        matrix = matrices.whole(S)
        int8_copy = native.Int8Copy(matrix, matrix.peaks(0, 60, 1))
        int8_copy.fill(0, 60, 1)
        for k in rng.integers(1, 40, 60):
            support = np.sort(rng.choice(order, k, replace=False))
            value = native.top_eigenvalue(S[np.ix_(support, support)])
            pool = native.Pool(k, 1, value)
            native.Search(matrix, k, k, "l1", False, order, None, int8_copy, 1).run(pool, support, 1, 60.0)
            assert pool.items()[0].tolist() == [value]


@pytest.mark.parametrize("kind", matrices.KINDS)
@pytest.mark.slow
def test_the_largest_seeds_are_brute_force_and_the_smallest_diagonal_thresholding(kind):
    S = kind(np.random.default_rng(1), 11)
    for k in range(1, 12):
        result = plain_fit(S, k, k)
        assert result.variance == pytest.approx(matrices.brute_force(S, k), rel=1e-12, abs=0)
        assert (result.status, result.gap) == ("optimal", 0)
        assert set(plain_fit(S, k, 0).support) == set(np.argsort(-np.diag(S), kind="stable")[:k])


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("kind", [matrices.noise, matrices.ties, matrices.duplicated, matrices.wild])
def test_the_answer_depends_on_neither_threads_nor_kernel(kind, refine, each_kernel):
    S = kind(np.random.default_rng(2), 97)
    answers = set()
    for _ in each_kernel:
        for n_threads in (1, 2, 7):
            result = sspca.fit(S, 6, 2, covariance=True, refine=refine, n_threads=n_threads)
            answers.add((result.variance, tuple(result.support)))
    assert len(answers) == 1


@pytest.mark.parametrize("size", range(2, 41))
def test_a_repeated_top_eigenvalue(size):
    S = np.eye(size) - 1 / size
    value, vector = native.top_eigenpair(S)
    assert value == pytest.approx(1)
    assert native.top_eigenvalue(S) == pytest.approx(1)
    np.testing.assert_allclose(S @ vector, vector, atol=1e-12)
    assert vector @ vector == pytest.approx(1)


@pytest.mark.parametrize("p", [1, 31, 70])
def test_survey_sees_every_entry(p):
    rng = np.random.default_rng(p)
    S = rng.standard_normal((p, p))
    assert native.survey(S) == (np.abs(S).max(), np.abs(S - S.T).max())
    for bad, (i, j) in itertools.product([np.nan, -np.inf], rng.integers(p, size=(10, 2))):
        spoilt = S + S.T
        spoilt[i, j] = bad
        assert not np.isfinite(native.survey(spoilt)[0])
