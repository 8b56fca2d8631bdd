"""What the pose checks tell the safety filter."""

from typing import NamedTuple


class Trust(NamedTuple):
    delay: float = 0.0  # seconds by which the pose has been seen to follow the commands
    top_speed: float | None = None
    spin: float | None = None  # the turn rate of a robot that may only turn on the spot


FULL_TRUST = Trust()
