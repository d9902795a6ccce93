"""`sspca select`."""

import json

import numpy as np
import pytest

import sspca


def test_it_lists_every_chosen_variable(run, X):
    status, out, _ = run("select data.csv -k 4 --standardize")
    found = sspca.principal_variables(X, 4, standardize=True)
    assert status == 0
    assert out.splitlines()[:2] == repr(found).splitlines()[:2]
    assert [line.split()[0] for line in out.splitlines()[4:8]] == [f"g{j}" for j in found.support[found.order]]


def test_the_flags_reach_the_library(run, X):
    flags = "--components 2 --include g1 --predict-only g9,g8 --covariates g11 --exclude g10 --missing drop --json"
    fields = json.loads(run(f"select data.csv -k 3 {flags}").out)
    found = sspca.principal_variables(X[:, :10], 3, n_components=2, include=[1], exclude=[8, 9], covariates=X[:, 11])
    assert fields["names"] == [f"g{j}" for j in found.support]
    assert fields["predicted"] == pytest.approx(found.predicted)


def test_a_constant_is_null_in_json(run, tmp_path):
    np.save(tmp_path / "S.npy", np.diag([2.0, 0, 1]))
    assert json.loads(run("select S.npy --covariance -k 1 --json").out)["predicted"] == [1, None, 0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-k 3,2", "a whole number"),
        ("-k 3 --prove", "--prove"),
        ("-k 3 --components 13", "--components must be"),
        ("-k 3 --include g1 --predict-only g1", "--include and --predict-only both have"),
    ],
)
def test_mistakes_are_named(run, X, flags, message):
    status, _, err = run(f"select data.csv {flags}")
    assert status == 2
    assert message in err
