"""The time limit, the callback, the history and Ctrl-C. How soon each acts is measured in benchmarks/anytime.py."""

import itertools
import math
import pickle
import signal
import threading
import types

import numpy as np
import pytest

import sspca
from sspca.input import Covariance
from sspca.solver.options import Activity
from sspca.solver.record import Answer
from sspca.solver.run import monitor
from tests import matrices
from tests.calls import SEARCHES, answers, assert_valid, noise, results_of

X, S = noise(300)


@pytest.fixture
def clock(monkeypatch):
    """A clock for the monitor that moves only when `now` is set."""
    fake = types.SimpleNamespace(now=0.0)
    fake.perf_counter = lambda: fake.now
    monkeypatch.setattr(monitor, "time", fake)
    return fake


def run_steps(clock, limit, seconds, *, share=1.0, n_preparing=0, report=None):
    """Run an endless stage whose steps each take so long. Returns the monitor."""

    def stage():
        for step in itertools.count():
            clock.now += seconds
            yield Activity("working", is_preparation=step < n_preparing)

    watcher = monitor.Monitor(limit, progress=False, listener=report)
    record = watcher.record("only", 1)
    record.offer(Answer(1.0, (0,)), "test")
    assert not watcher.run(stage(), record, lambda: None, share)
    return watcher


@pytest.mark.parametrize("step", [0.03, 0.11, 0.45, 1.3])
def test_no_step_is_begun_that_would_end_long_after_the_limit(clock, step):
    assert run_steps(clock, 10, step).is_over
    assert 10 - step <= clock.now <= 10.1


def test_a_share_ends_the_stage_but_not_the_call(clock):
    assert not run_steps(clock, 8, 0.03, share=0.25).is_over
    assert clock.now == pytest.approx(2, abs=0.03)


def test_preparation_outlasts_its_share_but_not_the_limit(clock):
    run_steps(clock, 8, 0.05, share=0.1, n_preparing=60)
    assert clock.now == pytest.approx(3.05)
    clock.now = 0.0
    assert run_steps(clock, 8, 0.05, share=0.1, n_preparing=1000).is_over
    assert 8 <= clock.now <= 8.2


def test_a_slow_callback_leaves_time_for_the_search(clock):
    calls = []

    def slow(_):
        calls.append(clock.now)
        clock.now += 1

    run_steps(clock, 10, 0.03, report=slow)
    assert len(calls) > 5
    assert np.diff(calls) == pytest.approx(1.21)


@pytest.mark.parametrize("limit", [0, 0.05])
@pytest.mark.parametrize(
    ("k", "kstar", "options"),
    [
        (8, 8, {}),
        (8, 5, {"refine": False}),
        (20, 4, {"criterion": "lambda1"}),
        (20, 4, {"criterion": "lambda1", "greedy": "iterative", "refine": False}),
        (20, 4, {"criterion": "signed", "greedy": "iterative"}),
        (250, 4, {}),
        (12, "auto", {}),
        (12, "auto", {"refine": False}),
        (25, 1, {"prove": True}),
        (25, "auto", {"prove": True}),
    ],
)
def test_a_time_limit_gives_a_valid_answer(k, kstar, options, limit):
    result = sspca.fit(X, k, kstar, time_limit=limit, **options)
    assert_valid(result, S, k)
    assert result.status == "time_limit"
    assert result.n_seeds_total == math.comb(300, result.kstar)
    assert (result.upper_bound is not None) == ("prove" in options)


def test_more_seeds_than_64_bits_can_count():
    data, sigma = noise(1000)
    result = sspca.fit(data, 8, 8, time_limit=0.3)
    assert_valid(result, sigma, 8)
    assert (result.status, result.n_seeds_total) == ("time_limit", math.comb(1000, 8))


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_a_limit_that_is_not_reached_changes_nothing(search):
    assert answers(search(X[:, :40], time_limit=1e6)) == answers(search(X[:, :40], time_limit=math.inf))


@pytest.mark.parametrize("refine", [False, True])
def test_auto_raises_the_seed_size_until_every_support_is_seen(refine, short_batches):
    sizes = []
    result = sspca.fit(X[:, :14], 4, "auto", refine=refine, time_limit=1e6, callback=lambda r: sizes.append(r.kstar))
    assert [size for size, _ in itertools.groupby(sizes)] == [1, 2, 3, 4]
    assert (result.status, result.kstar, result.n_seeds) == ("optimal", 4, math.comb(14, 4))
    assert result.variance == pytest.approx(matrices.brute_force(S[:14, :14], 4))


