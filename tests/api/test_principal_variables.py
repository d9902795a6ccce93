"""`principal_variables` against least squares and brute force, and its selector."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca.solver.principal import moments, search
from tests.memory import with_peak_bytes


def data(n=60, p=12, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal((n, 4)) @ rng.standard_normal((4, p)) + rng.standard_normal((n, p))) * (
        rng.uniform(0.5, 2, p)
    ) + 3


def share(S, support, d=None):
    values, vectors = np.linalg.eigh(S)
    values, vectors, support = values[::-1][:d], vectors[:, ::-1][:, :d], list(support)
    T = (vectors * values)[support]
    return np.sum(T * np.linalg.lstsq(S[np.ix_(support, support)], T, rcond=1e-12)[0]) / values.sum()


def sigma(X):
    return np.cov(X.T, bias=True)


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_best_of_all_supports(seed):
    X, k, d = data(p=9, seed=seed), 2 + seed % 4, [None, 2][seed % 2]
    found, S = sspca.principal_variables(X, k, n_components=d), sigma(X)
    best = max(share(S, support, d) for support in itertools.combinations(range(9), k))
    assert found.r_squared == pytest.approx(best) == share(S, found.support, d)
    top = np.linalg.eigvalsh(S)[::-1][:d]
    assert found.upper_bound == pytest.approx(top[:k].sum() / top.sum())
    totals = [share(S, found.support[found.order[:size]], d) for size in range(1, k + 1)]
    assert found.adds[found.order].cumsum() == pytest.approx(totals)
    assert found.status == "complete"
    assert "not proved optimal" in repr(found)


def test_swaps_improve_on_growth_until_none_gains(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SEEDS", 2)
    monkeypatch.setattr(search, "_TASK_ENTRIES", 1)  # several blocks of variables
    X = data(p=70, seed=1)
    found, S = sspca.principal_variables(X, 8, include=[5]), sigma(X)
    grown = sspca.principal_variables(X, 8, include=[5], time_limit=0)
    assert grown.status == "time_limit"
    assert share(S, grown.support) == pytest.approx(grown.r_squared)
    assert grown.r_squared < found.r_squared - 1e-4
    for out, new in itertools.product(set(found.support) - {5}, range(70)):
        support = list({*found.support, new} - {out})
        value = np.sum(S[support] * np.linalg.solve(S[np.ix_(support, support)], S[support])) / np.trace(S)
        assert value <= found.r_squared + 1e-9


@pytest.mark.parametrize("d", [None, 3])
@pytest.mark.parametrize(
    ("kind", "form", "settings", "iterates"),
    [
        ("Wide", np.asarray, {}, ()),
        ("Wide", np.asarray, {"_SAMPLES_PER_TARGET": 2}, (3,)),
        ("Streamed", sparse.csr_array, {}, (None, 3)),
        ("Whole", np.asarray, {"_SMALL_SIDE": 300, "_MOST_FACTORED": 10}, (None, 3)),
    ],
)
def test_every_route_gives_the_answer_of_the_whole_matrix(monkeypatch, kind, form, settings, iterates, d):
    X, rng = np.maximum(data(30, 280) - 3, 0), np.random.default_rng(0)
    options = {"sample_weight": rng.integers(1, 4, 30), "covariates": rng.standard_normal(30), "standardize": True}
    Z = np.column_stack([np.ones(30), options["covariates"]]).repeat(options["sample_weight"], axis=0)
    repeated = X.repeat(options["sample_weight"], axis=0)
    S = np.corrcoef((repeated - Z @ np.linalg.lstsq(Z, repeated, rcond=None)[0]).T)
    plain = sspca.principal_variables(S, 5, n_components=d, covariance=True)

    ran, prepare, lanczos = [], getattr(moments, kind).prepare, moments._lanczos
    monkeypatch.setattr(getattr(moments, kind), "prepare", lambda self: ran.append(kind) or prepare(self))
    monkeypatch.setattr(moments, "_lanczos", lambda *given: ran.append("lanczos") or lanczos(*given))
    for name, value in (settings | {"_TASK_ENTRIES": 3000}).items():
        monkeypatch.setattr(moments, name, value)
    monkeypatch.setattr(search, "_SHARED_ENTRIES", 0)
    monkeypatch.setattr(search, "_TASK_ENTRIES", 4000)
    one = sspca.principal_variables(form(X), 5, n_components=d, n_threads=1, **options)
    assert ran == [kind] + ["lanczos"] * (d in iterates)
    assert one.support.tolist() == plain.support.tolist()
    assert (one.r_squared, one.upper_bound) == pytest.approx((plain.r_squared, plain.upper_bound))
    assert one.predicted == pytest.approx(plain.predicted)
    three = sspca.principal_variables(form(X), 5, n_components=d, n_threads=3, memory_limit=5e7, **options)
    assert (three.adds.tolist(), three.upper_bound) == (one.adds.tolist(), one.upper_bound)


def test_lanczos_finds_repeated_and_zero_eigenvalues():
    values = np.array([3, 3, 3, 1, 1, *[0] * 45]) / 11

    def run():
        yield (yield from moments._lanczos(lambda vector: values * vector, 50, count))

    for count in (3, 7):
        *_, (found, _) = run()
        assert found == pytest.approx(values[:count])


def test_wide_sparse_data_are_neither_squared_nor_made_dense():
    X = sparse.random_array((1500, 8000), density=0.002, rng=0, format="csr")
    found, peak = with_peak_bytes(lambda: sspca.principal_variables(X, 3, n_components=1, n_threads=1))
    assert len(found.support) == 3
    assert peak < 8 * 1500 * 8000 / 3


def test_included_are_in_and_excluded_are_out_but_predicted():
    X = data(p=9)
    out = sspca.principal_variables(X, 3).support[:2].tolist()
    free = [j for j in range(9) if j not in out]
    found = sspca.principal_variables(X, 3, include=free[:1], exclude=out)
    best = max(share(sigma(X), [free[0], *pair]) for pair in itertools.combinations(free[1:], 2))
    assert free[0] in found.support
    assert not set(out) & set(found.support)
    assert found.r_squared == pytest.approx(best)


@pytest.mark.parametrize("standardize", [False, True])
def test_reconstruct_is_least_squares(standardize):
    X, new, z = data(), data(seed=1), np.random.default_rng(2).standard_normal((2, 60))
    found = pickle.loads(pickle.dumps(sspca.principal_variables(X, 4, standardize=standardize, covariates=z[0])))
    assert np.array_equal(found.transform(new), new[:, found.support])
    fitted, later = (
        np.column_stack([np.ones(60), *each])
        for each in zip(z, (X[:, found.support], found.transform(new)), strict=True)
    )
    expected = later @ np.linalg.lstsq(fitted, X, rcond=None)[0]
    assert found.reconstruct(found.transform(new), z[1]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="the 4 chosen variables"):
        found.reconstruct(new, z[1])
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.r_squared = 1
    assert not found.support.flags.writeable


def test_names_are_matched_and_shown():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(data(), columns=list("abcdefghijkl"))
    frame.iloc[0] = np.nan
    found = sspca.principal_variables(frame, 3, missing="mean", include=["b"])
    chosen = frame[list(found.names)]
    assert found.transform(frame.iloc[:, ::-1]) == pytest.approx(chosen.fillna(chosen.mean()).to_numpy())
    errors = (found.reconstruct(chosen.iloc[:, ::-1]) - frame).var()
    assert found.predicted == pytest.approx((1 - errors / frame.var()).to_numpy())
    assert f"Predicted worst: {(errors / frame.var()).idxmax()} (" in repr(found)
    assert found.to_frame()["total"].iloc[-1] == pytest.approx(found.r_squared)
    assert f"<td>{found.to_frame().index[0]}</td>" in found._repr_html_()


@pytest.mark.parametrize("include", [None, [0, 1, 4], [0]])
def test_copies_constants_and_k_above_the_rank(include):
    a, b, c = data(p=3).T
    X = np.column_stack([np.full(60, 7.0), a, b, a + b, a, c])
    for k in range(3, 7):
        found = sspca.principal_variables(X, k, include=include)
        assert len(set(found.support) | set(include or ())) == k
        assert found.r_squared == pytest.approx(share(sigma(X), found.support))
        assert bool(found.notes) == (np.linalg.matrix_rank(sigma(X[:, found.support])) < k)
    assert found.status == "optimal"
    assert found.reconstruct(found.transform(X)) == pytest.approx(X)


@pytest.mark.parametrize("k", [8, 10, 30])
def test_rounding_does_not_choose_among_nearly_collinear_variables(k):
    places = np.linspace(0, 1, 100)
    X = np.random.default_rng(0).standard_normal((150, 100)) @ np.exp(-((places[:, None] - places) ** 2) / 0.09)
    found = sspca.principal_variables(X, k)
    left = (found.reconstruct(found.transform(X)) - X).var(axis=0).sum() / X.var(axis=0).sum()
    assert found.r_squared == pytest.approx(1 - left, abs=1e-9)
    assert left < (1e-8 if found.status == "optimal" else 1e-5)


def test_a_support_of_constants_predicts_nothing():
    found = sspca.principal_variables([[1, 0], [1, 2], [1, 5]], 1, include=[0])
    assert (found.support.tolist(), found.r_squared) == ([0], 0)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(unit):
    assert sspca.principal_variables(data() * unit, 4).adds == pytest.approx(sspca.principal_variables(data(), 4).adds)


def test_an_indefinite_matrix_is_mended_with_a_note():
    S = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    found = sspca.principal_variables(S, 1, covariance=True)
    assert found.r_squared == pytest.approx(0.5)
    assert "eigenvalue of -0.8" in found.notes[0]


def test_pairwise_gaps():
    X = data()
    X[np.random.default_rng(0).random(X.shape) < 0.03] = np.nan
    S = pytest.importorskip("pandas").DataFrame(X).corr().to_numpy()
    found = sspca.principal_variables(X, 3, missing="pairwise", standardize=True)
    assert found.r_squared == pytest.approx(share(S, found.support))


@pytest.mark.parametrize(
    ("X", "options", "error", "message"),
    [
        (data(), {"prove": True}, TypeError, "cannot serve prove"),
        (data(), {"standardise": True}, TypeError, "standardise"),
        (data(), {"n_components": 13}, ValueError, "n_components must be"),
        (data(), {"memory_limit": 100}, MemoryError, "memory_limit"),
        (np.ones((5, 3)), {}, ValueError, "constant"),
        (np.diag([1.0, -1, 2]), {"covariance": True}, ValueError, "negative variance"),
    ],
)
def test_refusals(X, options, error, message):
    with pytest.raises(error, match=message):
        sspca.principal_variables(X, 2, **options)


@pytest.mark.parametrize(("label", "has_answer"), [("growing seeds", False), ("swapping", True)])
def test_ctrl_c_keeps_the_best_so_far(between_batches, label, has_answer):
    def interrupt(activity):
        if activity.label == label:
            raise KeyboardInterrupt

    between_batches(interrupt)
    with pytest.raises(sspca.Interrupted) as stop:
        sspca.principal_variables(data(), 3)
    assert (stop.value.result.status == "interrupted") if has_answer else (stop.value.result is None)


def test_the_progress_bar(capsys):
    sspca.principal_variables(data(), 3, progress=True)
    assert "principal components" in capsys.readouterr().err


def test_the_selector_passes_the_checks_of_scikit_learn():
    checks = pytest.importorskip("sklearn.utils.estimator_checks")
    checks.check_estimator(sspca.PrincipalVariableSelector(), on_skip=None)


def test_the_selector_keeps_what_the_function_finds():
    pytest.importorskip("sklearn")
    frame = pytest.importorskip("pandas").DataFrame(data(), columns=list("abcdefghijkl"))
    options = {"n_components": 2, "standardize": True, "include": ["c"]}
    selector = sspca.PrincipalVariableSelector(3, **options).set_output(transform="pandas")
    assert tuple(selector.fit_transform(frame)) == sspca.principal_variables(frame, 3, **options).names
