"""A quick part of the campaign, and that it notices a bound which is slightly too small."""

import pytest

from sspca.solver.proof import narrowing, spectral, tree
from tests.solver.proof import campaign


@pytest.mark.slow
def test_every_bound_holds_on_every_path():
    seen = campaign.run(range(300))
    paths = ["SampleSpaceEngine", "WholeEngine", "CachedRowsEngine", "narrowed", "without a tree", "resumed subtrees"]
    assert all(seen[path] > 0 for path in [*paths, "included", "interrupted"]), seen


def shrunk(function, share=0.998):
    return lambda *given: function(*given) * share


def with_smaller_squares(by_squares):
    return lambda goal, squares, stream: by_squares(goal, squares * 0.996, stream)


def with_larger_goal(method):
    return lambda *given: method(*given[:-1], given[-1] * 1.02)


SABOTAGES = {
    "every bound without a tree": (narrowing, "_with_margin", shrunk),
    "the rows' squares": (narrowing, "_by_squares", with_smaller_squares),
    "the border": (narrowing, "_by_border", lambda real: lambda *given: real(*given[:3], given[3] * 0.98, given[4])),
    "the spectral multiples": (spectral.SpectralBound, "_least_multiples", shrunk),
    "spectral discarding": (spectral.SpectralBound, "discard", with_larger_goal),
    "spectral fixing": (spectral.SpectralBound, "fix_at_once", with_larger_goal),
    "a lost subtree": (
        tree,
        "_resumed",
        lambda resumed: lambda *given: (left := resumed(*given)) and (left[0][:-1], left[1]),
    ),
    "a false period": (tree, "_period", lambda _: lambda sigma: 2),
}


@pytest.mark.slow
@pytest.mark.parametrize(("owner", "name", "spoil"), SABOTAGES.values(), ids=SABOTAGES)
def test_a_sabotaged_bound_is_noticed(owner, name, spoil, monkeypatch):
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    with pytest.raises(AssertionError, match="a false bound"):
        campaign.run([211, 70, *range(3000)])  # Few cases show the spectral faults, so two that do come first.
