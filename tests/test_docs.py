"""The Python examples of each page run as written, in order, and their assertions hold."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ALL_PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The cluster's examples start processes, which needs a script of their own.
PAGES = [page for page in ALL_PAGES if "```python" in page.read_text(encoding="utf-8") and page.name != "cluster.md"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    pytest.importorskip("sklearn")
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    examples = list(re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    assert examples
    names = {}
    for example in examples:
        lines_above = "\n" * text.count("\n", 0, example.start(1))  # So that a traceback points into the page.
        exec(compile(lines_above + example[1], str(page), "exec"), names)
    pytest.importorskip("matplotlib.pyplot").close("all")


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
