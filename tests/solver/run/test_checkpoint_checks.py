"""What a checkpoint must be before a run takes it up."""

import json
import os

import numpy as np
import pytest

import sspca
from sspca.input import sizes
from sspca.solver.run import checkpoint, stored_records
from tests.calls import answers, noise
from tests.memory import peak_bytes

X = noise(45)[0]


def assert_refused(file, message, call=lambda file: sspca.fit(X, 4, checkpoint=file)):
    before = file.read_bytes()
    with pytest.raises(ValueError, match=message) as caught:
        call(file)
    assert file.name in str(caught.value)
    assert file.read_bytes() == before
    assert os.listdir(file.parent) == [file.name]


@pytest.mark.parametrize(
    "other",
    [
        {"k": 5},
        {"kstar": 2},
        {"center": False},
        {"standardize": True},
        {"criterion": "avg"},
        {"greedy": "iterative"},
        {"refine": False},
        {"prove": True},
        {"tol": 1e-3},
    ],
    ids=str,
)
def test_other_options_are_refused_by_name(other, file):
    sspca.fit(X, 4, checkpoint=file)
    message = f"other options \\({next(iter(other))}="
    assert_refused(file, message, lambda file: sspca.fit(X, **{"k": 4, **other}, checkpoint=file))


def climbs_at(support, vector=(0.5, 0.5, 0.5, 0.5)):
    one = {"values": [1.0], "supports": [support], "vectors": [vector], "is_moving": [1]}
    return {"name": "growth", "phase": 1, "n_rounds": 1, **one}


def rewrite(file, change):
    document = json.loads(file.read_text())
    change(document["content"])
    file.write_text(json.dumps(document | {"sha256": checkpoint._digest(document["content"])}))


def test_an_option_that_this_version_does_not_know_is_refused_by_name(file):
    sspca.fit(X, 4, checkpoint=file)
    rewrite(file, lambda content: content["options"].update(weights=[1, 2]))
    assert_refused(file, "the option 'weights', which this sspca does not know")


def test_an_option_that_the_file_lacks_has_its_default(file):
    expected = answers(sspca.fit(X, 4, checkpoint=file))
    rewrite(file, lambda content: content["options"].pop("center"))
    assert_refused(file, "center=True, not False", lambda file: sspca.fit(X, 4, center=False, checkpoint=file))
    assert answers(sspca.fit(X, 4, checkpoint=file)) == expected


def test_other_data_and_other_functions_are_refused(file):
    sspca.fit(X, 4, checkpoint=file)
    changed = X.copy()
    changed[17, 29] = np.nextafter(changed[17, 29], 9)
    assert_refused(file, "other data", lambda file: sspca.fit(changed, 4, checkpoint=file))
    assert_refused(file, "function='fit', not 'path'", lambda file: sspca.path(X, [4], checkpoint=file))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: b"",
        lambda text: text[: len(text) // 2],
        lambda text: text.replace(b'"searched": true', b'"searched": false'),
        lambda text: text.replace(b'"format": 3', b'"format": "one"'),
        lambda text: text.replace(b'"content"', b'"contents"'),
        lambda text: b'{"name": "some other program"}',
        lambda text: b"a,b\n1,2\n",
        lambda text: b"{\xff\xfe\x00",
    ],
)
def test_a_damaged_file_is_refused(spoil, file):
    sspca.fit(X, 4, checkpoint=file)
    file.write_bytes(spoil(file.read_bytes()))
    assert_refused(file, "is damaged")


@pytest.mark.parametrize("support", [[0, 1, 2, 45], [0, 1, 2, -1], [0, 1, 1, 2], [0, 1, 2], None])
def test_variables_out_of_range_never_reach_the_core(support, file):
    sspca.fit(X, 4, checkpoint=file)
    rewrite(file, lambda content: content["problems"]["fit"].update(climbs=climbs_at(support)))
    assert_refused(file, "is damaged")


