"""Costs and regions that follow scripted and live targets."""

import asyncio
import json

import numpy as np
import pytest
from support import simulated_time
from support.radio import watching_ring
from support.teams import Bowl, points

from distopt_ros import (
    RunError,
    ScenarioError,
    build,
    check,
    read_run,
    register,
    simulate,
    swarm,
)
from distopt_ros.changes.live_targets import LiveTargets, read_move
from distopt_ros.net.broker import reach
from distopt_ros.protocol.messages import TargetMove
from distopt_ros.protocol.wire import encode
from distopt_ros.report.metrics import measure
from distopt_ros.scenario.targets import Target
from distopt_ros.vehicle.config import vehicle_configs

FOLLOW = {"follow": "goal"}


def pair(target=None, **rest):
    """r1 follows the goal and r2 likes (2, 0), so their optimum is half way between."""
    data = points([[0, 0], [2, 0]], law={"type": "admm"}, duration=8, **rest)
    data["agents"][0]["cost"]["center"] = FOLLOW
    return data | {"targets": {"goal": target or {"start": [0, 0]}}}


@pytest.mark.parametrize(("weight", "region"), [(0, False), (1, True)])
def test_a_ring_tracks_an_optimum_that_only_one_agent_can_see(weight, region):
    result = simulate(build(watching_ring(weight, region)), every=10)
    speed = np.linalg.norm(result.optima[-1] - result.optima[-11]) / 10
    errors = np.linalg.norm(result.positions - result.optima[:, None], axis=2)[30:]
    assert speed == pytest.approx(0.1, abs=1e-3)
    assert result.summary["tracking_error"] == pytest.approx(errors.max()) and errors.max() < 0.25


@pytest.mark.parametrize(("weight", "region"), [(0.01, False), (1, False), (1, True)])
def test_at_a_steady_speed_the_team_lags_by_little_more_than_two_ticks(weight, region):
    assert simulate(build(watching_ring(weight, region)), every=10).summary["tracking_error"] < 0.03


def test_a_path_is_straight_between_its_rows_and_stands_or_loops_after_them():
    path = [[1, 0, 0], [3, 4, 2], [5, 0, 0]]
    places = [
        [Target.of({"path": path, "loop": loop}).at(t).tolist() for t in (0, 2, 3, 6)]
        for loop in (False, True)
    ]
    assert places == [[[0, 0], [2, 1], [4, 2], [0, 0]], [[0, 0], [2, 1], [4, 2], [2, 1]]]


def test_errors_are_against_the_optimum_of_each_moment_in_the_folder_too():
    ran = simulate(build(pair({"path": [[0, 0, 0], [8, 0, 8]]})), out="run")
    for result in (ran, read_run("run")):
        optima = np.c_[np.ones(81), result.times / 2]
        np.testing.assert_allclose(result.optima, optima, atol=1e-9)
        np.testing.assert_allclose(result.targets["goal"][:, 1], result.times)
        errors = np.linalg.norm(result.positions - optima[:, None], axis=2).max(axis=1)
        np.testing.assert_allclose(measure(result).values["error"], errors, atol=1e-9)
        assert result.summary["optimum"] == pytest.approx([1, 4])


def test_only_the_agent_that_names_a_target_is_told_of_it():
    follower, other = vehicle_configs(build(pair({"path": [[0, 0, 0], [8, 0, 123.456]]})), [0, 1])
    assert "123.456" in follower.to_json() and "goal" not in other.to_json()


@pytest.mark.parametrize(
    "parts",
    [
        {"cost": {"type": "bowl", "center": FOLLOW}},
        {"cost": {"type": "huber", "center": FOLLOW, "delta": 9}},
        {
            "cost": {
                "type": "sum",
                "terms": [{"type": "quadratic", "center": FOLLOW, "weight": 2}, Bowl([2, 0])],
            }
        },
        {
            "region": {
                "type": "intersection",
                "regions": [{"type": "ball", "center": FOLLOW, "radius": 2**0.5}, {"type": "box"}],
            }
        },
    ],
    ids=["plug-in", "huber", "sum with an object", "intersection"],
)
def test_any_centre_may_follow(parts):
    register("bowl", Bowl)
    data = pair({"path": [[0, 0, 0], [1, 0, 2]]})
    data["agents"][0] |= {"cost": {"type": "quadratic", "center": [2, 0]}} | parts
    np.testing.assert_allclose(simulate(build(data)).positions[-1], [[1, 1]] * 2, atol=1e-3)


