import pytest

from sspca.solver.cluster import runs
from sspca.solver.proof import attempt, tree
from sspca.solver.run import monitor


@pytest.fixture
def eager_callback(monkeypatch):
    """The callback is called after every batch."""
    monkeypatch.setattr(monitor, "REPORT_SECONDS", 0.0)


@pytest.fixture
def runs_of(eager_callback, monkeypatch):
    """Call this with the number of seeds that every task is to have. The callback hears of each."""
    return lambda n_seeds: monkeypatch.setattr(runs.Sizer, "size", lambda *_: n_seeds)


@pytest.fixture
def proof_on_workers(monkeypatch):
    """Even a small proof goes to the workers at once, and no trial of looser bounds improves the answer here."""
    monkeypatch.setattr(attempt, "_TRIAL_NODES", 1)
    monkeypatch.setattr(attempt, "_FIRST_WORK", 2**8)
    monkeypatch.setattr(tree, "_HEAD_START", 2**60)
