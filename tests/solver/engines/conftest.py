from collections import Counter

import pytest

from sspca.input import samples
from sspca.solver import task
from sspca.solver.engines import choice
from sspca.solver.engines.sample_space import SampleSpaceEngine


class Routes:
    """Runs a call on the route of the test's choice. `work` has the counts of the last one in sample space."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch
        self.work = Counter()

    def by_samples(self, call):
        engines, open_engine = [], task.open_engine
        with self._monkeypatch.context() as patch:
            patch.setattr(choice, "suits_samples", lambda *_: True)
            patch.setattr(SampleSpaceEngine, "_gains_by_sieve", lambda _: True)
            patch.setattr(task, "open_engine", lambda *given: engines.append(open_engine(*given)) or engines[-1])
            outcome = call()
        assert {type(engine) for engine in engines} == {SampleSpaceEngine}
        self.work = sum((engine.work for engine in engines), Counter())
        return outcome

    def by_matrix(self, call):
        with self._monkeypatch.context() as patch:
            patch.setattr(choice, "suits_samples", lambda *_: False)
            return call()


@pytest.fixture
def routes(monkeypatch):
    """Small sparse data are treated as large ones are."""
    monkeypatch.setattr(samples, "_SMALL_COPY", 0)
    monkeypatch.setattr(samples, "is_very_sparse", lambda values: values.dtype != int)
    return Routes(monkeypatch)
