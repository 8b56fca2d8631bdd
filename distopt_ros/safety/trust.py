"""What the pose checks tell the safety filter."""

from typing import NamedTuple


class Trust(NamedTuple):
    error: float = 0.0  # metres of error that were measured, beyond those that were stated
    delay: float = 0.0  # seconds by which the pose has been seen to follow the commands
    blind: float = 0.0  # metres that the robot may have driven unseen
    spin: float | None = None  # the turn rate of a robot that may only turn on the spot


FULL_TRUST = Trust()
