"""Later components that start from what the first one's sweep has learnt."""

import json
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import sspca
from benchmarks import instances
from sspca import native
from tests import wide
from tests.calls import answers, is_finished
from tests.solver.work import work_of

MODES = {
    "deflation": {},
    "standardised": {"standardize": True},
    "disjoint": {"disjoint": True, "include": [None, [40], None, None]},
    "nonnegative": {"nonnegative": True},
    "include": {"include": [[3], None, [5, 90], None], "exclude": [0, 7]},
    "quick": {"kstar": 0},
}
FORMS = {
    "wide": lambda: wide.unequal(np.random.default_rng(0), 40, 900),
    "tall": lambda: wide.unequal(np.random.default_rng(0), 400, 700),
    "sparse": lambda: sparse.random(3000, 3200, 0.004, "csr", random_state=np.random.default_rng(0)),
}
SIZES = [9, 6, 12, 9]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("mode", MODES)
def test_one_sweep_serves_every_component(mode, form):
    X, options = FORMS[form](), MODES[mode]
    found, work = work_of(partial(sspca.fit_components, X, SIZES, **options))
    first, *later = found.results
    assert work["seeds"] == (0 if mode == "quick" else first.n_seeds)
    assert [(result.kstar, result.n_seeds, result.n_seeds_total) for result in later] == [(0, 1, 1)] * 3
    added = np.diag(np.linalg.qr(found.transform(X))[1]) ** 2 / X.shape[0]
    np.testing.assert_allclose(found.variance, added, rtol=1e-10)
    swept = sspca.fit_components(X, SIZES, **options | {"kstar": 1})
    assert [result.kstar for result in swept.results] == [1] * 4
    assert found.variance.sum() >= 0.99 * swept.variance.sum()
    assert mode == "quick" or answers(first) == answers(swept.results[0])


def test_the_first_component_is_that_of_fit():
    X = FORMS["wide"]()
    assert answers(sspca.fit_components(X, SIZES).results[0]) == answers(sspca.fit(X, SIZES[0]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"disjoint": True}, {"orthogonal": True}, {"memory_limit": 3e5}], ids=str)
def test_every_small_tight_group_is_found(seed, options):
    X, groups = instances.clusters(100, 4000, 8, 10, seed)
    found = sspca.fit_components(X, [8] * 10, standardize=True, **options)
    assert sorted(result.support.tolist() for result in found.results) == sorted(map(sorted, groups))


@pytest.mark.parametrize("options", [{"refine": False}, {"criterion": "avg"}], ids=str)
def test_another_search_has_a_sweep_for_each_component(options):
    call = partial(sspca.fit_components, FORMS["wide"]()[:, :300], [4, 3], **options)
    assert answers(call()) == answers(call(kstar=1))


def test_later_components_can_be_proved():
    call = partial(sspca.fit_components, FORMS["wide"](), [5, 4, 5], prove=True)
    assert {result.status for result in call().results} == {"optimal"}
    np.testing.assert_allclose(call().variance, call(kstar=1).variance, rtol=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("standardize", [False, True])
def test_a_run_that_is_cut_at_every_step_has_the_unbroken_answer(form, standardize, short_batches, tmp_path):
    call = partial(sspca.fit_components, FORMS[form]()[:300, :600], [6, 4, 5], standardize=standardize)
    resumed = (call(time_limit=0, checkpoint=tmp_path / "run.json") for _ in range(300))
    assert answers(next(filter(is_finished, resumed))) == answers(call())


def test_a_checkpoint_with_a_sweep_for_each_resumes_by_default_but_not_the_other_way(short_batches, tmp_path):
    def stop_in_the_second_sweep(result):
        if len(result.support) == 6 and 0 < result.n_seeds < result.n_seeds_total:
            raise StopIteration

    file = tmp_path / "run.json"
    call = partial(sspca.fit_components, FORMS["tall"](), SIZES, checkpoint=file)
    assert call(kstar=1, callback=stop_in_the_second_sweep).status == "stopped"
    assert [(result.kstar, result.status) for result in call().results] == [(1, "complete")] * 2 + [(0, "complete")] * 2
    assert json.loads(file.read_text())["content"]["options"]["kstar"] is None
    with pytest.raises(ValueError, match="kstar=None, not 1"):
        call(kstar=1)


@pytest.mark.parametrize("by_sign", [False, True])
def test_kept_entries_follow_a_deflation(by_sign):
    rng = np.random.default_rng(0)
    S, variables = np.cov(rng.standard_normal((30, 50))), np.array([2, 11, 29], np.intc)
    partners = np.array([rng.choice(np.delete(np.arange(30), i), 5, replace=False) for i in variables], np.intc)
    entries, u = S[variables[:, None], partners].astype(np.float32), S[0] / np.sqrt(S[0, 0])
    native.deflate_entries(variables, partners, entries, u.astype(np.float32), 2)
    S = S - np.outer(u, u)
    np.testing.assert_allclose(entries, S[variables[:, None], partners], atol=1e-6)
    along = native.variances_along(variables, partners, entries, 4, np.diag(S).astype(np.float32), by_sign, 2)
    for i, others, value in zip(variables, partners, along, strict=True):
        row = S[i, [i, *others[:4]]]
        assert value == pytest.approx(np.sum((np.maximum(row, 0) if by_sign else row) ** 2) / S[i, i], rel=1e-5)
