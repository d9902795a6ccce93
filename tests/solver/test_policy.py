"""Which steps the search takes, and that it says which of them found the answer."""

import json

import numpy as np
import pytest

import sspca
from benchmarks import instances
from sspca import native
from sspca.solver.search.policy import Tuning
from tests import matrices
from tests.calls import noise


def factors(n, p):
    return instances.microarray(n, p)


def given(X):
    return {"X": np.cov(X.T), "covariance": True}


@pytest.mark.parametrize(
    ("call", "steps"),
    [
        ({"X": factors(100, 100)}, ["growth", "kstar=1"]),
        ({"X": factors(100, 100), "refine": False}, ["kstar=1"]),
        ({"X": factors(100, 100), "kstar": 0}, ["ascent", "kstar=0"]),
        ({"X": factors(100, 40), "kstar": 2}, ["growth", "kstar=2", "polishing"]),
        ({"X": noise(200)[0]}, ["growth", "walks", "kstar=1"]),
        ({"X": matrices.factors(np.random.default_rng(0), 700), "covariance": True}, ["ascent", "growth", "kstar=1"]),
        (given(noise(700)[0]), ["ascent", "growth", "walks", "kstar=1"]),
        ({"X": factors(40, 700)}, ["ascent", "kstar=1"]),
        ({"X": noise(700)[0]}, ["ascent", "growth", "walks", "kstar=1"]),
        (
            {"X": np.random.default_rng(0).random((20, Tuning.most_tabulated_p + 1))},
            ["ascent", "more ascents", "kstar=1"],
        ),
    ],
)
def test_the_steps(call, steps, between_batches):
    seen = []
    between_batches(lambda activity: activity.is_preparation or seen.append(activity.label))
    sspca.fit(k=10, **call)
    taken = list(dict.fromkeys(seen))
    assert taken in (steps, [*steps, "polishing"] if "refine" not in call else steps)


def test_a_small_problem_is_refined_in_one_call(monkeypatch):
    runs = []

    class Counted(native.Refinement):
        def run(self, seconds, most_rounds):
            runs.append(super().run(60.0, most_rounds))
            return runs[-1]

    monkeypatch.setattr(native, "Refinement", Counted)
    sspca.fit(factors(100, 60), 8)
    assert len(runs) == 1
    assert runs[0] >= 3  # rounds: of growth, of the ascent and of polishing


@pytest.mark.parametrize(
    ("options", "step"),
    [
        ({}, "growth"),
        ({"kstar": 0}, "ascent"),
        ({"refine": False}, "sweep"),
        ({"kstar": 0, "refine": False, "prove": True}, "proof"),
    ],
)
def test_each_improvement_says_which_step_found_it(options, step, tmp_path):
    result = sspca.fit(noise(20)[0], 4, checkpoint=tmp_path / "run.json", **options)
    found_by = json.loads((tmp_path / "run.json").read_text())["content"]["problems"]["fit"]["found_by"]
    assert found_by[-1] == [step, result.variance]
    assert [value for _, value in found_by] == sorted({moment.variance for moment in result.history})
