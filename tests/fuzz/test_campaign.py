"""A quick part of the campaign, and that it notices a check which is missing."""

import math
from collections import Counter

import pytest

from sspca.files.rows import triage
from sspca.solver.run import checkpoint
from tests.fuzz import campaign, checkpoints


def outcomes(target, numbers):
    return Counter(campaign.run_case(target, number) for number in numbers)


@pytest.mark.parametrize("target", campaign.TARGETS)
@pytest.mark.parametrize("numbers", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)], ids=len)
def test_every_outcome_is_a_result_or_our_own_error(target, numbers):
    seen = outcomes(target, numbers)
    assert seen["refused"] > 0
    assert seen["read"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", checkpoints.CALLS)
def test_no_check_refuses_a_state_that_a_run_saved(name, tmp_path):
    for number, text in enumerate(checkpoints.states_of(name)):
        (file := tmp_path / f"{number}.json").write_text(text)
        assert checkpoints.CALLS[name](checkpoint=file, time_limit=0.01, n_threads=1)


def test_a_reader_without_its_check_is_noticed(monkeypatch):
    monkeypatch.setattr(triage.Triage, "fitting", lambda _, row: row)
    with pytest.raises(ValueError, match="reshape"):
        outcomes("text", range(400))


def test_a_checkpoint_without_its_check_is_noticed(monkeypatch):
    monkeypatch.setattr(checkpoint, "seconds_from", lambda _: math.nan)
    with pytest.raises(AssertionError):
        outcomes("checkpoint-1", range(100))
