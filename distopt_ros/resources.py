"""Finds the bundled files in a checkout, a pip install or a colcon install."""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

from distopt_ros.errors import ScenarioError


def config_folder() -> Path:
    """The folder with the bundled scenarios and the schema."""
    package = Path(__file__).resolve().parent
    shared = [parent / "share" / "distopt_ros" / "config" for parent in package.parents]
    for folder in (package.parent / "config", *shared):
        if (folder / "scenario.schema.json").is_file():
            return folder
    raise ScenarioError(f"no share/distopt_ros/config above {package}: reinstall distopt_ros")


def bundled_scenarios() -> dict[str, Path]:
    """The bundled scenario files by name."""
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}


def subclasses_in(package: str, base: type) -> list[Any]:
    """The subclasses of `base` that a package's files define, in the order of the files."""
    names = [info.name for info in pkgutil.iter_modules(import_module(package).__path__)]
    return [
        kind
        for module in (import_module(f"{package}.{name}") for name in names)
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if base in kind.__mro__[1:] and f"{kind.__module__}.".startswith(f"{module.__name__}.")
    ]
