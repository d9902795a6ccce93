"""The lists of partners, held to float64, and to the lists that float32 alone makes from nothing."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca import native
from sspca.input import as_covariance
from sspca.input.vectors import Combination
from sspca.solver.engines import streaming
from sspca.solver.engines.included_sieve import Inclusion
from sspca.solver.engines.streaming import Stream
from sspca.solver.problem import Problem
from sspca.system.blas import single_threaded_blas
from tests import wide
from tests.calls import answers

LENGTH = 6


def with_outliers(rng, n, p):
    X = rng.standard_normal((n, p))
    X[rng.integers(0, n, p // 8), rng.integers(0, p, p // 8)] = 1e3
    return X


KINDS = {
    "heavy tails": lambda rng, n, p: rng.standard_t(1.5, (n, p)),
    "outliers": with_outliers,
    "genotypes": lambda rng, n, p: rng.binomial(2, rng.uniform(0.02, 0.5, p), (n, p)),
    **{name: wide.KINDS[name] for name in ["noise", "factors", "duplicated", "near ties", "constant", "wild"]},
}


@pytest.fixture(autouse=True)
def small_data_get_guesses(monkeypatch):
    monkeypatch.setattr(streaming, "_LEAST_FOR_GUESSES", 100)
    with single_threaded_blas():
        yield


def covariance_of(X, standardize=True):
    return as_covariance(X, covariance=False, center=True, standardize=standardize, n_threads=1)


def deflated(covariance):
    problem = Problem(covariance, 4)
    (value, support), loadings = problem.loadings(problem.fallback())
    covariance.vectors()  # These are deflated in place, and not made anew.
    u = loadings @ covariance.rows(list(support)) / np.sqrt(value)
    return covariance.deflated(u, Combination(np.array(support), loadings))


def stream_of(covariance, n_threads=1, included=()):
    stream = Stream(covariance.vectors().fields(covariance.diagonal), covariance.vectors().scale, n_threads)
    if included:
        stream.offsets = Inclusion.of(Problem(covariance, 5, included=included), stream.scale).offsets
    return stream


def swept(stream, seed=0):
    """Every variable's partners and keys, from a sweep in a random order, and the counts of the work."""
    variables = np.random.default_rng(seed).permutation(stream.p).astype(np.intc)
    variables = variables[stream.cheapest_order(variables, 1e12)]
    partners = stream.partners(stream.p, LENGTH)
    blocks = [block for block in stream.meet_all(partners, variables) if block]
    assert [at for block in blocks for at in range(block.start, block.stop)] == list(range(stream.p))
    members, keys = partners.listed(0, stream.p, LENGTH)
    return members[np.argsort(variables)], keys[np.argsort(variables)], partners.counts()


def plainly_swept(stream):
    """Each block meets every variable: no eight bits, no guesses, and nothing special for zeros or sparse data."""
    everything, partners = np.arange(stream.p, dtype=np.intc), stream.partners(stream.p, LENGTH)
    for first in range(0, stream.p, stream.block):
        stream.take_left(partners, everything[first : first + stream.block], first)
        partners.meet(everything)
    assert partners.counts()["pairs_in_bytes"] == 0
    return partners.listed(0, stream.p, LENGTH)


def check_against_float64(covariance, stream, members, keys):
    """A key is within two slacks above its entry, and no entry off the list is above the last key."""
    sizes = np.abs(covariance.rows(range(stream.p))) * stream.scale
    rounding = 0.0
    if stream.offsets is not None:
        sizes, rounding = sizes + stream.offsets, 2.0**-19 * np.abs(keys) + 1e-36
    above = np.abs(keys) - np.take_along_axis(sizes, members, axis=1)
    slack = stream.slack.astype(float)
    assert (above >= -rounding).all()
    assert (above <= 2 * slack[:, None] * slack[members] + rounding).all()
    np.put_along_axis(sizes, np.column_stack([members, range(stream.p)]), 0, axis=1)
    assert (sizes.max(axis=1) <= (np.abs(keys) + rounding)[:, -1]).all()


