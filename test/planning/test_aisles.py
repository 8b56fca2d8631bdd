"""An aisle of one lane fills from its far end."""

from pathlib import Path

import numpy as np
import pytest
from support.aisles import aisle_team
from support.crossings import form_up
from support.floors import box, going, least_gaps
from support.maps import room_of

from distopt_ros import build, load, swarm
from distopt_ros.control.pilot import Pilot
from distopt_ros.control.settings import ControlSettings
from distopt_ros.planning.aisle import Size, plugs
from distopt_ros.planning.route import Route

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def filled(scenario, run=None):
    result = form_up(scenario, run)
    assert result.summary["converged"] and min(least_gaps(result)) > 0
    return result


@pytest.mark.parametrize("assign", ["nearest", "order"])
def test_robots_from_one_end_fill_an_open_aisle_and_none_drives_past_its_place(assign):
    changes = {"formation.assign": assign, "duration": 70}
    x = filled(load(FAULTS / "aisle-open-both-ends.yaml", changes)).positions[..., 0]
    assert (x[len(x) // 3 :].max(axis=0) < x[-1] + 0.1).all()


def test_robots_reverse_their_order_in_a_dead_end_on_vehicles_as_on_the_batch_engine():
    scenario = load(FAULTS / "dead-end.yaml", {"duration": 80})
    places = filled(scenario).positions
    np.testing.assert_allclose(places[-1, :, 0], [1.4, 1, 0.6, 0.2], atol=0.05)
    np.testing.assert_allclose(filled(scenario, swarm).positions, places, atol=1e-6)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 16])
def test_a_seeded_team_fills_its_aisle(seed):
    filled(aisle_team(seed, 4))


@pytest.mark.parametrize(("width", "is_plug"), [(0.3, True), (0.44, True), (0.8, False)])
def test_a_robot_plugs_an_aisle_only_if_another_cannot_pass(width, is_plug):
    room = room_of(obstacles=[box(0, width, 4, 2), box(0, -2, 4, 0)])
    points = np.array([2 + 0.15j, -0.2 + 1.5j, 2 + 1.5j])  # in it, by a wall, and in the wall
    assert plugs(room, points, Size(0.12, 0.22)).tolist() == [is_plug, False, False]


def test_robots_of_two_sizes_agree_on_where_an_aisle_has_its_mouth():
    data = going([([-2, 0.5], [0.5, 0]), ([-2, -0.5], [1.5, 0])], {"radius": 0.1})
    data["agents"][1]["robot"] = {"radius": 0.17}
    scenario = build(data | {"obstacles": [box(0, 0.3, 2, 2), box(0, -2, 2, -0.3)]})
    position, places = (points @ [1, 1j] for points in (scenario.starts, scenario.offsets))
    detours = []
    for agent in scenario.agents:
        entries = Pilot([agent], ControlSettings.of(scenario)).traffic._entries
        entries.survey(places, 0.17)
        detours.append(entries.detours(position))
    assert detours[0] == detours[1] != {}


@pytest.mark.parametrize(("own_place", "squeezes"), [([1.5, 0], True), ([-1, 2], False)])
def test_a_robot_squeezes_to_a_place_to_wait_only_if_its_own_is_as_tight(own_place, squeezes):
    data = going([([-0.2, 0], own_place)], {"radius": 0.1, "pose_error": 0.1, "max_speed": 1})
    scenario = build(data | {"obstacles": [box(0, 0.17, 2, 1), box(0, -1, 2, -0.17)]})
    route, start = Route(scenario.agents[0].robot, scenario.room, 0.02), scenario.starts[0]
    route.start(start)
    for _ in range(4):
        route.update(start, np.array([1.0, 0]), True, np.array(own_place, float))
    assert route.squeezes == squeezes
