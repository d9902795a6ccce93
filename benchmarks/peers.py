"""abess, the strongest peer that pip installs (`pip install ".[bench]"`)."""

from __future__ import annotations

import numpy as np
from abess.decomposition import SparsePCA
from threadpoolctl import threadpool_limits

from benchmarks import timing


def abess_seconds(sigma: np.ndarray, k: int) -> float:
    """On one thread. abess refuses a singular matrix, so it gets a ridge that changes no ranking."""
    ridged = sigma + 1e-8 * np.trace(sigma) / len(sigma) * np.eye(len(sigma))
    with threadpool_limits(1):
        return timing.seconds(lambda: SparsePCA(support_size=k).fit(Sigma=ridged))
