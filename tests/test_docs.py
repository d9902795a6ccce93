"""The Python examples of each page run as written, in order, and their assertions hold."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parent.parent / "docs"


@pytest.mark.parametrize("page", ["guide.md", "data.md", "sklearn.md", "experiments.md"])
def test_examples_run(page, tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    pytest.importorskip("sklearn")
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8")
    examples = list(re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    assert examples
    names = {}
    for example in examples:
        lines_above = "\n" * text.count("\n", 0, example.start(1))  # So that a traceback points into the page.
        exec(compile(lines_above + example[1], str(DOCS / page), "exec"), names)
    pytest.importorskip("matplotlib.pyplot").close("all")
