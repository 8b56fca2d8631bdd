"""Robots whose places are blocked stand on the team's side of the wall."""

import numpy as np
import pytest
from support.floors import box

from distopt_ros import build, check, simulate, swarm
from distopt_ros.checks.places import places_instead

BURGER, LARGE, POINT = {"preset": "turtlebot3_burger"}, {"preset": "turtlebot4"}, {"max_speed": 0.5}
WALL, SHELF = box(-0.1, -3, 0.1, 3), box(-0.7, -3, 0.7, 3)


def team(spot, offsets, obstacles=(WALL,), robots=(BURGER,), **keys):
    """The robots start in the west, and all want this spot."""
    agents = [
        {
            "name": f"r{row}",
            "start": [-1.3, 0.7 * row - 1],
            "offset": list(offset),
            "robot": robots[row % len(robots)],
            "cost": {"type": "quadratic", "center": list(spot)},
        }
        for row, offset in enumerate(offsets)
    ]
    data = {"law": {"type": "relay"}, "topology": {"type": "split", "parts": 1, "dwell": 1}}
    return build(data | {"agents": agents, "obstacles": list(obstacles)} | keys)


def places(scenario):
    found = check(scenario)
    own = found.optimum + scenario.offsets
    return np.array([found.displaced.get(*pair) for pair in zip(scenario.names, own)])


PAIRS = [(-0.16, -0.3), (-0.16, 0.3), (0.16, -0.3), (0.16, 0.3)]
GAP = [box(-0.1, -3, 0.1, 0.8), box(-0.1, 1.15, 0.1, 3)]  # that only a Burger passes
WEST = {
    "one is nearer the far side": team((-0.13, 0), PAIRS),
    "the spot is in the wall, nearer the far side": team((0.05, 0), [(-0.6, 0), (0, 0), (0, 0.6)]),
    "the spot is free, on the far side": team((1, 0), [(-1.6, 0), (-1.6, 0.6), (-0.95, 0)]),
    "all are blocked": team((0, 0), [(-0.4, -0.5), (-0.4, 0.5), (0.4, 0)], [SHELF]),
    "one free place outweighs two blocked": team((0, 0), [(-0.6, 0), (0.1, -0.4), (0.1, 0.4)]),
    "of two sizes": team((0, 0), [(-0.6, 0), (0.1, 0.5), (0.1, -0.3)], GAP, (BURGER, LARGE)),
    "points": team((-0.2, 0), [(0, 0), (0.25, 0.3)], robots=[POINT]),
}


@pytest.mark.parametrize("case", WEST)
def test_blocked_places_move_to_the_side_of_the_team_and_leave_room_for_each_other(case):
    scenario = WEST[case]
    taken = places(scenario)
    assert (taken[:, 0] < 0).all()
    gaps = np.hypot(*(taken[:, None] - taken).T) - scenario.radii - scenario.radii[:, None]
    assert gaps[np.triu_indices(len(taken), 1)].min() > 0.02


def test_a_place_in_a_pillar_moves_to_the_nearest_point_even_on_its_far_side():
    pillar = {"type": "ball", "center": [0, 0], "radius": 0.3}
    taken = places(team((0, 0), [(-0.6, 0), (-0.6, 0.5), (0.1, 0)], [pillar]))
    np.testing.assert_allclose(taken[2], [0.444, 0], atol=0.03)


@pytest.mark.parametrize("robot", [BURGER, POINT])
def test_small_errors_do_not_choose_the_side_of_a_line_along_the_middle_of_a_wall(robot):
    scenario = team((0, 0), [(0, -0.6), (0, 0), (0, 0.6)], robots=[robot])
    errors, everyone = np.random.default_rng(0).uniform(-3e-3, 3e-3, (8, 3, 2)), np.ones(3, bool)
    sides = {
        np.sign(place[0])
        for goals in scenario.offsets + errors
        for place in places_instead(scenario, [0, 1, 2], goals, scenario.starts, everyone).values()
    }
    assert len(sides) == 1


@pytest.mark.parametrize(("run", "robot"), [(swarm, BURGER), (simulate, POINT)])
def test_robots_take_the_points_that_check_and_the_summary_name(run, robot):
    offsets, shelf = [(-0.1, 0), (0.9, 0), (0.9, 0.6)], box(-0.1, -3, 0.7, 3)
    scenario = team((-0.3, 0), offsets, [shelf], [robot], duration=40, tick=0.2)
    result, named = run(scenario), places(scenario)
    assert (named[:, 0] < 0).all() and not result.summary["stuck"]
    np.testing.assert_allclose(result.positions[-1], named, atol=0.02)
    displaced = result.summary["displaced"]
    assert [robot["robot"] for robot in displaced] == ["r1", "r2"]
    np.testing.assert_allclose([robot["place"] for robot in displaced], named[1:], atol=0.02)
