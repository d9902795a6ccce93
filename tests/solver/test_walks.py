"""Tabu walks: against a plain one, and as a part of refinement."""

import numpy as np
import pytest

import sspca
from sspca import native
from sspca.solver.search.policy import Tuning
from tests.calls import answers
from tests.native.climbs import one_round
from tests.solver.work import work_of


def plain_walk(S, k, start, moves, included, is_signed):
    """The walk of src/refine/walk.c, on a matrix of whole numbers whose diagonal is constant."""
    links, signs, since, dropped, met = S - np.diag(np.diag(S)), np.zeros(len(S)), {}, [], []
    wait, stay, noise = min(8 + 2 * (k - len(included)) // 5, len(S) - k), 2 + (k - len(included)) * 7 // 15, start

    def enter(i, move):
        if i is None:
            scores = np.abs(links @ signs) if is_signed else links @ signs
            scores[[*np.flatnonzero(signs), *dropped[-wait:]]] = -np.inf
            i = int(scores.argmax())
        signs[i], since[i] = -1 if is_signed and links[i] @ signs < 0 else 1, move
        return i

    members = [enter(start, -np.inf), *(enter(i, np.inf) for i in included)]
    members += [enter(None, -np.inf) for _ in range(k - len(members))]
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
    # With this peak, the 16-bit copy holds S exactly.
    how = {"included": included, "nonnegative": criterion == "avg", "peak": 10.0, "walk_moves": 60, "n_threads": 2}
    for kernel in each_kernel:
        ends = one_round(S, native.WALKING, [[start] * k for start in starts], **how)
        assert {tuple(support) for support in ends.supports.tolist()} == set(map(tuple, expected)), kernel


def noise(seed):
    return np.random.default_rng(seed).standard_normal((400, 400))


@pytest.mark.slow
def test_walks_find_better_answers_in_noise(monkeypatch):
    data = [np.cov(np.random.default_rng(seed).standard_normal((600, 300))) for seed in range(8)]
    walked = np.array([sspca.fit(S, 40, covariance=True).variance for S in data])
    monkeypatch.setattr(Tuning, "n_walks", 1)
    grown = np.array([sspca.fit(S, 40, covariance=True).variance for S in data])
    assert (walked > grown).sum() >= 2 + 2 * (walked < grown).sum()


def test_a_run_that_is_cut_at_every_step_walks_to_the_same_answer(tmp_path):
    for _ in range(200):
        result = sspca.fit(noise(1), 12, time_limit=0, checkpoint=tmp_path / "run.json")
        if result.status == "complete":
            break
    assert result.status == "complete"
    uncut, work = work_of(lambda: sspca.fit(noise(1), 12))
    assert work["walks"] > 400  # Growing each variable counts as a walk too.
    assert answers(result) == answers(uncut)
