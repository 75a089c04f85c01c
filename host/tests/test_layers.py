"""Imports run one way."""

import ast
from pathlib import Path

import myoforge
import myoforge_codegen

# A package may import from its own row and the rows above it.
LAYERS = [
    {"errors", "schema", "progress", "data", "__init__"},
    {"recordings"},
    {"signal"},
    {"features"},
    {"models"},
    {"pipeline"},
    {"calibration"},
    {"virtual"},
    {"firmware", "link"},
    {"training"},
    {"compare"},
    {"report"},
    {"demo"},
    {"cli", "__main__"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imports(package):
    root = Path(package.__file__).parent
    for path in root.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                modules = [node.module] if hasattr(node, "module") else [n.name for n in node.names]
                yield from ((path.relative_to(root), module.split(".")) for module in modules)


def test_no_host_package_imports_from_a_later_one():
    upward = [
        (str(path), module)
        for path, module in imports(myoforge)
        if module[0] == "myoforge"
        and len(module) > 1
        and DEPTH[module[1]] > DEPTH[Path(path.parts[0]).stem]
    ]
    assert upward == []


def test_codegen_knows_nothing_of_the_host_or_of_scikit_learn():
    used = {module[0] for _, module in imports(myoforge_codegen)}
    assert "jinja2" in used
    assert not used & {"myoforge", "sklearn", "scipy"}
