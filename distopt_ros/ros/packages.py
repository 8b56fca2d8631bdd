"""The ROS 2 packages that the nodes import, and what to say when one is missing."""

import os
from collections.abc import Iterable
from importlib.util import find_spec

from distopt_ros.errors import ScenarioError

MESSAGES = (
    "diagnostic_msgs",
    "geometry_msgs",
    "nav_msgs",
    "rosgraph_msgs",
    "std_msgs",
    "std_srvs",
    "visualization_msgs",
)


def require_packages(packages: Iterable[str]) -> None:
    if find_spec("rclpy") is None:
        raise ScenarioError(
            'rclpy is missing: source your ROS 2 installation, or pip install ".[ros]" in the '
            "checkout. `distopt sim` and `distopt swarm` run without it"
        )
    for package in packages:
        if find_spec(package) is None:
            raise missing(package)


def missing(package: str) -> ScenarioError:
    dashed, release = package.replace("_", "-"), os.environ.get("ROS_DISTRO", "DISTRO")
    on_pypi = f", or pip install ros-{dashed}" if package in MESSAGES else ""
    return ScenarioError(
        f"the ROS 2 package {package} is missing: install ros-{release}-{dashed}{on_pypi}"
    )


def as_missing_package(error: ImportError) -> ScenarioError | None:
    """The same error in one line, if it is about a package of messages."""
    package = (error.name or "").partition(".")[0]
    return missing(package) if package.endswith(("_msgs", "_srvs", "_interfaces")) else None
