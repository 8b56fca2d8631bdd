"""A scenario's `safety` section, as a vehicle is given it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SafetySettings:
    margin: float
    pose_timeout: float
    manager_timeout: float
    max_jump: float
    pose_tolerance: float | None  # None for the default, and infinity for no check
    start_tolerance: float | None
    resume: str  # auto or arm
