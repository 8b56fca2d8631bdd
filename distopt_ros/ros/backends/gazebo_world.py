"""A scenario's Gazebo world, as SDF."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.colours import OBSTACLE, palette, rgb
from distopt_ros.problem.outline import Square, section
from distopt_ros.ros.backends.sdf import add, paint, shape
from distopt_ros.ros.names import frame_for, ros_name
from distopt_ros.scenario.model import Agent, Scenario
from distopt_ros.scenario.shapes import distinct
from distopt_ros.world.outlines import outline, sides
from distopt_ros.world.room import Room

MOST_RECTANGLES = 5_000  # of a map; those nearest to the team are kept
WALL = 0.02  # metres: the thickness of a polygon's sides
Solid = tuple[Array, float, dict[str, Any]]  # its centre, its yaw, and its SDF geometry


@dataclass(frozen=True)
class Release:
    """Fortress, which goes with Humble, still has Ignition's names."""

    command: tuple[str, str]
    library: str
    namespace: str
    messages: str
    variables: str


GZ = Release(("gz", "sim"), "gz-sim", "gz::sim", "gz.msgs", "GZ")
IGNITION = Release(("ign", "gazebo"), "ignition-gazebo", "ignition::gazebo", "ignition.msgs", "IGN")


def model_name(name: str) -> str:
    """SDF reserves `world`. No ROS name has two underscores in a row, so no other robot clashes."""
    return "robot__world" if name == "world" else name


def _plugin(parent: Element, release: Release, name: str, **settings: Any) -> None:
    dashed = "".join(f"-{c.lower()}" if c.isupper() else c for c in name)
    library = f"{release.library}{dashed}-system"
    plugin = add(parent, "plugin", filename=library, name=f"{release.namespace}::systems::{name}")
    for key, value in settings.items():
        add(plugin, key, value)


def _link(model: Element, name: str, pose: Any, mass: float, size: float) -> Element:
    link = add(model, "link", name=name)
    add(link, "pose", pose)
    add(link, "inertial/mass", mass)
    for axis in ("ixx", "iyy", "izz"):
        add(link, f"inertial/inertia/{axis}", 0.4 * mass * size**2)
    return link


def _robot(world: Element, agent: Agent, colour: Any, release: Release) -> None:
    """A disc on two wheels, with a skid in front and one behind, all within its radius."""
    name, radius, origin = model_name(ros_name(agent.name)), agent.robot.radius, [0] * 6
    wheel, track = 0.35 * radius, 1.3 * radius
    model = add(world, "model", name=name)
    add(model, "pose", [*agent.start, 0, 0, 0, agent.heading])
    base = _link(model, "base_link", [0, 0, wheel, 0, 0, 0], 2.0, radius)
    disc = {"cylinder/radius": radius, "cylinder/length": wheel}
    shape(base, "collision", "body", origin, disc)
    paint(shape(base, "visual", "body", origin, disc), colour)
    nose = {"box/size": [0.6 * radius, 0.15 * radius, 0.1 * radius]}
    paint(shape(base, "visual", "nose", [0.6 * radius, 0, wheel / 2, 0, 0, 0], nose), [1, 1, 1])
    for label, side in (("front", 1), ("back", -1)):
        # Just above the floor, so that the wheels carry the weight.
        pose = [side * 0.75 * radius, 0, -0.49 * wheel, 0, 0, 0]
        skid = shape(base, "collision", label, pose, {"sphere/radius": wheel / 2})
        add(skid, "surface/friction/ode/mu", 0)
        add(skid, "surface/friction/ode/mu2", 0)
    for label, side in (("left", 1), ("right", -1)):
        link = _link(model, f"{label}_wheel", [0, side * track / 2, wheel, 0, 0, 0], 0.2, wheel)
        shape(link, "collision", label, origin, {"sphere/radius": wheel})
        tyre = {"cylinder/radius": wheel, "cylinder/length": 0.2 * radius}
        paint(shape(link, "visual", label, [0, 0, 0, math.pi / 2, 0, 0], tyre), [0.1] * 3)
        joint = add(model, "joint", name=f"{label}_joint", type="revolute")
        add(joint, "parent", "base_link")
        add(joint, "child", f"{label}_wheel")
        add(joint, "axis/xyz", [0, 1, 0])
    _plugin(
        model,
        release,
        "DiffDrive",
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=track,
        wheel_radius=wheel,
        topic=f"/model/{name}/cmd_vel",
        odom_topic=f"/model/{name}/wheel_odometry",
    )
    _plugin(
        model,
        release,
        "OdometryPublisher",
        odom_topic=f"/model/{name}/world_odometry",
        odom_frame=frame_for(agent.robot.world_frame, agent.name),
        robot_base_frame=frame_for(agent.robot.base_frame, agent.name),
        odom_publish_frequency=50,
        dimensions=2,
    )


