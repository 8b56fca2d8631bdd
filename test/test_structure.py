"""Imports point one way, as docs/architecture.md says."""

import re

import pytest
from support.running import ROOT

PACKAGE = ROOT / "distopt_ros"
# A module may import from its own layer and from earlier ones.
LAYERS = [
    {"arrays", "colours", "errors", "resources", "signals"},
    {"document"},
    {"fast"},
    {"problem", "topology", "robots", "world", "planning", "safety", "laws"}
    | {"plugins", "scenario", "changes", "checks", "control", "protocol", "vehicle"},
    {"tables"},
    {"judge"},
    {"record"},
    {"station"},
    {"net"},
    {"sim", "report"},
    {"sweep"},
    {"live"},
    {"ros"},
    {"api", "cli", "__init__", "__main__"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


@pytest.mark.parametrize("name", sorted(RANK))
def test_imports_point_to_earlier_layers(name):
    files = [*PACKAGE.glob(f"{name}.py"), *PACKAGE.glob(f"{name}/**/*.py")]
    assert files
    for path in files:
        imported = re.findall(r"(?:from|import) distopt_ros(?:\.| import )(\w+)", path.read_text())
        later = {other for other in imported if RANK.get(other, 0) > RANK[name]}
        assert not later, f"{path} imports {later}"


def test_every_module_has_a_layer():
    assert {path.stem for path in PACKAGE.iterdir()} - {"py", "__pycache__"} == set(RANK)
