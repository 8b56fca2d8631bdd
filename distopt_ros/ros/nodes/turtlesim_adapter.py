"""Puts a turtle in turtlesim for each agent, and maps the scenario's metres on to its window."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist

from distopt_ros.colours import palette, rgb
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros.names import TURTLESIM, frame_for, ros_name
from distopt_ros.ros.nodes.convert import pose_message
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort, reliable
from distopt_ros.scenario.load import load
from distopt_ros.scenario.model import Agent

SIDE = 11.088889  # of turtlesim's window
RETRY = 3.0  # seconds before a call that got no answer is made again


def interfaces() -> tuple[Any, Any]:
    """The messages and services, which moved to a package of their own in Kilted."""
    for package in ("turtlesim_msgs", "turtlesim"):
        with contextlib.suppress(ImportError):
            return import_module(f"{package}.msg"), import_module(f"{package}.srv")
    raise ScenarioError("Python can import neither turtlesim_msgs nor turtlesim: source ROS 2")


class TurtlesimAdapter(PolledNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("turtlesim_adapter", **options)
        scenario = load(self.setting("scenario", "rendezvous", "The scenario file."))
        chosen = self.setting("robots", list[str](), "The ROS names to spawn; by default all.")
        view = self.setting("view", [0.0, 0.0, SIDE, SIDE], "What must fit: x, y low, x, y high.")
        low, high = np.reshape(view, (2, 2))
        self._middle, self._scale = (low + high) / 2, SIDE / float((high - low).max())
        self._agents = [a for a in scenario.agents if not chosen or ros_name(a.name) in chosen]
        self._colours = dict(zip(scenario.names, palette(len(scenario.names))))
        self._messages, self._calls = interfaces()
        self._spacing = min(0.4 * scenario.tick, 0.04)
        self._next_pose: dict[str, float] = {}
        self._setup = self._set_up()

    def poll(self, now: float) -> float:
        return now + (0.01 if next(self._setup, "done") is None else 1.0)

    def _call(self, kind: Any, name: str, /, **fields: Any) -> Iterator[None]:
        """Yields until the service has answered."""
        client = self.create_client(kind, self.topic(f"{TURTLESIM}/{name}"))
        deadline = time.monotonic() + 60
        future, again = None, 0.0
        while not (future and future.done()):
            if time.monotonic() > deadline:
                raise RunError(f"turtlesim did not answer on {TURTLESIM}/{name}")
            if client.service_is_ready() and time.monotonic() > again:
                future, again = client.call_async(kind.Request(**fields)), time.monotonic() + RETRY
            yield

    def _set_up(self) -> Iterator[None]:
        services = self._calls
        yield from self._call(services.Kill, "kill", name="turtle1")
        for agent in self._agents:
            name = ros_name(agent.name)
            x, y = ((agent.start - self._middle) * self._scale + SIDE / 2).tolist()
            yield from self._call(services.Spawn, "spawn", x=x, y=y, theta=agent.heading, name=name)
            r, g, b = (int(255 * c) for c in rgb(self._colours[agent.name], white=0.4))
            yield from self._call(services.SetPen, f"{name}/set_pen", r=r, g=g, b=b, width=2)
            self._connect(agent, name)

    def _connect(self, agent: Agent, name: str) -> None:
        robot, turtle = self.topic(f"/{name}"), self.topic(f"{TURTLESIM}/{name}")
        poses = self.create_publisher(PoseStamped, f"{robot}/pose", reliable())
        commands = self.create_publisher(Twist, f"{turtle}/cmd_vel", reliable())
        hear, obey = partial(self._hear_pose, agent, poses), partial(self._obey, commands)
        self.create_subscription(self._messages.Pose, f"{turtle}/pose", hear, best_effort())
        self.create_subscription(Twist, f"{robot}/cmd_vel", obey, best_effort())

    def _hear_pose(self, agent: Agent, publisher: Any, pose: Any) -> None:
        if (now := self.now()) >= self._next_pose.get(agent.name, -math.inf):
            self._next_pose[agent.name] = now + self._spacing
            position = (np.array([pose.x, pose.y]) - SIDE / 2) / self._scale + self._middle
            stamp = self.get_clock().now().to_msg()
            frame = frame_for(agent.robot.world_frame, agent.name)
            publisher.publish(pose_message(position, pose.theta, frame, stamp))

    def _obey(self, publisher: Any, twist: Any) -> None:
        twist.linear.x *= self._scale
        twist.linear.y *= self._scale
        publisher.publish(twist)


def create(team: str, _: Sequence[str]) -> list[PolledNode]:
    return [TurtlesimAdapter(team=team)]
