import numpy as np
import pytest

from sspca import spiked
from tests.memory import with_peak_bytes


def test_a_seed_names_one_instance():
    X, support = spiked.sample(1000, 1000, 8, 0.5, rng=0)
    assert support.tolist() == [16, 40, 75, 268, 306, 508, 633, 844]
    assert X[0, support[0]] == pytest.approx(-0.177419683086742, rel=1e-14)
    assert X[-1, -1] == pytest.approx(0.05436131137492719, rel=1e-14)


def test_a_generator_serves_as_rng():
    np.testing.assert_array_equal(
        spiked.sample(5, 7, 2, 1.0, rng=np.random.default_rng(4))[0], spiked.sample(5, 7, 2, 1.0, rng=4)[0]
    )


@pytest.mark.parametrize("signs", ["random", "equal"])
def test_the_covariance_is_the_identity_plus_the_spike(signs):
    X, support = spiked.sample(100_000, 12, 8, 2.0, signs=signs, rng=1)
    excess = X.T @ X / len(X) - np.eye(12)
    spike = np.zeros(12)
    spike[support] = np.sign(excess[support[0], support]) / np.sqrt(8)
    np.testing.assert_allclose(excess, 2.0 * np.outer(spike, spike), atol=0.02)
    assert (spike < 0).any() == (signs == "random")


def test_both_kinds_of_sign_share_support_and_noise():
    X, support = spiked.sample(6, 9, 4, 1.0, rng=2)
    Y, same = spiked.sample(6, 9, 4, 1.0, signs="equal", rng=2)
    np.testing.assert_array_equal(support, same)
    np.testing.assert_array_equal(np.delete(X, support, axis=1), np.delete(Y, support, axis=1))


def test_sampling_holds_one_matrix():
    (X, _), peak = with_peak_bytes(lambda: spiked.sample(1000, 500, 500, 1.0, rng=0))
    assert peak < 1.5 * X.nbytes


def test_success_rate_is_the_share_of_the_planted_variables():
    assert spiked.success_rate([7, 1, 2, 9], np.array([1, 3, 5, 7])) == 0.5
    assert spiked.success_rate({1}, (1, 2, 3, 4)) == 0.25
    assert spiked.success_rate([], [1]) == 0


def test_scalings():
    assert spiked.k_comp(10_000, 0.5) == 50
    assert spiked.k_info(1000, 1000, 0.5) == pytest.approx(36.19, abs=0.01)
    assert spiked.golden_seed_size(1000, 8, 0.5) == 1  # 64 × 6.908 / 250 = 1.77
    assert spiked.golden_seed_size(1000, 8, 0.5, constant=2) == 3
    assert spiked.golden_seed_size(1000, 2, 0.5) == 0
    assert spiked.golden_seed_size(1000, 8, 1e-200) == 8


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: spiked.sample(0, 5, 2, 1), ValueError, "n must be at least 1"),
        (lambda: spiked.sample(5, 5.0, 2, 1), TypeError, "p must be an integer"),
        (lambda: spiked.sample(5, 5, True, 1), TypeError, "k must be an integer"),
        (lambda: spiked.sample(5, 5, 6, 1), ValueError, "k must be at most p = 5"),
        (lambda: spiked.sample(5, 5, 2, -1), ValueError, "beta must be finite and at least 0"),
        (lambda: spiked.sample(5, 5, 2, np.nan), ValueError, "beta must be finite"),
        (lambda: spiked.sample(5, 5, 2, "1"), TypeError, "beta must be a number"),
        (lambda: spiked.sample(5, 5, 2, 1, signs="same"), ValueError, "signs must be 'random' or 'equal'"),
        (lambda: spiked.success_rate([True, False], [0]), TypeError, "found must be a list of integer"),
        (lambda: spiked.success_rate([0.5], [0]), TypeError, "found must be a list of integer"),
        (lambda: spiked.success_rate([0], [1, 1]), ValueError, "planted must hold distinct"),
        (lambda: spiked.success_rate([-1], [1]), ValueError, "none negative"),
        (lambda: spiked.success_rate([0], []), ValueError, "at least one"),
        (lambda: spiked.k_info(10, 1, 0.5), ValueError, "p must be at least 2"),
        (lambda: spiked.golden_seed_size(10, 2, 0), ValueError, "beta must be finite and above 0"),
        (lambda: spiked.golden_seed_size(10, 2, 1, constant=0), ValueError, "constant must be"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