def check_every_byte_kernel(covariance, each_kernel, included=()):
    """Returns the counts of the work under each, on one thread."""
    expected, counts = plainly_swept(stream_of(covariance, included=included)), []
    check_against_float64(covariance, stream_of(covariance, included=included), *expected)

    def check(position, n_threads):
        stream = stream_of(covariance, n_threads, included)
        stream.columns.round_to_bytes(n_threads, position)
        *found, work = swept(stream, seed=len(counts))
        np.testing.assert_array_equal(found, expected)
        return work

    for _ in each_kernel:
        counts.extend(check(position, 1) for position in range(len(native.Columns.byte_kernels())))
    native.select_kernel(native.available_kernels()[0])
    check(0, 3)
    return counts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [2, 3, 13, 130])
def test_eight_bits_change_no_list(kind, n, each_kernel):
    X = KINDS[kind](np.random.default_rng(n), n, 1200 if kind == "constant" else 600)
    counts = check_every_byte_kernel(covariance_of(X, standardize=n != 3), each_kernel)
    assert n < 13 or all(work["pairs_in_bytes"] for work in counts)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("included", "is_deflated"), [((3, 77), False), ((), True), ((5,), True)])
def test_eight_bits_change_no_list_with_included_variables_or_after_deflation(kind, included, is_deflated, each_kernel):
    covariance = covariance_of(KINDS[kind](np.random.default_rng(1), 40, 600))
    counts = check_every_byte_kernel(deflated(covariance) if is_deflated else covariance, each_kernel, included)
    assert all(work["pairs_in_bytes"] for work in counts)


def test_more_samples_than_a_32_bit_sum_takes(each_kernel):
    """Pairs of variables are equal, and all their entries have the largest size."""
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (140_000, 20))
    covariance = covariance_of(np.repeat(signs, 2, axis=1))
    everything = np.arange(40, dtype=np.intc)
    for _ in each_kernel:
        for position in range(len(native.Columns.byte_kernels())):
            stream = stream_of(covariance)
            stream.columns.round_to_bytes(1, position)
            partners = stream.partners(40, 1)
            stream.take_left(partners, everything, 0)
            partners.guess_bars(everything, 0, 1)
            partners.meet(everything)
            assert partners.counts() == {"pairs_in_bytes": 1600, "pairs_past_bytes": 80}
            assert partners.restart_short(0, 40) == slice(40, 40)
            assert (partners.listed(0, 40, 1)[0][:, 0] == everything ^ 1).all()


@pytest.mark.parametrize("kind", ["noise", "factors", "genotypes", "outliers"])
def test_eight_bits_dismiss_most_pairs(kind, each_kernel):
    for work in check_every_byte_kernel(covariance_of(KINDS[kind](np.random.default_rng(0), 130, 1500)), each_kernel):
        assert work["pairs_in_bytes"] > 0.8 * 1500**2 / 2
        assert work["pairs_past_bytes"] < 0.12 * work["pairs_in_bytes"]


def test_pairs_that_eight_bits_cannot_tell_apart_take_the_float32_way(each_kernel):
    X = np.random.default_rng(0).standard_normal((30, 600))
    X[4] = 300
    assert not any(work["pairs_in_bytes"] for work in check_every_byte_kernel(covariance_of(X), each_kernel))


def test_a_list_whose_guess_was_too_high_is_made_again(monkeypatch, each_kernel):
    monkeypatch.setattr(streaming, "_RISK_OF_A_GUESS", 0.98)
    covariance, n_met, meet = covariance_of(wide.factors(np.random.default_rng(0), 20, 600)), [], Stream.meet
    monkeypatch.setattr(Stream, "meet", lambda *given: n_met.append(len(given[3])) or meet(*given))
    check_every_byte_kernel(covariance, each_kernel)
    assert 600 in n_met


