"""The whole engine's short cut for spare twins, against the reference."""

import itertools

import numpy as np
import pytest

import sspca
from sspca import native, reference
from sspca.solver.engines.seeds import seed_at
from sspca.system.blas import single_threaded_blas
from tests import matrices
from tests.solver.work import work_of


def equal_blocks(rng, p):
    """Shuffled blocks of equal entries, some of them alike, with ties between the blocks too."""
    groups, between = rng.integers(0, 3, p), np.triu(rng.integers(-1, 2, (3, 3)))
    S = (between + between.T)[np.ix_(groups, groups)].astype(float)
    np.fill_diagonal(S, 3)
    return S


def identity(rng, p):
    return np.eye(p)


def copies(rng, p):
    columns = rng.integers(0, 3, p)
    return matrices.noise(rng, 3)[np.ix_(columns, columns)]


def nearly_equal_blocks(rng, p):
    """The last variable would be a twin of others but for one bit."""
    S = equal_blocks(rng, p)
    j = rng.integers(p - 1)
    S[-1, j] = S[j, -1] = S[-1, j] * (1 + 2.0**-52) or 1e-300
    return S


TWINNED = [equal_blocks, identity, copies, nearly_equal_blocks]


def are_twins(S, i, j):
    order = np.arange(len(S))
    order[[i, j]] = j, i
    return np.array_equal(S[np.ix_(order, order)], S)


def earlier_twins(S):
    matrix = matrices.whole(S)
    return matrix.earlier_twins(matrix.twin_hashes(0, len(S), 2), 0, len(S), 2)


@pytest.mark.parametrize("kind", [*TWINNED, matrices.duplicated, matrices.ties, matrices.one_giant])
def test_twins_are_the_variables_that_can_change_places(kind):
    S = kind(np.random.default_rng(0), 40) + 0.0  # without −0
    assert earlier_twins(S).tolist() == [
        max((j for j in range(i) if are_twins(S, i, j)), default=-1) for i in range(40)
    ]


def test_a_hash_alone_makes_no_twin():
    S = np.eye(4)
    S[0, 1] = S[1, 0] = 0.5
    assert matrices.whole(S).earlier_twins(np.zeros(4, np.uint64), 2, 4, 1).tolist() == [-1, 2]


@pytest.mark.parametrize(("k", "kstar"), [(3, 2), (6, 2), (5, 3)])
@pytest.mark.parametrize("kind", TWINNED)
def test_no_completion_adds_a_spare_twin(kind, k, kstar, each_kernel):
    rng = np.random.default_rng(k)
    p = 30 if kstar == 2 else 20
    S, order = kind(rng, p), rng.permutation(p).astype(np.intc)
    is_spare = np.array([sum(are_twins(S, i, j) for j in range(i)) >= k for i in range(p)], np.uint8)
    seeds = list(itertools.combinations(range(p), kstar))
    expected = {reference.greedy_spca(reference.l1(S), seed, k, p) for seed in seeds}
    assert is_spare.any()
    for kernel in each_kernel:
        search, pool = (
            native.Search(matrices.whole(S), k, kstar, "l1", False, order, None, None, 2),
            native.Pool(k, 2000),
        )
        search.pass_over(is_spare)
        with single_threaded_blas():  # As in fit: with threads, an old OpenBLAS rounds ties another way.
            search.run(pool, seed_at(0, kstar, p), len(seeds), 60.0)
        assert set(map(tuple, pool.items()[1].tolist())) == expected, kernel
    result, work = work_of(lambda: sspca.fit(S, k, kstar, covariance=True, refine=False))
    assert tuple(result.support) == tuple(pool.items()[1][0])
    assert work["spare_variables"] == is_spare.sum()


@pytest.mark.parametrize("kind", TWINNED)
def test_spare_twins_may_be_included(kind):
    S = kind(np.random.default_rng(1), 40)

    def fit():
        return sspca.fit(S, 6, 2, covariance=True, refine=False, include=[0, 39])

    result, work = work_of(fit)
    supports = {
        reference.greedy_spca(reference.l1(S), (0, *pair, 39), 6, 40)
        for pair in itertools.combinations(range(1, 39), 2)
    }
    assert tuple(result.support) == min(supports, key=lambda s: (-native.top_eigenvalue(S[np.ix_(s, s)]), s))
    assert work["spare_variables"] > 0
