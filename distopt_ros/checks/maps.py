"""Notices a map whose walls may not be where the user believes."""

import math

from distopt_ros.errors import listing
from distopt_ros.laws.assumptions import Finding
from distopt_ros.scenario.model import Scenario

LOCALISERS = ("tf", "pose_with_covariance_stamped")  # the values of robot.pose_type


def map_warnings(scenario: Scenario) -> list[Finding]:
    if (grid := scenario.room.grid) is None:
        return []
    causes = [f"the map may be misread: {doubt}" for doubt in grid.doubts]
    if not grid.blocked.any():
        causes.append(
            "no cell of the map is blocked, so robots keep only inside its edge. If it has walls, "
            "look at its mode, negate and thresholds"
        )
    localised = [
        agent.name
        for agent in scenario.agents
        if agent.robot.pose_type in LOCALISERS and not agent.robot.simulated
    ]
    yaw = math.remainder(grid.origin[2], math.tau)
    shift = abs(yaw) * math.hypot(*grid.blocked.shape)  # of the furthest corner, in cells
    if localised and shift > 0.5:
        causes.append(
            f"the map's origin has a yaw of {grid.origin[2]:g} rad, which turns the walls here, "
            f"but AMCL and Nav2's costmaps ignore it. If they localise {listing(localised)}, "
            "set it to 0"
        )
    return [Finding("map", "warning", cause) for cause in causes]
