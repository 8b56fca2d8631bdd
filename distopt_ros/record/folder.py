"""Writes a run's folder, so that it can be read whenever the writing stops."""

import itertools
import json
import os
import re
import time
from pathlib import Path

import numpy as np
import yaml

from distopt_ros.errors import ScenarioError
from distopt_ros.judge.frames import Frame, Summary, UsedGraph
from distopt_ros.judge.summary import seconds
from distopt_ros.record.files import GrowingFile, replace_file
from distopt_ros.record.world_files import WorldFiles
from distopt_ros.scenario.model import Scenario
from distopt_ros.world.map_file import MAP_NAME


def new_folder(out: str | os.PathLike[str], name: str, nested: bool = False) -> Path:
    """`out` if it is new or empty and not `nested`; else a new, dated folder inside it."""
    root = Path(out).expanduser()
    stem = re.sub(r"[^\w-]+", "_", name)[:50] + time.strftime("-%Y%m%d-%H%M%S")
    dated = (root / (stem if n == 1 else f"{stem}-{n}") for n in itertools.count(1))
    try:
        root.mkdir(parents=True, exist_ok=True)
        for folder in itertools.chain([] if nested or any(root.iterdir()) else [root], dated):
            folder.mkdir(exist_ok=True)
            try:  # of two runs that start together, only one can make this file
                (folder / "scenario.yaml").touch(exist_ok=False)
            except FileExistsError:
                continue
            break
    except OSError as error:
        cause = "that is a file" if root.is_file() else error.strerror
        raise ScenarioError(f"{root}: cannot make a run folder there: {cause}") from None
    return folder


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Write the scenario, and a copy of its map beside it."""
    for name, content in (files := scenario.map_files()).items():
        path.with_name(name).write_bytes(content)
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(
        scenario.document | ({"map": MAP_NAME} if files else {}),
        Dumper=dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=100,
    )
    path.write_text(text, encoding="utf-8")


def summary_text(summary: Summary) -> str:
    """JSON with a line for each key, and for each agent or check."""

    def value(item: object) -> str:
        if isinstance(item, list) and item and isinstance(item[0], dict):
            return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in item) + "\n  ]"
        return json.dumps(item)

    return "{\n" + ",\n".join(f'  "{key}": {value(v)}' for key, v in summary.items()) + "\n}\n"


def cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'")) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\n]', text) else text


def axis_names(dimension: int) -> list[str]:
    return list("xyz"[:dimension]) if dimension <= 3 else [f"x{k + 1}" for k in range(dimension)]


def columns(dimension: int) -> list[str]:
    """The header of trajectory.csv."""
    axes = axis_names(dimension)
    return ["t", "agent", *axes, *(f"estimate_{axis}" for axis in axes), "q", "heading"]


class RunFolder:
    """The files of a run in progress, in a folder from `new_folder`."""

    def __init__(self, path: Path, scenario: Scenario, summary: Summary) -> None:
        self.path, self._tick = path, scenario.tick
        self._names = [_quoted(cell(name)) for name in scenario.names]
        write_scenario(scenario, path / "scenario.yaml")
        self.summarise(summary)
        header = ",".join(columns(scenario.dimension)) + "\n"
        self._trajectory = GrowingFile(path / "trajectory.csv", header, self._rows)
        self._world = WorldFiles(path, scenario) if scenario.changes else None

    def summarise(self, summary: Summary) -> None:
        replace_file(self.path / "summary.json", summary_text(summary))

    def hold(self, frames: list[Frame], graphs: list[UsedGraph]) -> None:
        """Make the files hold just these frames and graphs."""
        if self._world:
            self._world.hold(frames, graphs)
        self._trajectory.hold(frames)

    def _rows(self, frame: Frame) -> str:
        vectors = np.concatenate([frame.position, frame.estimate], axis=1).T.tolist()
        *axes, heading = (map(repr, column) for column in (*vectors, frame.heading.tolist()))
        q = itertools.repeat("") if frame.q is None else map(repr, frame.q.tolist())
        when = itertools.repeat(str(seconds(frame.tick, self._tick)))
        return "\n".join(map(",".join, zip(when, self._names, *axes, q, heading))) + "\n"
