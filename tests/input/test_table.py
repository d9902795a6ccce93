"""The public Table: what it checks, and how its names reach results and messages."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import sspca
from sspca.input.spelling import Spelling, spelled
from tests.matrices import three_of_six

X, VARIANCE = three_of_six()
LABELS = [f"s{i}" for i in range(60)]


@pytest.mark.parametrize("convert", [np.asarray, np.ndarray.tolist, sparse.coo_matrix])
def test_names_reach_every_result(convert):
    table = pickle.loads(pickle.dumps(sspca.Table(convert(X), list("abcdef"), LABELS)))
    result = sspca.fit(table, 3)
    assert result.variance == pytest.approx(VARIANCE)
    assert result.names == sspca.path(table, [3])[0].names == ("a", "c", "d")
    assert sspca.fit_components(table, [3, 1]).results[0].names == ("a", "c", "d")
    assert_array_equal(result.transform(sspca.Table(X[:, ::-1], list("fedcba"))), result.transform(X))
    assert_array_equal(table, X)


def test_what_a_table_holds():
    table = sspca.Table(X, np.array(list("abcdef"), dtype="S"), range(100, 160), notes=["dropped id"])
    assert table.values is X
    assert (table.names, table.labels[1], table.notes) == (tuple("abcdef"), "101", ("dropped id",))
    assert repr(table).splitlines()[::3] == ["Table of 60 samples and 6 variables", "  note: dropped id"]
    assert sspca.Table(table, labels=LABELS).names == table.names


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((X, ["a"]), ValueError, r"names must have an entry for each column \(6\), but it has 1"),
        ((X, None, LABELS[1:]), ValueError, r"labels must have an entry for each row \(60\)"),
        ((X, "abcdef"), TypeError, "not str"),
        ((X, set("abcdef")), TypeError, "not set"),
        ((X[0],), ValueError, "1-D"),
        ((X.astype(str),), ValueError, "text"),
    ],
)
def test_a_table_is_checked_when_it_is_made(arguments, error, message):
    with pytest.raises(error, match=message):
        sspca.Table(*arguments)


class Flags(Spelling):
    def data(self, starts_sentence=False):
        return "The data" if starts_sentence else "the data"

    def setting(self, name, value):
        return f"--{name}"


@pytest.mark.parametrize(
    ("values", "covariance", "message"),
    [
        ([[2, 1], [0, 2]], True, r"entry \['a', 'X'\] = 1 and .* leave out --covariance"),
        ([[1, 2], [3, np.inf]], False, r"^The data has 1 .* at sample 't', variable 'X'\."),
        ([[1, 1e200], [3, 0]], False, "^The data is too large: the variance of variable 'X' overflows"),
        ([[1, 2], [1, 2]], False, "Every column of the data is constant"),
    ],
)
def test_messages_use_the_tables_names_and_the_readers_spelling(values, covariance, message):
    with spelled(Flags()), pytest.raises(ValueError, match=message):
        sspca.fit(sspca.Table(values, ["a", "X"], ["s", "t"]), 1, covariance=covariance)
