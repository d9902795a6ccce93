"""--weights, --covariates and --groups."""

import json
from pathlib import Path

import numpy as np
import pytest

import sspca

WEIGHTS, BATCH, AGE = np.arange(40) % 3 + 0.5, np.arange(40) % 4, np.arange(40.0) ** 2 % 37
KNOWN = {"batch": [f"b{level}" for level in BATCH], "age": AGE}


def write(name, rows):
    Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


@pytest.fixture
def files(run, X):
    """about.csv has the samples in another order, and one more. all.csv and turned.csv have the data too."""
    about = [["w", "batch", "age", "lot"], *zip(WEIGHTS, KNOWN["batch"], AGE, BATCH, strict=True)]
    data = [line.split(",") for line in Path("data.csv").read_text().splitlines()]
    header, *rows = ([row[0], *more] for row, more in zip(data, about, strict=True))
    write("about.csv", [header, *rows[::-1], ["s99", 1, "b9", "NA", 9]])
    write("all.csv", joined := [[*row, *more[:3]] for row, more in zip(data, about, strict=True)])
    write("turned.csv", zip(*joined, strict=True))


@pytest.mark.parametrize(
    "line",
    [
        "all.csv --weights w --covariates batch,age",
        "turned.csv --transpose --weights w --covariates batch --covariates age",
        "data.csv --weights about.csv:w --covariates about.csv:factor(lot),age",
    ],
)
def test_columns_come_from_the_file_or_a_second_one(run, X, files, line):
    done = run(f"fit {line} -k 3 --json --scores scores.csv")
    expected = sspca.fit(X, 3, sample_weight=WEIGHTS, covariates=KNOWN)
    np.testing.assert_allclose(json.loads(done.out)["component"], expected.component, atol=1e-12)
    scores = np.loadtxt("scores.csv", delimiter=",", skiprows=1, usecols=1)
    np.testing.assert_allclose(scores, expected.transform(X, KNOWN), atol=1e-12)
    assert "(4 levels), age (a number)" in done.err


@pytest.mark.parametrize("missing", ["mean", "drop"])
def test_gaps_are_settled_with_the_weights(run, X, files, missing):
    Path("all.csv").write_text(Path("all.csv").read_text().replace(str(X[5, 2]), "NA"))
    X[5, 2], rows = np.nan, (np.arange(40) != 5) | (missing == "mean")
    done = run(f"fit all.csv -k 12 --json --weights w --exclude age --missing {missing}")
    expected = sspca.fit(X[rows], 12, sample_weight=WEIGHTS[rows], missing="mean")
    assert json.loads(done.out)["variance"] == pytest.approx(expected.variance, rel=1e-12)


def test_groups_and_the_null_reach_the_test(run, X, files):
    done = run("fit data.csv -k 3 --json --permutation-test --n-resamples 3 --groups about.csv:lot --null signs")
    expected = sspca.permutation_test(X, 3, n_resamples=3, groups=BATCH, null="signs")
    assert json.loads(done.out)["permutation_test"]["null_distribution"] == expected.null_distribution.tolist()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("all.csv --weights wt", "--weights: no column or row is called 'wt'"),
        ("all.csv --weights batch", "--weights must be one number for each sample"),
        ("all.csv --weights s3", "'s3' must name just one column"),
        ("all.csv --groups batch", "--groups is only for"),
        ("all.csv --null signs --stability", "--null is only for --permutation-test"),
        ("all.csv --covariates age --covariance", "--covariates needs samples"),
        ("data.csv --covariates about.csv -o about.csv", "-o would overwrite the input"),
        (
            "data.csv --covariates short.csv",
            "short.csv: The labels of its first column do not match those of the data: it lacks 's2'",
        ),
        ("data.csv --covariates twice.csv", "it repeats 's1'"),
        ("data.csv --covariates slip.csv", "'age' has numbers, and also text such as 'old'"),
        ("data.csv --covariates gap.csv", "--covariates ('age') is missing or infinite for 1 of the samples"),
    ],
)
def test_mistakes_are_named(run, files, line, message):
    rows = [["id", "age"], *([f"s{i}", i % 7] for i in range(40))]
    write("short.csv", rows[:3])
    write("twice.csv", [*rows, ["s1", 5]])
    write("slip.csv", [*rows[:-1], ["s39", "old"]])
    write("gap.csv", [*rows[:-1], ["s39", "NA"]])
    done = run(f"fit {line} -k 3")
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize("more", ["", "--stability --n-resamples 1"])
def test_uneven_gaps_get_one_note_and_can_be_taken_pairwise(run, X, more):
    X[::3, 2] = np.nan
    write("gaps.csv", [[f"g{j}" for j in range(12)], *X.tolist()])
    assert run(f"fit gaps.csv -k 3 --missing mean {more}").err.count("--missing pairwise does not") == 1
    done = run(f"fit gaps.csv -k 12 --missing pairwise --json --scores scores.csv {more}")
    assert json.loads(done.out)["variance"] == sspca.fit(X, 12, missing="pairwise").variance
    assert np.isnan(sspca.read("gaps.csv", missing="pairwise").values).sum() == 14


@pytest.mark.parametrize("header", [["id", "batch"], ["", "batch"], ["batch"], ["batch", "id"]])
def test_a_second_file_may_hold_only_text(run, X, header):
    rows = [[f"s{i}", level] for i, level in enumerate(KNOWN["batch"])]
    write("text.csv", [header, *(row[::-1] if header[-1] == "id" else row for row in rows)])
    done = run("fit data.csv -k 3 --json --covariates text.csv")
    assert json.loads(done.out)["variance"] == pytest.approx(sspca.fit(X, 3, covariates=KNOWN["batch"]).variance)


def test_two_spellings_of_a_level_get_a_warning(run, files):
    Path("about.csv").write_text(Path("about.csv").read_text().replace("b1", "B1", 1))
    assert "warning: batch has 'B1' and 'b1'" in run("fit data.csv -k 3 --covariates about.csv:batch").err
