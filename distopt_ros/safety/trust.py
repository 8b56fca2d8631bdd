"""What the pose checks tell the safety filter."""

from typing import NamedTuple


class Trust(NamedTuple):
    delay: float = 0.0  # seconds by which the pose has been seen to follow the commands
    speeds: tuple[float, float] | None = None  # the least and the most that it may drive at


FULL_TRUST = Trust()
