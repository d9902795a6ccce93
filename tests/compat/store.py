"""Store what the installed sspca writes, for later releases to open. Run it once for each release:

python tests/compat/store.py COMMIT
"""

import json
import pickle
import sys
from pathlib import Path

import cases


def stop_part_way(name):
    """A callback that stops a proof at its second bound, and a search among the seeds of its last problem."""
    bounds, last_k = set(), {"path": 7, "components": 4, "disjoint": 4, "wide_components": 4, "orthogonal": 4}.get(name)

    def callback(result):
        bounds.add(result.upper_bound)
        is_among_seeds = 0 < result.n_seeds < result.n_seeds_total and last_k in (None, len(result.support))
        if len(bounds) > 1 if name == "proof" else is_among_seeds:
            raise StopIteration

    return callback


def report_after_every_batch():
    for name, module in list(sys.modules.items()):
        if name.startswith("sspca.") and hasattr(module, "REPORT_SECONDS"):
            module.REPORT_SECONDS = module.SAVE_SECONDS = 0.0


def form(value):
    """Which fields are filled, whatever they hold."""
    return {key: form(item) for key, item in value.items()} if isinstance(value, dict) else bool(value)


def store_stages(name, folder):
    """Keep the first checkpoint of each form, one on each line. Returns the call's answers."""
    file, states = folder / "run.json", {}

    def keep(_):
        text = file.read_text()
        if len(text) < 100_000:  # Hundreds of ascents would add nothing but bulk.
            states.setdefault(repr(form(json.loads(text)["content"]["problems"])), text)

    answers = cases.answers(cases.STAGED[name](checkpoint=file, callback=keep, n_threads=1))
    file.unlink()
    (folder / f"{name}.stages.jsonl").write_text("".join(states.values()))
    return answers


def store(folder):
    folder.mkdir()
    report_after_every_batch()
    expected = {"checkpoints": {}, "pickles": {}}
    expected["stages"] = {name: store_stages(name, folder) for name in cases.STAGED}
    for name, call in cases.CHECKPOINTED.items():
        cut = call(checkpoint=folder / f"{name}.part-way.json", callback=stop_part_way(name), n_threads=1)
        assert "stopped" in [answer["status"] for answer in cases.answers(cut)], f"{name} ran to its end"
        expected["checkpoints"][name] = cases.answers(call(checkpoint=folder / f"{name}.finished.json"))
    for name, make in cases.PICKLED.items():
        made = make()
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(made, protocol=4))
        expected["pickles"][name] = {"answers": cases.answers(made), "scores": made.transform(cases.frame()).tolist()}
        if name == "estimator":
            expected["pickles"][name]["parameters"] = made.get_params()
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    store(Path(__file__).with_name(sys.argv[1]))
