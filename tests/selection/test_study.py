"""What the three calls share: data, options, threads, the clock, the bar, and their results' manners."""

import dataclasses
import itertools
import pickle
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import sspca
from sspca import native
from sspca.api.options import OPTIONS
from sspca.input.stored import StoredArray
from sspca.selection import placement, study
from sspca.solver.run import progress
from tests.calls import noise
from tests.selection.calls import CALLS, X, n_finished, numbers

needs_threads = pytest.mark.skipif(not native.OPENMP_VERSION, reason="built without OpenMP")


@needs_threads
def test_the_result_depends_on_the_seed_and_not_on_the_threads(call, before_each_search):
    expected = numbers(call(X, n_threads=1, rng=5))
    assert numbers(call(X, n_threads=1, rng=6)) != expected
    together = threading.Barrier(2, timeout=30)
    before_each_search(lambda *_: together.wait())  # They must run at the same time.
    assert numbers(call(X, n_threads=2, rng=np.random.default_rng(5))) == expected
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("sspca")]


def test_every_form_of_the_data_gives_the_same(call, tmp_path):
    data = np.where(X > 0, X, 0).astype(np.float32)
    np.save(tmp_path / "X.npy", data)
    expected, before = numbers(call(data)), data.copy()
    for form in (data.tolist(), np.asfortranarray(data), sparse.csc_matrix(data), np.load(tmp_path / "X.npy", "r")):
        assert_allclose(numbers(call(form)), expected, rtol=1e-12)
    assert (data == before).all()


def test_sparse_data_stay_sparse(call, resamples):
    call(sparse.csr_array(np.where(X > 1, X, 0)))
    assert resamples
    assert all(map(sparse.issparse, resamples))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.slow
def test_data_beyond_the_memory_limit_are_read_in_blocks_or_refused(name, monkeypatch, resamples, tmp_path):
    h5py = pytest.importorskip("h5py")
    data = np.tile(X, (10, 1))
    expected = numbers(CALLS[name](data))
    monkeypatch.setattr(placement, "_UNCOUNTED_BYTES", 0)
    with h5py.File(tmp_path / "X.h5", "w") as file:
        stored = file.create_dataset("X", data=data, chunks=(7, 25))
        assert numbers(CALLS[name](stored)) == expected
        for form in (stored, data):
            resamples.clear()
            if name == "permutation_test":
                with pytest.raises(MemoryError, match=r"A shuffle needs a copy of X in memory.*memory_limit"):
                    CALLS[name](form, memory_limit=data.nbytes)
            else:
                assert numbers(CALLS[name](form, memory_limit=data.nbytes)) == expected
                assert {type(each) for each in resamples} == {StoredArray}


