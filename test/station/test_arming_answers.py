"""In mid-run, arming claims only what it does."""

import pytest
from support.teams import points

from distopt_ros import build
from distopt_ros.causes import Cause
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Status
from distopt_ros.station.arming import in_mid_run
from distopt_ros.station.status_collector import StatusCollector


@pytest.mark.parametrize(
    ("codes", "now", "expected"),
    [
        (["held_up", None], 0, (True, "armed; r1 may go on")),
        (
            ["unarmed", "no_pose"],
            0,
            (True, "armed; r1 may go on; arming itself does not free r2 (x)"),
        ),
        (
            ["wrong_odometry", "neighbour_lost"],
            0,
            (False, "not armed: arming does not free r1, r2 (x)"),
        ),
        (["wrong_pose", None], 9, (False, "not armed: arming does not free r1, r2 (gone silent)")),
    ],
)
def test_the_answer_follows_the_vehicles_codes(codes, now, expected):
    scenario = build(points([[0, 0], [1, 0]]))
    collector = StatusCollector(scenario, None)
    for name, code in zip(scenario.names, codes):
        status = Status(None, name, "held" if code else "running", code and Cause(code, "x"))
        collector.hear(0, status, BeaconListener(1))
    assert in_mid_run(collector, now, scenario.names) == expected
