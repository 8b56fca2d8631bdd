"""Notices headings that were typed in degrees."""

import math

from distopt_ros.errors import listing
from distopt_ros.laws.assumptions import Finding
from distopt_ros.scenario.model import Scenario

FULL_TURN = 6.3  # 2 pi, as someone may round it


def looks_like_degrees(heading: float) -> bool:
    return abs(heading) > FULL_TURN


def heading_warnings(scenario: Scenario) -> list[Finding]:
    """A warning if any heading is more than a full turn, and otherwise nothing."""
    suspects = [agent for agent in scenario.agents if looks_like_degrees(agent.heading)]
    if not suspects:
        return []
    who, value = listing([agent.name for agent in suspects]), suspects[0].heading
    cause = (
        f"the heading of {who} looks like degrees, but headings are in radians: {value:g} points "
        f"at {math.degrees(value) % 360:.1f} degrees. For {value:g} degrees, write "
        f"{math.radians(value):.4f}"
    )
    return [Finding("heading", "warning", cause)]
