"""Poses from a tree of frames."""

import cmath
import math
from importlib.util import find_spec

import numpy as np
import pytest

from distopt_ros import ScenarioError, load
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.request import Request
from distopt_ros.vehicle.pose_source import Reading
from distopt_ros.vehicle.transforms import TransformTree

TF = {"robot.pose_type": "tf", "robot.world_frame": "map", "robot.base_frame": "{name}/base_link"}
needs_tf = pytest.mark.skipif(
    not find_spec("tf2_msgs"), reason="tf2_msgs is not installed; it is not on PyPI"
)


def flat(parent, x, y, heading, stamp=0.0):
    turn = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
    return Reading(np.array([x, y, 0.0]), turn, stamp, parent)


def amcl(world="map"):
    tree = TransformTree(world, "base_link")
    tree.add(0, "base_link", flat("base_footprint", 0.1, 0, 0), static=True)
    tree.add(0, "/odom", flat("/map", 1, 2, math.pi / 2, stamp=9), static=False)
    tree.add(0, "base_footprint", flat("odom", 3, 0, math.pi / 2, stamp=7), static=False)
    return tree


def test_a_chain_is_composed_and_stamped_by_the_link_that_moves():
    tree = amcl()
    reading = tree.reading()
    assert tree.problem(1) is None and tree.moving_frame() == "base_footprint"
    np.testing.assert_allclose(reading.position, [0.9, 5, 0], atol=1e-12)
    assert (abs(reading.heading), reading.stamp) == pytest.approx((math.pi, 7))


def test_the_world_frame_may_be_on_another_branch():
    tree = amcl("table")
    tree.add(0, "table", flat("map", 1, 1, math.pi / 2), static=True)
    np.testing.assert_allclose(tree.reading().position, [4, 0.1, 0], atol=1e-12)
    assert tree.reading().heading == pytest.approx(math.pi / 2)


def test_a_missing_frame_a_dead_localiser_a_blank_link_and_a_loop_give_no_pose():
    assert "the frames are base_footprint, base_link, map, odom" in amcl("world").problem(0)
    tree = amcl()
    tree.add(9, "base_footprint", flat("odom", 3, 0, 0), static=False)
    assert "from '/map' to 'odom' is no longer sent" in tree.problem(9)
    tree.add(9, "odom", Reading(np.zeros(3), (0, 0, 0, 0), 0, "map"), static=False)
    assert "holds no pose" in tree.problem(9)
    tree.add(9, "odom", flat("base_link", 0, 0, 0), static=False)
    assert "no transform" in tree.problem(9)


@pytest.mark.parametrize(
    ("stamps", "is_old"), [([9, 9, 9, 9], True), ([10, 11, 12, 13], False), ([0, 0, 0, 0], False)]
)
def test_a_link_is_as_old_as_its_stamps_last_change(stamps, is_old):
    tree = amcl()
    for now, stamp in enumerate(stamps, 1):  # the robot is at rest
        tree.add(now, "odom", flat("map", 1, 2, math.pi / 2, stamp), static=False)
        tree.add(now, "base_footprint", flat("odom", 3, 0, 0, 7 + now), static=False)
    old = "the transform from 'map' to 'odom' keeps an old stamp, as when a localiser gets no scans"
    assert tree.problem(4) == (old if is_old else None)


def test_robots_may_share_the_topic_but_not_their_frame():
    def plan(changes):
        Plan(load("formation", TF | changes), Request(backend="hardware", dry_run="plan"))

    plan({})
    plan({"robot.base_frame": "base_link", "robot.tf_topic": "/{name}/tf"})
    with pytest.raises(ScenarioError, match="both use the frame 'base_link' on /tf"):
        plan({"robot.base_frame": "base_link"})


@pytest.mark.skipif(bool(find_spec("tf2_msgs")), reason="tf2_msgs is installed")
def test_without_tf2_msgs_the_package_is_named(distopt, domain):
    done = distopt(
        "ros", "formation", "--backend", "hardware", *(f"--set={k}='{v}'" for k, v in TF.items())
    )
    assert done.returncode == 2 and "package tf2_msgs is missing" in done.stderr


@needs_tf
@pytest.mark.parametrize("localiser_dies", [False, True])
def test_robots_that_localise_as_nav2_does_form_up(domain, localiser_dies):
    from geometry_msgs.msg import TransformStamped
    from support.burgers import Burgers
    from tf2_msgs.msg import TFMessage

    from distopt_ros.ros.nodes.polled_node import LATCHED

    def link(parent, child, place, heading, stamp=None):
        stamped = TransformStamped(child_frame_id=child)
        stamped.header.frame_id, stamped.header.stamp = parent, stamp or stamped.header.stamp
        at, turn = stamped.transform.translation, stamped.transform.rotation
        at.x, at.y, turn.z, turn.w = (
            place.real,
            place.imag,
            math.sin(heading / 2),
            math.cos(heading / 2),
        )
        return stamped

    def as_transforms(name, odometry):
        pose, stamp = odometry.pose.pose, odometry.header.stamp
        heading = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        place = complex(pose.position.x, pose.position.y) - cmath.rect(0.05, heading)
        tf.publish(
            TFMessage(transforms=[link(f"{name}/odom", f"{name}/foot", place, heading, stamp)])
        )
        if round(30 * lab.now) % 6 == 0 and not (localiser_dies and lab.now > 3):
            tf.publish(TFMessage(transforms=[link("map", f"{name}/odom", *lab.zero[name], stamp)]))

    with Burgers(TF, odometry=True) as lab:
        tf, lab.edit = lab.node.create_publisher(TFMessage, "/tf", 100), as_transforms
        mounts = [link(f"{name}/foot", f"{name}/base_link", 0.05 + 0j, 0) for name in lab.robots]
        lab.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
            TFMessage(transforms=mounts)
        )
        heard = lab.record(TFMessage, "/tf", lambda message: message.transforms[0])
        lab.arm()
        summary = lab.finish()
    if localiser_dies:
        assert "'map' to 'tb1/odom' is no longer sent" in str(summary["stops"])
        assert not summary["converged"]
        return
    assert summary["converged"] and summary["stops"] == [] and lab.least_gap > 0
    ours = next(t for _, t in reversed(heard) if t.child_frame_id == "distopt/tb1")
    at = ours.transform.translation
    assert (
        ours.header.frame_id == "map" and abs(complex(at.x, at.y) - lab.robots["tb1"].place) < 1e-3
    )