def test_auto_returns_as_soon_as_the_proof_succeeds():
    data, planted = sspca.spiked.sample(300, 150, 8, 5.0, rng=0)
    result = sspca.fit(data, 8, "auto", prove=True, time_limit=200)
    assert (result.status, result.support.tolist()) == ("optimal", planted.tolist())
    assert result.kstar < 8


@pytest.mark.parametrize("options", [{}, {"refine": False}, {"prove": True, "refine": False}])
def test_the_callback_sees_each_improvement_of_the_history(options, short_batches, monkeypatch):
    monkeypatch.setattr(monitor, "REPORT_SECONDS", math.inf)
    seen = []
    result = sspca.fit(X[:, :90], 9, 1, callback=seen.append, **options)
    times, values, _ = zip(*result.history, strict=True)
    assert sorted(set(values)) == sorted({partial.variance for partial in seen})
    assert list(values) == sorted(values)
    assert values[-1] == result.variance
    assert [*times, result.elapsed] == sorted([*times, result.elapsed])
    for partial in seen:
        assert partial.status == "running"
        assert_valid(partial, S[:90, :90], 9)


def test_the_callback_sees_progress_without_improvement(short_batches):
    seen = []
    sspca.fit(np.eye(20), 3, 2, covariance=True, refine=False, callback=lambda result: seen.append(result.n_seeds))
    assert seen[-1] == 190
    assert len(set(seen)) >= 190 / 37


def test_a_callback_that_is_falsy_is_still_called():
    class Collector(list):
        __call__ = list.append

    seen = Collector()
    assert sspca.fit(X, 4, callback=seen).variance == seen[-1].variance


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_stop_iteration_ends_the_whole_call(search):
    seen = []

    def stop(result):
        seen.append(result)
        raise StopIteration

    outcome = search(X, kstar=5, callback=stop)
    assert len(seen) == 1
    assert {result.status for result in results_of(outcome)} == {getattr(outcome, "status", "stopped")} == {"stopped"}
    assert seen[0].variance in [result.variance for result in results_of(outcome)]


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        sspca.fit(X, 4, callback=lambda result: 1 / 0)


@pytest.fixture
def ctrl_c():
    """A function that sends this process a real SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("label", "options"),
    [
        ("preparing", {"kstar": 2}),
        ("multiplying", {}),
        ("growth", {}),
        ("ascent", {"kstar": 0}),
        ("polishing", {"kstar": 2}),
        ("kstar=2", {"kstar": 2}),
        ("completing", {"kstar": 0, "greedy": "iterative"}),
        ("proving", {"prove": True}),
        ("search and proof", {"kstar": "auto", "prove": True, "time_limit": 300}),
        ("computing rows", {"memory_limit": 200_000, "criterion": "avg"}),
        ("evaluating", {"memory_limit": 200_000, "refine": False}),
    ],
)
def test_ctrl_c_in_each_stage_keeps_the_best_so_far(label, options, between_batches, ctrl_c):
    between_batches(lambda activity: activity.label == label and ctrl_c())
    seen = []
    with pytest.raises(sspca.Interrupted) as caught:
        sspca.fit(X, 20, callback=seen.append, **options)
    result = caught.value.result
    assert result.status == "interrupted"
    assert_valid(result, S, 20)
    assert all(partial.variance <= result.variance for partial in seen)


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_ctrl_c_while_the_core_runs(search, ctrl_c):
    timer = threading.Timer(0.05, ctrl_c)
    with pytest.raises(sspca.Interrupted) as caught:
        search(X, kstar=6, refine=False, n_threads=2, callback=lambda _: timer.ident or timer.start())
    outcome = pickle.loads(pickle.dumps(caught.value)).result
    assert answers(outcome) == answers(caught.value.result)
    assert "interrupted" in [result.status for result in results_of(outcome)]


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_ctrl_c_while_the_covariance_is_formed(search, monkeypatch, ctrl_c):
    monkeypatch.setattr(Covariance, "dense", lambda _: ctrl_c())
    with pytest.raises(sspca.Interrupted) as caught:
        search(X)
    for result in results_of(caught.value.result):
        assert (result.status, result.n_seeds) == ("interrupted", 0)
        assert_valid(result, S, len(result.support))


def test_ctrl_c_while_the_data_are_read(ctrl_c):
    class Slow:
        def __array__(self, dtype=None, copy=None):
            ctrl_c()

    with pytest.raises(sspca.Interrupted) as caught:
        sspca.fit(Slow(), 2)
    assert caught.value.result is None
