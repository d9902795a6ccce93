"""What the plots draw."""

import dataclasses
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sspca

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")

from matplotlib import pyplot  # noqa: E402

from sspca import plot  # noqa: E402

X = np.random.default_rng(0).standard_normal((30, 4)) @ np.random.default_rng(1).standard_normal((4, 60))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def labels_of(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_loadings_are_drawn_largest_first_on_the_axes_given():
    result, ax = sspca.fit(X, 5), pyplot.subplots()[1]
    assert plot.loadings(result, ax) is ax
    order = np.argsort(-np.abs(result.loadings))
    assert labels_of(ax) == [str(variable) for variable in result.support[order]]
    assert_allclose([bar.get_width() for bar in ax.patches], result.loadings[order])
    assert ax.yaxis_inverted()
    assert len(pyplot.get_fignums()) == 1


def test_names_stay_text():
    names = ("$\\nonsense{$", "$5 to $10", "<b>&amp;")
    ax = plot.loadings(dataclasses.replace(sspca.fit(X, 3), names=names))
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    for text in ("$\\nonsense{$", "$5 to $10", "&lt;b&gt;&amp;amp;"):
        assert f">{text}</text>" in picture.getvalue()


def test_many_loadings_are_cut_and_the_label_says_so():
    result = sspca.fit(X, 50)
    ax = plot.loadings(result)
    assert len(ax.patches) == 40
    assert "40 of 50" in ax.get_xlabel()
    assert len(plot.loadings(result, top=50).patches) == 50


def test_every_bar_of_several_components_is_on_its_variable():
    found = sspca.fit_components(X[:, :8], [6, 5, 2])
    ax = plot.loadings(found)
    variables = [int(label) for label in labels_of(ax)]
    for bars, component in zip(ax.containers, found.components, strict=True):
        drawn = np.zeros(8)
        for bar in bars:
            drawn[variables[round(bar.get_y() + bar.get_height() / 2)]] = bar.get_width()
        assert_allclose(drawn, component)
    assert len({bar.get_y() for bars in ax.containers for bar in bars}) == 13


def test_variance_path_is_sorted_and_shows_an_open_gap():
    five, one, three = sspca.path(X, [5, 1, 3])
    ax = plot.variance_path([five, one, three])
    assert_array_equal(ax.lines[0].get_xydata(), [[len(r.support), r.variance_ratio] for r in (one, three, five)])
    assert ax.get_ylim()[0] == 0
    ax = plot.variance_path([three, dataclasses.replace(five, gap=0.5)])
    assert ax.lines[1].get_ydata()[1] == pytest.approx(1.5 * five.variance_ratio)


def test_history_runs_to_the_end_with_the_bound():
    result = sspca.fit(X, 5)
    assert [line.get_ydata()[-1] for line in plot.history(result).lines] == [result.variance]
    moments = ((0.01, 1.0, None), (0.5, 2.0, 4.0))
    ax = plot.history(dataclasses.replace(result, history=moments, elapsed=9, variance=2, upper_bound=3, gap=0.5))
    assert_array_equal(ax.lines[0].get_xydata(), [[0.01, 1], [0.5, 2], [9, 2]])
    assert_array_equal(ax.lines[1].get_ydata(), [np.nan, 4, 3])
    assert ax.get_title() == "k = 5: complete, gap 50.00%"


def test_wrong_arguments_are_named():
    found = sspca.fit_components(X, [2, 2])
    for draw, argument in [(plot.history, found), (plot.variance_path, found), (plot.loadings, X), (plot.loadings, [])]:
        with pytest.raises(TypeError, match=type(argument).__name__):
            draw(argument)
    assert pyplot.get_fignums() == []


def test_the_held_out_curve_has_its_band_and_the_chosen_k():
    choice = sspca.choose_k(X, [1, 4, 30, 60])
    ax = plot.held_out(choice)
    curve, _, chosen, usual = ax.lines
    assert_array_equal(curve.get_xydata(), np.c_[choice.ks, choice.held_out])
    assert (chosen.get_xdata()[0], usual.get_xdata()[0]) == (choice.k, choice.k_for(0.9))
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() == (choice.held_out - choice.standard_error).min()
    assert ax.get_title().startswith("No natural k")


@pytest.mark.parametrize(("k", "options"), [(5, {}), (1, {}), (5, {"time_limit": 0})])
def test_the_null_distribution_has_every_shuffle_and_the_data(k, options):
    test = sspca.permutation_test(X, k, n_resamples=12, **options)
    ax = plot.null_distribution(test)
    assert sum(bar.get_height() for bar in ax.patches) == test.n_resamples
    assert ax.lines[0].get_xdata()[0] == test.statistic
    low, high = ax.get_xlim()
    assert all(bar.get_width() > (high - low) / 200 for bar in ax.patches)


def test_frequencies_are_drawn_by_name_the_largest_first():
    found = sspca.stability(sspca.Table(X, [f"$\\g{j}$" for j in range(60)]), 5, n_resamples=6)
    ax = plot.frequencies(found, top=6)
    ax.figure.savefig(io.BytesIO())
    order = np.argsort(-found.frequency, kind="stable")[:6]
    assert labels_of(ax) == [found.names[j] for j in order]
    assert_allclose([bar.get_width() for bar in ax.patches], found.frequency[order])
    assert f"the first 6 of {np.count_nonzero(found.frequency)}" in ax.get_xlabel()
    with pytest.raises(TypeError, match=r"held_out draws what sspca\.choose_k returns, not Stability"):
        plot.held_out(found)


def test_a_matrix_with_negative_variances_is_titled_without_a_share():
    result = sspca.fit(np.diag([3.0, -5.0, 1.0]), 1, covariance=True)
    assert plot.loadings(result).get_title() == "k = 1: a variance of 3"
    result = sspca.fit(np.diag([3.0, 0.0, 1.0]), 1, covariance=True)
    assert plot.loadings(result).get_title() == "k = 1: 75.0% of the variance"
