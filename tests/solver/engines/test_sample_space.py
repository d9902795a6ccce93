"""The engine in sample space, held to the one that has all of Σ, and to brute force."""

import itertools
import json
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca import native
from sspca.input import Covariance, as_covariance
from sspca.input.vectors import Combination
from sspca.solver.engines import sample_space, sieve
from sspca.solver.engines.heavy import HeavyScreen
from sspca.solver.engines.streaming import Stream
from sspca.solver.problem import Problem
from sspca.system.blas import single_threaded_blas
from tests import matrices, wide
from tests.calls import answers, is_finished
from tests.memory import with_peak_bytes

each_kind = pytest.mark.parametrize("kind", wide.KINDS)
either_scaling = pytest.mark.parametrize("standardize", [False, True])


def data(kind, n, p):
    return wide.KINDS[kind](np.random.default_rng([list(wide.KINDS).index(kind), n, p]), n, p)


def covariance_of(X, standardize=False, center=True):
    return as_covariance(X, covariance=False, center=center, standardize=standardize, n_threads=1)


def stream_of(covariance):
    return Stream(covariance.vectors().fields(covariance.diagonal), covariance.vectors().scale, 1)


def finish(generator):
    try:
        while True:
            next(generator)
    except StopIteration as end:
        return end.value


def completion_values(S, k):
    sizes = np.abs(S)
    np.fill_diagonal(sizes, np.inf)
    return np.array([matrices.lambda1(S, row) for row in np.argsort(-sizes, kind="stable")[:, :k]])


@each_kind
@either_scaling
def test_the_papers_sweep_has_the_answer_of_the_whole_matrix(kind, standardize, routes):
    for (n, p, k), n_threads in zip([(2, 40, 3), (9, 300, 2), (20, 330, 7), (12, 90, 30)], itertools.cycle([1, 3])):
        call = partial(sspca.fit, data(kind, n, p), k, standardize=standardize, refine=False, n_threads=n_threads)
        assert answers(routes.by_samples(call)) == answers(routes.by_matrix(call)), (n, p, k)
        assert routes.work["seeds"] == p


@each_kind
@pytest.mark.parametrize("options", [{"center": False}, {"standardize": True, "disjoint": True}, {}], ids=str)
def test_later_components_have_the_answers_of_the_whole_matrix(kind, options, routes):
    call = partial(sspca.fit_components, data(kind, 14, 120), [5, 3, 6], refine=False, **options)
    assert answers(routes.by_samples(call)) == answers(routes.by_matrix(call))


@pytest.mark.parametrize("factor", [1e3, 1e5, 1e9])
def test_seeds_that_float32_cannot_tell_apart_are_settled_in_bulk(factor, routes, monkeypatch):
    X = np.random.default_rng(0).standard_normal((20, 1200))
    X[:, 7] *= factor
    call = partial(sspca.fit, X, 5, refine=False)
    expected = answers(routes.by_matrix(call))
    batches, blocks = [], Covariance.rough_submatrices
    monkeypatch.setattr(Covariance, "rough_submatrices", lambda *given: batches.append(len(given[1])) or blocks(*given))
    assert answers(routes.by_samples(call)) == expected
    assert max(batches) > 30


@pytest.mark.parametrize("kind", ["unequal", "counts", "very sparse"])
def test_more_samples_than_one_float32_sum_takes(kind, routes):
    call = partial(sspca.fit, data(kind, 2100, 70), 6, standardize=True, refine=False)
    assert answers(routes.by_samples(call)) == answers(routes.by_matrix(call))
    assert routes.work["exact_completions"] < 20


@each_kind
@either_scaling
@pytest.mark.slow
def test_refinement_is_never_below_the_paper_and_reaches_the_optimum_of_small_data(kind, standardize, routes):
    X = data(kind, 10, 16)
    for k, kstar in [(2, 1), (5, 1), (5, 0), (11, 1)]:
        call = partial(sspca.fit, X, k, kstar, standardize=standardize)
        refined = routes.by_samples(call)
        assert refined.variance >= call(refine=False).variance
        optimum = matrices.brute_force(covariance_of(X, standardize).dense(), k)
        assert optimum * (1 - 1e-6 if kstar else 0.99) <= refined.variance <= optimum * (1 + 1e-12)


