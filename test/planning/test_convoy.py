"""Robots that must stay within radio range get past obstacles together."""

from pathlib import Path

import numpy as np
import pytest
from support.crossings import form_up
from support.floors import box, going, least_gaps
from support.linked import linked_team
from support.radio import most_groups

from distopt_ros import build, load, simulate, swarm

FAULTS = Path(__file__).parents[1] / "data" / "faults"
BURGER = {"preset": "turtlebot3_burger"}


def together(scenario, run=None):
    result = form_up(scenario, run)
    assert result.summary["converged"] and min(least_gaps(result)) > 0
    assert most_groups(result.positions, scenario.kept_range) == 1
    return result


def linked(trips, obstacles, duration):
    topology = {"type": "range", "radius": 1.5}
    return build(going(trips, BURGER, obstacles=obstacles, topology=topology, duration=duration))


def test_two_robots_pass_a_pillar_on_one_side_on_vehicles_as_on_the_batch_engine():
    scenario = load(FAULTS / "range-deadlock.yaml")
    places = together(scenario).positions
    abreast = [places[np.abs(places[:, row, 0]).argmin(), row, 1] for row in range(2)]
    assert abreast[0] * abreast[1] > 0
    np.testing.assert_allclose(together(scenario, swarm).positions, places, atol=1e-6)


def test_a_noisy_team_follows_a_cart_round_a_cup_while_one_leaves_and_joins():
    summary = form_up(load(FAULTS / "deadlock-not-called-stuck.yaml")).summary
    assert summary["converged"]


def test_robots_that_start_on_two_sides_of_a_long_wall_turn_back_to_its_end():
    tee = [box(-2.5, -0.05, 0, 0.05), box(0, -1.5, 0.1, 1.5)]
    together(linked([([-0.8, y], [1.5, y]) for y in (0.4, -0.4)], tee, 90))


def test_robots_whose_places_are_on_two_sides_of_a_wall_keep_to_their_sides():
    result = together(linked([([-1, y], [3, y]) for y in (0.4, -0.4)], [box(0, 0, 4, 0.1)], 30))
    assert max(agent["path_length"] for agent in result.summary["agents"]) < 4.05


def test_robots_come_to_rest_short_of_a_formation_that_is_too_wide():
    scenario = linked([([0, 0], [-1, 0]), ([1, 0], [2, 0])], [box(0, 2, 1, 3)], 60)
    assert np.ptp(simulate(scenario).positions[-200:], axis=0).max() < 0.01


@pytest.mark.parametrize("seed", [1, 2, 4, 9, 17])
def test_a_seeded_team_forms_up_and_never_splits(seed):
    together(linked_team(seed, 4))


def test_a_robot_follows_once_its_partners_pose_error_has_made_their_link_taut():
    data = going([([0, 0], [0, 0]), ([1, 0], [1.9, 0])], BURGER, duration=20)
    data["agents"][1]["robot"] = BURGER | {"pose_error": 0.15}
    data |= {"obstacles": [box(0, 2, 1, 3)], "topology": {"type": "range", "radius": 1.5}}
    scenario = build(data)
    assert scenario.spacing.link_reserve == pytest.approx(0.3)
    assert simulate(scenario).positions[:, 0, 0].max() > 0.1
