from itertools import combinations

import numpy as np
import pytest

from sspca import reference, spiked

CRITERIA = [reference.l1, reference.avg, reference.signed, reference.lambda1]
SMALL = np.array([[4.0, -1, 2, 0.5], [-1, 3, 1, -2], [2, 1, 5, -0.25], [0.5, -2, -0.25, 6]])


def random_covariance(p, seed):
    return np.cov(np.random.default_rng(seed).standard_normal((2 * p, p)), rowvar=False)


def test_scores_are_those_worked_out_on_paper():
    assert reference.l1(SMALL)((0, 1, 3)) == 0.5 + 2
    assert reference.avg(SMALL)((0, 1, 3)) == 2 * (0.5 - 2) + 6
    # Variable 1 enters with a minus, then variable 2 with a plus, as 2 - 1 > 0.
    assert reference.signed(SMALL)((0, 1, 2, 3)) == abs(0.5 + 2 - 0.25) + 3
    assert reference.lambda1(SMALL)((1, 3)) == pytest.approx(7)


def test_no_agreement_enters_with_a_plus():
    S = np.array([[1.0, 0, 0.25], [0, 1, 0.5], [0.25, 0.5, 1]])
    assert reference.signed(S)((0, 1, 2)) == 0.75 + 0.5


def test_sums_run_in_order_of_entry():
    S = np.eye(4)
    S[3, :3] = S[:3, 3] = [1, 2.0**-53, 2.0**-53]
    assert reference.l1(S)((0, 1, 2, 3)) == 1
    assert reference.l1(S)((1, 2, 0, 3)) == 1 + 2.0**-52


def test_avg_ranks_candidates_as_the_average_row_sum_does():
    S = random_covariance(12, 0)

    def average_row_sum(variables):
        return S[np.ix_(variables, variables)].sum() / len(variables)

    for seed in combinations(range(12), 2):
        assert reference.greedy_spca(reference.avg(S), seed, 5, 12) == reference.greedy_spca(
            average_row_sum, seed, 5, 12
        )


def test_lambda1_of_a_set_does_not_depend_on_its_order():
    f = reference.lambda1(random_covariance(9, 1))
    rng = np.random.default_rng(0)
    assert len({f(tuple(rng.permutation(9))) for _ in range(20)}) == 1


@pytest.mark.parametrize("size", range(2, 41))
def test_lambda1_finds_a_repeated_top_eigenvalue(size):
    assert reference.lambda1(np.eye(size) - 1 / size)(tuple(range(size))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("iterative", "expected"),
    [(False, [(1, 3, 0), (1, 3, 2), (1, 3, 4)]), (True, [(1, 3, 0), (1, 3, 2), (1, 3, 4), (1, 3, 4, 0), (1, 3, 4, 2)])],
)
def test_f1_receives_the_variables_in_order_of_entry(iterative, expected):
    calls = []

    def highest_index(variables):
        calls.append(variables)
        return variables[-1]

    assert reference.greedy_spca(highest_index, [3, 1], 4, 5, iterative=iterative) == (1, 2, 3, 4)
    assert calls == expected


@pytest.mark.parametrize("criterion", CRITERIA)
def test_an_empty_seed_is_diagonal_thresholding(criterion):
    S = random_covariance(10, 2)
    largest = tuple(sorted(np.argsort(S.diagonal())[-4:]))
    assert reference.sspca(criterion(S), reference.lambda1(S), 4, 0, 10) == largest


def test_a_full_seed_is_exhaustive_search():
    S = random_covariance(9, 3)
    best = max(combinations(range(9), 3), key=lambda support: np.linalg.eigvalsh(S[np.ix_(support, support)])[-1])
    assert reference.sspca(reference.l1(S), reference.lambda1(S), 3, 3, 9) == best


@pytest.mark.parametrize("iterative", [False, True])
@pytest.mark.parametrize("kstar", range(4))
@pytest.mark.parametrize("criterion", CRITERIA)
def test_ties_go_to_the_lowest_indices(criterion, kstar, iterative):
    S = np.eye(6)
    assert reference.sspca(criterion(S), reference.lambda1(S), 3, kstar, 6, iterative=iterative) == (0, 1, 2)


def test_a_tie_goes_to_the_smaller_support_not_to_the_earlier_seed():
    def highest_index_unless_from_the_last(variables):
        return -variables[-1] if variables[0] == 2 else variables[-1]

    assert reference.sspca(highest_index_unless_from_the_last, lambda support: 0.0, 2, 1, 4) == (0, 2)


@pytest.mark.parametrize("iterative", [False, True])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_strong_spike_is_recovered(criterion, iterative):
    X, planted = spiked.sample(300, 20, 4, 3.0, signs="equal", rng=0)
    S = X.T @ X / 300
    assert reference.sspca(criterion(S), reference.lambda1(S), 4, 1, 20, iterative=iterative) == tuple(planted)


@pytest.mark.parametrize(
    ("seed", "k", "message"),
    [([0, 0], 3, "distinct"), ([4], 2, "0 to 3"), ([-1], 2, "0 to 3"), ([0, 1], 1, "seed size"), ([0], 5, "k must")],
)
def test_a_bad_seed_or_size_is_named(seed, k, message):
    with pytest.raises(ValueError, match=message):
        reference.greedy_spca(reference.l1(SMALL), seed, k, 4)


def test_kstar_above_k_is_refused():
    with pytest.raises(ValueError, match="kstar"):
        reference.sspca(reference.l1(SMALL), reference.lambda1(SMALL), 2, 3, 4)


@pytest.mark.parametrize(("S", "message"), [(np.ones((2, 3)), "square"), ([[np.nan]], "finite")])
def test_a_bad_matrix_is_refused(S, message):
    with pytest.raises(ValueError, match=message):
        reference.l1(S)