def test_vectors_in_a_file_give_the_answer_of_those_in_memory(routes, monkeypatch):
    call = partial(sspca.fit_components, data("unequal", 30, 700), [4, 3], disjoint=True)
    expected = answers(routes.by_samples(call))
    monkeypatch.setattr(sample_space, "_UNCOUNTED_COPY", 0)
    monkeypatch.setattr(
        np, "memmap", partial(lambda real, *given, **more: mapped.append(1) or real(*given, **more), np.memmap)
    )
    mapped = []
    assert answers(routes.by_samples(partial(call, memory_limit=8 * 700 * 4))) == expected
    assert mapped


@each_kind
@either_scaling
def test_the_slack_covers_every_product_also_after_deflation(kind, standardize, routes):
    with single_threaded_blas():
        covariance = covariance_of(data(kind, 25, 60), standardize)
        for _ in range(3):
            stream, everything = stream_of(covariance), np.arange(covariance.p, dtype=np.intc)
            partners = stream.partners(covariance.p, 1)
            stream.take_left(partners, everything, 0)
            S, slack = covariance.rows(everything), stream.slack.astype(float)
            assert (np.abs(partners.products(everything) - S * stream.scale) <= np.outer(slack, slack)).all()
            problem = Problem(covariance, 4)
            (value, support), loadings = problem.loadings(problem.fallback())
            component = Combination(np.array(support), loadings)
            covariance = covariance.deflated(loadings @ S[list(support)] / np.sqrt(value), component)
            covariance = covariance.restricted(everything[1:])


@each_kind
@either_scaling
def test_the_sieve_keeps_exactly_reaching_seeds_and_little_else(kind, standardize, routes):
    k, covariance = 8, covariance_of(data(kind, 6 if standardize else 30, 200), standardize)
    values, seeds = completion_values(covariance.dense(), k), np.arange(200, dtype=np.intc)
    for t in np.sort(values)[[-1, -10, -60]]:
        own = sieve.SeedSieve(stream_of(covariance), k, 2**30, routes.work)
        kept = [sifted.doubtful for sifted in own.sift(seeds, lambda t=t: t, lambda: 99) if sifted and sifted.doubtful]
        sets = [set(row[: count or 1]) for some in kept for row, count in zip(some.sets, some.counts, strict=True)]
        assert all(any(seed in found for found in sets) for seed in seeds[values >= t])
        if kind in ("factors", "unequal", "tiny", "huge"):
            assert len(sets) <= (values >= t * 0.999).sum() + 3


@pytest.mark.parametrize("kind", ["unequal", "duplicated", "tiny", "counts", "wild"])
@pytest.mark.parametrize("k", [3, 12])
def test_the_heavy_variables_dismiss_most_seeds_and_none_that_reaches(kind, k, routes):
    covariance = covariance_of(data(kind, 20, 400))
    values, stream = completion_values(covariance.dense(), k), stream_of(covariance)
    for rank, t in enumerate(np.sort(values)[[-1, -20, -100, -200]]):
        screen = HeavyScreen(stream, k, t * stream.scale)
        survives = finish(screen.survivors(np.arange(400, dtype=np.intc), k + 6, t * stream.scale))
        assert survives[values >= t].all()
        assert rank or kind not in ("unequal", "tiny") or survives.mean() < 0.6


def test_the_heavy_screen_allows_for_a_completion_of_light_variables(routes):
    """Its bound is tight: one heavy variable and light ones of weight ρ, all parallel."""
    X = 1e-3 * np.random.default_rng(0).standard_normal((4, 50))
    X[:, :5] = np.outer([1, -1, 1, -1], np.sqrt([0.5201, 0.11999, 0.11999, 0.11999, 0.11999]))
    stream, t = stream_of(covariance_of(X)), 1.0
    screen = HeavyScreen(stream, 5, t * stream.scale)
    screen.rho, screen.variables = 0.12 * stream.scale, np.zeros(1, np.intc)
    survives = finish(screen.survivors(np.arange(50, dtype=np.intc), 10, t * stream.scale))
    assert survives.tolist() == [True] * 5 + [False] * 45


@pytest.mark.slow
def test_real_looking_data_take_the_fast_paths_and_no_square_array(routes, monkeypatch):
    X = data("unequal", 30, 6000)
    monkeypatch.setattr(Covariance, "dense", None)
    monkeypatch.setattr(Covariance, "rows", None)
    _, peak = with_peak_bytes(lambda: sspca.fit(X, 12, n_threads=1))
    assert peak < 6000**2 / 2
    routes.by_samples(partial(sspca.fit, X, 12))
    assert routes.work["screened_seeds"] > 3000
    routes.by_samples(partial(sspca.fit, X[:, :3000], 12, standardize=True))
    assert routes.work["gram_matrices"] < 1000
    assert routes.work["exact_completions"] < 20


