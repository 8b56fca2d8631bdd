"""Robots cross rooms: round obstacles, through doors and past each other, touching nothing."""

import copy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from support.floors import are_taken, box, going, least_gaps
from support.maps import FREE, OCCUPIED, room_of, save_map
from support.simulated_time import on_ros
from support.teams import points

from distopt_ros import build, check, load, simulate, swarm
from distopt_ros.judge.progress import Progress
from distopt_ros.planning.roadmap import Roadmap
from distopt_ros.planning.route import Route
from distopt_ros.report.terminal import result_text
from distopt_ros.ros.backends.gazebo_world import GZ, world
from distopt_ros.world.outlines import contains

FAULTS = Path(__file__).parents[1] / "data" / "faults"
BURGER, POINT = {"preset": "turtlebot3_burger"}, {"max_speed": 0.5}
ARENA = {"min": [-4, -2], "max": [4, 2]}
CUP = [[0, -1], [1, -1], [1, 1], [0, 1], [0, 0.9], [0.9, 0.9], [0.9, -0.9], [0, -0.9]]
CUP = {"type": "polygon", "vertices": CUP}


def passage(length, width):
    walls = [
        box(-length / 2, -2, length / 2, -width / 2),
        box(-length / 2, width / 2, length / 2, 2),
    ]
    return {"obstacles": walls, "arena": ARENA}


def arrive(data, run=simulate):
    """Runs until every robot is well within the tolerance, or for the whole duration."""

    def stop_in_place(now):
        if are_taken(places, now.positions, scenario, scenario.tolerance / 2):
            now.stop()

    places = check(scenario := build(data)).optimum + scenario.offsets
    result = run(scenario, on_tick=stop_in_place)
    assert min(least_gaps(result)) > 0
    assert result.summary["converged"], result_text(result)
    return result


@pytest.mark.parametrize("robot", [POINT, BURGER, {"preset": "turtlebot4"}], ids=str)
@pytest.mark.parametrize("shift", [0, 5e5])
def test_a_robot_gets_out_of_a_u_by_nearly_the_shortest_way(robot, shift):
    cup = CUP | {"vertices": (np.array(CUP["vertices"]) + shift).tolist()}
    data = going([([0.5 + shift, shift], [2 + shift, shift])], robot, obstacles=[cup], duration=40)
    result = arrive(data)
    # The taut string goes round three corners. Keeping clear adds the standoff for each radian.
    taut, turned = np.hypot(0.5, 0.9) + 0.1 + 1 + np.sqrt(2), 2.86
    shortest = taut + turned * (result.scenario.radii[0] + 0.02)
    assert taut < result.summary["agents"][0]["path_length"] < 1.1 * shortest


@pytest.mark.parametrize("law", ["admm", "discrete", "subgradient", "pg_extra", "diging"])
def test_every_law_with_an_estimate_plans_round_a_wall(law):
    data = points([[-2, 0], [-2, 1]], robot=BURGER, law={"type": law}, duration=60, tolerance=0.2)
    data["law"]["step"] = 0.5
    for agent in data["agents"]:
        agent["cost"] |= {"center": [2, 0], "weight": 0.3}
    arrive(data | {"obstacles": [box(0, -1, 0.05, 2)]} | {"topology": going([])["topology"]})


@pytest.mark.parametrize("robot", [POINT | {"max_speed": 20}, BURGER], ids=str)
def test_under_continuous_a_robot_keeps_clear_and_is_reported_stuck(robot):
    data = points([[0.5, 0.1]], robot=robot, obstacles=[CUP], duration=25)
    data["agents"][0]["cost"] |= {"center": [3, 0], "weight": 20}
    result = simulate(build(data, {"safety.margin": 0}))
    assert 0 < least_gaps(result)[1] - result.scenario.agents[0].robot.overhang < 0.01
    assert result.summary["min_clearance"] == pytest.approx(least_gaps(result, 1)[1])
    assert "only keep clear of obstacles" in result.summary["warnings"][-1]
    (stuck,) = result.summary["stuck"]
    assert stuck["robot"] == "r1" and stuck["position"] == result.positions[-1, 0].tolist()
    assert "stuck since" in (text := result_text(result)) and "r1 at (0." in text


