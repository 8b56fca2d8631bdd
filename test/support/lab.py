"""Random labs: true robots under the vehicles' and the monitor's real logic, without ROS.

bench/poses.py runs a thousand of them, and the tests a few.
"""

import cmath
import itertools
import math
from dataclasses import dataclass

import numpy as np

from distopt_ros import build, check
from distopt_ros.protocol.messages import Body, Sample
from distopt_ros.record.recorder import Recorder
from distopt_ros.station.manager import Manager
from distopt_ros.station.monitor import RunMonitor, Timeouts
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import vehicle_configs
from distopt_ros.vehicle.pose_source import PoseSource, Reading
from distopt_ros.vehicle.vehicle import Vehicle
from support import true_robots as faults
from support.true_robots import TrueRobot

STEP = 1 / 60
PRESETS = ("turtlebot3_burger", "turtlebot3_waffle", "turtlebot4")
FAULTS = (
    "frozen",
    "frozen with noise",
    "backwards from the start",
    "turned",
    "late from the start",
    "leap",
    "behind",
    "behind under fresh stamps",
    "stuck",
    "carried",
    "silent",
    "blank",
)

# What happens to a sound robot on an ordinary day.
INTERRUPTIONS = ("held by a person", "stopped by a monitor", "slowed", "bumped", "corrected")


@dataclass
class Outcome:
    summary: dict
    least_gap: float  # between two true rims
    least_room: float  # between a true rim and a wall
    true_error: float
    driven_blind: float  # by the faulty robot, from the fault on
    is_done: bool  # after an interruption: every robot is truly at its place, with no stop or doubt


def random_lab(seed, fault=None):
    """Two to four robots in a 3 or 4 m arena. In half the labs they form up near a wall."""
    rng = np.random.default_rng([seed, fault is None])
    count, preset = int(rng.integers(2, 5)), str(rng.choice(PRESETS))
    half = 1.5 if preset == PRESETS[0] else 2.0
    spot = rng.uniform(-0.5, 0.5, 2) * (1 if rng.random() < 0.5 else 2 * half - 2.2)
    while True:
        starts = rng.uniform(0.4 - half, half - 0.4, (count, 2))
        if min(math.dist(a, b) for a, b in itertools.combinations(starts, 2)) > 0.65:
            break
    headings = rng.uniform(-np.pi, np.pi, count)
    agents = [
        {
            "name": f"r{i}",
            "start": start,
            "heading": heading,
            "cost": {"type": "quadratic", "center": spot + rng.normal(0, 0.1, 2)},
        }
        for i, (start, heading) in enumerate(zip(starts, headings), 1)
    ]
    rough = fault is None or rng.random() < 0.5  # half the labs with a fault are otherwise good
    is_corrected, duration = fault == "corrected", 90 if fault in INTERRUPTIONS else 20
    noise = rng.choice([0, 0.001, 0.003, 0.01] if rough else [0, 0.0005, 0.002])
    scenario = build(
        {
            "duration": duration,
            "law": {"type": "admm"},
            "robot": {
                "preset": preset,
                "pose_topic": "/mocap/{name}",
                "pose_type": "tf" if is_corrected else "pose_stamped",
            },
            "arena": {"min": [-half] * 2, "max": [half] * 2},
            "agents": agents,
            "topology": {"type": "split", "dwell": 0.5},
            # A localiser's tolerance in one lab of three, and a margin that covers the noise.
            "safety": {
                "pose_tolerance": 0.15 if rng.random() < 1 / 3 or is_corrected else 0.03,
                "margin": 0.02 + 5 * noise,
            },
        }
    )
    robots = [
        TrueRobot(
            complex(*start),
            heading,
            gain=rng.uniform(0.6 if rough else 0.8, 1.1),
            acceleration=rng.uniform(0.3 if rough else 0.6, 2.5),
            command_delay=rng.uniform(0, 0.1 if rough else 0.05),
            pose_delay=rng.uniform(0, 0.25 if rough else 0.08),
            noise=noise,
            marker=rough * cmath.rect(rng.uniform(0, 0.03), rng.uniform(0, 7)),
            skew=rough * rng.uniform(-0.15, 0.15),
            seed=10 * seed + index,
            **faults.WHEELS.get(preset, {}),
        )
        for index, (start, heading) in enumerate(zip(starts, headings))
    ]
    at = 0.0 if fault and fault.endswith("from the start") else rng.uniform(1, 12)
    return scenario, robots, int(rng.choice([2, 2, 3, 6] if rough else [1, 2, 3])), at, rng


