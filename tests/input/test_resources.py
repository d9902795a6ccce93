"""Memory, threads and Ctrl-C."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sspca.input import as_covariance, available_memory, format_bytes, memory, project, table, tiles
from tests.memory import peak_bytes


def covariance_of(X):
    return as_covariance(X, covariance=False, center=True, standardize=False, n_threads=1)


@pytest.mark.parametrize("shape", [(60_000, 50), (50, 60_000)])
def test_a_memory_map_is_never_copied(tmp_path, shape):
    np.save(tmp_path / "X.npy", np.random.default_rng(0).random(shape, dtype=np.float32))
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert peak_bytes(lambda: covariance_of(X).rows([3])) < 8 * X.size / 1.5
    assert peak_bytes(lambda: project(X, np.eye(1, shape[1]), None, None, None)) < 8 * X.size / 4


def test_very_sparse_data_stays_sparse_and_equals_the_dense_result():
    rng = np.random.default_rng(0)
    n, p = 100_000, 3000
    X = sparse.coo_array((rng.random(60_000), (rng.integers(n, size=60_000), rng.integers(p, size=60_000))), (n, p))
    X = sparse.hstack([sparse.coo_array(1e8 + rng.standard_normal((n, 1))), X]).tocsc()
    assert peak_bytes(lambda: covariance_of(X).rows(range(20))) < 8 * n * p / 50
    expected = np.cov(X[:, :6].toarray().T, bias=True)
    assert_allclose(covariance_of(X).submatrix(range(6)), expected, rtol=1e-7, atol=1e-15)


def test_transposing_in_blocks(monkeypatch):
    monkeypatch.setattr(table, "_ENTRIES_TO_TRANSPOSE", 10)
    X = np.random.default_rng(0).poisson(0.4, (50, 7))
    turned = table.transposed(sparse.csr_array(X))
    assert turned.has_canonical_format
    assert np.array_equal(turned.toarray(), X.T)


@pytest.mark.parametrize("shape", [(300, 1200), (3000, 100), (20, 1500)])
def test_the_stated_bytes_cover_what_is_used(shape):
    covariance = covariance_of(np.random.default_rng(0).random(shape))
    out = np.empty((96, shape[1]))
    assert peak_bytes(lambda: covariance.rows(range(96), out)) <= covariance.working_bytes
    stated = covariance.dense_bytes
    assert stated / 3 < peak_bytes(covariance.dense) <= stated


@pytest.mark.parametrize("n_threads", [1, 4])
def test_ctrl_c_drops_the_waiting_tasks_and_leaves_no_thread(n_threads):
    begun, before, buffer = [], threading.active_count(), np.getbufsize()

    def work(task):
        begun.append(task)
        if task >= 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tiles.run_all(work, range(1000), n_threads)
    assert len(begun) <= 5 + n_threads
    assert threading.active_count() == before
    assert np.getbufsize() == buffer


MEMINFO = {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:    5000 kB\n"}
V2 = {
    "proc/self/cgroup": "0::/jobs/one\n",
    "sys/fs/cgroup/jobs/one/memory.max": "max\n",
    "sys/fs/cgroup/jobs/memory.max": "1000\n",
    "sys/fs/cgroup/jobs/memory.current": "700\n",
    "sys/fs/cgroup/jobs/memory.stat": "anon 500\ninactive_file 150\nactive_file 50\n",
}
# In a container the group's path is the host's, and the mount point is the group itself.
V1 = {
    "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/abc\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n",
    "sys/fs/cgroup/memory/memory.usage_in_bytes": "900\n",
    "sys/fs/cgroup/memory/memory.stat": "inactive_file 1\ntotal_inactive_file 100\n",
}
UNLIMITED = {**V1, "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n"}


@pytest.mark.parametrize(("files", "expected"), [({}, 5_120_000), (V2, 500), (V1, 1200), (UNLIMITED, 5_120_000)])
def test_container_limits(tmp_path, files, expected):
    for name, text in {**MEMINFO, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory._linux_available(tmp_path) == expected


def test_available_memory_is_plausible():
    assert 10**7 < available_memory() < 10**15


@pytest.mark.parametrize(
    ("n", "text"),
    [(0, "0 bytes"), (999, "999 bytes"), (999_900, "1 MB"), (1_250_000, "1.25 MB"), (8 * 10**10, "80 GB")],
)
def test_format_bytes(n, text):
    assert format_bytes(n) == text
