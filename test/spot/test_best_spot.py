"""`travel` and `spot: free`."""

import numpy as np
import pytest
from support import simulated_time
from support.buildings import meeting, save_offices, team_in
from support.floors import box
from support.teams import Bowl

from distopt_ros import RunError, ScenarioError, build, check, load, simulate, swarm
from distopt_ros.protocol.messages import Arcs
from distopt_ros.report.best_spot import arrivals, shading
from distopt_ros.spot.roads import Roads
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.config import VehicleConfig, vehicle_configs

TRAVEL = {"type": "travel"}
RUNTIMES = {"swarm": swarm, "mqtt": simulated_time.on_mqtt, "ros": simulated_time.on_ros}


def hall(*agents, **rest):
    """Round a wall along x = 0 that ends at y = 4. Each agent is a start, a cost and more keys."""
    entries = [
        {"name": f"r{i}", "start": start, "cost": cost} | dict(*more)
        for i, (start, cost, *more) in enumerate(agents, 1)
    ]
    data = {"agents": entries, "law": {"type": "relay"}, "duration": 4, "tick": 0.02}
    data |= {"arena": {"min": [-3, 0], "max": [3, 6]}, "obstacles": [box(-0.05, 0, 0.05, 4)]}
    data |= {"topology": {"type": "split", "parts": 1, "dwell": 1}, "robot": {"max_speed": 1}}
    return data | rest


def near(center, kind="quadratic", **keys):
    return {"type": kind, "center": center} | keys


def agreed_on(scenario, run=simulate):
    """The spot on which a run's agents agree, which must be the judge's."""
    summary = run(scenario).summary
    assert summary["agreed"] is not None and summary["estimate_error"] < 1e-4
    return np.array(summary["optimum"])


def test_the_earliest_meeting_is_by_road_and_nearer_the_slow_robot():
    slow = {"robot": {"max_speed": 0.25}}
    scenario = build(hall(([-2, 1], TRAVEL), ([2, 1], TRAVEL, slow), objective="max"))
    way = 2 * np.hypot(1.95, 3) + 0.1
    along = np.array([2, 1]) + way / 5 * np.array([-1.95, 3]) / np.hypot(1.95, 3)
    assert np.hypot(*(agreed_on(scenario) - along)) < 0.3
    assert check(scenario).minimisers.value == pytest.approx(way / 1.25, rel=0.025)


def test_the_least_driving_is_found_beyond_a_nearer_dip():
    """From r1, every way towards the other two is uphill by air, and the wall is a dip."""
    team = ([-0.5, 0.5], TRAVEL), ([0.5, 0.5], TRAVEL), ([0.6, 0.8], TRAVEL | {"weight": 3})
    assert np.hypot(*(agreed_on(build(hall(*team))) - [0.6, 0.8])) < 0.06


def test_equal_spots_are_chosen_alike_under_loss():
    data = hall(([-2, 1], TRAVEL), ([2, 1], TRAVEL), network={"loss": 0.5, "jitter": 0.1})
    assert np.hypot(*(agreed_on(build(data), swarm) - agreed_on(build(data)))) == 0


@pytest.mark.parametrize("objective", ["sum", "max"])
@pytest.mark.parametrize(
    "cost",
    [near([2, 5], weight=3), near([2, 5], "huber", delta=0.5, weight=4), Bowl([2, 5])],
    ids=["quadratic", "huber", "python"],
)
def test_convex_costs_and_regions_mix_with_travel(cost, objective):
    region = {"region": {"type": "ball", "center": [-1, 5], "radius": 1.6}}
    mixed = {"type": "sum", "terms": [TRAVEL, near([0, 0], weight=0.1)]}
    team = ([-2, 1], TRAVEL, region), ([2, 1], cost), ([-1, 3], mixed)
    scenario = build(hall(*team, objective=objective, duration=3))
    floor, spot = scenario.floor, agreed_on(scenario)
    cells, each = floor.cells.T + floor.centre, []
    for row, agent in enumerate(scenario.agents):
        values = sum(term.stack([term] * len(cells)).value(cells) for term in agent.cost)
        each.append(values + (agent.pace or 0) * floor.metres(row, agent.start))
    costs = getattr(np, objective)(each, axis=0)
    costs[np.hypot(*(cells - [-1, 5]).T) > 1.6] = np.inf
    np.testing.assert_allclose(spot, cells[costs.argmin()])