def test_a_door_two_centimetres_wider_than_needed_is_found_and_a_narrower_one_is_not():
    data = going([([-2, 1.3], [2, -1])], BURGER, duration=40)
    arrive(data | passage(0.1, 0.26))
    result = simulate(build(data | passage(0.1, 0.23)))
    assert result.summary["warnings"] == ["there is no path for r1 to its place"]
    assert [stuck["robot"] for stuck in result.summary["stuck"]] == ["r1"]


def has_way_past_a_corner(seed, standoff, spare):
    """Through the gap between a slanted wall's corner and a flat wall, at any angle to the axes."""
    rng, tip = np.random.default_rng(seed), 1j * (standoff + spare / 2)
    turn, along = np.exp(1j * rng.uniform(0, 7)), np.exp(1j * rng.uniform(0.7, 1.5))
    slanted = tip + along * np.array([0, 6, 6 + 0.1j, 0.1j])
    flat = -tip + np.array([-0.3, 0.2, 0.2 - 6j, -0.3 - 6j])
    walls = [(turn * wall).view(float).reshape(-1, 2).tolist() for wall in (slanted, flat)]
    obstacles = [{"type": "polygon", "vertices": wall} for wall in walls]
    room = room_of(obstacles=obstacles, arena={"min": [-2, -2], "max": [2, 2]})
    roadmap, side = Roadmap(room, standoff), 1.2 * np.array([turn.real, turn.imag])
    return roadmap.part_at(side) == roadmap.part_at(-side)


@pytest.mark.parametrize("standoff", [0.05, 0.12, 0.19])
@pytest.mark.parametrize(("spare", "fits"), [(-0.001, False), (0.02, True)])
def test_a_gap_at_a_corner_is_a_way_only_if_the_robot_fits(standoff, spare, fits):
    assert {has_way_past_a_corner(seed, standoff, spare) for seed in range(30)} == {fits}


@pytest.mark.parametrize("length", [0.1, 4], ids=["door", "corridor"])
@pytest.mark.parametrize("each_way", [1, 3])
def test_robots_that_meet_in_a_passage_take_turns(length, each_way):
    lanes = [0, 0.8, -0.8][:each_way]
    trips = [([side * 2.6, y], [-side * 3.2, y]) for side in (1, -1) for y in lanes]
    arrive(going(trips, duration=200) | passage(length, 0.5))


@pytest.mark.parametrize("length", [0.1, 2], ids=["door", "corridor"])
def test_a_robot_that_is_parked_in_a_passage_makes_room_and_goes_back(length):
    arrive(going([([0, 0], [0, 0]), ([-3, 1], [3, 1])], duration=60) | passage(length, 0.5))


def two_doors(standing, width=0.5, **rest):
    """r1 crosses a wall with a door straight ahead, and another 1.5 m to its right."""
    data = going([([-2, 0], [2, 0]), *((p, p) for p in standing)], arena=ARENA, duration=60)
    data["obstacles"] = [box(0, -1.2, 0.1, -width / 2), box(0, width / 2, 0.1, 2)]
    for agent in data["agents"][1:]:
        agent |= rest or {"leaves": 1}
    return data


@pytest.mark.parametrize("run", [simulate, swarm])
@pytest.mark.parametrize(
    ("standing", "width"),
    [([[0.05, 0]], 0.5), ([[-0.3, 0.05]], 0.5), ([[0.05, y] for y in (-0.55, 0, 0.55)], 1.6)],
    ids=["in it", "before it", "three in a row"],
)
def test_a_robot_takes_another_door_if_those_that_have_left_block_the_first(standing, width, run):
    result = arrive(two_doors(standing, width), run)
    assert result.positions[:, 0, 1].min() < -1.2
    assert (result.positions[-1, 1:] == standing).all()


def test_on_ros_a_robot_takes_another_door_if_a_vehicle_dies_in_the_first(domain):
    from support.stepped_ros import SteppedRos

    data = two_doors([[0.05, 0]], heading=0) | {"safety": {"on_loss": "continue"}, "duration": None}
    with SteppedRos(build(data)) as ros:
        collector = ros.nodes["monitor"].collector
        ros.run_until(lambda: collector.recorded > 1)
        ros.close("r2", None)
        ros.run_for(24)
        np.testing.assert_allclose(collector.frame().position, [[2, 0], [0.05, 0]], atol=0.05)


def test_a_robot_waits_at_the_only_door_until_the_one_that_blocks_it_joins_and_makes_room():
    data = two_doors([[0.05, 0]], joins=20)
    data["obstacles"][0]["min"][1] = -2
    result = arrive(data)
    assert -0.7 < result.positions[result.times.searchsorted(19), 0, 0] < -0.3


