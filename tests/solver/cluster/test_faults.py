"""Workers and schedulers that come late, die, or are unfit. Each test has processes of its own."""

import json
import pickle
import threading
import time

import numpy as np
import pytest

import sspca
from sspca.solver.cluster import roster, runs
from sspca.solver.cluster.provers import RemoteProvers
from tests import matrices

pytest.importorskip("distributed")

import dask
import psutil

from tests.solver.cluster.processes import wait_until

X = sspca.spiked.sample(80, 60, 6, 0.5, rng=0)[0]
N_SEEDS = 34_220
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The Dask cluster at")]


@pytest.fixture
def cluster(no_workers, runs_of, monkeypatch):
    monkeypatch.setattr(roster, "_POLL_SECONDS", 0.05)
    runs_of(1500)
    return no_workers


@pytest.fixture
def search(cluster, tmp_path, monkeypatch):
    """Search, and do each event once the position has passed its seed. No seed may be lost or counted twice."""
    settled, settle = [], runs.Ledger.settle
    monkeypatch.setattr(runs.Ledger, "settle", lambda self, *run: (settled.append(run), settle(self, *run)))

    def run(events):
        result = fit(cluster.client, events, checkpoint=tmp_path / "cluster.json")
        local = fit(None, {}, checkpoint=tmp_path / "local.json")
        assert not events
        assert sorted(seed for first, done in settled for seed in range(first, first + done)) == list(range(N_SEEDS))
        assert (result.status, result.n_seeds, result.variance) == ("complete", N_SEEDS, local.variance)
        assert cursor(tmp_path / "cluster.json") == cursor(tmp_path / "local.json")
        wait_until(lambda: not cluster.leftovers())

    return run


def fit(client, events, **options):
    def callback(result):
        if events and result.n_seeds >= min(events):
            events.pop(min(events))()

    return sspca.fit(X, 6, 3, client=client, callback=callback, **({"time_limit": 100} | options))


def cursor(file):
    return json.loads(file.read_text())["content"]["problems"]["fit"]["cursor"]


def holder_of_the_scattered_matrix(cluster):
    wait_until(lambda: all(cluster.seen("matrix").values()))
    transfers = cluster.client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)
    return min(transfers, key=transfers.get)


def test_kill_9_of_the_worker_that_got_the_matrix_first_and_a_late_worker(cluster, search):
    cluster.add_worker()
    cluster.add_worker()
    search({1: lambda: cluster.kill(holder_of_the_scattered_matrix(cluster)), 5000: cluster.add_worker})
    assert list(cluster.seen("matrix").values()) == [[60], [60]]
    assert all(cluster.seen("run").values())


def test_all_workers_are_replaced_twice(cluster, search):
    def replace():
        cluster.kill(*cluster.workers)
        cluster.add_worker()
        cluster.add_worker(nthreads=2)

    replace()
    search({1: replace, 18_000: replace})
    assert all(len(received) <= 1 for received in cluster.seen("matrix").values())


def test_a_worker_comes_back_at_the_same_address(cluster, search):
    address = cluster.add_worker()

    def restart():
        cluster.kill(address)
        wait_until(lambda: not cluster.client.nthreads())
        assert cluster.add_worker(port=int(address.rpartition(":")[2])) == address

    search({1: restart})


def test_a_worker_can_retire(cluster, search):
    cluster.add_worker()
    cluster.add_worker()
    search({1: lambda: cluster.client.retire_workers([holder_of_the_scattered_matrix(cluster)])})
    assert list(cluster.seen("matrix").values()) == [[60]]


def test_the_search_waits_for_its_first_worker_and_shows_demand(cluster, search):
    def add_on_demand():
        wait_until(lambda: cluster.client.sync(cluster.client.scheduler.adaptive_target) > 0)
        cluster.add_worker()

    adder = threading.Thread(target=add_on_demand)
    adder.start()
    with pytest.warns(RuntimeWarning, match="has no workers"):
        search({})
    adder.join()


def test_no_workers_gives_one_notice_and_the_time_limit_holds(cluster):
    with pytest.warns(RuntimeWarning, match="has no workers") as notices:
        result = sspca.fit(X, 6, 3, time_limit=1, client=cluster.client)
    assert (len(notices), result.status, result.n_seeds) == (1, "time_limit", 0)
    assert result.variance >= sspca.fit(X, 6, 1, criterion="signed", greedy="iterative", refine=False).variance
    wait_until(lambda: not cluster.leftovers())


