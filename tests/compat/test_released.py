"""What each release stored still opens. A release's files are in the folder named after its commit."""

import dataclasses
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.calls import results_of
from tests.compat import cases

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/expected.json"))
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def expected(release, kind):
    return json.loads((release / "expected.json").read_text()).get(kind, {})


def each(kind):
    stored = [(release, name) for release in RELEASES for name in expected(release, kind)]
    return pytest.mark.parametrize(("release", "name"), stored, ids=lambda value: getattr(value, "name", value))


def assert_same(found, stored):
    assert found == [answer | {"variance": pytest.approx(answer["variance"], rel=1e-12)} for answer in stored]


def first_moments_in(file):
    problems = json.loads(file.read_text())["content"]["problems"].values()
    return {problem["history"][0][0] for problem in problems if problem["history"]}


def unpickled(release, name):
    pytest.importorskip("pandas")
    pytest.importorskip("numpy", minversion="1.26.1", reason="older NumPy cannot read the arrays that NumPy 2 pickles")
    if name == "estimator":
        pytest.importorskip("sklearn")
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def test_every_release_is_among_them():
    assert {"d05c312", "8b44a3a"} <= {release.name for release in RELEASES}


@each("checkpoints")
def test_a_finished_checkpoint_gives_its_answer(release, name, tmp_path):
    seen, file = [], shutil.copy(release / f"{name}.finished.json", tmp_path)
    outcome = cases.CHECKPOINTED[name](checkpoint=file, callback=seen.append)
    assert_same(cases.answers(outcome), expected(release, "checkpoints")[name])
    assert len(seen) == (name == "orthogonal")  # which shows its set once, as it takes up the candidates again


@each("checkpoints")
def test_an_unfinished_checkpoint_goes_on_where_it_stopped(release, name, tmp_path):
    file = Path(shutil.copy(release / f"{name}.part-way.json", tmp_path))
    stored = first_moments_in(file)
    outcome = cases.CHECKPOINTED[name](checkpoint=file)
    assert_same(cases.answers(outcome), expected(release, "checkpoints")[name])
    assert first_moments_in(file) >= stored
    if name != "orthogonal":  # whose results are not those of its single searches
        assert {result.history[0].time for result in results_of(outcome)} >= stored


@each("stages")
def test_a_checkpoint_of_any_stage_ends_with_no_worse_an_answer(release, name, tmp_path):
    file, stored = tmp_path / "run.json", expected(release, "stages")[name]
    for text in (release / f"{name}.stages.jsonl").read_text().splitlines():
        file.write_text(text)
        begun = first_moments_in(file)
        for found, before in zip(cases.answers(cases.STAGED[name](checkpoint=file)), stored, strict=True):
            assert found["status"] == before["status"]
            assert found["variance"] >= before["variance"] * (1 - 1e-12)
        assert first_moments_in(file) >= begun


@each("pickles")
def test_a_pickle_opens_whole(release, name):
    opened, stored = unpickled(release, name), expected(release, "pickles")[name]
    assert cases.answers(opened) == stored["answers"]
    np.testing.assert_allclose(opened.transform(cases.frame()), stored["scores"], rtol=1e-12, atol=1e-12)
    assert ("SSPCA(" if name == "estimator" else "gene 9") in repr(opened)
    for result in getattr(opened, "results_", None) or results_of(opened):
        assert dataclasses.asdict(result).keys() == {field.name for field in dataclasses.fields(result)}
        assert not result.support.flags.writeable
    assert cases.answers(pickle.loads(pickle.dumps(opened))) == stored["answers"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_pickled_estimator_has_every_parameter_and_can_be_cloned(release):
    opened, stored = unpickled(release, "estimator"), expected(release, "pickles")["estimator"]
    assert opened.get_params() == type(opened)().get_params() | stored["parameters"]
    refitted = pytest.importorskip("sklearn.base").clone(opened).fit(cases.frame())
    assert_same(cases.answers(refitted), stored["answers"])
