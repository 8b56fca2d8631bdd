"""Back ends: what moves the robots. Each is a subclass of `Backend`, in a file of its name."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distopt_ros.ros.backends.base import Backend

BACKENDS = ("sim", "turtlesim", "gazebo", "hardware")


def backend_named(name: str) -> Backend:
    """One of `BACKENDS`. It is imported only now, so that `distopt --help` stays quick."""
    return importlib.import_module(f"{__name__}.{name}").BACKEND