def _make_fault(kind, rng, scenario, robots):
    direction, radius = cmath.rect(1, rng.uniform(0, 7)), scenario.radii[0]

    def may_go(place):
        inside = (
            max(abs(place.real), abs(place.imag)) < scenario.room.enclosure[1][0] - radius - 0.1
        )
        return inside and all(abs(place - other.place) > 2 * radius + 0.15 for other in robots[1:])

    def may_back():
        return robots[0].speed > 0.03 and may_go(robots[0].place)

    return {
        "frozen": faults.frozen,
        "frozen with noise": lambda: faults.frozen(noisy=True),
        "backwards from the start": lambda: faults.turned_by(math.pi),
        "turned": lambda: faults.turned_by(rng.uniform(0.8, 2 * math.pi - 0.8)),
        "late from the start": lambda: faults.late_by(rng.uniform(0.3, 3)),
        "leap": lambda: faults.leaps_by(
            direction
            * rng.uniform(0.3 if scenario.document["safety"]["pose_tolerance"] > 0.1 else 0.15, 1)
        ),
        "behind": lambda: faults.falls_behind(rng.choice([0.2, 0.6, 1, 100])),
        "behind under fresh stamps": lambda: faults.falls_behind(rng.choice([0.6, 1, 100]), False),
        "stuck": faults.stuck,
        "carried": lambda: faults.carried(direction * rng.uniform(0.1, 0.6), may_go),
        "held by a person": lambda: faults.held_for(rng.uniform(0.3, 12)),
        "stopped by a monitor": lambda: faults.held_for(rng.uniform(0.3, 12), lambda *_: (0, 0)),
        "slowed": lambda: faults.held_for(rng.uniform(1, 20), lambda v, w: (0.3 * v, 0.3 * w)),
        "bumped": lambda: faults.held_for(0.5, lambda *_: (-0.1, 0.3)) if may_back() else None,
        "corrected": lambda: None,
        "silent": faults.silent,
        "blank": faults.blank,
    }[kind]()


def reading_of(report):
    half = report.heading / 2
    orientation = (
        (0.0, 0.0, 0.0, 0.0) if report.blank else (0.0, 0.0, math.sin(half), math.cos(half))
    )
    return Reading(np.array([report.place.real, report.place.imag, 0]), orientation, report.stamp)


def tracked_vehicle(config, bodies=None):
    """A vehicle as on ROS 2, whose tracker gives poses in the world frame."""
    return Vehicle(config, bodies, source=PoseSource(config.agent, None, "z", 1))


def run_lab(seed, fault=None, at=None):
    """The first robot gets the fault. The run is cut short 3 s after every robot has stopped."""
    scenario, robots, pose_every, fault_time, rng = random_lab(seed, fault)
    fault_time = at if at and fault_time else fault_time
    configs, manager = vehicle_configs(scenario, range(len(robots))), Manager(scenario)
    bodies = BodyTracker(configs[0].settings.bodies, 2, 0.3)
    team = {c.agent.name: tracked_vehicle(c, bodies) for c in configs}
    radius, half = scenario.radii[0], scenario.room.enclosure[1][0]
    gap = room = math.inf
    if fault == "corrected":  # until then, it is off by its whole `pose_error`, or more
        robots[0].fault = faults.leaps_by(cmath.rect(rng.uniform(0.1, 0.3), rng.uniform(0, 7)))
    places = (check(scenario).optimum + scenario.offsets) @ [1, 1j]
    driven, moving_at, away_at, mail, lost_until = None, 0.0, 0.0, [], -1.0

    with Recorder(scenario, check(scenario), "ros", None) as recorder:
        monitor = RunMonitor(scenario, recorder, Timeouts(status=1))
        for step in itertools.count():
            now = step * STEP
            if fault and driven is None and now >= fault_time:
                driven, robots[0].fault = (
                    robots[0].driven,
                    _make_fault(fault, rng, scenario, robots),
                )
            if not fault and now > lost_until + 0.3 and rng.random() < 0.003:
                lost_until = now + 0.15 - pose_every * STEP  # a gap that no time-out covers
            for robot, vehicle in zip(robots, team.values()):
                robot.advance(now)
                if step % pose_every == 0 and now > lost_until and (report := robot.report()):
                    vehicle.read(now, reading_of(report))
                room = min(room, half - radius - max(abs(robot.place.real), abs(robot.place.imag)))
            gap = min(
                gap,
                *(
                    abs(a.place - b.place) - 2 * radius
                    for a, b in itertools.combinations(robots, 2)
                ),
            )
            if step % 3:
                continue
            if manager.phase == "waiting" and now >= 0.7 and monitor.all_ready(now):
                manager.start(now)
            monitor.beacons.hear(now, beacon := manager.beacon(now))
            for vehicle in team.values():
                vehicle.hear(now, beacon)
            for message in mail:
                if isinstance(message, Sample):
                    team[message.receiver].hear(now, message)
                elif isinstance(message, Body):
                    bodies.hear(now, message, monitor.beacons)
                else:
                    monitor.hear(now, message)
            mail = []
            for vehicle, robot in zip(team.values(), robots):
                vehicle.update(now)
                robot.obey(*vehicle.command.tolist())
                mail += vehicle.outbox(now)
                moving_at = (
                    now if vehicle.state != "held" or vehicle.cause.code == "held_up" else moving_at
                )
            assert now < 10 or manager.phase != "waiting", [v.reason for v in team.values()]
            if fault in INTERRUPTIONS and any(
                abs(robot.place - place) > 0.035 or vehicle.status().pose_doubt or vehicle.cause
                for robot, vehicle, place in zip(robots, team.values(), places)
            ):
                away_at = now
            is_done = fault in INTERRUPTIONS and now > max(away_at, fault_time + 1) + 0.5
            if monitor.poll(now, now) or now > moving_at + 3 or is_done:
                break
        monitor.collector.conclude()
    summary = recorder.result().summary
    places = np.array([[robot.place.real, robot.place.imag] for robot in robots])
    error = np.linalg.norm(places - scenario.offsets - summary["optimum"], axis=1).max()
    return Outcome(summary, gap, room, error, robots[0].driven - (driven or 0), is_done)
