"""Tabu walks: against a plain one, and as a part of refinement."""

import numpy as np
import pytest

import sspca
from sspca import native
from sspca.solver.search import policy
from tests import matrices
from tests.calls import answers
from tests.solver.work import work_of


def plain_walk(S, k, start, moves, included, is_signed):
    """The walk of src/search/walk.c, on a matrix of whole numbers whose diagonal is constant."""
    links, signs, since, dropped, met = S - np.diag(np.diag(S)), np.zeros(len(S)), {}, [], []
    wait, stay, noise = min(8 + 2 * (k - len(included)) // 5, len(S) - k), 2 + (k - len(included)) * 7 // 15, start

    def enter(i, move):
        if i is None:
            scores = np.abs(links @ signs) if is_signed else links @ signs
            scores[[*np.flatnonzero(signs), *dropped[-wait:]]] = -np.inf
            i = int(scores.argmax())
        signs[i], since[i] = -1 if is_signed and links[i] @ signs < 0 else 1, move
        return i

    members = [enter(i, np.inf) for i in included]
    members += [enter(i, -np.inf) for i in [start] + [None] * (k - len(included) - 1)]
    for move in range(moves + 1):
        met.append((signs @ links @ signs, sorted(members)))
        noise = (noise * 1664525 + 1013904223) % 2**32
        old = [i for i in members if since[i] < move - ((noise >> 16) * stay >> 16)]
        if not old:
            break
        dropped.append(min(old, key=lambda i: signs[i] * links[i] @ signs))
        signs[dropped[-1]] = 0
        members[members.index(dropped[-1])] = enter(None, move)
    return max(met, key=lambda pair: pair[0])[1]


@pytest.mark.parametrize(("criterion", "included"), [("signed", []), ("signed", [7, 30]), ("avg", [3])])
@pytest.mark.parametrize("p", [40, 131])
def test_walks_follow_their_definition(p, criterion, included, each_kernel):
    S, k, starts = np.triu(np.random.default_rng(p).integers(-9, 10, (p, p)), 1).astype(float), 11, [0, 5, 39]
    S += S.T + 50 * np.eye(p)
    expected = [plain_walk(S, k, start, 60, included, criterion == "signed") for start in starts]
    assert expected != [plain_walk(S, k, start, 0, included, criterion == "signed") for start in starts]
    constraints = native.Constraints(np.array([included] * 3, np.intc), criterion == "avg")
    for kernel in each_kernel:
        table = native.Int16Copy(matrices.whole(S), k, criterion, 10.0)  # With this peak, it holds S exactly.
        table.fill(0, p, 1)
        assert native.walk(table, np.array(starts, np.intc), 60, 2, constraints)[1].tolist() == expected, kernel


def noise(seed):
    return np.random.default_rng(seed).standard_normal((400, 400))


@pytest.mark.slow
def test_walks_find_better_answers_in_noise(monkeypatch):
    walked = np.array([sspca.fit(noise(seed), 40).variance for seed in range(10)])
    monkeypatch.setattr(policy, "_MOST_P", 0)
    polished = np.array([sspca.fit(noise(seed), 40).variance for seed in range(10)])
    assert (walked > polished).sum() >= 2 + 2 * (walked < polished).sum()


def test_data_with_structure_need_no_walks():
    S = matrices.factors(np.random.default_rng(0), 250)
    assert work_of(lambda: sspca.fit(S, 12, covariance=True))[1]["walks"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"include": [4, 9]}, {"nonnegative": True}])
def test_walks_depend_on_neither_memory_nor_threads_nor_kernel(options, each_kernel):
    result, work = work_of(lambda: sspca.fit(noise(0), 20, n_threads=1, memory_limit=2e6, **options))
    assert work["walks"] > 0
    assert set(options.get("include", [])) <= set(result.support)
    for _ in each_kernel:
        assert answers(sspca.fit(noise(0), 20, n_threads=3, **options)) == answers(result)


def test_a_run_that_is_cut_at_every_step_walks_to_the_same_answer(tmp_path):
    for _ in range(200):
        result = sspca.fit(noise(1), 12, time_limit=0, checkpoint=tmp_path / "run.json")
        if result.status == "complete":
            break
    assert result.status == "complete"
    uncut, work = work_of(lambda: sspca.fit(noise(1), 12))
    assert work["walks"] > 0
    assert answers(result) == answers(uncut)
