"""Back ends: what moves the robots. Each has a file, and a `Backend` in it, of its name."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from distopt_ros.errors import ScenarioError

if TYPE_CHECKING:
    from distopt_ros.ros.backends.base import Backend

BACKENDS = ("sim", "turtlesim", "gazebo", "hardware")


def backend_named(name: str, team: str = "") -> Backend:
    """One of `BACKENDS`. It is imported only now, so that `distopt --help` stays quick."""
    from distopt_ros.document.source import suggestion

    if name not in BACKENDS:
        hint = suggestion(name, BACKENDS, "choose from")
        raise ScenarioError(f"backend: unknown value '{name}'; {hint}")
    return getattr(importlib.import_module(f"{__name__}.{name}"), name.title())(team)