def test_a_lost_scheduler_gives_the_best_so_far_and_a_checkpoint_to_resume(cluster, tmp_path):
    cluster.add_worker()
    file = tmp_path / "run.json"
    with pytest.raises(ConnectionError, match=f"Lost the Dask scheduler at {cluster.address}") as caught:
        fit(cluster.client, {1: cluster.kill_scheduler}, checkpoint=file)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert result.status == "interrupted"
    assert 0 < result.n_seeds == int(cursor(file)["position"], 16) < N_SEEDS
    resumed = sspca.fit(X, 6, 3, checkpoint=file)
    assert (resumed.n_seeds, resumed.variance) == (N_SEEDS, sspca.fit(X, 6, 3).variance)


def test_a_frozen_scheduler_holds_up_neither_the_clock_nor_the_call(cluster):
    scheduler = psutil.Process(cluster.scheduler.pid)
    scheduler.suspend()
    try:
        assert sspca.fit(X, 6, 3, time_limit=0.3, client=cluster.client).status == "time_limit"
        with (
            dask.config.set({"distributed.comm.timeouts.connect": "100ms"}),
            pytest.raises(ConnectionError, match="Lost the Dask scheduler") as caught,
        ):
            sspca.path(X, [4, 5], 3, client=cluster.client)
        assert [len(result.support) for result in caught.value.result] == [4, 5]
    finally:
        scheduler.resume()


@pytest.mark.parametrize(
    ("worker", "cause"),
    [
        ({"fault": "missing"}, "worker at {} cannot run the search: it cannot import sspca"),
        ({"fault": "version"}, f"worker at {{}} .* it has sspca 0.0.1, and this machine has {sspca.__version__}"),
        ({"fault": "source"}, "worker at {} .* built from other source"),
        ({"fault": "raises"}, "cannot run the search: MemoryError: none is left"),
    ],
)
def test_an_unfit_worker_gets_a_clear_error(cluster, worker, cause):
    address = cluster.add_worker(**worker)
    with pytest.raises(ConnectionError, match=cause.format(address)) as caught:
        fit(cluster.client, {})
    assert len(caught.value.result.support) == 6
    wait_until(lambda: not cluster.leftovers())


def test_an_unfit_worker_that_joins_late_loses_nothing(cluster):
    cluster.add_worker()
    with pytest.raises(ConnectionError, match="cannot import sspca") as caught:
        fit(cluster.client, {1: lambda: (cluster.add_worker("missing"), time.sleep(0.1))})
    assert caught.value.result.n_seeds > 0


def test_a_worker_with_too_little_memory_is_not_sent_the_matrix(cluster, monkeypatch):
    monkeypatch.setattr(roster.worker, "MATRIX_SHARE", 1e-6)  # A matrix that is truly too large would be slow to make.
    address = cluster.add_worker(memory_limit=2**30)
    with pytest.raises(ConnectionError, match=f"worker at {address} may use 1.07 GB of memory, and needs"):
        fit(cluster.client, {})
    assert cluster.seen("matrix") == {address: []}


def test_seeds_that_kill_every_worker_are_not_tried_for_ever(cluster):
    def restart(_):
        if not any(process.is_alive() for process in cluster.workers.values()):
            cluster.add_worker("crashes")

    with pytest.raises(ConnectionError, match="lost 5 times in a row with no work done"):
        sspca.fit(X, 6, 3, time_limit=100, callback=restart, client=cluster.client)


def test_a_killed_worker_loses_no_subtree(cluster, proof_on_workers, monkeypatch):
    """The proof starts from a poor answer, and without the looser attempts only the workers can improve it."""
    S, lost = matrices.noise(np.random.default_rng(1), 60), []
    send, take_back = RemoteProvers._send, RemoteProvers._take_back

    def send_and_kill(self, sent_runs):
        send(self, sent_runs)
        if self._state[2] and not lost:
            lost.append(None)
            cluster.kill(next(iter(cluster.client.nthreads())))
            cluster.add_worker()

    def first_reply_is_lost(self, job, reply):
        lost.append(reply)
        take_back(self, job, reply if len(lost) > 2 else None)

    monkeypatch.setattr(RemoteProvers, "_send", send_and_kill)
    monkeypatch.setattr(RemoteProvers, "_take_back", first_reply_is_lost)
    cluster.add_worker()
    result = sspca.fit(S, 4, 0, covariance=True, refine=False, prove=True, client=cluster.client, time_limit=100)
    assert (result.status, len(lost) > 2) == ("optimal", True)
    assert result.variance == pytest.approx(sspca.fit(S, 4, 4, covariance=True, refine=False).variance, rel=1e-6)
    assert len({moment.variance for moment in result.history}) > 1
    wait_until(lambda: not cluster.leftovers())
