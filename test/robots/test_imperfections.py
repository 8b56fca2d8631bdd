"""Simulated robots with noise, delay, drift and inertia."""

import numpy as np
import pytest
from support.simulated_time import on_mqtt, on_ros
from support.teams import crowd, off_centre, optimum_of, points

from distopt_ros import Law, build, simulate, swarm

ALL = {"pose_noise": 0.003, "pose_delay": 0.15, "odometry_drift": 0.005, "max_acceleration": 0.5}


class Forward(Law):
    """Drives along x at 1 m/s. With no estimate, the record's estimates are the measured poses."""

    def step(self, x, pull):
        return np.ones_like(x) * [1, 0]


def driven(**robot):
    data = points([[0, 0]], law=Forward(), robot=robot, duration=100)
    result = simulate(build(data, {"agents.r1.cost.center": [100, 0]}))
    return result.times, result.positions[:, 0], result.estimates[:, 0]


def test_noise_has_the_asked_size_and_leaves_the_true_pose_alone():
    times, true, measured = driven(pose_noise=0.02)
    np.testing.assert_allclose(true[:, 0], times, atol=1e-9)
    np.testing.assert_allclose((measured - true).std(axis=0), 0.02, rtol=0.08)


def test_poses_lag_by_the_delay_even_between_ticks():
    times, _, measured = driven(pose_delay=0.25)
    np.testing.assert_allclose(measured[:, 0], np.maximum(times - 0.25, 0), atol=1e-9)


def test_drift_grows_with_the_distance_driven():
    times, true, measured = driven(odometry_drift=0.02)
    np.testing.assert_allclose(np.linalg.norm(measured - true, axis=1), 0.02 * times, atol=1e-9)


@pytest.mark.parametrize("model", ["integrator", "unicycle"])
def test_a_robot_gathers_speed_at_its_acceleration(model):
    times, true, _ = driven(max_acceleration=0.8, model=model)
    expected = np.where(times < 1.25, 0.4 * times**2, times - 0.625)
    np.testing.assert_allclose(true[:, 0], expected, atol=1e-9)


@pytest.mark.parametrize("run", [swarm, on_mqtt])
def test_swarms_have_the_same_imperfect_robots_as_the_batch_engine(run):
    data = off_centre([[0, 0], [2, 0], [0, 2]], law={"type": "discrete"}, duration=3)
    data["agents"][0]["robot"] = ALL | {"model": "unicycle"}
    data["agents"][1]["robot"] = {"pose_delay": 0.05, "pose_noise": 0.01}
    batch, other = simulate(build(data)), run(build(data))
    for key in ("positions", "headings", "estimates"):
        np.testing.assert_allclose(getattr(other, key), getattr(batch, key), rtol=0, atol=1e-9)


def test_the_ros_simulator_has_them_too(domain):
    starts = [[0, 0], [2, 0]]
    result = on_ros(build(off_centre(starts, law={"type": "admm"}, robot=ALL, duration=15)))
    assert np.linalg.norm(result.positions[10] - result.positions[0], axis=1).max() < 0.25
    assert np.abs(result.positions[-1] - optimum_of(starts)).max() < 0.02
    assert result.positions[-20:].std(axis=0).mean() == pytest.approx(0.003, rel=0.4)


@pytest.mark.parametrize("seed", range(2))
def test_imperfect_robots_form_up_untouched(seed):
    robot = ALL | {"preset": "turtlebot3_burger"}
    summary = simulate(build(crowd(5, seed, robot=robot, duration=70))).summary
    assert summary["converged"] and summary["min_separation"] > 0.2


@pytest.mark.parametrize(("reverse", "goal"), [(True, [0, 1]), (False, [-1, 0])])
def test_a_late_heading_does_not_keep_a_robot_between_two_turns_of_one_size(reverse, goal):
    scenario = build(points([[0, 0]], robot={"preset": "turtlebot3_waffle", "reverse": reverse}))
    model, approach = scenario.agents[0].robot.model_of_one(0.1), np.array([0.9])
    # The last turns, which its pose has yet to show, went to and fro.
    headings = [0.08, -0.08, 0.08, -0.08]
    for _ in range(30):
        ((speed, turn),) = model.track(np.array([goal]) * 0.2, np.array(headings[-4:-3]), approach)
        headings.append(headings[-1] + 0.1 * turn)
    assert abs(speed) > 0.15
