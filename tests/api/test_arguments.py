import math

import numpy as np
import pytest

import sspca
from tests.calls import SEARCHES, answers, noise

X = noise(12)[0]

BAD_OPTIONS = [
    ("kstar", [-1, 1.0, True, "best", [1]], "an integer"),
    ("criterion", ["L1", None, ["l1"]], "one of 'l1', 'avg', 'lambda1', 'signed'"),
    ("greedy", ["lazy", True], "one of 'bulk', 'iterative'"),
    ("n_threads", [0, -2, 1025, 100_000, 2.0, True, "2"], "an integer from 1 to 1024"),
    ("time_limit", [-1, math.nan, "10", True], "a number, zero or more"),
    ("memory_limit", [0, -1, math.nan, "2GB"], "a positive number"),
    ("tol", [0, -1e-3, math.nan, None], "a positive number"),
    ("tol", [math.inf], "finite"),
    ("callback", [3, "print"], "a function"),
    ("checkpoint", [True, 3, ""], "the path of a file"),
    *((name, ["no", 2, X], "True or False") for name in ("covariance", "center", "standardize", "refine", "prove")),
    ("progress", ["no"], "True or False"),
]


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize(("name", "values", "must_be"), BAD_OPTIONS, ids=[case[0] for case in BAD_OPTIONS])
def test_a_bad_option_is_named_before_the_data_are_read(search, name, values, must_be):
    for value in values:
        with pytest.raises((ValueError, TypeError), match=f"^{name} must be {must_be}"):
            search("no data at all", **{name: value})


@pytest.mark.parametrize("k", [0, -1, 13, 10**30, 2.5, 3.0, True, "3", None, [3]])
def test_a_bad_k(k):
    for call in (lambda: sspca.fit(X, k), lambda: sspca.complete_seed(X, [], k), lambda: sspca.path(X, [2, k])):
        with pytest.raises(ValueError, match=r"k (in ks )?must be an integer from 1 to the number of variables"):
            call()


def test_a_value_of_the_wrong_kind_is_also_a_type_error():
    with pytest.raises(TypeError, match="k must be an integer"):
        sspca.fit(X, 2.5)


def test_kstar_above_k():
    with pytest.raises(ValueError, match=r"kstar must be an integer from 0 to k \(3\)"):
        sspca.fit(X, 3, 4)


@pytest.mark.parametrize("time_limit", [None, math.inf])
def test_auto_needs_a_time_limit(time_limit):
    with pytest.raises(ValueError, match="needs a time_limit"):
        sspca.fit(X, 3, "auto", time_limit=time_limit)


@pytest.mark.parametrize("function", [sspca.path, sspca.fit_components])
def test_bad_sizes_and_unknown_keywords(function):
    for ks in (3, "35", b"35", [], np.ones((2, 2), int), None):
        with pytest.raises(ValueError, match=r"^ks must"):
            function(X, ks)
    with pytest.raises(TypeError, match=f"{function.__name__}\\(\\) got an unexpected keyword argument 'n_jobs'"):
        function(X, [2], n_jobs=2)


def test_numpy_scalars_and_any_iterable_of_sizes():
    numpy_kinds = {"n_threads": np.int64(2), "refine": np.True_, "time_limit": np.float32(1e6), "tol": np.float64(0.1)}
    result = sspca.fit(X, np.uint8(4), np.int32(2), criterion=np.str_("l1"), memory_limit=math.inf, **numpy_kinds)
    assert answers(result) == answers(sspca.fit(X, 4, 2, time_limit=10**400))
    for ks in (range(2, 5), np.arange(2, 5), iter((2, 3, 4))):
        assert answers(sspca.path(X, ks)) == answers(sspca.path(X, [2, 3, 4]))


def stop(_):
    raise StopIteration


@pytest.mark.parametrize("function", [sspca.fit, sspca.path, sspca.fit_components])
def test_too_many_seeds_are_refused_unless_the_run_can_be_stopped(function):
    wide, k = noise(1000, n=5)[0], 8 if function is sspca.fit else [2, 8]
    for options in ({}, {"time_limit": math.inf}, {"progress": True}):
        with pytest.raises(ValueError, match=r"2\.4e\+19 seeds.*smaller kstar.*time_limit"):
            function(wide, k, 8, **options)
    assert "stopped" in repr(function(wide, k, 8, callback=stop))


def test_a_count_of_seeds_too_large_for_a_float():
    with pytest.raises(ValueError, match=r"2\.0e\+600 seeds"):
        sspca.fit(noise(2000, n=3)[0], 1000, 1000)


@pytest.mark.parametrize(
    ("seed", "message"),
    [
        ([12], "from 0 to 11"),
        ([-1], "from 0 to 11"),
        ([1.0], "must be an integer"),
        ([True, False], "must be an integer"),
        ([2, 2], "distinct"),
        ([0, 1, 2, 3], "at most k = 3"),
        (["a"], "have no names"),
    ],
)
def test_a_bad_seed(seed, message):
    with pytest.raises(ValueError, match=message):
        sspca.complete_seed(X, seed, 3)


def test_a_seed_name_that_no_column_has():
    frame = pytest.importorskip("pandas").DataFrame(X[:, :3], columns=list("abc"))
    with pytest.raises(ValueError, match="'z', but no columns"):
        sspca.complete_seed(frame, ["z"], 2)
