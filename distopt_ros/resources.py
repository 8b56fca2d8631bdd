"""Finds the bundled files in a checkout, a pip install or a colcon install."""

from pathlib import Path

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
