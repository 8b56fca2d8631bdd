"""What the benchmarks share. They use the tests' scenarios and helpers."""

import argparse
import os
import platform
import re
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import distopt_ros

DOMAIN = 59  # for benchmarks that join a run's ROS domain from outside
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def header(title: str) -> None:
    cpu = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    print(f"## {title}")
    print(
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, NumPy {np.__version__}\n"
    )


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def parser_of(about: str, parts: dict) -> argparse.ArgumentParser:
    """For a script with several parts, of which a user may name some."""
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; all by default")
    return parser


def run_parts(parser: argparse.ArgumentParser, parts: dict, *arguments: object) -> None:
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    for part in chosen:
        parts[part](*arguments)
        print()


def paper_team(count: int, ticks: int, **overrides: object) -> distopt_ros.Scenario:
    """The paper's eight costs and regions, shared out among `count` agents on a switching ring."""
    data = distopt_ros.load("paper").to_dict()
    for index, agent in enumerate(data["agents"]):
        agent |= {"name": f"{agent['name']}_", "count": len(range(index, count, 8))}
        agent["start"] = {"uniform": [[-4, -4], [4, 4]]}
    data["topology"] = {"type": "split", "base": "ring", "dwell": 0.5, "weight": 0.4}
    return distopt_ros.build(data | {"duration": ticks / 10}, overrides)
