"""Wheels, bodies, formations and walls."""

import itertools

import numpy as np
import pytest
from support.teams import LAWS, crowd, points

from distopt_ros import ScenarioError, build, check, load, simulate
from distopt_ros.robots.description import PRESETS

MODELS = [{"radius": 0.1}, {"preset": "turtlebot3_burger"}, {"preset": "turtlebot4"}]


def swap(count, robot, dimension=2):
    """Robots on a circle, facing its centre, each bound for the place opposite."""
    angles = 2 * np.pi * np.arange(count) / count
    starts = np.c_[np.cos(angles), np.sin(angles), np.zeros(count)][:, :dimension].round(12) * 1.5
    data = points(starts, robot=robot, law={"type": "admm"}, duration=90)
    for agent, start, angle in zip(data["agents"], starts, angles):
        agent |= {"offset": (-start).tolist(), "heading": angle + np.pi}
        agent["cost"]["center"] = [0] * dimension
    return data


def assert_forms_up_untouched(data):
    scenario = build(data)
    summary = simulate(scenario).summary
    assert summary["min_separation"] > 2 * scenario.radii.max()
    assert summary["max_error"] <= 0.05


@pytest.mark.parametrize("robot", MODELS, ids=str)
@pytest.mark.parametrize("count", [2, 4, 8], ids=["head-on", "crossing", "symmetric eight"])
def test_symmetric_starts_neither_touch_nor_deadlock(count, robot):
    assert_forms_up_untouched(swap(count, robot))


def test_drones_pass_each_other_vertically():
    data = swap(2, {"radius": 0.2}, 3)
    for agent in data["agents"]:
        agent["start"], agent["offset"] = agent["start"][::-1], agent["offset"][::-1]
    assert_forms_up_untouched(data)


@pytest.mark.parametrize(("count", "seed"), [(8, 0), (8, 1), (8, 2), (30, 0)])
def test_a_scattered_crowd_forms_up_untouched(count, seed):
    assert_forms_up_untouched(crowd(count, seed, duration=70))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("heading", [0, np.pi / 2, np.pi])
def test_a_unicycle_keeps_its_limits_arrives_and_rests(preset, heading):
    data = points([[0, 0]], robot={"preset": preset}, law={"type": "admm"}, duration=20)
    data["agents"][0] |= {"heading": heading, "cost": {"type": "quadratic", "center": [1, 0]}}
    result, limits = simulate(build(data)), PRESETS[preset]
    moves, headings = np.diff(result.positions[:, 0], axis=0), np.unwrap(result.headings[:, 0])
    middle = (headings[1:] + headings[:-1]) / 2
    forward = moves[:, 0] * np.cos(middle) + moves[:, 1] * np.sin(middle)
    np.testing.assert_allclose(np.abs(forward), np.linalg.norm(moves, axis=1), atol=1e-9)
    assert np.abs(forward).max() <= 0.1 * limits["max_speed"] + 1e-12
    assert np.abs(np.diff(headings)).max() <= 0.1 * limits["max_turn_rate"] + 1e-12
    assert limits.get("reverse", True) or forward.min() >= 0
    assert result.summary["max_error"] < 0.005
    assert not moves[-50:].any() and np.ptp(headings[-50:]) == 0


@pytest.mark.parametrize("law", LAWS)
def test_unicycles_follow_every_law(law):
    changes = {"robot.model": "unicycle", "law.type": law, "law.gradient_gain": 0.25}
    assert simulate(load("rendezvous", changes)).summary["max_error"] < 0.2


@pytest.mark.parametrize("robot", [{"model": "unicycle"}, {"preset": "turtlebot4"}], ids=str)
def test_unicycles_come_to_rest_when_the_continuous_law_does(robot):
    data = points([[0, 0], [2, 1]], robot=robot, duration=120)
    for agent in data["agents"]:
        agent["cost"]["center"] = [1, 2]
    result = simulate(build(data, {"topology.parts": 1, "law.gradient_gain": 5}))
    assert result.summary["converged"]
    assert not np.ptp(result.headings[-100:], axis=0).any()


@pytest.mark.parametrize("shape", ["ring", "line", "grid"])
def test_a_formation_is_centred_on_the_optimum(shape):
    changes = {"law.type": "admm", "duration": 40, "formation": {"type": shape, "spacing": 0.7}}
    final = simulate(load("paper", changes)).positions[-1]
    np.testing.assert_allclose(final.mean(axis=0), [-0.5, 1], atol=1e-4)
    distances = np.linalg.norm(final[:, None] - final, axis=2) + 9 * np.eye(8)
    np.testing.assert_allclose(distances.min(axis=1), 0.7, atol=1e-4)


@pytest.mark.parametrize("robot", [*MODELS, {"max_speed": None}], ids=str)
def test_walls_keep_robots_in_and_the_check_warns(robot):
    data = points([[0, 0], [0, 0.6]], robot=robot, law={"type": "admm"}, duration=20)
    data["arena"] = {"min": [-1, -1], "max": [1, 1]}
    data["agents"][0]["cost"]["center"] = [9, 0]
    scenario = build(data)
    assert "the walls keep r1, r2" in check(scenario).findings[-1].message
    reach = np.abs(simulate(scenario).positions).max() + scenario.radii.max()
    assert 0.9 < reach <= 1 + 1e-9


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"agents.r2.start": [0.1, 0]}, "r1 and r2 overlap at the start"),
        ({"formation": {"type": "line", "spacing": 0.1}}, "slots of r1 and r2 overlap"),
        ({"formation": {"type": "custom", "slots": [[0, 0], [0.1, 0]]}}, "slots: the slots of r1"),
        ({"formation": {"type": "custom", "slots": [[0, 0]]}}, "1 slots for 2 agents"),
        ({"formation": {"type": "custom", "slots": [[0, 0], [1]]}}, "mixed dimensions"),
        ({"formation": {"type": "custom", "spacing": 1}}, "'slots' is missing"),
        ({"formation": {"type": "ring"}}, "'spacing' is missing"),
        ({"arena": {"min": [-1, -1], "max": [1, 1]}}, "r2 starts outside the arena"),
        ({"robot.max_speed": None}, "needs a max_speed"),
    ],
)
def test_impossible_placements_are_refused(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        build(points([[0, 0], [2, 0]], robot={"radius": 0.1}), changes)


@pytest.mark.parametrize("seed", range(5))
def test_nearest_slots_are_the_best_of_all_orders_wherever_the_team_ends_up(seed):
    rng = np.random.default_rng(seed)
    starts, formation = rng.uniform(-3, 3, (6, 2)) + 5e5, {"type": "grid", "spacing": 1}
    in_order = build(points(starts, formation=formation)).offsets
    nearest = build(points(starts, formation=formation | {"assign": "nearest"})).offsets
    away = starts - 5e5 - rng.uniform(-9, 9, 2)
    best = min(itertools.permutations(in_order.tolist()), key=lambda o: ((away - o) ** 2).sum())
    assert nearest.tolist() == list(best)


def test_custom_slots_go_to_the_agents_without_an_offset_as_they_are_written():
    data = points([[0, 0], [5, 0], [9, 9]], law={"type": "admm"}, duration=20)
    data["agents"][2]["offset"] = [0, 3]
    data["formation"] = {"type": "custom", "slots": [[2, 0], [0, 0]]}
    assert build(data).offsets.tolist() == [[2, 0], [0, 0], [0, 3]]
    final = simulate(build(data, {"formation.assign": "nearest"})).positions[-1]
    np.testing.assert_allclose(final - [14 / 3, 3], [[0, 0], [2, 0], [0, 3]], atol=1e-4)
