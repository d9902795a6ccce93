"""An absurd size is refused in our own words, naming the limit, before anything of that size is listed or allocated."""

import importlib
import itertools
import math
import sys

import numpy as np
import pytest
from scipy import sparse

import sspca
from sspca import baselines, reference, spiked
from sspca.cli import main
from sspca.input import arguments, sizes
from sspca.selection import folds
from sspca.solver.engines.seeds import log10_of_count
from tests.memory import peak_bytes

X = np.random.default_rng(0).normal(size=(60, 6))
HUGE = 10**10
PAIR = [0, 1, 2], [3, 4]


def claiming(n, p, form="coo"):
    return sparse.coo_array(([1.0, 2.0, 3.0], ([0, 1, 2], [0, 1, 2])), shape=(n, p)).asformat(form)


def estimator(*given):
    pytest.importorskip("sklearn")
    return sspca.SSPCA(*given)


def lars(**options):
    pytest.importorskip("sklearn")
    return baselines.lars(X, 2, **options)


def loadings(results):
    pytest.importorskip("matplotlib")
    return importlib.import_module("sspca.plot").loadings(results)


def masked(mask):
    return sspca.tl.sparse_pca(pytest.importorskip("anndata").AnnData(X), [2], mask_var=mask)


def stored(shape):
    return pytest.importorskip("dask.array").zeros(shape, chunks=shape)


def one_row_over(n):
    return np.broadcast_to(X[0], (n, 6))


ABSURD = {
    "a range of ks": (lambda: sspca.path(X, range(1, HUGE)), "at most 100,000 sizes, but it has 9,999,999,999"),
    "a range beyond len": (lambda: sspca.choose_k(X, range(10**30)), r"100,000 sizes, but it has 1.0e\+30"),
    "endless ks": (lambda: sspca.fit_components(X, itertools.repeat(2)), "100,000 sizes, but it has more"),
    "an endless seed": (lambda: sspca.complete_seed(X, itertools.count(), 3), "at most k = 3 variables, got more"),
    "seeds": (lambda: sspca.fit(claiming(3, 10**5), 50_000, 50_000), r"2.5e\+30100 seeds.*the limit is 1e\+15"),
    "supports": (lambda: baselines.exhaustive(claiming(3, 10**5), 50_000), r"the limit is 1e\+15"),
    "k of a seed": (lambda: sspca.complete_seed(claiming(3, 10**5), [0], 50_000), "needs 40 GB of memory, but 4 GB"),
    "k of a baseline": (lambda: baselines.diagonal_thresholding(claiming(3, 10**5), 50_000), "needs 40 GB"),
    "results": (lambda: sspca.path(claiming(3, 10**5), [2] * 10**4), "10,000 components of 100,000 variables"),
    "digits of k": (lambda: sspca.fit(X, 10**5000), r"\(6\), got 1.0e\+5000"),
    "digits of a number": (lambda: sspca.fit(X, 2, time_limit=-(10**5000)), r"got -1.0e\+5000"),
    "a long wrong value": (lambda: sspca.fit(X, [1] * 10**5), r"1, 1, \.\.\.\]"),
    "include": (lambda: sspca.fit(X, 2, include=range(HUGE)), "include may have at most 10,000,000"),
    "include for each": (lambda: sspca.fit_components(X, [2, 2], include=[range(HUGE), None]), "at most 10,000,000"),
    "exclude": (lambda: sspca.fit(X, 2, exclude=np.broadcast_to(True, HUGE)), "exclude may have at most"),
    "columns": (lambda: sspca.fit(claiming(3, HUGE), 2), "10,000,000,000 columns, and the limit is 2,147,483,647"),
    "sparse rows": (lambda: sspca.Table(claiming(HUGE, 3)), "rows, and the limit is 2,147,483,647"),
    "dense rows": (lambda: sspca.fit(one_row_over(10**12), 2), "rows, and the limit is 10,000,000,000"),
    "room for columns": (lambda: sspca.stability(claiming(9, 10**9, "csr"), 2), "1,000,000,000 columns needs 56 GB"),
    "room for rows": (lambda: sspca.fit(claiming(10**9, 3, "csc"), 2), "1,000,000,000 rows and 3 columns needs"),
    "stored rows": (lambda: sspca.fit(stored((1000, 10**7)), 2), "Reading 256 rows of X at once needs"),
    "one row many times": (lambda: sspca.fit([range(10**5)] * 10**5, 2), "10,000,000,000 numbers in X needs 80 GB"),
    "dense copy": (lambda: np.asarray(sspca.Table(claiming(10**5, 10**5))), "A dense array of 100,000 rows"),
    "scores": (lambda: sspca.fit(X, 2).transform(one_row_over(HUGE)), "scores of 10,000,000,000 samples"),
    "names": (lambda: sspca.Table(X, names=itertools.count()), r"each column \(6\), but it has more"),
    "labels": (lambda: sspca.Table(X, labels=range(HUGE)), "but it has 10,000,000,000"),
    "notes": (lambda: sspca.Table(X, notes=range(HUGE)), "notes may have at most 1,000,000"),
    "endless folds": (lambda: sspca.choose_k(X, cv=itertools.repeat(PAIR)), "at most 100 folds"),
    "a fold": (lambda: sspca.choose_k(X, cv=[(range(HUGE), [3])]), "Fold 1 of cv may have at most"),
    "room for folds": (lambda: sspca.choose_k(np.tile(X, (500, 1)), cv=30_000), "30,000 folds of 30,000 samples"),
    "rng": (lambda: sspca.choose_k(X, rng=range(HUGE)), "rng may have at most 100,000"),
    "rng in a list": (lambda: sspca.stability(X, 2, rng=[range(HUGE)]), "rng may have at most 100,000 entries"),
    "rows to include": (lambda: sspca.fit(X, 2, include=one_row_over(10**7)), "but it has 60,000,000"),
    "mask_var": (lambda: masked(range(HUGE)), "mask_var may have at most 10,000,000"),
    "an array for a limit": (lambda: sspca.read("absent.csv", memory_limit=one_row_over(HUGE)), "a number of bytes"),
    "an array for a word": (lambda: sspca.read("absent.csv", missing=one_row_over(HUGE)), "'pairwise' or 'drop'"),
    "an array of threads": (lambda: sspca.read("absent.csv", n_threads=one_row_over(HUGE)), "from 1 to 1024"),
    "shuffles": (lambda: sspca.permutation_test(X, 2, n_resamples=HUGE), "1,000,000,000 without a time_limit"),
    "splits": (lambda: sspca.stability(X, 2, n_resamples=HUGE), "1,000,000,000 without a time_limit"),
    "n_components": (lambda: estimator(10**9).fit(claiming(3, 10**9, "csr")), "at most 100,000"),
    "the estimator's k": (lambda: estimator(2, range(HUGE)).fit(X), "k may have at most 100,000"),
    "its k in a list": (lambda: estimator(2, [range(HUGE)]).fit(X), "k may have at most 100,000"),
    "digits of a share": (lambda: sspca.choose_k(X, [1]).k_for(10**5000), r"got 1.0e\+5000"),
    "the estimator's X": (lambda: estimator().fit(claiming(HUGE, 3)), "the limit is 2,147,483,647"),
    "points": (lambda: estimator().fit(X).inverse_transform(one_row_over(HUGE)[:, :1]), "10,000,000,000 points"),
    "input_features": (lambda: estimator().fit(X).get_feature_names_out(range(HUGE)), "at most 10,000,000 entries"),
    "alphas": (lambda: lars(alphas=itertools.count()), "at most 100,000 penalties"),
    "results to draw": (lambda: loadings(itertools.repeat(None)), "at most 100,000 results"),
    "a sample": (lambda: spiked.sample(10**6, 10**6, 3, 1.0), "needs 8 TB of memory"),
    "a count": (lambda: spiked.k_comp(10**400, 1.0), r"n must be at most 1e\+100"),
    "beta": (lambda: spiked.sample(9, 9, 3, 10**400), "beta must be finite"),
    "found": (lambda: spiked.success_rate(range(HUGE), [1]), "at most 100,000,000"),
    "the reference's p": (lambda: reference.sspca(sum, sum, 2, 1, HUGE), "p must be at most 10,000,000"),
    "the reference's S": (lambda: reference.l1(np.broadcast_to(1.0, (10**6, 10**6))), "1,000,000 variables needs 1 TB"),
    "its S in a list": (lambda: reference.lambda1([range(10**5)] * 10**5), "10,000,000,000 numbers in S needs 80 GB"),
    "the reference's seed": (lambda: reference.greedy_spca(sum, itertools.count(), 2, 6), "from 0 to k = 2"),
    "names to exclude": (lambda: sspca.read("absent.csv", exclude=range(HUGE)), "up to 10,000,000"),
    "codes": (lambda: sspca.read("absent.csv", na_values={"a": range(HUGE)}), "up to 10,000,000"),
}


