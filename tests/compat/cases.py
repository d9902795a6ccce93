"""The calls whose stored state every later release must open. Add cases; never change one that a release has stored."""

import numpy as np

import sspca


def samples(n, p):
    """Integers from integer arithmetic, the same on every machine. Six columns share a factor."""
    X = np.array([[pow(5, p * row + column + 7, 1_000_003) % 19 - 9 for column in range(p)] for row in range(n)])
    X[:, 3:21:3] += X[:, :1]
    return X.astype(float)


def frame():
    import pandas as pd

    return pd.DataFrame(samples(30, 24), columns=[f"gene {j}" for j in range(24)])


# Each takes the options that may differ between the calls on one checkpoint.
CHECKPOINTED = {
    "dense": lambda **watch: sspca.fit(samples(60, 150), 7, 3, **watch),
    "unrefined": lambda **watch: sspca.fit(samples(60, 150), 7, 3, refine=False, **watch),
    "wide": lambda **watch: sspca.fit(samples(12, 1500), 6, memory_limit=4e6, **watch),
    "wide_unrefined": lambda **watch: sspca.fit(samples(12, 1500), 6, refine=False, memory_limit=4e6, **watch),
    "path": lambda **watch: sspca.path(samples(60, 150), [7, 2, 4], 3, standardize=True, **watch),
    "components": lambda **watch: sspca.fit_components(samples(60, 150), [6, 5, 4], 3, **watch),
    "disjoint": lambda **watch: sspca.fit_components(samples(60, 150), [6, 5, 4], 3, disjoint=True, **watch),
    "wide_components": lambda **watch: sspca.fit_components(samples(12, 1500), [6, 4], memory_limit=4e6, **watch),
    "proof": lambda **watch: sspca.fit(samples(60, 150)[:, 21:], 6, prove=True, **watch),
    "constrained": lambda **watch: sspca.fit(
        samples(60, 150), 7, 3, include=[40], exclude=[3], nonnegative=True, **watch
    ),
    "orthogonal": lambda **watch: sspca.fit_components(samples(60, 150), [6, 4], 3, orthogonal=True, **watch),
}

# These are stored at every stage of their search, whose state differs most from one release to the next.
STAGED = {
    "default": lambda **watch: sspca.fit(samples(60, 150), 7, **watch),
    "large": lambda **watch: sspca.fit(samples(12, 1500), 90, **watch),
    "sizes": lambda **watch: sspca.path(samples(60, 40), [5, 3], **watch),
    "several": lambda **watch: sspca.fit_components(samples(12, 1500), [6, 4, 4], **watch),
}

PICKLED = {
    "result": lambda: sspca.fit(frame(), 5, standardize=True, prove=True),
    "components": lambda: sspca.fit_components(frame(), [5, 3]),
    "estimator": lambda: sspca.SSPCA(2, [5, 3], standardize=True).fit(frame()),
    "result_with_gaps": lambda: sspca.fit(frame().replace(7.0, np.nan), 5, missing="mean", include=["gene 9"]),
    "orthogonal_components": lambda: sspca.fit_components(frame(), [5, 3], orthogonal=True),
}


def answers(outcome):
    """What a call, or a fitted estimator, found."""
    results = getattr(outcome, "results_", getattr(outcome, "results", outcome))
    return [
        {"support": result.support.tolist(), "variance": result.variance, "status": str(result.status)}
        for result in (results if isinstance(results, list | tuple) else [results])
    ]
