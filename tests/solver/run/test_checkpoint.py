import errno
import itertools
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import sspca
from sspca.solver.run import checkpoint, monitor
from tests.calls import SEARCHES, answers, is_finished, noise, results_of

X = noise(45)[0]
FORMAT_1 = Path(__file__).with_name("checkpoint_format_1.json")
each_search = pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)


def stop_at(count):
    calls = itertools.count(1)

    def callback(_):
        if next(calls) >= count:
            raise StopIteration

    return callback


@each_search
@pytest.mark.parametrize("options", [{}, {"refine": False}, {"kstar": 0}, {"kstar": 1, "memory_limit": 8000}], ids=str)
@pytest.mark.slow
def test_one_batch_at_a_time_ends_with_the_unbroken_answer(search, options, file, short_batches):
    data = X[:, :32] if "memory_limit" in options else X[:, :18]
    expected = answers(search(data, **options | {"memory_limit": None}))
    for n_runs in range(1, 2000):
        outcome = search(data, checkpoint=file, time_limit=0, n_threads=1 + (n_runs % 7 == 0), **options)
        if is_finished(outcome):
            break
    assert n_runs > 2
    assert answers(outcome) == expected
    assert os.listdir(file.parent) == [file.name]


@pytest.mark.parametrize("name", ["path", "components"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_work_done_on_unfinished_neighbours_leaves_no_trace(name, seed, file, short_batches, monkeypatch):
    """Every problem gets one batch in turn, as when a time limit is shared out."""
    data, search, run = noise(30, seed)[0], SEARCHES[name], monitor.Monitor.run
    expected = answers(search(data))
    monkeypatch.setattr(monitor.Monitor, "run", lambda *given: run(*given[:4], 0.0))
    for n_runs in itertools.count(1):
        outcome = search(data, checkpoint=file, time_limit=1e6, callback=stop_at(9))
        if is_finished(outcome) or n_runs == 500:
            break
    assert answers(outcome) == expected
    assert len(json.loads(file.read_text())["content"]["problems"]) == len(expected)


def interrupted_at(line_number, call, traced):
    """Make the call with Ctrl-C at this line of the driver's. Returns how many lines it came to."""
    folders = tuple(str(Path(sspca.__file__).with_name(name)) + os.sep for name in ("api", "solver"))
    lines = itertools.count(1)

    def trace(frame, event, _):
        file = frame.f_code.co_filename
        # A traced exception can skip a `with` block's exit, as no real signal does.
        if not file.startswith(folders) or frame.f_code.co_name in ("_write", "reading"):
            return None
        traced.add(Path(file).parent.name)
        if event == "line" and next(lines) == line_number:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        pass
    finally:
        sys.settrace(before)
    return next(lines)


@each_search
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.slow
def test_ctrl_c_at_any_line_leaves_a_checkpoint_that_resumes(search, file, short_batches):
    def call():
        return search(X[:, :20], checkpoint=file, n_threads=1)

    traced = set()
    n_lines, expected = interrupted_at(0, call, traced), answers(search(X[:, :20]))
    assert traced >= {"api", "solver", "engines", "search", "run"}
    for line_number in np.random.default_rng(0).integers(1, n_lines, 8):
        file.unlink()
        interrupted_at(line_number, call, traced)
        assert answers(call()) == expected, line_number


KILLER = """
import os, random, signal, sys, time
import sspca
from sspca.solver.run import batches, monitor
from tests.calls import SEARCHES, answers, noise

X, search, file = noise(30)[0], SEARCHES[sys.argv[1]], sys.argv[2]
expected = answers(search(X, n_threads=1))
# Many batches, and a save after each, so that most kills land in one.
usual, monitor.SAVE_SECONDS = batches.Pace.__init__, 0
batches.Pace.__init__ = lambda self, least, first=None, most=2**40: usual(self, least, first, min(most, 20))
rng = random.Random(0)
for n_kills in range(2000):
    child = os.fork()
    if child == 0:
        # Counted in CPU time, so that a busy machine gets as far as an idle one.
        signal.signal(signal.SIGPROF, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
        signal.setitimer(signal.ITIMER_PROF, rng.uniform(0.002, 0.006) * (1 + n_kills))
        os._exit(answers(search(X, checkpoint=file, n_threads=rng.choice([1, 1, 2, 3]))) != expected)
    rng.random()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code != -signal.SIGKILL:
        break
print(code, n_kills)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize("name", ["fit", "path", "components"])
@pytest.mark.slow
def test_kill_9_at_random_moments(name, tmp_path, python):
    code, n_kills = map(int, python(KILLER, name, tmp_path / "run.json").split())
    assert code == 0
    assert n_kills > 0
    assert os.listdir(tmp_path) == ["run.json"]


@each_search
def test_a_finished_checkpoint_answers_without_searching(search, file, monkeypatch):
    first = search(X, checkpoint=file)
    monkeypatch.setattr(sspca.input.Covariance, "dense", None)
    again = search(np.asfortranarray(X), checkpoint=str(file), time_limit=0)
    assert answers(again) == answers(first)
    assert [result.history for result in results_of(again)] == [result.history for result in results_of(first)]
    assert results_of(again)[-1].elapsed > results_of(first)[-1].history[-1].time


@each_search
def test_a_proof_resumes_with_its_bound(search, file, short_batches):
    data = X[:, :20]

    def stop_once_bounded(result):
        if result.gap < 0.5:
            raise StopIteration

    first = results_of(search(data, prove=True, checkpoint=file, callback=stop_once_bounded))
    resumed = results_of(search(data, prove=True, checkpoint=file))
    assert resumed[0].upper_bound <= first[0].upper_bound
    assert {result.status for result in resumed} == {"optimal"}
    unbroken = results_of(search(data, prove=True))
    assert [result.variance for result in resumed] == pytest.approx([result.variance for result in unbroken], rel=1e-6)


@each_search
def test_auto_goes_on_where_it_stopped(search, file, short_batches):
    options = {"kstar": "auto", "time_limit": 1e6, "checkpoint": file}
    runs = [results_of(search(X, callback=stop_at(12), **options)) for _ in range(3)]
    reached = [max((result.kstar, result.n_seeds) for result in results) for results in runs]
    assert reached[0] < reached[1] < reached[2]


def exact_matrix():
    """Integers from integer arithmetic: the same on every machine, whatever NumPy's generators become."""
    data = np.array([[pow(5, 40 * row + column + 7, 10007) % 9 - 4 for column in range(40)] for row in range(25)])
    return data.T @ data


def test_a_format_1_file_still_resumes(file):
    shutil.copy(FORMAT_1, file)
    stored = json.loads(file.read_text())["content"]["problems"]["fit"]["cursor"]
    assert 0 < int(stored["position"], 16) < int(stored["end"], 16)
    seen = []
    resumed = sspca.fit(exact_matrix(), 7, 3, covariance=True, checkpoint=file, callback=seen.append)
    assert answers(resumed) == answers(sspca.fit(exact_matrix(), 7, 3, covariance=True))
    assert resumed.history[0].time == json.loads(FORMAT_1.read_text())["content"]["problems"]["fit"]["history"][0][0]
    assert all(partial.n_seeds > int(stored["position"], 16) for partial in seen)


def test_an_unwritable_path_fails_before_any_work(tmp_path):
    seen = []
    with pytest.raises(FileNotFoundError, match="Cannot write the checkpoint"):
        sspca.fit(X, 4, checkpoint=tmp_path / "missing" / "run.json", callback=seen.append)
    with pytest.raises(ValueError, match="is not a file"):
        sspca.fit(X, 4, checkpoint=tmp_path, callback=seen.append)
    assert not seen


def test_a_full_disk_warns_once_and_keeps_the_last_good_file(file, short_batches, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    expected = answers(sspca.fit(X, 6, 2))
    monkeypatch.setattr(monitor, "SAVE_SECONDS", 0)
    with monkeypatch.context() as disk, pytest.warns(RuntimeWarning, match="No space left.*goes on") as warned:
        result = sspca.fit(X, 6, 2, checkpoint=file, callback=lambda r: r.n_seeds and disk.setattr(os, "fsync", full))
    assert len(warned) == 1
    assert answers(result) == expected
    assert os.listdir(file.parent) == [file.name]
    resumed = sspca.fit(X, 6, 2, checkpoint=file, time_limit=0)
    assert 0 < resumed.n_seeds < resumed.n_seeds_total


def test_an_error_in_the_callback_still_saves(file, short_batches):
    with pytest.raises(ZeroDivisionError):
        sspca.fit(X, 6, 2, checkpoint=file, callback=lambda result: 1 / (result.n_seeds < 500))
    assert sspca.fit(X, 6, 2, checkpoint=file, time_limit=0).n_seeds > 500


def test_a_run_too_short_to_move_the_checkpoint_says_so(file, monkeypatch):
    monkeypatch.setattr(monitor, "_GRACE_SECONDS", 0.0)
    with pytest.warns(RuntimeWarning, match="longer time_limit"):
        sspca.fit(X, 6, checkpoint=file, time_limit=0, memory_limit=10_000)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_stays_a_link(file):
    link = file.with_name("link [1].json")
    link.symlink_to(file)
    sspca.fit(X, 4, checkpoint=link)
    assert link.is_symlink()
    assert json.loads(file.read_text())["format"] == checkpoint.FORMAT
