"""The search on a healthy cluster: two worker processes, one of them with two threads."""

import functools
import itertools
import json
import math
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import sspca
from sspca.input import samples
from sspca.solver.cluster import engine, runs, worker
from sspca.solver.cluster.provers import RemoteProvers
from sspca.solver.engines.sample_space import SampleSpaceEngine
from sspca.solver.engines.whole import WholeEngine
from tests import matrices, wide
from tests.calls import answers
from tests.solver.work import work_of

distributed = pytest.importorskip("distributed")

from tests.solver.cluster.processes import seen_here, wait_until  # noqa: E402

X = sspca.spiked.sample(80, 60, 6, 0.5, rng=0)[0]
ENDLESS = {"X": sspca.spiked.sample(100, 300, 10, 0.5, rng=1)[0], "k": 10, "kstar": 6}

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(two_workers):
    """However a test's calls end, they must leave nothing behind."""
    two_workers.client.run(lambda: seen_here().clear())
    yield two_workers
    wait_until(lambda: not two_workers.leftovers())


@pytest.fixture
def short_runs(runs_of):
    runs_of(2000)


def facts(result):
    return result.support.tolist(), result.variance, result.loadings.tolist(), result.n_seeds, result.status


def stop_after(n_seeds, error=StopIteration):
    def callback(result):
        if result.n_seeds >= n_seeds:
            raise error

    return callback


def jobs(cluster):
    return [job for them in cluster.seen("run").values() for job in them]


@pytest.mark.parametrize(
    ("kstar", "options"),
    [
        (1, {}),
        (3, {"refine": False}),
        (2, {"criterion": "signed", "greedy": "iterative"}),
        (2, {"criterion": "lambda1", "refine": False, "standardize": True}),
        (2, {"criterion": "avg", "prove": True}),
    ],
)
def test_the_answer_is_the_local_one_and_the_workers_do_every_seed(cluster, kstar, options):
    result = sspca.fit(X, 5, kstar, client=cluster.client, **options)
    assert facts(result) == facts(sspca.fit(X, 5, kstar, **options))
    assert sum(done for _, done in jobs(cluster)) == math.comb(60, kstar)


@pytest.mark.parametrize("constraints", [{"include": [4, 9], "exclude": [0]}, {"nonnegative": True, "prove": True}])
def test_constraints_hold_on_the_workers(cluster, constraints):
    result = sspca.fit(X, 5, 2, client=cluster.client, **constraints)
    assert facts(result) == facts(sspca.fit(X, 5, 2, **constraints))
    assert sum(done for _, done in jobs(cluster)) == math.comb(57 if "include" in constraints else 60, 2)


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("kind", ["factors", "unequal", "duplicated"])
def test_workers_sift_a_wide_search_with_included_variables(cluster, kind, refine, monkeypatch):
    take_in, sizes = SampleSpaceEngine.take_in, set()
    monkeypatch.setattr(SampleSpaceEngine, "take_in", lambda *given: sizes.add(given[1].k) or take_in(*given))
    data = wide.KINDS[kind](np.random.default_rng(0), 60, 900)
    call = functools.partial(sspca.path, data, [3, 5, 12], include=[7, 400], refine=refine)
    assert list(map(facts, call(client=cluster.client))) == list(map(facts, call()))
    assert sizes == {5, 12}  # With k = 3 one place is free, which leaves nothing to sift.


def test_workers_send_back_the_partners_that_later_components_start_from(cluster, monkeypatch):
    data = wide.factors(np.random.default_rng(0), 60, 900)
    call = functools.partial(sspca.fit_components, data, [8, 6, 8], standardize=True)
    expected = answers(call())
    monkeypatch.setattr(SampleSpaceEngine, "find_partners", None)
    found, work = work_of(lambda: call(client=cluster.client))
    assert answers(found) == expected
    assert (work["seeds"], work["multiplied_seeds"]) == (900, 0)


def test_orthogonal_components_are_the_local_ones(cluster):
    found = sspca.fit_components(X, [4, 4], orthogonal=True, prove=True, client=cluster.client)
    assert answers(found) == answers(sspca.fit_components(X, [4, 4], orthogonal=True, prove=True))
    assert jobs(cluster)


@pytest.mark.parametrize("kind", [matrices.ties, matrices.near_ties, matrices.indefinite, matrices.wild])
def test_awkward_matrices_leave_the_same_pool(cluster, short_runs, tmp_path, kind):
    S = kind(np.random.default_rng(0), 40)
    cursors = []
    for client in (cluster.client, None):
        file = tmp_path / f"{len(cursors)}.json"
        sspca.fit(S, 6, 3, covariance=True, client=client, checkpoint=file)
        cursors.append(json.loads(file.read_text())["content"]["problems"]["fit"]["cursor"])
    assert len(cursors[0]["pool"]) > 1
    assert cursors[0] == cursors[1]


def test_the_digest_covers_every_python_file_and_the_core(monkeypatch):
    covered = set(worker.source_files())
    loaded = [module for name, module in sys.modules.items() if name.startswith("sspca.") and "_core" not in name]
    assert covered >= {Path(module.__file__) for module in loaded}
    before = worker.source_digest.__wrapped__()
    monkeypatch.setattr(worker.native, "SOURCE_DIGEST", worker.native.SOURCE_DIGEST + 1)
    assert worker.source_digest.__wrapped__() != before


