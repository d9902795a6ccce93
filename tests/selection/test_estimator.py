"""`SSPCA(k="auto")`."""

import pytest

import sspca
from tests.selection.calls import X, numbers

pytest.importorskip("sklearn")

from sklearn.utils.estimator_checks import check_estimator


def test_it_takes_the_size_that_choose_k_finds_with_its_options():
    model, choice = sspca.SSPCA(2, "auto", standardize=True).fit(X), sspca.choose_k(X, standardize=True)
    assert numbers(model.k_choice_) == numbers(choice)
    assert (model.k, model.k_) == ("auto", choice.k)
    assert (model.components_ == sspca.SSPCA(2, choice.k, standardize=True).fit(X).components_).all()
    model.set_params(k=[3, 2]).fit(X)
    assert (model.k_, model.k_choice_) == ([3, 2], None)
    assert not hasattr(sspca.SSPCA(k="auto"), "k_")


def test_disjoint_components_get_no_more_than_will_go_round():
    model = sspca.SSPCA(12, "auto", disjoint=True).fit(X)
    assert model.k_ == 2 < model.k_choice_.k


def test_the_proof_and_the_automatic_seed_size_are_for_the_components():
    model = sspca.SSPCA(k="auto", kstar="auto", prove=True, time_limit=60).fit(X)
    assert (model.k_choice_.result.status, model.results_[0].status) == ("complete", "optimal")


def test_few_samples_get_fewer_folds_and_other_words_are_refused():
    assert sspca.SSPCA(k="auto").fit(X[:3]).k_choice_.n_folds == 3
    with pytest.raises(ValueError, match="or 'auto', got 'best'"):
        sspca.SSPCA(k="best").fit(X)


@pytest.mark.slow
def test_it_passes_scikit_learns_checks():
    names = [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")]
    differing = dict.fromkeys(names, "The copies of a repeated row fall in different folds, and so choose another k.")
    check_estimator(sspca.SSPCA(k="auto"), expected_failed_checks=differing, on_skip=None)
