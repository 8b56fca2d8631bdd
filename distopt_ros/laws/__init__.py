"""The distributed laws, each written once over arrays of agents."""

from collections.abc import Mapping
from typing import Any

from distopt_ros.laws.admm import Admm
from distopt_ros.laws.base import Law
from distopt_ros.laws.continuous import Continuous
from distopt_ros.laws.discrete import Discrete


def make_law(settings: Mapping[str, Any]) -> Law:
    """The law that a scenario's `law` section describes."""
    if settings["type"] == "admm":
        return Admm(settings["rho"])
    if settings["type"] == "discrete":
        return Discrete(settings["gradient_gain"])
    return Continuous(
        settings["consensus_gain"], settings["projection_gain"], settings["gradient_gain"]
    )