def in_line(*centers, **rest):
    robots = {
        "robot": {"radius": 0.1, "max_speed": 3},
        "formation": {"type": "line", "spacing": 0.5},
    }
    team = zip(([-1.5, 1], [1.5, 1]), map(near, centers))
    return hall(*team, **{"spot": "free"} | robots | rest)


def test_a_free_spot_keeps_the_formation_on_one_side_of_a_wall():
    result = simulate(build(in_line([-1.5, 1], [1.6, 1], duration=8), {"formation.spacing": 1}))
    assert result.summary["converged"] and not result.summary["warnings"]
    assert result.summary["optimum"] == pytest.approx([0.05 + 0.12 + 0.5, 1], abs=0.07)


def test_a_convex_optimum_at_which_the_formation_fits_is_kept_exactly():
    assert agreed_on(build(in_line([1.111, 2], [2, 2.345]))) == pytest.approx([1.5555, 2.1725])


def test_a_spot_that_one_robot_cannot_reach_is_passed_over():
    shut = [box(0.9, 4, 3, 4.1), box(0.9, 4, 1, 6)]
    spot = agreed_on(build(in_line([2, 5], [2, 5], obstacles=shut)))
    assert spot == pytest.approx([2, 3.87], abs=0.05)


def test_the_spot_follows_a_target_and_a_team_that_changes_and_a_swarm_does_the_same():
    team = ([-2, 1], TRAVEL), ([2, 1], near({"follow": "cart"}, weight=2))
    data = hall(*team, ([-1, 5], TRAVEL | {"weight": 9}, {"joins": 1.5, "leaves": 2}), duration=2.5)
    scenario = build(data | {"targets": {"cart": {"path": [[0, 2, 1], [1, 2, 5]]}}})
    batch, tasks = simulate(scenario, every=5), swarm(scenario, every=5)
    np.testing.assert_allclose(batch.estimates[[14, 19, 25], 0], batch.optima[[14, 19, 25]])
    assert np.hypot(*(batch.optima[19] - batch.optima[25])) > 2
    np.testing.assert_array_equal(tasks.estimates, batch.estimates)


def test_with_no_obstacles_travel_is_the_straight_line():
    team = ([0, 0], TRAVEL), ([9, 0], TRAVEL, {"robot": {"max_speed": 2}})
    data = hall(*team, objective="max")
    del data["obstacles"], data["arena"]
    assert agreed_on(build(data)) == pytest.approx([3, 0], abs=1e-5)


def test_with_walls_alone_a_free_spot_keeps_the_formation_within_them():
    data = in_line([9, 2], [9, 2], obstacles=[])
    assert agreed_on(build(data)) == pytest.approx([3 - 0.12 - 0.25, 2])
    with pytest.raises(ScenarioError, match=r"spot: .* the formation is 1\.24 m too wide"):
        build(data, {"formation.spacing": 7})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"formation.spacing": 5.9}, "the formation fits nowhere"),
        ({"obstacles": [box(-0.05, 0, 0.05, 5.8)]}, "r1, r2 cannot all get to one spot"),
        (
            {"agents.r2.region": {"type": "ball", "center": [0, 2], "radius": 0.3}},
            "nowhere that r2 can get to and allows does the formation fit",
        ),
    ],
)
def test_check_says_why_there_is_no_free_spot(changes, cause):
    found = check(build(in_line([0, 1], [0, 1]), changes))
    (finding,) = (f for f in found.findings if f.verdict == "broken")
    assert cause in finding.message and found.optimum is None


