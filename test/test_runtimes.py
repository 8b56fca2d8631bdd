"""Every law on every runtime, in simulated time, so that nothing depends on the machine's load."""

import numpy as np
import pytest
from support.simulated_time import on_mqtt, on_ros, through_a_bridge, without_the_manager_after
from support.teams import off_centre, optimum_of

from distopt_ros import build, load, simulate, swarm
from distopt_ros.plugins import load_files

STARTS = [[1, 0], [0, 1], [-1, -1]]
RUNTIMES = {
    "sim": simulate,
    "swarm": swarm,
    "mqtt": on_mqtt,
    "ros": on_ros,
    "bridge": through_a_bridge,
}
SWITCHING = {"type": "split", "parts": 2, "dwell": 0.2}
FIXED = {"type": "split", "parts": 1, "dwell": 1}
# Each law's section, its topology, and how near it gets. With a term missing it ends 1 m off.
CASES = {
    "continuous": (
        {"consensus_gain": 8, "projection_gain": 8, "gradient_gain": 0.6},
        SWITCHING,
        0.3,
    ),
    "discrete": ({"q0": 0.1, "gradient_gain": 0.5}, SWITCHING, 0.3),
    "relay": ({}, SWITCHING, 0.001),
    "admm": ({}, SWITCHING, 0.001),
    "admm, rho 1": ({"rho": 1}, SWITCHING, 0.001),
    "subgradient": ({"step": 0.5}, FIXED, 0.3),
    "pg_extra": ({"step": 0.4}, FIXED, 0.001),
    "diging": ({"step": 0.15}, SWITCHING, 0.001),
    "push_diging": ({"step": 0.15}, SWITCHING, 0.001),
    "primal_dual": ({"step": 0.4}, FIXED, 0.001),
}


@pytest.fixture(params=RUNTIMES)
def runtime(request):
    if request.param in ("ros", "bridge"):
        request.getfixturevalue("domain")
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_a_law_finds_an_optimum_that_takes_every_term(runtime, case, examples):
    load_files([examples / "primal_dual.py"])
    keys, topology, bound = CASES[case]
    law = {"type": case.partition(",")[0]} | keys
    data = off_centre(STARTS, law=law, topology=topology, duration=12)
    data["robot"], optimum = {"max_speed": 5, "approach_time": 0.1}, optimum_of(STARTS)
    if "no_regions" in build(data).law.assumes:
        del data["agents"][-1]["region"]
        optimum[0] += 1
    scenario = build(data)
    result, ideal = RUNTIMES[runtime](scenario), simulate(scenario)

    assert np.linalg.norm(result.positions[-1] - optimum, axis=1).max() < bound
    # Across a bridge, a robot's position is sent before it has made the tick's move.
    if (runtime, case) != ("bridge", "continuous"):
        np.testing.assert_allclose(result.estimates, ideal.estimates, rtol=0, atol=1e-7)
    if runtime != "sim":
        counts, arcs = result.summary["messages"], 6 / topology["parts"]
        assert counts["sent"] == counts["delivered"]
        assert counts["sent"] < 30 * arcs if case == "relay" else counts["sent"] == 120 * arcs
        assert result.summary["agreed"] == ideal.summary["agreed"]


def test_poses_are_counted_once_for_each_arc_and_tick_that_it_is_up(domain):
    summary = on_ros(load("rendezvous", {"duration": 2})).summary
    assert (summary["messages"]["sent"], summary["messages"]["dropped"]) == (40 * 8, 0)


@pytest.mark.parametrize(
    ("silent", "timeout", "reason"),
    [("simulator", 0.3, "stale"), ("topology_manager", 0.35, "lost the topology manager")],
)
def test_on_ros_a_robot_is_told_to_stop_within_one_check_of_a_time_out(
    domain, silent, timeout, reason
):
    from geometry_msgs.msg import Twist
    from support.stepped_ros import SteppedRos

    data = off_centre(STARTS, law={"type": "admm"}, robot={"max_speed": 0.1})
    with SteppedRos(build(data)) as ros:
        speeds = ros.record(Twist, "/r1/cmd_vel", lambda t: abs(t.linear.x) + abs(t.linear.y))
        ros.run_until(lambda: speeds and speeds[-1][1])
        ros.run_for(0.5)
        del ros.nodes[silent]
        last_heard = ros.now
        ros.run_for(1)
        stopped = next(time for time, speed in speeds if time > last_heard and not speed)
        assert timeout - 1e-6 <= stopped - last_heard <= timeout + 0.05 + 1e-6
        assert not any(speed for time, speed in speeds if time >= stopped)
        assert reason in ros.nodes["r1"].vehicle.reason


def test_behind_a_bridge_a_robot_is_told_to_stop_when_its_poses_cease(domain):
    from geometry_msgs.msg import Twist

    def lose_the_tracker(ros):
        speeds = ros.record(Twist, "/r1/cmd_vel", lambda t: abs(t.linear.x) + abs(t.linear.y))
        logs.append(speeds)
        while sum(bool(speed) for _, speed in speeds) < 5:
            yield
        del ros.nodes["simulator"]
        logs.append(ros.now)

    logs = []
    data = off_centre(STARTS, law={"type": "admm"}, robot={"max_speed": 0.1}, duration=3)
    through_a_bridge(build(data), lose_the_tracker)
    speeds, last_heard = logs
    assert 0.2 < max(time for time, speed in speeds if speed) - last_heard < 0.3 + 1e-6
    assert speeds[-1][1] == 0


def test_on_mqtt_robots_stand_still_within_a_tick_of_the_managers_time_out():
    data = off_centre(STARTS, law={"type": "admm"}, robot={"max_speed": 0.1}, duration=4)
    result = without_the_manager_after(build(data), 2.0)
    moving = np.abs(np.diff(result.positions[:, 1], axis=0)).any(axis=1)
    assert moving[5:20].all() and 2.2 <= result.times[1:][moving][-1] <= 2.35 + 0.1
    assert result.summary["reason"] == "lost the topology manager"
