"""What a proof holds in memory, how often it looks at the clock, and what it takes from a checkpoint."""

import contextlib
import functools
import gc
import itertools
import json
import weakref

import numpy as np
import pytest

from sspca.input import as_covariance
from sspca.solver.engines.cached_rows import CachedRowsEngine
from sspca.solver.engines.sample_space import SampleSpaceEngine
from sspca.solver.engines.whole import WholeEngine
from sspca.solver.options import Options
from sspca.solver.problem import Problem
from sspca.solver.proof import attempt, narrowing, prove, spectral
from sspca.solver.proof.goal import Goal
from sspca.solver.record import OpenWork, Record, Subtree
from sspca.solver.run import stored_records
from tests import matrices, wide
from tests.memory import peak_bytes

OPTIONS = Options(1, "l1", "bulk", False, True, 1e-6, 1, 2**30)


def begun(X, k, is_given=False):
    problem = Problem(as_covariance(X, covariance=is_given, center=not is_given, standardize=False, n_threads=1), k)
    record = Record(k, lambda: 0.0)
    record.offer(problem.evaluate(problem.fallback()), "test")
    record.tighten(problem.first_bound())
    return problem, record


def cut_after(n_steps, problem, record):
    with contextlib.closing(prove(WholeEngine(problem.covariance, 1, 2**30), problem, record, OPTIONS)) as proving:
        for _ in itertools.islice(proving, n_steps):
            pass


def spectral_bound(n_heavy, most_bytes):
    vectors = np.random.default_rng(0).standard_normal((6000, 400)).astype(np.float32) / 40
    vectors[n_heavy:] /= 10
    factor = spectral.Factor(vectors, None, 1.0, 0.0, is_exact=False)
    return spectral.SpectralBound(factor, 20, 0.1, np.zeros(6000, bool), most_bytes)


def test_the_spectral_bound_knows_its_cost_before_it_pays_any(monkeypatch):
    monkeypatch.setattr(np.linalg, "qr", None)
    assert spectral_bound(300, 2**30).work >= 300**3


@pytest.mark.slow
def test_the_spectral_bound_copies_the_vectors_in_steps_and_only_if_there_is_room():
    roomy, cramped = spectral_bound(300, 2**30), spectral_bound(300, 2**20)
    assert len(list(roomy.prepare())) > 3
    assert peak_bytes(lambda: list(cramped.prepare())) < 0.75 * 8 * 6000 * 300  # A copy would take all of that.
    assert next(cramped.rounds(0.0, np.inf)) == pytest.approx(next(roomy.rounds(0.0, np.inf)), rel=0.05)
    assert list(roomy.discard(roomy.bound))


@pytest.mark.parametrize("spare_bytes", [2**30, 2**20])
def test_long_lists_are_made_only_if_there_is_room(spare_bytes, monkeypatch):
    monkeypatch.setattr(narrowing, "_UNCOUNTED_BYTES", 0)
    problem, record = begun(wide.factors(np.random.default_rng(0), 10, 800), 100)
    engine = SampleSpaceEngine(problem, 1, spare_bytes, lambda: 99.0)
    steps = narrowing.narrow_by_rows(
        Goal(engine, problem, record, OPTIONS), engine.sieve(100), None, 0, may_discard=False
    )

    def then_the_lists():
        yield (yield from steps)[1]

    assert (list(then_the_lists())[-1] is not None) == (spare_bytes == 2**30)


def test_a_proof_that_is_cut_lets_go_of_its_provers_at_once(monkeypatch):
    made, begin = weakref.WeakSet(), attempt.Provers.begin
    monkeypatch.setattr(attempt.Provers, "begin", lambda *given, **named: made.add(given[0]) or begin(*given, **named))
    problem, record = begun(matrices.noise(np.random.default_rng(0), 150), 10, is_given=True)
    gc.disable()
    try:
        cut_after(60, problem, record)
        assert record.open_work().subtrees
        assert not made
    finally:
        gc.enable()


def test_the_caps_that_are_kept_do_not_depend_on_the_scale():
    caps = []
    for unit in [1, 4]:
        problem, record = begun(unit * matrices.noise(np.random.default_rng(0), 150), 7, is_given=True)
        proving = prove(WholeEngine(problem.covariance, 1, 2**30), problem, record, OPTIONS)
        next(_ for _ in proving if record.open_work().subtrees)
        caps.append(np.array([subtree.cap for subtree in record.open_work().subtrees]))
    assert np.isfinite(caps[0]).any()
    assert np.array_equal(caps[1], 4 * caps[0])


def with_one_subtree(cap, excluded):
    problem, record = begun(matrices.noise(np.random.default_rng(0), 12), 4, is_given=True)
    subtree = Subtree(cap, attempt.NO_VARIABLES, np.array(excluded, np.intc))
    record.open_work = functools.partial(OpenWork, None, True, [subtree], attempt.NO_PAIRS)
    return problem, record


def test_a_subtree_with_a_variable_that_the_component_lacks_is_refused():
    with pytest.raises(ValueError, match="checkpoint is damaged"):
        cut_after(99, *with_one_subtree(1.0, [12]))


def test_a_cap_that_is_no_number_is_refused():
    stored = json.loads(json.dumps(stored_records.encode(with_one_subtree(1.0, [])[1])))
    stored["proof"]["subtrees"][0][0] = float("nan")
    with pytest.raises(ValueError, match="no number"):
        stored_records.decode(stored, 12, lambda: 0.0)


def test_rows_are_right_while_others_are_still_being_computed():
    S = matrices.noise(np.random.default_rng(0), 40)
    engine = CachedRowsEngine(begun(S, 2, is_given=True)[0].covariance, 1, 16, lambda: 99.0)
    list(engine.hold(np.arange(16, dtype=np.intc)))
    next(engine.hold(np.arange(16, 32, dtype=np.intc)))
    assert engine.holds(np.array([20]))
    assert engine.matrix.peaks(20, 21, 1) == np.abs(np.delete(S[20], 20)).max()