@pytest.mark.parametrize(("call", "message"), ABSURD.values(), ids=ABSURD)
def test_an_absurd_size_is_refused_in_little_memory(call, message, monkeypatch):
    monkeypatch.setattr(sizes, "available_memory", lambda: 4 * 10**9)
    monkeypatch.setattr(folds, "_MOST_FOLDS", 100)

    def refused():
        with pytest.raises((ValueError, MemoryError), match=message) as caught:
            call()
        assert len(str(caught.value)) < 300

    refused()  # Once for its imports.
    assert peak_bytes(refused) < 30e6


def test_a_small_call_does_not_ask_how_much_memory_there_is(monkeypatch):
    monkeypatch.setattr(sizes, "available_memory", lambda: pytest.fail("asked"))
    assert sspca.choose_k(X.tolist(), [1, 2]).result.transform(X).shape[0] == 60


def test_what_is_at_a_limit_is_taken():
    assert arguments.listed("ks", iter(range(5)), 5) == [0, 1, 2, 3, 4]
    assert sspca.stability(X, 2, n_resamples=10**5000, time_limit=0).n_resamples_total == sys.maxsize
    assert sspca.path(X, [2], kstar=10**5000)[0].kstar == 2
    assert sspca.Table(X, names=iter("abcdef")).names == tuple("abcdef")


@pytest.mark.parametrize(("kstar", "p"), [(0, 9), (1, 9), (3, 1000), (40, 90), (700, 5000), (2, 2**31 - 1)])
def test_the_rough_count_of_seeds_has_the_digits_of_the_exact_one(kstar, p):
    assert log10_of_count(kstar, p) == pytest.approx(math.log10(math.comb(p, kstar)), abs=1e-4)


def test_a_power_is_written_as_a_count_is():
    for count in (2 * 10**15, 996 * 10**20, 34 * 10**99):
        assert arguments.power_text(math.log10(count)) == arguments.count_text(count)


def test_a_flag_of_endless_digits(capsys):
    assert main(["fit", "data.csv", "-k", "9" * 5000]) == 2
    assert "at most 640 digits" in capsys.readouterr().err
