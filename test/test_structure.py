"""Imports point one way, in the order of the table in docs/architecture.md."""

import ast
import re

import pytest
from support.running import ROOT

PACKAGE = ROOT / "distopt_ros"
TABLE = (ROOT / "docs/architecture.md").read_text().partition("| In `distopt_ros/` |")[2]
ROWS = [row.split("|")[1] for row in TABLE.partition("\n\n")[0].splitlines()[2:]]
ORDER = [name for row in ROWS for name in re.findall(r"`(\w+)", row)]


def nodes_of(name):
    files = [*PACKAGE.glob(f"{name}.py"), *PACKAGE.glob(f"{name}/**/*.py")]
    assert files
    return [(path, node) for path in files for node in ast.walk(ast.parse(path.read_text()))]


def modules_named(node):
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "a relative import would hide its layer"
        return [f"{node.module}.{alias.name}" for alias in node.names]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


@pytest.mark.parametrize("name", ORDER)
def test_imports_point_to_earlier_layers(name):
    later = {f"distopt_ros.{other}" for other in ORDER[ORDER.index(name) + 1 :]}
    for path, node in nodes_of(name):
        for module in modules_named(node):
            assert ".".join(module.split(".")[:2]) not in later, f"{path} imports {module}"


def test_every_module_has_a_layer():
    found = {path.stem for path in PACKAGE.iterdir()}
    assert found - {"py", "__pycache__", "__init__", "__main__"} == set(ORDER)


def test_the_tests_folders_are_the_packages():
    folders = {path.parent.name for path in (ROOT / "test").glob("*/test_*.py")}
    assert folders <= set(ORDER)


def test_only_a_vehicle_writes_its_fields():
    for path, node in (found for name in ORDER for found in nodes_of(name)):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            owners = ast.unparse(node.value).split(".")
            assert "vehicle" not in owners, f"{path}:{node.lineno}"
