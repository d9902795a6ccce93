"""One answer, whatever the threads, the kernel, the memory, and where the batches end."""

import itertools
from functools import partial

import numpy as np
import pytest

import sspca
from sspca import native
from sspca.solver.engines import sample_space, sieve
from sspca.solver.run import batches
from sspca.solver.search.policy import Tuning
from tests import wide
from tests.calls import answers, is_finished, noise
from tests.solver.work import engines_of

CONSTRAINTS = {
    "free": {},
    "include": {"include": [4, 9]},
    "exclude": {"exclude": [0, 5]},
    "nonnegative": {"nonnegative": True},
    "all three": {"include": [4], "exclude": [0], "nonnegative": True},
}


def circulant(seed, p=400):
    """Every support has p rotations, whose λ₁ differ only by rounding. Refinement keeps fewer than that."""
    rng = np.random.default_rng(seed)
    lags, by_lag = abs(np.arange(p)[:, None] - np.arange(p)), 0.2 * rng.standard_normal(p)
    by_lag[0] = 1
    return by_lag[np.minimum(lags, p - lags)]


def samples(kind, n, p):
    return wide.KINDS[kind](np.random.default_rng(n), n, p)


def problems():
    """Each is a call, and a memory limit that leaves no room for Σ or for the usual lists."""
    for name, options in CONSTRAINTS.items():
        for k in (6, 70):
            yield f"{name}, k={k}", partial(sspca.fit, noise(110, n=130)[0], k, **options), 8 * 110 * 99
        yield f"{name}, walks", partial(sspca.fit, noise(150, n=150)[0], 10, **options), 8 * 150 * 120
        yield f"{name}, wide", partial(sspca.fit, samples("factors", 15, 400), 9, **options), 8 * 400 * 9
    for kind in ("noise", "unequal", "duplicated", "ties", "very sparse"):
        call = partial(sspca.fit_components, samples(kind, 15, 700), [9, 70], standardize=kind != "unequal")
        yield f"components, {kind}", call, 8 * 700 * 70 + 100
    yield "path", partial(sspca.path, noise(60)[0], [3, 12, 7]), 8 * 60 * 40
    for seed in (34, 42, 57, 69):
        yield f"near ties {seed}", partial(sspca.fit, circulant(seed), 3, covariance=True), None


def variations():
    """Every pair of a kernel, a number of threads, a memory limit and a length of batch stands in some row."""
    for at, kernel in enumerate(native.available_kernels()):
        for n_threads, is_tight in itertools.product([1, 3], [False, True]) if at == 0 else [(1, False), (3, True)]:
            is_cut = (is_tight != (n_threads == 3)) if at == 0 else is_tight
            yield kernel, n_threads, is_tight, is_cut


@pytest.fixture
def vary(monkeypatch, each_kernel):
    """Makes a call under one of the `variations`, and returns its answers and its engines."""

    def call_with(call, memory_limit, kernel, n_threads, is_tight, is_cut):
        native.select_kernel(kernel)
        with monkeypatch.context() as patch:
            patch.setattr(Tuning, "work_a_thread", 1)
            if is_cut:
                patch.setattr(batches, "BATCH_SECONDS", 0.0)
            if is_tight:
                patch.setattr(sample_space, "_UNCOUNTED_COPY", 0)
                patch.setattr(sieve, "_LIST_BYTES", 0)
            found, engines = engines_of(
                lambda: call(n_threads=n_threads, memory_limit=memory_limit if is_tight else None)
            )
        return answers(found), engines

    return call_with


@pytest.mark.parametrize(("call", "memory_limit"), [pytest.param(*rest, id=name) for name, *rest in problems()])
def test_every_variation_gives_the_same_bits(call, memory_limit, vary):
    first, *others = variations()
    expected, usual = vary(call, memory_limit, *first)
    for variation in others:
        found, engines = vary(call, memory_limit, *variation)
        assert found == expected, variation
        if variation[2] and memory_limit:
            assert not any(engine.has_all_rows for engine in engines)
            assert engines[0].spare_bytes < usual[0].spare_bytes


@pytest.mark.parametrize("seed", [34, 42, 57, 69])
def test_near_ties_do_not_depend_on_resumptions(seed, short_batches, tmp_path):
    fit = partial(sspca.fit, circulant(seed), 3, covariance=True, n_threads=1)
    resumed = (fit(time_limit=0, checkpoint=tmp_path / "run.json") for _ in range(200))
    assert answers(next(filter(is_finished, resumed))) == answers(fit())


@pytest.mark.parametrize("seed", [1, 12, 15, 19])
def test_no_completion_by_the_strongest_rule_beats_the_answer(seed):
    refined = sspca.fit(circulant(seed), 3, covariance=True)
    grown = sspca.fit(circulant(seed), 3, covariance=True, criterion="signed", greedy="iterative", refine=False)
    assert refined.variance >= grown.variance * (1 - 1e-14)
