"""Imports run one way, as docs/project/architecture.md says."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import sspca

LAYERS = [
    {"_version", "native"},
    {"system"},
    {"input"},
    {"solver", "files", "spiked", "reference"},
    {"_display"},
    {"_result"},
    {"api"},
    {"selection"},
    {"__init__"},
    {"tl", "baselines", "estimator", "plot"},
    {"cli", "__main__"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports_in(node):
    """What only a type checker sees is left out."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from imports_in(child)


def parts_imported_by(source, package):
    for node in imports_in(ast.parse(source)):
        prefix = ""
        if isinstance(node, ast.ImportFrom):
            prefix = resolve_name("." * node.level + (node.module or ""), package) + "."
        for alias in node.names:
            top, part, *_ = [*(prefix + alias.name).split("."), ""]
            if top == "sspca":
                yield part if part in HEIGHT else "__init__"


def test_relative_imports_are_seen():
    source = "from ...cli import app\nfrom . import clock\nfrom .. import run\ndef f():\n    import sspca.api.fit"
    assert list(parts_imported_by(source, "sspca.solver.run")) == ["cli", "solver", "solver", "api"]


def test_no_module_imports_from_a_layer_above_its_own():
    root = Path(sspca.__file__).parent
    upward = [
        f"{file.relative_to(root)} imports {part}"
        for file in root.rglob("*.py")
        for part in parts_imported_by(file.read_text("utf-8"), ".".join(file.relative_to(root.parent).parent.parts))
        if HEIGHT[part] > HEIGHT[file.relative_to(root).parts[0].removesuffix(".py")]
    ]
    assert upward == []
