"""The links that the topology manager asks robots to keep."""

import numpy as np
from support.teams import points

from distopt_ros import build
from distopt_ros.protocol.messages import Status
from distopt_ros.station.manager import Manager


def kept_after(moves, real_time):
    """r1 starts linked to r2, which is linked to r3. In formation, r1 is beside r3 instead."""
    data = points([[0, 0], [1.5, 0], [3, 0]], robot={"max_speed": 0.2})
    data["topology"] = {"type": "range", "radius": 2}
    for agent, offset in zip(data["agents"], ([0, 0], [2.5, 0], [1.2, 0])):
        agent["offset"] = offset
    manager = Manager(build(data), real_time)
    manager.start(0)
    manager.beacon(0)
    for name, position in moves.items():
        manager.hear(0, Status(None, name, "running", None, position=np.array(position)))
    return set(manager.beacon(3).graphs[-1].kept)


def test_a_new_link_is_kept_only_if_the_two_cannot_have_driven_out_of_range_unseen():
    assert ("r1", "r3") in kept_after({"r3": [1.9, 0.3]}, real_time=False)
    assert ("r1", "r3") not in kept_after({"r3": [1.9, 0.3]}, real_time=True)
    assert ("r1", "r3") in kept_after({"r3": [1.5, 0.3]}, real_time=True)
