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
    {"_principal"},
    {"api"},
    {"selection"},
    {"__init__"},
    {"tl", "baselines", "estimator", "selector", "plot"},
    {"cli", "__main__"},
]
ENGINES = {"whole", "cached_rows", "sample_space"}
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


def engines_named_in(source):
    """How this code could tell one engine from another: by its module, or by its type."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            parts = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            yield from ENGINES.intersection(".".join(parts).split("."))
        is_type_test = isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "type", "cast")
        if is_type_test and "engine" in ast.unparse(node).lower():
            yield ast.unparse(node)


def test_asking_for_the_engine_is_seen():
    source = "from sspca.solver.engines import whole\nisinstance(goal.engine, tuple)\nisinstance(step, tuple)"
    assert list(engines_named_in(source)) == ["whole", "isinstance(goal.engine, tuple)"]


def test_the_search_and_the_proof_never_ask_which_engine_they_have():
    solver = Path(sspca.__file__).with_name("solver")
    assert all((solver / "engines" / f"{name}.py").exists() for name in ENGINES)
    files = [*(solver / "search").glob("*.py"), *(solver / "proof").glob("*.py")]
    assert [(file.name, how) for file in files for how in engines_named_in(file.read_text("utf-8"))] == []
