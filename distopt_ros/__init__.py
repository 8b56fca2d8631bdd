"""Robots meet, or hold a formation, at the team's best spot.

The names in `__all__` are the public API. Everything in the subpackages may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Batch",
    "Cost",
    "Law",
    "MessageLaw",
    "Region",
    "Result",
    "Run",
    "RunError",
    "Scenario",
    "ScenarioError",
    "build",
    "check",
    "load",
    "read_run",
    "register",
    "simulate",
    "swarm",
]

if TYPE_CHECKING:
    from distopt_ros.api import simulate, swarm
    from distopt_ros.checks.assessment import check
    from distopt_ros.errors import RunError, ScenarioError
    from distopt_ros.laws.message_law import MessageLaw
    from distopt_ros.laws.pull_law import Batch, Law
    from distopt_ros.plugins import register
    from distopt_ros.problem.costs import Cost
    from distopt_ros.problem.regions import Region
    from distopt_ros.record.reading import read_run
    from distopt_ros.record.result import Result
    from distopt_ros.scenario.load import build, load
    from distopt_ros.scenario.model import Scenario
    from distopt_ros.sim.steering import Run


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a vehicle process loads only what it needs.
    if name in __all__:
        return getattr(importlib.import_module("distopt_ros.api"), name)
    raise AttributeError(f"module 'distopt_ros' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
