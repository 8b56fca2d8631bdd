"""The safety filter alone, and the robot model that must keep its bounds."""

import numpy as np
import pytest
from support.maps import room_of
from support.teams import points

from distopt_ros import build
from distopt_ros.control.pilot import Aim, Pilot
from distopt_ros.control.settings import ControlSettings
from distopt_ros.robots.model import Allowed
from distopt_ros.safety.trust import FULL_TRUST, Trust
from distopt_ros.world.bodies import Bodies
from distopt_ros.world.surroundings import Team

MARGIN, RATE = 0.02, 5  # by default, a robot takes 0.2 s over a gap
WALLS = {"min": [-9, -9], "max": [1, 9]}


def allowed(starts, velocities, trust=FULL_TRUST, doubt=0.0, partners=None, **keys):
    """The commands of robots that are asked for these velocities, with no planner."""
    scenario = build(points(starts, **{"robot": {"radius": 0.1, "max_speed": 9}} | keys))
    pilot, at = Pilot(scenario.agents, ControlSettings.of(scenario)), scenario.starts
    pilot.start(at, gives_velocities=True)
    pilot._give_way, zeros = None, np.zeros(len(at))
    bodies = Bodies(at, scenario.kept_radii, zeros + doubt, at, zeros, np.arange(len(at)))
    around = pilot.look(at, Team(bodies, partners))
    return pilot.command(0, Aim(np.array(velocities, float), False), (at, zeros), around, trust)


def test_each_of_two_robots_takes_half_of_their_gap():
    half = RATE * (1 - 0.2 - MARGIN) / 2
    command = allowed([[0, 0], [1, 0]], [[8, 1], [-8, 0]])
    np.testing.assert_allclose(command, [[half, 1], [-half, 0]])


def test_a_robot_takes_the_whole_gap_to_a_wall_or_an_obstacle():
    box = {"type": "box", "min": [1, -9], "max": [2, 9]}
    for keys in ({"arena": WALLS}, {"obstacles": [box]}):
        command = allowed([[0, 0]], [[8, 1]], **keys)
        np.testing.assert_allclose(command, [[RATE * (1 - 0.1 - MARGIN), 1]])


def test_a_robot_that_may_be_elsewhere_is_kept_further_from():
    command = allowed([[0, 0], [1, 0]], [[8, 0], [0, 0]], doubt=0.5)
    assert command[0, 0] == pytest.approx(RATE * (1 - 0.2 - 0.5 - MARGIN) / 2)


@pytest.mark.parametrize("doubt", [0, 0.1])
def test_linked_robots_each_take_half_of_what_is_left_of_the_range(doubt):
    keys = {"topology": {"type": "range", "radius": 2}, "robot": {"max_speed": 0.5}}
    velocities, partners = [[-0.5, 0], [0.5, 0]], np.array([[1], [0]])
    command = allowed([[0, 0], [1.8, 0]], velocities, doubt=doubt, partners=partners, **keys)
    np.testing.assert_allclose(command[:, 0], np.array([-1, 1]) * RATE * (0.16 - doubt) / 2)


@pytest.mark.parametrize("model", ["integrator", "unicycle"])
@pytest.mark.parametrize("blind", [0, 0.5])
def test_a_robot_with_inertia_can_stop_within_its_clearance_in_any_direction(model, blind):
    robot = {
        "model": model,
        "radius": 0.1,
        "max_speed": 9,
        "pose_delay": 0.2,
        "max_acceleration": 1,
    }
    walls = {"min": [-90, -1], "max": [90, 90]}
    ((speed, _),) = allowed([[0, 0]], [[8, 0]], Trust(blind=blind), robot=robot, arena=walls)
    assert speed * (0.2 + 0.1) + speed**2 / 2 == pytest.approx(0.9 - blind)


@pytest.mark.parametrize("approach", [0.1, 5])
def test_a_late_robot_closes_on_a_bound_too_slowly_to_overshoot_it(approach):
    robot = {"radius": 0.1, "max_speed": 9, "pose_delay": 0.5, "approach_time": approach}
    command = allowed([[0, 0]], [[8, 0]], robot=robot, arena=WALLS)
    assert command[0, 0] == pytest.approx((0.9 - MARGIN) / (np.e * 0.5 + 0.2))


@pytest.mark.parametrize(
    ("keys", "allowance"),
    [
        ({"pose_error": 0.2}, 0.2),
        ({"pose_type": "tf"}, 0.1),
        ({"pose_type": "tf", "pose_error": 0}, 0),
        ({"pose_noise": 0.01}, 0.03),
    ],
)
def test_each_poses_error_is_kept_from_walls_and_from_robots(keys, allowance):
    robot, apart = {"radius": 0.1, "max_speed": 9} | keys, {"type": "line", "spacing": 2}
    command = allowed([[0, 0]], [[8, 0]], robot=robot, arena=WALLS)
    assert command[0, 0] == pytest.approx(RATE * (0.9 - MARGIN - allowance))
    command = allowed([[0, 0], [1, 0]], [[8, 0], [0, 0]], robot=robot, formation=apart)
    assert command[0, 0] == pytest.approx(RATE * (0.8 - MARGIN - 2 * allowance) / 2)


def test_noise_that_was_measured_is_kept_too():
    command = allowed([[0, 0]], [[8, 0]], Trust(error=0.3), arena=WALLS)
    assert command[0, 0] == pytest.approx(RATE * (0.9 - MARGIN - 0.3))


def test_a_robot_inside_a_bound_is_steered_out_though_it_is_asked_to_go_on():
    robot = {"radius": 0.1, "max_speed": 9, "pose_error": 0.1}
    command = allowed([[0.85, 0]], [[8, 1]], robot=robot, arena=WALLS)
    np.testing.assert_allclose(command, [[-RATE * 0.07, 1]])
    keys = {"topology": {"type": "range", "radius": 2}, "robot": {"max_speed": 0.5}}
    apart = [[0, 0], [1.99, 0]], [[-0.5, 0], [0.5, 0]]
    command = allowed(*apart, partners=np.array([[1], [0]]), **keys)
    np.testing.assert_allclose(command[:, 0], np.array([1, -1]) * RATE * 0.03 / 2, rtol=0.01)


def test_a_robot_on_trial_only_turns():
    command = allowed([[0, 0]], [[0.9, 0]], Trust(spin=0.5), robot={"model": "unicycle"})
    assert command.tolist() == [[0, 0.5]]


def test_a_unicycle_that_faces_a_wall_keeps_its_bound_while_it_turns_along_it():
    model = build(points([[0, 0]], robot={"model": "unicycle"})).agents[0].robot.model_of_one(0.1)
    along, heading, normals = np.array([[0.0, 1]]), np.array([1.0]), np.array([[[1.0, 0]]])
    command = model.command(Allowed(along, normals, np.array([[0.01]])), heading, np.array([0.4]))
    assert model.travel(command, heading, 0.1)[0, 0] == pytest.approx(0.001) and command[0, 1] > 1


def test_walls_bound_a_robot_in_any_dimension():
    room = room_of(3, arena={"min": [0, 0, 0], "max": [1, 2, 3]})
    at = np.array([[0.5, 1, 2.75], [0.5, 2.5, 1]])
    assert room.clearance(at).tolist() == [0.25, -0.5]