@either_scaling
@pytest.mark.slow
def test_sparse_data_give_the_support_of_their_dense_form(standardize, routes):
    X = data("very sparse", 300, 500)
    found = [
        routes.by_samples(partial(sspca.fit_components, form, [8, 5], standardize=standardize))
        for form in (X, X.toarray())
    ]
    np.testing.assert_allclose(found[0].components, found[1].components, atol=1e-9)


def test_in_noise_the_samples_are_searched_as_well_as_a_given_matrix(routes):
    X = data("noise", 60, 270)
    given = sspca.fit(covariance_of(X).dense(), 12, covariance=True)
    assert routes.by_samples(partial(sspca.fit, X, 12)).variance >= given.variance * (1 - 1e-12)
    assert routes.work["walks"] > 270


@pytest.mark.parametrize("by_sign", [False, True])
@pytest.mark.parametrize("kind", ["factors", "counts"])
def test_the_strongest_variables_are_numpys(kind, by_sign, routes):
    covariance = covariance_of(data(kind, 30, 600))
    stream, supports, x = stream_of(covariance), np.array([[0, 1, 2], [4, 50, 599]], np.intc), np.array([0.6, 0, -0.8])
    partners = stream.partners(2, 15, by_sign)
    partners.take_left(stream.columns.combine(supports, np.array([x, x]), 1), None, 0)
    finish(stream.meet(partners, 2, np.arange(600, dtype=np.intc)))
    for support, found in zip(supports, partners.strongest(), strict=True):
        image = x @ covariance.rows(support)
        assert found.tolist() == np.argsort(-(image if by_sign else np.abs(image)))[:15].tolist()


@pytest.mark.parametrize("kind", ["noise", "ties", "duplicated", "counts"])
@pytest.mark.parametrize("options", [{"refine": False}, {"refine": False, "include": [5]}, {}], ids=str)
def test_a_path_multiplies_the_pairs_once(kind, options, routes):
    call = partial(sspca.path, data(kind, 20, 400), [3, 9, 30], standardize=True, **options)
    found = routes.by_samples(call)
    assert routes.work["seeds"] >= 3 * 399
    assert 399 <= routes.work["multiplied_seeds"] <= 400 + 2 * 16  # The first few give a value to beat.
    assert not options or answers(found) == answers(routes.by_matrix(call))


def test_a_path_is_never_below_the_fits(routes):
    X = data("unequal", 20, 400)
    for result in routes.by_samples(partial(sspca.path, X, [1, 3, 12, 80])):
        assert result.variance >= sspca.fit(X, len(result.support)).variance


@pytest.mark.parametrize("kind", ["noise", "unequal", "very sparse"])
@pytest.mark.slow
def test_one_batch_at_a_time_ends_with_the_unbroken_answer(kind, routes, short_batches, tmp_path):
    call, file = partial(sspca.fit, data(kind, 20, 600), 9), tmp_path / "run.json"
    expected, has_saved_climbs = answers(routes.by_samples(call)), False
    for _ in range(200):
        outcome = routes.by_samples(partial(call, checkpoint=file, time_limit=0))
        has_saved_climbs |= json.loads(file.read_text())["content"]["problems"]["fit"]["climbs"] is not None
        if is_finished(outcome):
            break
    assert answers(outcome) == expected
    assert has_saved_climbs


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16, np.int64, bool])
def test_sparse_rows_have_the_same_bits_in_one_pass_as_by_sample(dtype, routes, monkeypatch):
    X = sparse.csr_array(data("counts", 200, 90).astype(dtype))
    monkeypatch.setattr("sspca.input.samples.is_very_sparse", lambda _: True)
    whole = covariance_of(X, True).dense()
    monkeypatch.setattr("sspca.input.sparse_storage._SMALL_COPY_ENTRIES", 0)
    covariance = covariance_of(X, True)
    assert np.array_equal(covariance.rows([4, 0, 70]), whole[[4, 0, 70]])
    assert "_by_sample" not in vars(covariance._storage)


@pytest.mark.parametrize("kind", matrices.KINDS)
def test_lanczos_finds_the_top_eigenvector(kind):
    for k in (1, 2, 7, 40, 130):
        S = kind(np.random.default_rng(k), max(k, 2))[:k, :k]
        S = S / (np.abs(S).max() or 1)
        x = native.lanczos_vector(np.ascontiguousarray(S), 1e-6)
        assert x @ S @ x == pytest.approx(np.linalg.eigvalsh(S)[-1], rel=1e-6, abs=1e-9)
