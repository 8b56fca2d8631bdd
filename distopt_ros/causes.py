"""Why a robot stands still: a code for programs to decide by, and a text for people."""

from typing import Literal, NamedTuple

Code = Literal[
    "failed",  # an exception
    "diverged",
    "regions_conflict",
    "emergency_stop",
    "finished",
    "process_ended",
    "silent",  # its vehicle is not heard from
    "setup",  # topics, frames, clocks or the robot's place must be put right first
    "other_sender",  # another node sends commands to its robot
    "no_pose",
    "noisy_pose",
    "held_up",  # until its pose follows a trial move
    "wrong_pose",  # until it is armed again
    "wrong_odometry",  # until a new run, as odometry stays wrong
    "no_manager",
    "neighbour_lost",  # the position of a robot that could be near is not known
    "unarmed",
    "others_not_ready",
    "absent",
    "other",  # from a release that has other codes, or none
]
PoseDoubt = Literal["wrong", "missing"]  # why the record of a robot may be false


class Cause(NamedTuple):
    code: Code
    text: str
