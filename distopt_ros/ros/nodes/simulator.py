"""The built-in simulator."""

import math
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from distopt_ros.ros.names import frame_for, ros_name
from distopt_ros.ros.nodes.convert import command_of, pose_message
from distopt_ros.ros.nodes.polled_node import PolledNode, best_effort, reliable
from distopt_ros.scenario.load import load


class SimulatorNode(PolledNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        scenario = load(self.setting("scenario", "rendezvous", "The scenario file."))
        chosen = self.setting("robots", list[str](), "The ROS names to simulate; by default all.")
        self._timeout = self.setting("command_timeout", 0.25, "Seconds before a robot stops.")
        rate = min(max(2 / scenario.tick, 20.0), 200.0)
        self._period = 1 / self.setting("rate", rate, "Poses per second, for each robot.")
        owns_clock = self.setting("publish_clock", False, "Whether to be the source of /clock.")
        self._real_time_factor = self.setting("real_time_factor", 1.0, "How fast that /clock runs.")

        indices = [
            i for i, name in enumerate(scenario.names) if not chosen or ros_name(name) in chosen
        ]
        self._agents = [scenario.agents[index] for index in indices]
        self._models = [agent.robot.model_of_one(scenario.tick) for agent in self._agents]
        self._robots = scenario.simulated_robots(indices)
        self._commands = np.zeros_like(self._robots.position)
        self._expiry = np.full(len(self._agents), -math.inf)
        self._poses = []
        for index, home in enumerate(ros_name(agent.name) for agent in self._agents):
            self._poses.append(
                self.create_publisher(PoseStamped, self.topic(f"/{home}/pose"), reliable())
            )
            self.create_subscription(
                Twist, self.topic(f"/{home}/cmd_vel"), partial(self._hear, index), best_effort()
            )
        self._clock_publisher = (
            self.create_publisher(Clock, "/clock", reliable()) if owns_clock else None
        )
        if owns_clock:  # this node publishes simulated time, so it must itself use real time
            self.sim_time, self._period = False, self._period / self._real_time_factor
        self._began = self._moved = self._next = self.now()
        self._real_time_factor = self._real_time_factor if owns_clock else 1.0

    def _hear(self, index: int, twist: Any) -> None:
        self._advance(now := self.now())
        heading, model = float(self._robots.heading[index]), self._models[index]
        command = command_of(twist, heading, model, self._commands.shape[1])
        self._commands[index] = command if np.isfinite(command).all() else 0.0
        self._expiry[index] = now + self._timeout / self._real_time_factor

    def _advance(self, now: float) -> None:
        if (span := now - self._moved) > 0:
            obeyed = np.clip((self._expiry - self._moved) / span, 0, 1)[:, None] * self._commands
            self._robots.move(obeyed, span * self._real_time_factor)
        self._moved = now

    def poll(self, now: float) -> float:
        self._advance(now)
        stamp = self.get_clock().now().to_msg()
        if self._clock_publisher:
            stamp = Time(
                seconds=1 + (time.monotonic() - self._began) * self._real_time_factor
            ).to_msg()
            self._clock_publisher.publish(Clock(clock=stamp))
        for agent, publisher, *pose in zip(self._agents, self._poses, *self._robots.measure()):
            publisher.publish(
                pose_message(
                    pose[0], pose[1], frame_for(agent.robot.world_frame, agent.name), stamp
                )
            )
        self._next = max(self._next + self._period, now + self._period / 2)
        self._next = min(self._next, now + self._period)
        return self._next


def create(team: str, _: Sequence[str]) -> list[PolledNode]:
    return [SimulatorNode(team=team)]