def test_a_live_target_that_leaves_no_free_spot_stops_the_run():
    region = {"type": "ball", "center": {"follow": "cart"}, "radius": 0.2}
    data = in_line([1, 1], [1, 1], targets={"cart": {"start": [1, 1]}})
    with pytest.raises(RunError, match=r"no free spot: .* fit, so the robots were stopped"):
        simulate(
            build(data, {"agents.r1.region": region}),
            on_tick=lambda run: run.move_target("cart", [0, 1]),
        )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"law.type": "admm"}, r"agents\[0\]\.cost: admm cannot .* Set law.type to relay"),
        (
            {"law.type": "discrete", "agents.r1.cost": near([0, 0]), "spot": "free"},
            "spot: discrete",
        ),
        ({"spot": "anywhere"}, "spot: a `travel` cost needs a spot that is free"),
        ({"obstacles": [], "robot.max_speed": None}, "a `travel` cost needs a robot.max_speed"),
        ({"agents.r1.count": 100}, "at most 100 agents among obstacles, and there are 101"),
    ],
)
def test_what_cannot_be_searched_for_is_refused(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        build(hall(([-2, 1], TRAVEL), ([2, 1], near([0, 0]))), changes)


def test_a_vehicle_is_given_no_other_start_and_searches_the_roads_of_one_robot_in_a_tick(
    monkeypatch,
):
    def search(roads, origin):
        searches[-1] += 1
        return real(roads, origin)

    team = [([-2, 1.234 + k], TRAVEL) for k in range(4)]
    scenario = build(
        hall(*team, topology={"type": "split", "base": "star", "parts": 1, "dwell": 1})
    )
    first, *rest = vehicle_configs(scenario, range(4))
    text = first.to_json()
    assert "2.234" not in text
    real, searches = Roads.search, []
    monkeypatch.setattr(Roads, "search", search)
    agent, arcs = (
        LocalAgent(VehicleConfig.from_json(text)),
        Arcs([(f"r{k}", "r1", 1) for k in (2, 3, 4)]),
    )
    agent.begin(scenario.starts[0])
    for other, start in zip(map(LocalAgent, rest), scenario.starts[1:]):
        other.begin(start)
        agent.hear(*other.samples("run", 0, arcs, start), "run", 0)
    for tick in range(8):
        searches.append(0)
        agent.step(tick, scenario.starts[:1], arcs, {})
    assert searches == [1, 1, 1, 1, 0, 0, 0, 0] and agent.estimate(scenario.starts[0])[1] > 2.2


@pytest.mark.parametrize("seed", range(2))
def test_a_team_in_offices_is_within_3_percent_of_a_search_of_every_pixel(seed, tmp_path):
    path = save_offices(tmp_path / "offices.yaml", seed, rooms=(3, 2))
    run = meeting(team_in(path, seed), drives=not seed)
    assert abs(run.excess) < 0.03 and run.formed is not False


@pytest.fixture(scope="module")
def earliest():
    scenario = load("earliest", {"duration": 28})
    return scenario, simulate(scenario)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_earliest_converges_on_every_runtime(earliest, runtime, request):
    if runtime == "ros":
        request.getfixturevalue("domain")
    scenario, ideal = earliest
    summary = RUNTIMES[runtime](build(scenario.to_dict(), {"duration": 32})).summary
    assert summary["converged"] and ideal.summary["converged"] and not summary["warnings"]
    assert summary["agreed"] == ideal.summary["agreed"] and summary["estimate_error"] == 0


def test_its_report_is_darkest_at_the_spot_and_compares_the_arrivals(earliest):
    result = earliest[1]
    shade = shading(result)
    pixel = (result.summary["optimum"] - shade.low) / (shade.high - shade.low) * shade.bands.shape
    x, y = pixel.astype(int)
    assert 1 in shade.bands[x - 1 : x + 2, y - 1 : y + 2] and (shade.bands == 1).mean() < 0.05
    assert set(shade.bands.ravel()) == set(range(9))
    for _, predicted, actual in arrivals(result):
        assert predicted - 0.5 < actual < predicted + 6
    assert max(row.actual for row in arrivals(result)) == result.summary["time_to_tolerance"]