@pytest.mark.parametrize("run", [simulate, swarm])
def test_python_moves_a_live_target_and_one_that_is_not_finite_is_held(run):
    def steer(now):
        if now.time in (1, 2):
            now.move_target("goal", [0, 2] if now.time == 1 else [np.nan, 0])

    result = run(build(pair()), on_tick=steer)
    np.testing.assert_allclose(result.positions[-1], [[1, 1]] * 2, atol=1e-3)
    assert result.summary["converged"] and result.targets["goal"][[5, -1]].tolist() == [
        [0, 0],
        [0, 2],
    ]
    assert result.summary["warnings"] == [
        "the target 'goal' is held at (0, 2): a move was not finite"
    ]


def test_a_stream_that_ceases_is_stale_but_a_single_goal_is_not():
    targets = LiveTargets({"goal": Target.of({"start": [0, 0]})})
    targets.hear(0, read_move("goal", "[1, 2]"))
    assert targets.notice(100) is None
    for step in range(5):
        targets.hear(100 + step / 10, read_move("goal", '{"x": 3, "y": 4, "z": 0}'))
    assert targets.notice(102) is None and "held at (3, 4): it is stale" in targets.notice(103)
    for wrong in (
        "[NaN, 0]",
        "[1]",
        '{"position": "ab"}',
        "[[1, 2], 3]",
        "[1e999, 0]",
        "{",
        "null",
    ):
        targets.hear(104, read_move("goal", wrong))
        assert "held at (3, 4): a move" in targets.notice(104)


def parting(target):
    data = pair(target)
    data["agents"][0]["region"] = {"type": "ball", "center": FOLLOW, "radius": 1.5}
    data["agents"][1]["region"] = {"type": "ball", "center": [2, 0], "radius": 1.5}
    return data


def test_check_finds_where_along_a_path_the_regions_part():
    scenario = build(parting({"path": [[0, 0, 0], [3.33, 0, 2.3], [6, 0, 0]]}))
    with pytest.raises(ScenarioError, match=r"at 3\.33 s the regions of r1, r2 have no common"):
        check(scenario).require()
    assert check(build(parting({"path": [[0, 0, 0], [3.33, 0, 2.2], [6, 0, 0]], "loop": True}))).ok


@pytest.mark.parametrize("run", [simulate, swarm])
def test_regions_that_part_in_a_run_end_it_with_the_cause(run):
    with pytest.raises(RunError, match="regions of r1, r2 have no common point any more"):
        run(
            build(parting(None)),
            out="run",
            on_tick=lambda now: now.time == 2 and now.move_target("goal", [0, 9]),
        )
    assert 2 < read_run("run").summary["time"] <= 2.2


def goal_pose(x, y, frame="map"):
    from geometry_msgs.msg import PoseStamped

    pose = PoseStamped()
    pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = frame, float(x), float(y)
    return pose


def test_a_goal_on_a_ros_topic_moves_the_team_and_regions_that_part_stop_it(domain):
    from geometry_msgs.msg import PoseStamped
    from support.stepped_ros import SteppedRos

    data = parting({"start": [0, 0], "topic": "/goal_pose"}) | {"duration": None}
    with SteppedRos(build(data)) as ros:
        goals, monitor = (
            ros.node.create_publisher(PoseStamped, "/goal_pose", 1),
            ros.nodes["monitor"],
        )
        ros.run_until(lambda: monitor.collector.recorded > 5 and goals.get_subscription_count())
        assert goals.get_subscription_count() == 1  # r2 does not listen
        for pose in (goal_pose(0, 2), goal_pose(5, 5, "base_link"), goal_pose(np.inf, 0)):
            goals.publish(pose)
            ros.run_for(2.5)
        np.testing.assert_allclose(monitor.collector.frame().position, [[1, 1]] * 2, atol=0.01)
        goals.publish(goal_pose(0, 9))
        with pytest.raises(RunError, match="no common point") as caught:
            ros.run_for(0.5)
        ros.close("monitor", caught.value)
        ros.run_for(0.1)
        assert [ros.nodes[name].vehicle.state for name in ("r1", "r2")] == ["stopped"] * 2
    frame, infinite = ros.result().summary["warnings"]
    assert (
        "held at (0, 2): a pose came in the frame 'base_link'" in frame and "not finite" in infinite
    )