def test_resamples_that_do_not_fit_side_by_side_share_their_threads():
    table = sspca.Table(np.zeros((10, 10_000)))
    assert placement.shares(table, 100, 8, 10**11)[:2] == (8, 1)
    assert placement.shares(table, 100, 8, 3 * 10**9) == (2, 4, 1.5e9)
    assert placement.shares(table, 100, 8, 10**8) == (1, 8, 1e8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariance": True}, "cannot take covariance=True. It resamples the samples"),
        ({"callback": print}, "cannot take callback"),
        ({"checkpoint": "run.json"}, "cannot take checkpoint"),
        ({"kstar": "auto", "time_limit": 1}, "cannot take kstar='auto'"),
        ({"disjoint": True}, "unexpected keyword argument 'disjoint'"),
        ({"rng": -1}, "rng must be a seed"),
        ({"rng": "a"}, "rng must be a seed"),
        ({"n": 0}, "(cv|n_resamples) must be an integer"),
        ({"criterion": "best"}, "criterion must be"),
    ],
)
def test_options_that_make_no_sense_are_refused_by_name(call, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(X, **options)


def test_every_other_option_reaches_the_searches(call, before_each_search):
    given = {name: option.default for name, option in OPTIONS.items() if option.only_in is None}
    seen = []
    before_each_search(lambda searcher, _: seen.append(searcher.options))
    call(X, **given)
    assert seen[0].keys() == given.keys() - {"time_limit", "progress", "client", "sample_weight", "covariates"}


def test_faults_in_the_data_are_told_as_fit_tells_them(call):
    data = X.copy()
    data[41, 7] = np.nan
    with pytest.raises(ValueError, match=r"^X has 1 missing.*row 41, column 7"):
        call(data)
    with pytest.raises(ValueError, match=r"number of variables \(3\)"):
        call(X[:, :3])
    with pytest.raises(ValueError, match="looks like a covariance"):
        call(np.corrcoef(X.T))


def test_an_endless_search_is_refused_in_spite_of_a_time_limit():
    with pytest.raises(ValueError, match="for each resample, which would take years"):
        sspca.permutation_test(noise(200)[0], 20, kstar=15, time_limit=1)


@pytest.fixture
def after_searches(before_each_search):
    """Call this with a count and a function, to be called before every later search."""

    def install(count, act):
        counter = itertools.count()
        before_each_search(lambda *_: next(counter) >= count and act())

    return install


@pytest.mark.parametrize("n_threads", [1, 2])
def test_the_time_limit_leaves_the_first_resamples_whole(call, n_threads, after_searches, monkeypatch, short_batches):
    after_searches(12, lambda: monkeypatch.setattr(study.Study, "elapsed", lambda _: 1e6) or time.sleep(0.1))
    cut = call(X, 40, time_limit=1000, n_threads=n_threads)
    monkeypatch.undo()
    assert cut.status == "time_limit"
    assert 0 < (n := n_finished(cut)) < 40
    assert f"{n} of 40" in repr(cut).splitlines()[-1]
    if isinstance(cut, sspca.KChoice):
        assert cut.result.status == "complete"
    else:
        assert numbers(cut) == numbers(call(X, n))


@pytest.mark.parametrize("n_threads", [1, 2])
def test_with_no_time_there_is_still_one_whole_search(n_threads, short_batches):
    options = {"time_limit": 0, "n_threads": n_threads}
    test = sspca.permutation_test(X, 4, n_resamples=10**12, **options)
    assert (test.pvalue, test.n_resamples, test.result.status) == (1, 0, "complete")
    assert sspca.stability(X, 4, **options).frequency.sum() == pytest.approx(4)
    choice = sspca.choose_k(X, cv=60, **options)
    assert (choice.status, choice.ks.tolist()) == ("time_limit", [1, 2, 4, 8, 16, 25])
    assert choice.result.variance == sspca.fit(X, choice.k).variance
    assert np.count_nonzero(choice.standard_error) == 5


@pytest.mark.parametrize(("name", "k"), [("choose_k", [20]), ("permutation_test", 20), ("stability", 20)])
def test_the_time_limit_ends_a_proof(name, k):
    found = getattr(sspca, name)(noise(300, n=200)[0], k, prove=True, time_limit=0.05)
    assert found.status == "time_limit"
    assert "Stopped at the time limit" in repr(found)


def test_a_round_of_sizes_that_was_cut_is_left_out(after_searches, monkeypatch):
    expected = sspca.choose_k(X, [1, 2, 4, 8, 16, 25])
    after_searches(7, lambda: monkeypatch.setattr(study.Study, "elapsed", lambda _: 1e6))
    cut = sspca.choose_k(X, time_limit=1000, n_threads=1)
    assert cut.status == "time_limit"
    assert numbers(cut) == numbers(expected)


@pytest.mark.parametrize("count", [0, 6])
def test_ctrl_c_keeps_what_was_finished(call, count, after_searches):
    def interrupt():
        raise KeyboardInterrupt

    after_searches(count, interrupt)
    with pytest.raises(sspca.Interrupted) as caught:
        call(X, 10, n_threads=1)
    found = caught.value.result
    if count == 0 and call is not CALLS["permutation_test"]:
        assert found is None
    else:
        assert found.status == "interrupted"
        assert n_finished(found) == (count // 2 if call is CALLS["stability"] else count)
        assert "Interrupted, after" in repr(found)


def test_one_bar_covers_the_call(call, monkeypatch, capsys):
    bars, bar_type = [], progress._bar_type()
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.0)
    monkeypatch.setattr(bar_type, "__init__", lambda *a, make=bar_type.__init__, **k: bars.append(make(*a, **k)))
    call(X, progress=True, n_threads=1)
    assert len(bars) == 1
    assert " 50%|" in capsys.readouterr().err


def test_results_are_frozen_pickled_framed_and_safe_in_html(call):
    pandas = pytest.importorskip("pandas")
    found = call(pandas.DataFrame(X, columns=[f"<b>{j}\x1b" for j in range(25)]))
    copy = pickle.loads(pickle.dumps(found))
    assert (numbers(copy), repr(copy)) == (numbers(found), repr(found))
    assert not any(value.flags.writeable for value in vars(copy).values() if isinstance(value, np.ndarray))
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.status = None
    assert "<b>" not in found._repr_html_()
    assert "\x1b" not in repr(found)
    frame = found.to_frame()
    if isinstance(found, sspca.KChoice):
        assert frame.loc[4].tolist() == [found.held_out[1], found.standard_error[1]]
    elif isinstance(found, sspca.PermutationTest):
        assert frame.to_dict("list") == {"variance": found.null_distribution.tolist(), "as_large": [False] * 4}
    else:
        assert frame["frequency"].to_dict() == dict(zip(found.names, found.frequency, strict=True))