def test_a_robot_keeps_to_a_door_that_is_wide_enough_beside_one_that_has_left():
    result = arrive(two_doors([[0.05, -0.1]], width=1))
    assert result.summary["agents"][0]["path_length"] < 4.2


def test_robots_change_places_in_a_dead_end():
    data = going([([0.2, 0], [0.2, 0]), ([-3, 1], [0.8, 0])], duration=120) | passage(2, 0.5)
    data["obstacles"].append(box(1.1, -2, 1.2, 2))
    arrive(data)


def test_large_and_small_robots_share_a_door():
    data = going([([-2, y], [2, -y]) for y in (-1, 0, 1)] + [([2, 1.5], [-2, 0.5])], duration=80)
    for agent, preset in zip(data["agents"], ["turtlebot3_waffle", "turtlebot3_burger"] * 2):
        agent["robot"] = {"preset": preset}
    arrive(data | passage(0.3, 0.6))


def test_robots_with_noise_delay_and_inertia_take_turns():
    robot = {"preset": "turtlebot4", "pose_noise": 0.003, "pose_delay": 0.1, "max_acceleration": 1}
    trips = [([side * 2, y], [-side * 2.6, y]) for side in (1, -1) for y in (0, 0.8)]
    arrive(going(trips, robot, duration=90, safety={"margin": 0.05}) | passage(0.5, 0.65))


@pytest.mark.parametrize("seed", range(4))
def test_a_tight_grid_of_robots_that_cannot_reverse_forms_in_a_corner(seed):
    data = yaml.safe_load((FAULTS / "corner-deadlock.yaml").read_text())
    for agent in data["agents"] if seed else ():
        agent["start"] = {"uniform": [[-1.3, -1.3], [1.3, 1.3]]}
    arrive(data | {"seed": seed})


def test_under_continuous_robots_get_out_of_a_corner_or_are_reported_stuck():
    data = yaml.safe_load((FAULTS / "corner-deadlock.yaml").read_text())
    milling = simulate(build(data | {"law": {"gradient_gain": 5}, "duration": 120})).summary
    assert not milling["converged"] and {"r1", "r3"} <= {r["robot"] for r in milling["stuck"]}
    for agent in data["agents"]:
        agent["start"] = {"uniform": [[-1.3, -1.3], [1.3, 1.3]]}
    arrive(data | {"law": {"type": "continuous"}, "seed": 1})


@pytest.mark.parametrize("preset", ["turtlebot3_burger", "turtlebot4"])
def test_presets_arrive_under_continuous_despite_their_deadband(preset):
    changes = {"robot.preset": preset, "duration": 150}
    assert simulate(load(FAULTS / "continuous-deadband-freeze.yaml", changes)).summary["converged"]


def test_a_robot_whose_place_is_blocked_takes_the_nearest_free_one_and_says_so():
    ball = {"type": "ball", "center": [2.1, 0], "radius": 0.5}
    scenario = build(going([([4, 0.3], [2, 0])], BURGER, obstacles=[ball], duration=40))
    said = check(scenario).findings[-1].message
    assert said.startswith("the place of r1 is blocked; the nearest free one is taken: r1 (1.46, ")
    summary = simulate(scenario).summary
    for place in (summary["agents"][0]["position"], summary["displaced"][0]["place"]):
        assert np.hypot(*np.subtract(place, [2, 0])) == pytest.approx(0.544, abs=2e-3)
    assert summary["warnings"] == [said] and not summary["stuck"]


def test_a_displaced_robot_does_not_drive_another_from_its_place():
    trips = [([0, 1], [2.3, 0]), ([-1, 0], [1.85, 0])]
    result = simulate(build(going(trips, BURGER, obstacles=[box(2, -2, 4, 2)], duration=40)))
    np.testing.assert_allclose(result.positions[-1, 1], [1.85, 0], atol=0.01)
    assert np.hypot(*(result.positions[-1, 0] - [1.88, 0])) < 0.35
    assert np.ptp(result.positions[-100:], axis=0).max() < 1e-3