def test_values_from_another_machine_are_taken_again_here(cluster, monkeypatch):
    take_in, taken = WholeEngine.take_in, []

    def rounded_otherwise(self, problem, found, pool):
        taken.append(found)
        return take_in(self, problem, (np.nextafter(found[0], np.inf), found[1]), pool)

    monkeypatch.setattr(WholeEngine, "take_in", rounded_otherwise)
    assert facts(sspca.fit(X, 5, 2, refine=False, client=cluster.client)) == facts(sspca.fit(X, 5, 2, refine=False))
    assert taken


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("kind", ["unequal", "very sparse"])
def test_workers_sift_the_seeds_of_wide_data(kind, standardize, refine, cluster, monkeypatch):
    take_in, taken = SampleSpaceEngine.take_in, []
    monkeypatch.setattr(SampleSpaceEngine, "take_in", lambda *given: taken.append(1) or take_in(*given))
    monkeypatch.setattr(samples, "_SMALL_COPY", 0)
    data, options = wide.KINDS[kind](np.random.default_rng(0), 40, 900), {"standardize": standardize, "refine": refine}
    spread = sspca.fit_components(data, [6, 4], client=cluster.client, **options)
    assert answers(spread) == answers(sspca.fit_components(data, [6, 4], **options))
    assert taken


def test_a_path_sends_and_prepares_the_matrix_once_despite_replica_reduction(cluster, short_runs):
    def transfers():
        return cluster.client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)

    before, reductions = transfers(), itertools.count()
    results = sspca.path(
        X, [4, 5], 3, client=cluster.client, callback=lambda _: next(reductions) % 4 or cluster.client.amm.run_once()
    )
    assert list(map(facts, results)) == list(map(facts, sspca.path(X, [4, 5], 3)))
    assert list(cluster.seen("matrix").values()) == [[60], [60]]
    assert list(cluster.seen("table").values()) == [["Int8Copy"], ["Int8Copy"]]
    # One worker has it from the client, and the other from that one.
    assert sorted(count - before[address] for address, count in transfers().items()) == [0, 1]


@pytest.mark.parametrize("disjoint", [False, True])
def test_components_send_each_deflated_matrix_once(cluster, disjoint):
    found = sspca.fit_components(X, [5, 4, 3], 2, disjoint=disjoint, client=cluster.client)
    local = sspca.fit_components(X, [5, 4, 3], 2, disjoint=disjoint)
    assert list(map(facts, found.results)) == list(map(facts, local.results))
    received = cluster.seen("matrix").values()
    assert max(map(len, received)) <= 3 <= sum(map(len, received))
    assert set().union(*received) == ({60, 55, 51} if disjoint else {60})


def test_auto_goes_through_every_size_on_one_matrix(cluster):
    result = sspca.fit(X[:, :20], 4, "auto", time_limit=60, client=cluster.client)
    assert facts(result) == facts(sspca.fit(X[:, :20], 4, "auto", time_limit=60))
    assert result.status == "optimal"
    assert {job.kstar for job, _ in jobs(cluster)} >= {2, 3, 4}
    assert max(map(len, cluster.seen("matrix").values())) == 1


def test_tasks_are_bounded_and_carry_the_threshold(cluster, short_runs):
    n_tasks = []

    def watch(result):
        keys = cluster.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))
        n_tasks.append(sum("seeds" in key for key in keys))
        stop_after(60_000)(result)

    result = sspca.fit(**ENDLESS, refine=False, client=cluster.client, callback=watch)
    assert result.status == "stopped"
    assert 0 < max(n_tasks) <= 2 * 3 * runs.RUNS_PER_THREAD  # The scheduler hears of a release a little late.
    thresholds = [job.threshold for job, _ in sorted(jobs(cluster), key=lambda event: event[0].first)]
    assert thresholds[0] == -math.inf
    assert result.history[0].variance - 1e-9 < thresholds[-1] <= result.variance


def test_a_run_that_is_too_long_is_cut_and_its_rest_sent_again(cluster, runs_of, monkeypatch):
    runs_of(10**9)
    monkeypatch.setattr(engine, "run_seconds", lambda *_: -1.0)
    result = sspca.fit(X, 6, 3, refine=False, client=cluster.client)
    assert facts(result) == facts(sspca.fit(X, 6, 3, refine=False))
    assert any(done < job.n_seeds for job, done in jobs(cluster))
    assert sum(done for _, done in jobs(cluster)) == result.n_seeds_total


def test_the_time_limit_holds_and_the_bar_counts_seeds(cluster, capsys):
    result = sspca.fit(**ENDLESS, refine=False, time_limit=3, progress=True, client=cluster.client)
    assert result.status == "time_limit"
    assert 0 < result.n_seeds <= sum(done for _, done in jobs(cluster))
    assert "kstar=6" in capsys.readouterr().err


