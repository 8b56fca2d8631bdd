"""The commented scenario for a team and its graphs."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from distopt_ros.laws.records import most_agents
from distopt_ros.tables.graphs import Graph
from distopt_ros.tables.robots import RobotRow

MAX_SPEED = 0.5
DWELL = 0.5
MOST_FOR_RELAY = 100  # where admm can run too; beyond it, admm is much less work
MOST_IN_A_RING = 20
_RESERVED = ("null", "true", "false", "yes", "no", "on", "off")  # YAML takes these for values


@dataclass
class Draft:
    """What the tables say."""

    robots: list[RobotRow]
    robots_file: str | None
    graphs: list[Graph]
    notes: list[str]

    @property
    def two_way(self) -> bool:
        """Whether each edge is, in some graph, also there the other way round."""
        arcs = {arc for graph in self.graphs for arc in graph.arcs}
        return all(arc[::-1] in arcs for arc in arcs)

    @property
    def law(self) -> str:
        count, limit = len(self.robots), most_agents(len(self.robots[0].start))
        if count <= (min(MOST_FOR_RELAY, limit) if self.two_way else limit):
            return "relay"
        return "admm" if self.two_way else "push_diging"

    def text(self, duration: float, step: float | None) -> str:
        """The scenario. `step` is that of push_diging."""
        files = [file for file in (self.robots_file, *(g.file for g in self.graphs)) if file]
        parts = [
            [
                _comment(f"Made from {', '.join(files)}. Units are metres, seconds and radians."),
                "# Every key is described in docs/scenario.md.",
                *(_comment(f"Note: {note}") for note in self.notes),
                "version: 1",
                "tick: 0.1        # seconds between steps",
                f"duration: {_flow(duration)}",
                "tolerance: 0.05  # converged: every robot ends this close to its place",
            ],
            _law(self.law, step),
            self._robot(),
            self._agents(),
            self._sequence() if self.graphs else self._split(),
            [
                "# `distopt swarm` and `distopt ros` apply these faults; `distopt sim` does not.",
                "# network: {loss: 0.3, delay: 0.1, jitter: 0.1}",
            ],
        ]
        return "\n\n".join("\n".join(lines) for lines in parts) + "\n"

    def _robot(self) -> list[str]:
        turns = len(self.robots[0].start) == 2 and any(r.heading is not None for r in self.robots)
        model = "unicycle  # since the table gives headings; or integrator"
        return [
            "robot:           # for all agents; each may have a `robot` of its own",
            f"  model: {model if turns else 'integrator  # or unicycle, in two dimensions'}",
            f"  max_speed: {MAX_SPEED}",
            "  # radius: 0.15     # robots with a radius avoid each other, and meet in a ring",
        ]

    def _agents(self) -> list[str]:
        lines = [
            "# Each cost is centred on the robot's start, so the team meets at the weighted mean",
            "# of the starts. An agent may also have a `region`, where that spot must lie.",
            *([] if self.robots_file else ["# No table gave the starts, so they are on a circle."]),
            "agents:",
        ]
        for robot in self.robots:
            weight = "" if robot.weight is None else f", weight: {_flow(robot.weight)}"
            lines += [
                f"  - name: {_flow(robot.name)}",
                f"    start: {_flow(robot.start)}",
                *([] if robot.heading is None else [f"    heading: {_flow(robot.heading)}"]),
                f"    cost: {{type: quadratic, center: {_flow(robot.start)}{weight}}}",
            ]
        return lines

    def _split(self) -> list[str]:
        base = "ring" if len(self.robots) <= MOST_IN_A_RING else "expander"
        return [
            "# Who hears whom. No table gave a graph, so the edges of `base` are divided into two",
            "# graphs, which take turns.",
            "topology:",
            "  type: split",
            f"  base: {base}",
            "  parts: 2",
            f"  dwell: {DWELL}     # seconds between switches",
        ]

    def _sequence(self) -> list[str]:
        lines = [
            "# Who hears whom. The graphs take turns. A link [a, b] goes both ways; with an arc",
            "# [from, to], `to` hears `from`. A third entry is the edge's weight.",
            "topology:",
            "  type: sequence",
            f"  dwell: {DWELL}     # seconds between switches",
            "  graphs:",
        ]
        for file, rule, arcs in self.graphs:
            edges: dict[str, list[str]] = {"links": [], "arcs": []}
            for (a, b), weight in sorted(arcs.items()):
                is_link = arcs.get((b, a), math.nan) == weight
                if a < b or not is_link:
                    edge = [self.robots[a].name, self.robots[b].name, *([weight] if weight else [])]
                    edges["links" if is_link else "arcs"].append(f"        - {_flow(edge)}")
            body = [line for k, rows in edges.items() if rows for line in (f"      {k}:", *rows)]
            first, *rest = body or ["links: []"]
            lines += [_comment(f"{file}, {rule}", "    "), f"    - {first.lstrip()}", *rest]
        return lines


def _law(name: str, step: float | None) -> list[str]:
    why = {
        "relay": "its messages tell every robot the others' costs; admm tells less",
        "admm": "or the paper's laws: continuous, discrete",
        "push_diging": "the team is too large for relay, and admm cannot use one-way edges",
    }
    steps = [f"  step: {_flow(step)}  # larger is faster, until the run diverges"] if step else []
    return ["law:", f"  type: {name}  # {why[name]}", *steps]


def _comment(text: str, indent: str = "") -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    return textwrap.indent(textwrap.fill(printable, 94), f"{indent}# ")


def _flow(value: Any) -> str:
    """A name, a number or a list of them, as YAML on one line."""
    if isinstance(value, str):
        plain = value.isidentifier() and value.lower() not in _RESERVED
        return value if plain else "'" + value.replace("'", "''") + "'"
    if isinstance(value, Sequence):
        return f"[{', '.join(map(_flow, value))}]"
    number = int(value) if value == int(value) else value
    return yaml.representer.SafeRepresenter().represent_data(number).value