def _floor(world: Element, scenario: Scenario, extent: tuple[Array, Array]) -> None:
    """The ground, with each region's edge painted on it in its agent's colour."""
    low, high = extent
    model = add(world, "model", name="distopt")  # no robot can have this name
    add(model, "static", "true")
    link = add(model, "link", name="floor")
    middle, size = (low + high) / 2, float((high - low).max())
    plane = {"plane/normal": [0, 0, 1], "plane/size": [3 * size] * 2}
    shape(link, "collision", "ground", [*middle, 0, 0, 0, 0], plane)
    paint(shape(link, "visual", "ground", [*middle, 0, 0, 0, 0], plane), [0.9] * 3)
    colours = palette(len(scenario.agents))
    for (index, *_), sets in distinct(scenario.agents):
        corners = section(sets, Square(middle, (0, 1), size / 2), detail=1e-3)
        for number, (a, b) in enumerate(zip(corners, np.roll(corners, -1, axis=0))):
            centre, length = (a + b) / 2, math.dist(a, b)
            if length > 1e-6 and np.abs(centre - middle).max() < 0.4999 * size:
                pose = [*centre, 0.001, 0, 0, math.atan2(b[1] - a[1], b[0] - a[0])]
                stripe = {"box/size": [length, size / 300, 0.002]}
                visual = shape(link, "visual", f"region{index}_{number}", pose, stripe)
                paint(visual, rgb(colours[index]))


def _room(world: Element, room: Room, middle: Array, height: float) -> None:
    """The obstacles and the map, as solid bodies."""
    model = add(world, "model", name="distopt__room")
    add(model, "static", "true")
    link = add(model, "link", name="obstacles")
    for number, (centre, yaw, geometry) in enumerate(_solids(room, middle, height)):
        pose = [*centre, height / 2, 0, 0, yaw]
        shape(link, "collision", f"obstacle{number}", pose, geometry)
        paint(shape(link, "visual", f"obstacle{number}", pose, geometry), rgb(OBSTACLE))


def _solids(room: Room, middle: Array, height: float) -> Iterator[Solid]:
    for obstacle in (solid for source in room.sources for solid in source.solids):
        if obstacle["type"] == "ball":
            cylinder = {"cylinder/radius": obstacle["radius"], "cylinder/length": height}
            yield obstacle["center"], 0.0, cylinder
        elif obstacle["type"] == "box":
            yield _block(outline(obstacle), height)
        else:  # Gazebo's physics has no polygons, so each side becomes a wall just inside it
            lines = sides(outline(obstacle))
            (x1, y1), (x2, y2) = (lines - lines[0, 0]).transpose(1, 2, 0)
            winding = math.copysign(WALL, (x1 * y2 - x2 * y1).sum())
            for a, b in lines:
                inwards = winding * (b - a)[::-1] * [-1, 1] / math.dist(a, b)
                yield _block(np.array([a, b, b + inwards, a + inwards]), height)
    if room.grid:
        rectangles = room.grid.rectangles()
        away = norm(np.clip(middle, rectangles.min(axis=1), rectangles.max(axis=1)) - middle)
        for corners in rectangles[np.argsort(away, kind="stable")[:MOST_RECTANGLES]]:
            yield _block(corners, height)


def _block(corners: Array, height: float) -> Solid:
    """A box on the four corners of a rectangle."""
    a, b, c, _ = corners
    size = [math.dist(a, b), math.dist(b, c), height]
    return (a + c) / 2, math.atan2(b[1] - a[1], b[0] - a[0]), {"box/size": size}


def world(
    scenario: Scenario, extent: tuple[Array, Array], release: Release, real_time_factor: float
) -> str:
    """SDF 1.8, which Fortress and everything since can read."""
    root = Element("sdf", version="1.8")
    scene = add(root, "world", name="distopt")
    physics = add(scene, "physics", name="default", type="ignored")
    add(physics, "max_step_size", 0.01)  # each step is a /clock message to every node
    add(physics, "real_time_factor", real_time_factor)
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        _plugin(scene, release, system)
    sun = add(scene, "light", name="distopt__sun", type="directional")
    add(sun, "diffuse", [0.9, 0.9, 0.9, 1])
    add(sun, "direction", [-0.3, 0.2, -1])
    _floor(scene, scenario, extent)
    if scenario.room.obstacles:
        _room(scene, scenario.room, (extent[0] + extent[1]) / 2, 4 * float(scenario.radii.max()))
    for agent, colour in zip(scenario.agents, palette(len(scenario.agents))):
        _robot(scene, agent, rgb(colour), release)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'
