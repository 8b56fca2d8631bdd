"""What each back end needs of a scenario, and how a vehicle reaches its robot there."""

from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import ScenarioError
from distopt_ros.ros.names import ros_name, topic_for
from distopt_ros.scenario.model import Agent, Scenario

BACKENDS = ("sim", "turtlesim", "gazebo", "hardware")
MOST_VEHICLES = 256


@dataclass(frozen=True)
class RobotTopics:
    """The parameters that join a vehicle to its robot."""

    pose_topic: str
    pose_type: str
    odometry_origin: str
    cmd_topic: str
    cmd_type: str


def is_real(agent: Agent, backend: str) -> bool:
    return backend == "hardware" and not agent.robot.simulated


def robot_topics(agent: Agent, backend: str) -> RobotTopics:
    home, robot = f"/{ros_name(agent.name)}", agent.robot
    if is_real(agent, backend):
        pose = topic_for(robot.pose_topic, agent.name, "pose_topic")
        command = topic_for(robot.cmd_topic, agent.name, "cmd_topic")
        return RobotTopics(pose, robot.pose_type, robot.odometry_origin, command, robot.cmd_type)
    if backend == "gazebo":
        return RobotTopics(f"{home}/odom", "odometry", "world", f"{home}/cmd_vel", "twist")
    return RobotTopics(f"{home}/pose", "pose_stamped", "world", f"{home}/cmd_vel", "twist")


def require_fit(scenario: Scenario, backend: str) -> None:
    """Refuse a scenario that cannot run on this back end."""
    if len(scenario.agents) > MOST_VEHICLES:
        raise ScenarioError(
            f"{len(scenario.agents):,} agents; the limit on ROS 2 is {MOST_VEHICLES}. "
            "`distopt sim` and `distopt swarm` take more"
        )
    if scenario.dimension > 3:
        raise ScenarioError(f"{scenario.dimension} dimensions; a ROS 2 pose holds three")
    if backend in ("turtlesim", "gazebo") and scenario.dimension != 2:
        raise ScenarioError(f"the {backend} back end needs a scenario in two dimensions")
    users: dict[str, str] = {}
    for agent in scenario.agents:
        topics, shared = robot_topics(agent, backend), f"/{ros_name(agent.name)}/pose"
        if is_real(agent, backend) and agent.robot.max_speed is None:
            raise ScenarioError(f"robot.max_speed of {agent.name}: a real robot needs a limit")
        if topics.pose_topic == shared and topics.pose_type != "pose_stamped":
            raise ScenarioError(
                f"robot.pose_topic of {agent.name}: {shared} is where neighbours read a "
                f"PoseStamped, so it cannot carry {topics.pose_type}. Name the source's own topic"
            )
        for topic in (topics.pose_topic, topics.cmd_topic):
            if topic in users:
                raise ScenarioError(
                    f"{users[topic]} and {agent.name} would both use {topic}: put {{name}} in "
                    "robot.pose_topic and robot.cmd_topic, or give each agent its own"
                )
            users[topic] = agent.name


def view_of(scenario: Scenario, optimum: Array | None) -> tuple[Array, Array]:
    """The corners of a box round the starts, the final places and the arena."""
    goals = [] if optimum is None else [optimum + scenario.offsets]
    points = np.vstack([scenario.starts, *goals, *(scenario.arena or ())])
    margin = 0.1 * np.ptp(points, axis=0).max() + 2 * scenario.radii.max() + 0.1
    return points.min(axis=0) - margin, points.max(axis=0) + margin
