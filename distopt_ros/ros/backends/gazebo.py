"""Gazebo: a server with a generated world, its window, and the ros_gz bridge."""

import os
import shutil

import yaml

from distopt_ros.ros.backends.base import Backend, Launch, RobotTopics
from distopt_ros.ros.backends.gazebo_world import GZ, IGNITION, Release, model_name, world
from distopt_ros.ros.names import ros_name
from distopt_ros.ros.processes.process_list import ProcessList, has_screen
from distopt_ros.scenario.load import build
from distopt_ros.scenario.model import Agent, Scenario

RADIUS = 0.12  # for robots that the scenario gives no body


class Gazebo(Backend):
    name = "gazebo"
    planar = whole_team = True
    sim_time = "always"

    def adapt(self, scenario: Scenario, notes: list[str]) -> Scenario:
        """The scenario with every robot a unicycle with a body, as Gazebo's are."""
        robots = [agent.robot for agent in scenario.agents]
        if scenario.dimension != 2 or all(r.steers and r.radius for r in robots):
            return scenario
        document, first = scenario.to_dict(), 0
        for entry in document["agents"]:
            robot, first = robots[first], first + entry.get("count", 1)
            body = {"radius": robot.radius or RADIUS, "max_speed": robot.max_speed or 1.0}
            entry["robot"] = entry.get("robot", {}) | {"model": "unicycle"} | body
        notes.append(
            f"in Gazebo every robot is a unicycle with a body (radius {RADIUS} m unless given), "
            "so robots without offsets meet in a ring"
        )
        return build(document)

    def topics(self, agent: Agent) -> RobotTopics:
        home = self.home(agent)
        return RobotTopics(f"{home}/odom", "odometry", "world", f"{home}/cmd_vel", "twist")

    def add_processes(self, processes: ProcessList, launch: Launch) -> None:
        release, folder = installed_release(), processes.folder
        simulator = [processes.find("ros_gz", release.command[0]), release.command[1]]
        bridge = processes.find("ros_gz_bridge", "parameter_bridge")
        sdf, topics = folder / "world.sdf", folder / "bridge.yaml"
        text = world(launch.scenario, launch.view(), release, launch.request.real_time_factor)
        sdf.write_text(text, encoding="utf-8")
        topics.write_text(bridge_config(launch.scenario, release, self.team), encoding="utf-8")
        processes.environment |= isolation(release, folder.name, launch.request.keep_discovery)
        # Started as one command, the server and the window would leave their process group.
        processes.add_program("gazebo", [*simulator, "-s", "-r", str(sdf)])
        processes.add_program(
            "gazebo_bridge", [bridge, "--ros-args", "-p", f"config_file:={topics}"]
        )
        # A DiffDrive obeys its last command for ever, so a stalled vehicle needs a watchdog.
        commands = [self.topics(agent).cmd_topic for agent in launch.agents]
        processes.add_watchdog(commands, ["twist"] * len(commands))
        if has_screen() and not launch.request.headless:
            processes.add_program("gazebo_window", [*simulator, "-g"], required=False)


def installed_release() -> Release:
    humble = os.environ.get("ROS_DISTRO") == "humble"
    version = os.environ.get("GZ_VERSION", "fortress" if humble and shutil.which("ign") else "")
    return IGNITION if version == "fortress" else GZ


def isolation(release: Release, run: str, keep_discovery: bool) -> dict[str, str]:
    """The variables that keep Gazebo's own transport on loopback, and apart from other runs."""
    wanted = {"PARTITION": run} | ({} if keep_discovery else {"IP": "127.0.0.1"})
    named = {f"{release.variables}_{key}": value for key, value in wanted.items()}
    return {key: value for key, value in named.items() if key not in os.environ}


def bridge_config(scenario: Scenario, release: Release, team: str) -> str:
    rows = [(f"{team}/clock", "/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for name in map(ros_name, scenario.names):
        ros, gz = f"{team}/{name}", f"/model/{model_name(name)}"
        rows.append((f"{ros}/cmd_vel", f"{gz}/cmd_vel", "geometry_msgs/msg/Twist", "ROS_TO_GZ"))
        rows.append((f"{ros}/odom", f"{gz}/world_odometry", "nav_msgs/msg/Odometry", "GZ_TO_ROS"))
    entries = [
        {
            "ros_topic_name": ros,
            "gz_topic_name": gz,
            "ros_type_name": kind,
            "gz_type_name": f"{release.messages}.{kind.rpartition('/')[2]}",
            "direction": direction,
        }
        for ros, gz, kind, direction in rows
    ]
    return yaml.safe_dump(entries, sort_keys=False)
