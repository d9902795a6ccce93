"""Which paths a call took."""

from collections import Counter
from unittest import mock

from sspca.solver import task


def engines_of(call):
    """What the call returns, and the engines that it opened."""
    engines, open_engine = [], task.open_engine
    with mock.patch.object(task, "open_engine", lambda *given: engines.append(open_engine(*given)) or engines[-1]):
        return call(), engines


def work_of(call):
    """What the call returns, and the work counts of its engines."""
    outcome, engines = engines_of(call)
    return outcome, sum((engine.work for engine in engines), Counter())
