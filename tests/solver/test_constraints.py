"""`include`, `exclude` and `nonnegative`, against brute force and on every route."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca import reference
from sspca.solver import task
from sspca.solver.engines.sample_space import SampleSpaceEngine
from tests import matrices
from tests.calls import answers, assert_valid, is_finished, noise, results_of

KINDS = [matrices.noise, matrices.factors, matrices.indefinite, matrices.ties, matrices.blocks, matrices.wild]
ALL = {"include": [3, 17], "exclude": [0, 5, 11], "nonnegative": True}
EACH = [{name: value} for name, value in ALL.items()] + [ALL]
CALLS = {
    "fit": lambda X, **options: sspca.fit(X, 6, n_threads=options.pop("n_threads", 1), **options),
    "path": lambda X, **options: sspca.path(X, [7, 2, 4], n_threads=options.pop("n_threads", 1), **options),
    "components": lambda X, include=None, n_threads=1, **options: sspca.fit_components(
        X, [5, 3], include=[include, include], n_threads=n_threads, **options
    ),
}


def fit(S, k, **options):
    return sspca.fit(S, k, covariance=True, n_threads=1, **options)


def allowed_supports(p, k, include=(), exclude=()):
    free = sorted(set(range(p)) - {*include, *exclude})
    return [sorted([*include, *rest]) for rest in itertools.combinations(free, k - len(include))]


def best_nonnegative(S, k):
    """The optimum is an eigenvector of the variables on which it is positive."""
    best = -np.inf
    for size in range(1, k + 1):
        faces = np.array(list(itertools.combinations(range(len(S)), size)))
        values, vectors = np.linalg.eigh(S[faces[:, :, None], faces[:, None, :]])
        has_one_sign = np.abs(np.sign(vectors).sum(axis=1)) == size
        best = max(best, values[has_one_sign].max(initial=-np.inf))
    return best


def assert_allowed(result, include=(), exclude=(), nonnegative=False):
    support = set(result.support.tolist())
    assert len(support) == len(result.support)
    assert support >= set(include)
    assert not support & set(exclude)
    assert np.linalg.norm(result.loadings) == pytest.approx(1)
    assert not nonnegative or result.loadings.min() >= 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("k", "include", "exclude"), [(4, [7], []), (5, [0, 9], [1, 2]), (3, [], [3, 4, 8])])
def test_the_search_the_proof_and_every_seed_agree_with_brute_force(kind, k, include, exclude):
    S = kind(np.random.default_rng(k), 13)
    best = max(matrices.lambda1(S, support) for support in allowed_supports(13, k, include, exclude))
    for how in [
        {},
        {"kstar": 0},
        {"kstar": k},
        {"kstar": k, "refine": False},
        {"prove": True},
        {"prove": True, "kstar": 0, "refine": False},
    ]:
        result = fit(S, k, include=include, exclude=exclude, **how)
        assert_valid(result, S, k)
        assert_allowed(result, include, exclude)
        assert result.variance == pytest.approx(best, rel=1e-6 if "prove" in how else 1e-9)
        assert result.variance_ratio == pytest.approx(best / np.trace(S))
        assert (result.status == "optimal") == (how.get("kstar") == k or "prove" in how)


@pytest.mark.parametrize("kstar", [0, 1, 2, 3])
@pytest.mark.parametrize("criterion", ["l1", "avg"])
def test_included_variables_join_every_seed(kstar, criterion, each_kernel):
    p, k, include = (70 if kstar < 3 else 20), 7, [2, 11]
    S, completions = noise(p)[1], set()
    for seed in allowed_supports(p, kstar + 2, include):
        scores = np.abs(S[seed]).sum(axis=0) if criterion == "l1" else 2 * S[seed].sum(axis=0) + S.diagonal()
        scores[seed] = -np.inf
        completions.add(tuple(sorted([*seed, *np.argsort(-scores)[: k - len(seed)].tolist()])))
    expected = max(completions, key=reference.lambda1(S))
    for _ in each_kernel:
        result = fit(S, k, kstar=kstar, include=include, criterion=criterion, refine=False)
        assert tuple(result.support) == expected
        assert result.n_seeds == result.n_seeds_total == math.comb(p - 2, kstar)


def test_seeds_are_no_larger_than_the_free_places():
    S = noise(12)[1]
    assert (fit(S, 4, kstar=3, include=[1, 2, 3]).kstar, fit(S, 4, kstar=3, include=[1, 2, 3]).n_seeds) == (1, 9)
    for how in [{}, {"kstar": "auto", "time_limit": 5}, {"refine": False}]:
        whole = fit(S, 3, include=[8, 1, 5], **how)
        assert (whole.support.tolist(), whole.status) == ([1, 5, 8], "optimal")
    assert fit(S, 4, kstar="auto", time_limit=60, include=[1, 2]).status == "optimal"


@pytest.mark.parametrize("kind", [*KINDS, matrices.singular, matrices.duplicated, matrices.tiny, matrices.huge])
@pytest.mark.parametrize("k", [1, 3, 6, 10])
def test_nonnegative_components_are_the_best_and_their_bounds_are_true(kind, k):
    S = kind(np.random.default_rng(k), 10)
    best = best_nonnegative(S, k)
    for how in [{}, {"prove": True}, {"kstar": k}]:
        result = fit(S, k, nonnegative=True, **how)
        assert_allowed(result, nonnegative=True)
        assert len(result.support) == k
        assert result.component @ S @ result.component == pytest.approx(result.variance, rel=1e-10)
        assert result.variance >= best * (1 - 1e-9)
        assert result.upper_bound is not None or not how
        assert result.status == ("optimal" if result.gap is not None and result.gap <= 1e-6 else "complete")
        assert (result.upper_bound or np.inf) >= best * (1 - 1e-12)


def test_the_bound_is_that_of_the_positive_part_or_else_of_any_signs(monkeypatch):
    S = np.array([[1, 0.5, -0.9], [0.5, 1, 0.1], [-0.9, 0.1, 1]])
    S = np.block([[S, np.zeros((3, 2))], [np.zeros((2, 3)), np.eye(2)]])
    assert (fit(S, 2, nonnegative=True, prove=True).status, fit(S, 2).variance) == ("optimal", pytest.approx(1.9))
    open_gap = fit(S, 3, nonnegative=True, prove=True)
    assert (open_gap.status, open_gap.variance) == ("complete", pytest.approx(1.5))
    assert open_gap.upper_bound == pytest.approx(1 + math.hypot(0.5, 0.1), rel=2e-6)
    assert fit(S, 2, nonnegative=True, prove=True, memory_limit=1).upper_bound == pytest.approx(1.9, rel=2e-6)


@pytest.mark.parametrize("constraints", EACH)
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.slow
def test_they_hold_at_every_moment_and_across_resumptions(call, constraints, short_batches, tmp_path):
    X, seen = noise(24)[0], []
    whole = CALLS[call](X, kstar=2, callback=seen.append, **constraints)
    assert len(seen) > 3
    for n_calls in itertools.count(1):  # noqa: B007
        part = CALLS[call](X, kstar=2, time_limit=0, checkpoint=tmp_path / "run.json", **constraints)
        seen += results_of(part)
        if is_finished(part):
            break
    assert n_calls > 3
    assert answers(part) == answers(whole)
    for result in seen:
        assert_allowed(result, **constraints)


@pytest.mark.parametrize("call", CALLS)
def test_they_hold_after_ctrl_c_before_any_search(call, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(task, "open_engine", interrupt)
    with pytest.raises(sspca.Interrupted) as stop:
        CALLS[call](noise(24)[0], **ALL)
    for result in results_of(stop.value.result):
        assert_allowed(result, **ALL)


@pytest.mark.parametrize("constraints", EACH)
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_wide_data_are_searched_from_the_samples(call, constraints, form, monkeypatch):
    rng, engines, open_engine = np.random.default_rng(0), [], task.open_engine
    X = rng.standard_normal((40, 300)) * (rng.random((40, 300)) < 0.3)
    X[:, :16] += rng.standard_normal((40, 1)) * np.linspace(3, 1, 16) * np.resize([1, -1], 16)
    X[:, 30:35] += 1.5 * rng.standard_normal((40, 1))
    by_rows = CALLS[call](np.cov(X.T, bias=True), covariance=True, **constraints)
    monkeypatch.setattr(task, "open_engine", lambda *given: engines.append(open_engine(*given)) or engines[-1])
    seen = []
    found = CALLS[call](form(X), callback=seen.append, **constraints)
    assert {type(each) for each in engines} == {SampleSpaceEngine}
    assert [r.variance for r in results_of(found)] == pytest.approx([r.variance for r in results_of(by_rows)])
    for result in seen + results_of(found):
        assert_allowed(result, **constraints)


def test_excluding_is_dropping_the_columns():
    X = noise(30)[0]
    kept = np.setdiff1d(np.arange(30), [0, 4, 9])
    for disjoint in (False, True):
        found = sspca.fit_components(X, [4, 3], exclude=[0, 4, 9], disjoint=disjoint, n_threads=1)
        dropped = sspca.fit_components(X[:, kept], [4, 3], disjoint=disjoint, n_threads=1)
        assert found.components[:, kept] == pytest.approx(dropped.components)
        assert found.transform(X) == pytest.approx(dropped.transform(X[:, kept]))


def test_a_disjoint_component_leaves_a_later_one_its_included_variables():
    X = noise(20)[0]
    wanted = int(sspca.fit(X, 4).support[0])
    first, second = sspca.fit_components(X, [4, 3], include=[None, [wanted]], disjoint=True, n_threads=1).results
    assert wanted in second.support
    assert first.support.tolist() == sspca.fit(X, 4, exclude=[wanted]).support.tolist()