@pytest.mark.parametrize("as_stored", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("n_live", "included"), [(3, ()), (3, (1, 2)), (40, ()), (40, (1, 2))])
def test_zero_variables_get_their_lists_without_products(as_stored, n_live, included, routes, monkeypatch):
    rng, X = np.random.default_rng(0), np.zeros((20, 700))
    X[:, [2, *rng.choice(range(3, 700), n_live - 1, replace=False)]] = rng.poisson(0.7, (20, n_live))
    covariance = covariance_of(as_stored(X))
    stream = stream_of(covariance, included=included)
    expected, n_met, meet = plainly_swept(stream), [], Stream.meet
    monkeypatch.setattr(Stream, "meet", lambda *given: n_met.append(given[2] * len(given[3])) or meet(*given))
    np.testing.assert_array_equal(swept(stream)[:2], expected)
    check_against_float64(covariance, stream, *expected)
    assert 0 < sum(n_met) <= n_live * LENGTH
    call = partial(sspca.fit, as_stored(X), 5, include=included or None, refine=False)
    assert answers(routes.by_samples(call)) == answers(routes.by_matrix(call))


@pytest.mark.parametrize("n", [50, 3500])
@pytest.mark.parametrize(("included", "n_deflations"), [((), 0), ((4,), 0), ((), 2)])
def test_sparse_lists_have_the_same_bits_by_sample_as_by_lanes(n, included, n_deflations, routes, monkeypatch):
    rng = np.random.default_rng(n)
    shares = np.where(rng.random(800) < 0.1, 0.4, np.exp(rng.uniform(-7, -3, 800)))
    covariance = covariance_of(sparse.csr_array(rng.random((n, 800)) * (rng.random((n, 800)) < shares)))
    for _ in range(n_deflations):
        covariance = deflated(covariance)
    stream = stream_of(covariance, 1 + n_deflations, included)
    expected, n_by_lanes, take_left = plainly_swept(stream), [], Stream.take_left
    monkeypatch.setattr(Stream, "take_left", lambda *given: n_by_lanes.append(len(given[2])) or take_left(*given))
    np.testing.assert_array_equal(swept(stream)[:2], expected)
    check_against_float64(covariance, stream, *expected)
    assert 0 < sum(n_by_lanes) < 300


@pytest.mark.parametrize("kind", ["heavy tails", "outliers", "genotypes"])
def test_the_papers_answer_comes_through_eight_bits_if_they_fit(kind, routes, each_kernel, monkeypatch):
    call = partial(sspca.fit, KINDS[kind](np.random.default_rng(0), 25, 900), 4, standardize=True, refine=False)
    expected = answers(routes.by_matrix(call))
    for name in each_kernel:
        assert answers(routes.by_samples(call)) == expected
        assert (routes.work["pairs_in_bytes"] > 0) == (name != "portable")
    native.select_kernel(native.available_kernels()[0])
    monkeypatch.setattr(streaming, "_UNCOUNTED_BYTES", 0)
    assert answers(routes.by_samples(partial(call, memory_limit=8 * 900 * 10))) == expected
    assert routes.work["pairs_in_bytes"] == 0


def test_lists_by_sign_count_negative_products_as_zero():
    covariance = covariance_of(wide.factors(np.random.default_rng(0), 40, 900))
    stream, everything = stream_of(covariance), np.arange(900, dtype=np.intc)
    stream.columns.round_to_bytes(1)
    partners = stream.partners(900, LENGTH, by_sign=True)
    list(stream.meet_all(partners, everything))
    S = covariance.rows(everything) * stream.scale
    np.fill_diagonal(S, 0)
    np.testing.assert_allclose(partners.listed(0, 900, LENGTH)[1], -np.sort(-S)[:, :LENGTH], atol=1e-4)
    assert partners.counts()["pairs_in_bytes"] > 0