@pytest.mark.parametrize(("error", "raised"), [(KeyboardInterrupt, sspca.Interrupted), (KeyError, KeyError)])
def test_hour_long_runs_fill_every_thread_and_an_exception_stops_them(cluster, runs_of, monkeypatch, error, raised):
    runs_of(10**10)
    monkeypatch.setattr(engine, "run_seconds", lambda *_: 3600.0)

    def raise_once_busy(_):
        running = cluster.client.run(lambda dask_worker: [task.key for task in dask_worker.state.executing])
        if sum("seeds" in key for keys in running.values() for key in keys) == 3:
            raise error

    with pytest.raises(raised):
        sspca.fit(**ENDLESS, callback=raise_once_busy, time_limit=30, client=cluster.client)
    wait_until(lambda: len(jobs(cluster)) >= 3)


def test_a_checkpoint_moves_between_a_laptop_and_a_cluster(cluster, short_runs, tmp_path):
    options = {"X": X, "k": 6, "kstar": 3, "checkpoint": tmp_path / "run.json"}
    first = sspca.fit(**options, client=cluster.client, callback=stop_after(1))
    second = sspca.fit(**options, callback=stop_after(first.n_seeds + 1))
    assert 0 < first.n_seeds < second.n_seeds < second.n_seeds_total
    wait_until(lambda: not cluster.leftovers())
    cluster.client.run(lambda: seen_here().clear())
    assert facts(sspca.fit(**options, client=cluster.client)) == facts(sspca.fit(X, 6, 3))
    assert sum(done for _, done in jobs(cluster)) == second.n_seeds_total - second.n_seeds


def test_two_calls_and_the_users_own_work_share_a_client(cluster, short_runs):
    theirs, results = cluster.client.submit(sum, [1, 2]), {}

    def fit(k):
        results[k] = sspca.fit(X + k, k, 3, client=cluster.client)

    threads = [threading.Thread(target=fit, args=(k,)) for k in (4, 5)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert [facts(results[k]) for k in (4, 5)] == [facts(sspca.fit(X + k, k, 3)) for k in (4, 5)]
    assert theirs.result() == 3
    theirs.release()


def test_a_caller_that_is_killed_leaves_nothing(cluster):
    caller = cluster.start_caller(**ENDLESS, time_limit=120)
    try:
        wait_until(lambda: jobs(cluster) and cluster.leftovers())
    finally:
        caller.kill()
        caller.join()


def test_a_matrix_that_is_not_held_whole_is_searched_here(cluster):
    wide = sspca.spiked.sample(400, 600, 4, 2.0, rng=0)[0]
    with pytest.warns(RuntimeWarning, match="cluster is not used.*600 variables"):
        result = sspca.fit(wide, 4, memory_limit=10**6, client=cluster.client)
    assert facts(result) == facts(sspca.fit(wide, 4, memory_limit=10**6))
    assert not jobs(cluster)
    with pytest.raises(MemoryError, match="kstar=2 needs the whole covariance"):
        sspca.fit(wide, 4, 2, memory_limit=10**6, client=cluster.client)


def test_a_client_closed_between_components_gives_those_found(cluster, eager_callback):
    client = distributed.Client(cluster.address, set_as_default=False)

    def close_after_the_seeds(result):
        if result.n_seeds == result.n_seeds_total:
            client.close()

    with pytest.raises(ConnectionError, match="Lost the Dask scheduler") as caught:
        sspca.fit_components(X, [5, 4], 2, client=client, callback=close_after_the_seeds)
    assert facts(caught.value.result.results[0]) == facts(sspca.fit(X, 5, 2))


def test_what_is_no_usable_client_is_refused(cluster):
    with pytest.raises(TypeError, match=r"client must be a dask\.distributed\.Client, got str"):
        sspca.fit(X, 5, client=cluster.address)
    closed = distributed.Client(cluster.address, set_as_default=False)
    closed.close()
    with pytest.raises(ValueError, match="client must be connected to a scheduler, but it is closed"):
        sspca.fit(X, 5, client=closed)


def test_an_unaligned_read_only_matrix_is_taken_as_it_is():
    S = np.cov(X.T)
    arrived = np.frombuffer(b"\0" + S.tobytes(), offset=1).reshape(S.shape)
    received = worker._Received(*worker.aligned((arrived, 7.0)))
    assert received.dense().flags.aligned
    assert (received.dense() == S).all()
    assert received.magnitude == 7.0


@pytest.mark.parametrize("kind", ["matrix", "samples"])
def test_workers_prove_and_find_a_better_answer(kind, cluster, proof_on_workers, monkeypatch):
    replies, take_back = [], RemoteProvers._take_back
    monkeypatch.setattr(RemoteProvers, "_take_back", lambda *given: replies.append(given[2]) or take_back(*given))
    data = np.random.default_rng(0).standard_normal((80, 70) if kind == "matrix" else (30, 300))
    result = sspca.fit(data, 5, 0, refine=False, prove=True, client=cluster.client, n_threads=1)
    assert result.status == "optimal"
    assert any(reply.witnesses for reply in replies)
    assert result.variance == pytest.approx(sspca.fit(data, 5, prove=True).variance, rel=1e-6)