@pytest.mark.parametrize("follower", [0, 1], ids=["on ROS 2", "on the broker"])
def test_a_goal_on_a_ros_topic_crosses_the_bridge(domain, follower):
    from geometry_msgs.msg import PoseStamped

    def send_goal(ros):
        goals = ros.node.create_publisher(PoseStamped, "/distopt/targets/goal", 1)
        while ros.nodes["r1"].vehicle.tick < 5:
            yield
        goals.publish(goal_pose(0, 2))

    data = pair()
    data["agents"] = data["agents"][:: 1 - 2 * follower]
    data["agents"][0]["name"], data["agents"][1]["name"] = "r1", "r2"
    result = simulated_time.through_a_bridge(build(data), send_goal)
    assert result.summary["converged"] and result.summary["optimum"] == pytest.approx([1, 1])


def test_an_mqtt_message_moves_the_team_and_a_stale_target_is_said_so():
    simulated_time.require_broker()
    from distopt_ros.net.client import Client

    async def run():
        async with reach("embedded") as broker, Client(broker) as client:
            hosts = asyncio.gather(
                *(simulated_time.host(scenario, broker, [row]) for row in (0, 1))
            )
            await asyncio.sleep(2)
            await client.publish("distopt/v1/test/target/goal", json.dumps({"position": [0, 2]}))
            return await hosts

    scenario = build(pair({"start": [0, 0], "timeout": 3}))
    for result in simulated_time.run(run()):
        assert result.summary["converged"] and result.summary["optimum"] == pytest.approx([1, 1])
        assert "held at (0, 2): it is stale" in result.summary["warnings"][0]


def test_on_ros_a_restarted_vehicle_is_told_where_its_target_has_gone(domain):
    from geometry_msgs.msg import PoseStamped
    from support.stepped_ros import SteppedRos

    with SteppedRos(build(pair(safety={"on_loss": "continue"}) | {"duration": None})) as ros:
        goals = ros.node.create_publisher(PoseStamped, "/distopt/targets/goal", 1)
        collector = ros.nodes["monitor"].collector
        ros.run_until(lambda: collector.recorded > 5 and goals.get_subscription_count())
        goals.publish(goal_pose(0, 2))
        ros.run_for(1)
        ros.restart("r1")
        ros.run_until(lambda: ros.nodes["r1"].vehicle.state == "running")
        ros.run_for(6)
        np.testing.assert_allclose(collector.frame().position, [[1, 1]] * 2, atol=0.01)


def test_on_mqtt_a_restarted_vehicle_is_told_where_its_target_has_gone():
    simulated_time.require_broker()
    from distopt_ros.net.client import Client

    async def run():
        async with reach("embedded") as broker, Client(broker) as client:
            first, second = (
                asyncio.ensure_future(simulated_time.host(scenario, broker, [row]))
                for row in (0, 1)
            )
            await asyncio.sleep(2)
            await client.publish("distopt/v1/test/target/goal", "[0, 2]")
            await asyncio.sleep(1)
            second.cancel()
            await asyncio.sleep(4)
            return await asyncio.gather(first, simulated_time.host(scenario, broker, [1]))

    data = pair(safety={"on_loss": "continue"}) | {"duration": 16}
    scenario = build(data | {"agents": data["agents"][::-1]})
    for result in simulated_time.run(run()):
        assert result.summary["converged"] and result.summary["optimum"] == pytest.approx([1, 1])
        np.testing.assert_allclose(result.positions[-1], [[1, 1]] * 2, atol=0.01)


def test_a_reminder_never_replaces_a_newer_move():
    targets = LiveTargets(build(pair()).agents[0].targets)
    targets.hear(0, read_move("goal", "[2, 2]"))
    targets.hear(0, read_move("goal", encode(TargetMove("goal", np.ones(2), is_reminder=True))))
    assert targets.places["goal"].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"agents.r1.cost.center.follow": "gaol"}, "unknown target 'gaol'; did you mean 'goal'"),
        ({"agents.r1.cost.center": {}}, "exactly one of follow and uniform"),
        ({"agents.r1.start": FOLLOW}, "unknown key 'follow'"),
        ({"targets.goal.path": [[0, 0, 0]]}, "either `path`, or `start`"),
        ({"targets.goal": {"path": [[0, 0]]}}, "a row is a time and then 2 coordinates"),
        ({"targets.goal": {"path": [[1, 0, 0], [1, 2, 2]]}}, r"path\[1\]: its time must be after"),
        ({"targets.goal.loop": "yes"}, "only a target with `path`"),
        ({"targets.goal.start": [0]}, "mixed dimensions"),
    ],
    ids=str,
)
def test_a_bad_target_is_refused_with_its_cause(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        build(pair(), changes)