def test_a_run_that_ends_while_robots_queue_is_not_called_stuck():
    trips = [
        ([-2 - 0.5 * (i // 4), i % 4 - 1.5], [3.5 - 0.7 * (i // 4), i % 4 - 1.5]) for i in range(12)
    ]
    summary = simulate(build(going(trips, duration=25) | passage(0.1, 0.5))).summary
    assert not summary["converged"] and summary["stuck"] == []


@pytest.mark.parametrize(("headway", "is_stuck"), [(0.002, True), (0.1, False)])
def test_robots_that_drive_to_and_fro_are_stuck_unless_they_gain_ground(headway, is_stuck):
    scenario = build(going([([0, y], [30, y]) for y in range(8)]))
    progress = Progress(scenario)
    for time in range(150):  # each robot in turn gains a metre on its best
        lunges = (time // 10 % 8 == np.arange(8)) * (1 + time // 80)
        x = headway * time + lunges + 0.3 * abs(time % 10 - 5)
        progress.take(time, scenario.starts + np.outer(x, [1, 0]), scenario.offsets)
    assert (progress.stuck_since(149) is not None) == is_stuck


def test_the_swarm_drives_exactly_as_the_batch_engine_does():
    trips = [([side * 1.5, y], [-side * 2, y]) for side in (1, -1) for y in (0, 0.8)]
    data = going(trips, duration=45) | passage(0.3, 0.5)
    np.testing.assert_allclose(
        arrive(copy.deepcopy(data), swarm).positions, arrive(data).positions, atol=1e-6
    )


@pytest.mark.parametrize("run", [simulate, swarm])
def test_the_warehouse_converges(run):
    arrive(load("warehouse", {"duration": 40}).to_dict(), run)


def test_on_ros_robots_take_turns_at_a_door_of_a_map_and_rviz_shows_it(domain):
    from distopt_ros.record.result import Frame
    from distopt_ros.ros.nodes.markers import MarkerBuilder

    pixels = np.full((40, 80), FREE)
    pixels[:16, 40] = pixels[24:, 40] = OCCUPIED
    data = going([([-1, 0.5], [1, 0.5]), ([1, -0.5], [-1, -0.5])], BURGER, duration=30)
    scenario = build(data | {"map": save_map("door.yaml", pixels, origin=[-2, -1, 0])})
    result = on_ros(scenario)
    assert result.summary["converged"] and not result.summary["stops"]
    assert min(least_gaps(result)) > 0
    frame = Frame(0, scenario.starts, scenario.headings, scenario.starts, None)
    (walls,) = [
        m for m in MarkerBuilder(scenario, None).markers(frame, None) if m.ns == "obstacles"
    ]
    assert {(0.0, 0.2), (0.05, -0.2), (2.0, 1.0)} <= {
        (round(p.x, 9), round(p.y, 9)) for p in walls.points
    }


def test_gazebo_gets_a_solid_for_every_obstacle_and_blocked_cell():
    scenario = load("warehouse")
    sdf = ElementTree.fromstring(world(scenario, scenario.room.bounds, GZ, 1))
    places = np.random.default_rng(0).uniform([0, 0], [12, 8], (4000, 2))
    solid = np.zeros(len(places), dtype=bool)
    for collision in sdf.findall("world/model[@name='distopt__room']/link/collision"):
        x, y, *_, yaw = map(float, collision.findtext("pose").split())
        local = ((places - [x, y]) @ [1, 1j]) * np.exp(-1j * yaw)
        if size := collision.findtext("geometry/box/size"):
            long, wide, _ = map(float, size.split())
            solid |= (abs(local.real) < long / 2) & (abs(local.imag) < wide / 2)
        else:
            solid |= abs(local) < float(collision.findtext("geometry/cylinder/radius"))
    clearance = scenario.room.clearance(places)
    polygon = scenario.document["obstacles"][1]
    is_hollow = contains(polygon, places) & (clearance < -0.02)
    assert (solid == ((clearance < 0) & ~is_hollow)).all() and solid.sum() > 500


def test_what_remains_of_a_route_includes_the_stretch_beyond_the_last_node():
    """Ranks come from it, so it must not leap when the goal comes in sight."""
    scenario = build(going([([-1.5, 0.8], [3.5, 0.0])]) | passage(0.3, 0.5))
    start, goal = np.array([-1.5, 0.8]), np.array([3.5, 0.0])
    route = Route(scenario.agents[0].robot, scenario.room, 0.0)
    route.start(start)
    route.update(start, goal, may_search=True)
    assert not route.is_direct
    assert route.remaining == pytest.approx(1.7 + 3.5, abs=0.3)
