"""Resamples on Dask workers in processes of their own, with a scheduler that has no sspca."""

import threading

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca.selection import cluster
from sspca.solver.cluster.errors import LostWorkError
from tests.calls import noise
from tests.selection.calls import CALLS, X, n_finished, numbers

pytest.importorskip("distributed")

from tests.solver.cluster.processes import wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def client(two_workers):
    yield two_workers.client
    wait_until(lambda: not two_workers.leftovers())


@pytest.mark.parametrize("data", [X, sparse.csr_array(np.where(X > 1, X, 0))], ids=["dense", "sparse"])
def test_the_workers_give_the_same_result(call, data, client, resamples):
    found = call(data, 7, client=client, standardize=True)
    assert not resamples
    assert numbers(found) == numbers(call(data, 7, standardize=True))


def test_rounds_of_sizes_and_a_fault_in_a_fold(client):
    assert numbers(sspca.choose_k(X, client=client)) == numbers(sspca.choose_k(X))
    with pytest.raises(ValueError, match="In the training samples of fold"):
        sspca.choose_k(np.eye(5, 2) * [1, 0], client=client)


def test_the_time_limit_frees_the_workers(client):
    """Each of these proofs would run for ever."""
    found = sspca.stability(noise(300, n=200)[0], 20, prove=True, client=client, time_limit=1)
    assert (found.status, found.n_resamples) == ("time_limit", 0)
    assert numbers(CALLS["stability"](X, client=client)) == numbers(CALLS["stability"](X))


def test_a_lost_worker_costs_nothing_but_time(no_workers):
    no_workers.add_worker("crashes after five resamples")

    def replace():
        wait_until(lambda: any("greeting" in key for key in no_workers.scheduled()))  # The call asks for a worker.
        no_workers.add_worker()

    helper = threading.Thread(target=replace)
    helper.start()
    with pytest.warns(RuntimeWarning, match="has no workers"):
        found = CALLS["stability"](X, 30, client=no_workers.client)
    helper.join()
    assert numbers(found) == numbers(CALLS["stability"](X, 30))


def test_with_no_worker_the_time_limit_still_holds(no_workers):
    with pytest.warns(RuntimeWarning, match="has no workers"):
        found = sspca.choose_k(X, client=no_workers.client, time_limit=1)
    assert (found.status, n_finished(found)) == ("time_limit", 1)


def test_a_worker_with_other_source_is_refused(no_workers):
    no_workers.add_worker("source")
    with pytest.raises(ConnectionError, match="built from other source") as caught:
        CALLS["permutation_test"](X, client=no_workers.client)
    assert caught.value.result.n_resamples == 0


def test_losses_without_end_are_given_up_on(client, monkeypatch):
    async def lost(*_):
        raise LostWorkError("gone")

    monkeypatch.setattr(cluster.ClusterRunner, "_attempt", lost)
    monkeypatch.setattr(cluster, "_PAUSE_SECONDS", 0.0)
    with pytest.raises(ConnectionError, match=r"lost 5 times in a row.*gone"):
        CALLS["stability"](X, client=client)
