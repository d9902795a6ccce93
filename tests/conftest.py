import contextlib
import itertools
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sspca
from sspca import native
from sspca.solver.run import batches, monitor, progress
from sspca.solver.search.policy import Tuning


@pytest.fixture
def each_kernel():
    """Iterate over this to run a loop's body once under each vector kernel."""
    before = native.current_kernel()

    class Kernels:
        def __iter__(self):
            for name in native.available_kernels():
                native.select_kernel(name)
                yield name

    yield Kernels()
    native.select_kernel(before)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test's many cases, make test-quick runs three, spread evenly."""
    for _, group in itertools.groupby(items, lambda item: item.nodeid.split("[")[0]):
        cases = list(group)
        for at, case in enumerate(cases):
            if at % math.ceil(len(cases) / 3):
                case.add_marker(pytest.mark.slow)


def pytest_make_parametrize_id(val, argname):
    """Keep a file's content out of a test's name. Archives hold the time, and xdist needs the same names everywhere."""
    return argname if isinstance(val, bytes) or (isinstance(val, str) and len(val) > 200) else None


@pytest.fixture
def short_batches(monkeypatch):
    """Small problems take many batches, and time_limit=0 does exactly one, however slow the machine."""
    usual = batches.Pace.__init__

    def capped(self, least, first=None, most=2**40):
        usual(self, least, first, min(most, 37))

    monkeypatch.setattr(batches.Pace, "__init__", capped)
    monkeypatch.setattr(Tuning, "reported_size", 0)
    monkeypatch.setattr(monitor, "_GRACE_SECONDS", 60.0)
    monkeypatch.setattr(monitor, "REPORT_SECONDS", 0.0)


@pytest.fixture
def between_batches(monkeypatch):
    """Call this with a function, which then sees every activity."""
    return lambda see: monkeypatch.setattr(
        progress.Progress, "update", lambda _, title, activity, record: see(activity)
    )


def _dask_processes(folder):
    from tests.solver.cluster.processes import Processes  # Only now, as it needs Dask.

    return contextlib.closing(Processes(folder))


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    """A Dask cluster that a module's tests share. One of its workers has two threads."""
    with _dask_processes(tmp_path_factory.mktemp("dask")) as processes:
        processes.add_worker()
        processes.add_worker(nthreads=2)
        yield processes


@pytest.fixture
def no_workers(tmp_path):
    """A Dask scheduler of the test's own."""
    with _dask_processes(tmp_path) as processes:
        yield processes


@pytest.fixture
def python():
    """Run a script in a new process that imports this sspca, and return what it prints."""

    def run(script, *arguments, cwd=Path(__file__).parents[1]):
        command = [sys.executable, "-c", script, *map(str, arguments)]
        env = os.environ | {"PYTHONPATH": str(Path(sspca.__file__).parents[1])}
        ended = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=300, check=False)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    return run
