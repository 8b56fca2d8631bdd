"""All that a sweep needs, so that its cells can run later or on another machine."""

import hashlib
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distopt_ros.document.text import read_text
from distopt_ros.errors import ScenarioError
from distopt_ros.resources import config_folder
from distopt_ros.scenario.load import find
from distopt_ros.scenario.model import Scenario
from distopt_ros.sweep.grid import Cell
from distopt_ros.sweep.plugins import copy_name, plugin_files, plugin_folders
from distopt_ros.world.map_file import MAP_NAME, read_map

Inputs = dict[str, bytes]  # copies of the user's files, by a relative path


@dataclass(frozen=True)
class Plan:
    """Plain data. `scenario`, `maps` and `plugins` give paths among the inputs."""

    scenario: str
    settings: dict[str, Any]
    varied: dict[str, list[Any]]
    first_seed: int
    seeds: int
    force: bool
    maps: dict[str, str]  # by the varied value of `map`; by "" if it is not varied
    plugins: list[str]
    originals: dict[str, str]  # what messages call a copied file or folder
    digests: dict[str, str]  # of each input
    code: str  # `code_digest` where the sweep began

    def __len__(self) -> int:
        return self.seeds * math.prod(map(len, self.varied.values()))

    def cell(self, index: int, root: Path, plugins: Sequence[str] | None = None) -> Cell:
        """A cell whose inputs are in `root`. It imports `plugins`, or else the copies of them."""
        rest, seed = divmod(index, self.seeds)
        choice: dict[str, Any] = {}
        for key, values in reversed(self.varied.items()):  # the last key changes fastest
            rest, place = divmod(rest, len(values))
            choice = {key: values[place]} | choice
        shown = {str(root / copy): original for copy, original in self.originals.items()}
        if plugins is None:
            plugins = [str(root / plugin) for plugin in self.plugins]
        for used, copy in zip(plugins, self.plugins):
            shown[os.path.dirname(used)] = self.originals[copy.rpartition("/")[0]]
        room = self.maps.get(str(choice.get("map", "")))
        return Cell(
            index,
            str(root / self.scenario),
            self.settings,
            choice,
            self.first_seed + seed,
            self.force,
            plugins,
            room and str(root / room),
            shown,
        )


def make_plan(
    first: Cell, varied: Mapping[str, list[Any]], seeds: int, base: Scenario
) -> tuple[Plan, Inputs]:
    """The plan of the grid that starts with this cell. `base` is its scenario, not varied."""
    file, folders = find(first.scenario), plugin_folders(first.plugins)
    scenario, maps = f"scenario/{file.name}", {}
    inputs = {scenario: read_text(file).encode()} | plugin_files(first.plugins)
    rooms = {"": base.map_files()} if "map" not in varied and base.map_files() else {}
    for value in varied.get("map", []):
        if value and isinstance(value, str):
            rooms[value] = _map_files(value, file.parent)
    for number, (value, files) in enumerate(rooms.items()):
        maps[value] = f"maps/{number}/{MAP_NAME}"
        inputs |= {f"maps/{number}/{name}": content for name, content in files.items()}
    plan = Plan(
        scenario=scenario,
        settings=dict(first.settings),
        varied=dict(varied),
        first_seed=first.seed,
        seeds=seeds,
        force=first.force,
        maps=maps,
        plugins=[copy_name(Path(p), Path(p).parent, folders) for p in first.plugins],
        originals={scenario: str(file)} | {f"plugins/{n}": str(f) for n, f in enumerate(folders)},
        digests=digests(inputs),
        code=code_digest(),
    )
    return plan, inputs


def _map_files(value: str, folder: Path) -> dict[str, bytes]:
    """As with --set, a map is looked for beside the scenario and then in the shell's folder."""
    typed = Path(os.path.expanduser(value))
    try:
        return read_map(folder / typed if os.path.exists(folder / typed) else typed).files
    except ScenarioError as error:
        raise ScenarioError(f"--vary map: {error}") from None


def digests(inputs: Inputs) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in sorted(inputs.items())}


def code_digest() -> str:
    """A hash of this package's source, which differs between two checkouts of one version."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    sources = sorted(package.rglob("*.py"), key=Path.as_posix)
    for file in (*sources, config_folder() / "scenario.schema.json"):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