@pytest.mark.parametrize(
    ("part", "key", "value", "message"),
    [
        (None, "k", 10**12, "'k' must be a whole number from 1 to 45"),
        (None, "optimal", True, "lacks its answer or its bound"),
        (None, "bound", float("nan"), "not finite"),
        (None, "history", [[1, 2]], "a field has the wrong form"),
        (None, "searched", "no", "'searched' must be true or false"),
        (None, "climbs", climbs_at([0, 1, 2, 3]) | {"phase": 0}, "'phase' must be a whole number from 1 to 3"),
        (None, "climbs", climbs_at([0, 1, 2, 3], [9, 0, 0, 0]), "no unit vector"),
        ("cursor", "keep", 2**31 - 1, "'keep' must be a whole number from 1 to 1,024"),
        ("cursor", "position", "0x" + "f" * 99, "position is not within it"),
    ],
)
def test_an_absurd_field_is_refused(part, key, value, message, file):
    sspca.fit(X, 4, checkpoint=file)
    rewrite(
        file, lambda content: (content["problems"]["fit"].get(part) or content["problems"]["fit"]).update({key: value})
    )
    assert_refused(file, message)


@pytest.mark.parametrize(
    ("own", "of_cursor", "message"),
    [
        ({"best": [9.0, [0, 1, 2, 44]]}, {}, "a support is none that the problem allows"),
        ({"climbs": climbs_at([1, 2, 3, 4])}, {}, "a support is none that the problem allows"),
        ({"order": [1, 2]}, {}, "the order"),
        ({}, {"kstar": 3}, "another size"),
        ({}, {"criterion": "best"}, "another rule"),
        ({}, {"end": hex(10**9)}, "beyond the last seed"),
    ],
)
def test_a_record_that_fits_the_data_but_not_the_problem_is_refused(own, of_cursor, message, file):
    def change(content):
        content["problems"]["fit"].update(own)
        content["problems"]["fit"]["cursor"].update(of_cursor)

    sspca.fit(X, 4, include=[0], exclude=[9], checkpoint=file)
    rewrite(file, change)
    before = json.loads(file.read_text())["content"]["seconds"]
    with pytest.raises(ValueError, match=message):
        sspca.fit(X, 4, include=[0], exclude=[9], checkpoint=file)
    assert json.loads(file.read_text())["content"]["seconds"] == before


def test_the_variables_of_a_stored_support_may_come_in_any_order(file):
    sspca.fit(X, 4, checkpoint=file)
    stored = json.loads(file.read_text())["content"]["problems"]["fit"]
    stored["climbs"], stored["best"] = climbs_at([6, 4, 25, 14], [0.1, 0.7, 0.5, -0.5]), [1.0, [6, 4, 25, 14]]
    record = stored_records.decode(stored, 45, lambda: 0.0)
    assert record.best.support == (4, 6, 14, 25)
    assert record.climbs.supports.tolist() == [[4, 6, 14, 25]]
    assert record.climbs.vectors.tolist() == [[0.7, 0.1, -0.5, 0.5]]


def test_a_large_file_of_other_json_is_refused_unread(file):
    file.write_text(json.dumps({"rows": [{"a": [1]}] * 300_000}))

    def refused():
        with pytest.raises(ValueError, match=r"is not an sspca checkpoint: it has 3.6 MB, and the limit .* 1 MB"):
            sspca.fit(X, 4, checkpoint=file)

    assert peak_bytes(refused) < file.stat().st_size / 4


def test_a_large_checkpoint_opens_with_its_keys_sorted_if_there_is_memory(file, monkeypatch):
    expected = answers(sspca.fit(X, 4, checkpoint=file))
    file.write_text(json.dumps(json.loads(file.read_text()), sort_keys=True).replace("{", "{" + " " * 8_000_000, 1))
    with monkeypatch.context() as patch:
        patch.setattr(sizes, "available_memory", lambda: 10**7)
        with pytest.raises(MemoryError, match=r"needs 80.* MB of memory, but 10 MB is available"):
            sspca.fit(X, 4, checkpoint=file)
    assert answers(sspca.fit(X, 4, checkpoint=file)) == expected


def test_a_newer_format_is_refused(file):
    file.write_text(json.dumps({"kind": "sspca checkpoint", "format": checkpoint.FORMAT + 1}))
    assert_refused(file, "newer than this sspca reads")
