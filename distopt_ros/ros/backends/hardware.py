"""Real robots, on the topics that the scenario names. Some of the team may be simulated."""

from collections.abc import Sequence

from distopt_ros.errors import ScenarioError
from distopt_ros.ros.backends.base import Backend, Launch, RobotTopics
from distopt_ros.ros.backends.sim import add_simulator
from distopt_ros.ros.names import frame_for, topic_for
from distopt_ros.ros.processes.process_list import ProcessList
from distopt_ros.scenario.model import Agent, Scenario


class Hardware(Backend):
    name = "hardware"
    simulated = False

    def is_real(self, agent: Agent) -> bool:
        return not agent.robot.simulated

    def topics(self, agent: Agent) -> RobotTopics:
        if not self.is_real(agent):
            return super().topics(agent)
        robot = agent.robot
        key = "tf_topic" if robot.pose_type == "tf" else "pose_topic"
        pose = topic_for(getattr(robot, key), agent.name, key, self.team)
        command = topic_for(robot.cmd_topic, agent.name, "cmd_topic", self.team)
        return RobotTopics(
            pose,
            robot.pose_type,
            robot.odometry_origin,
            command,
            robot.cmd_type,
            robot.pose_up,
            float(robot.pose_scale),
        )

    def packages(self, agents: Sequence[Agent]) -> list[str]:
        uses_tf = any(self.topics(agent).pose_type == "tf" for agent in agents)
        return [*super().packages(agents), *["tf2_msgs"] * uses_tf]

    def add_processes(self, processes: ProcessList, launch: Launch) -> None:
        if real := [self.topics(agent) for agent in launch.agents if self.is_real(agent)]:
            processes.add_watchdog([t.cmd_topic for t in real], [t.cmd_type for t in real])
            processes.notes.append(
                "a base with no command time-out, such as a TurtleBot3, drives on if the network "
                "fails: run `distopt watchdog` on the robot itself"
            )
        add_simulator(processes, [a for a in launch.agents if not self.is_real(a)], None)

    def require_fit(self, scenario: Scenario) -> None:
        super().require_fit(scenario)
        users: dict[str, str] = {}
        for agent in scenario.agents:
            topics, shared = self.topics(agent), f"{self.home(agent)}/pose"
            if self.is_real(agent) and agent.robot.max_speed is None:
                raise ScenarioError(f"robot.max_speed of {agent.name}: a real robot needs a limit")
            if topics.pose_topic == shared and (topics.pose_up, topics.pose_scale) != ("z", 1):
                raise ScenarioError(
                    f"robot.pose_topic of {agent.name}: {shared} is where neighbours read the pose "
                    "in metres with z up. With pose_up or pose_scale, name the source's own topic"
                )
            if topics.pose_topic == shared and topics.pose_type != "pose_stamped":
                raise ScenarioError(
                    f"robot.pose_topic of {agent.name}: {shared} is where neighbours read a "
                    f"PoseStamped, so it cannot carry {topics.pose_type}. Name the source's "
                    "own topic"
                )
            source, keys = topics.pose_topic, "robot.pose_topic"
            if topics.pose_type == "tf":  # robots may share the topic, but not their frame
                frame = frame_for(agent.robot.base_frame, agent.name)
                source = f"the frame '{frame}' on {source}"
                keys = "robot.base_frame or robot.tf_topic,"
            for topic in (source, topics.cmd_topic):
                if topic in users:
                    raise ScenarioError(
                        f"{users[topic]} and {agent.name} would both use {topic}: put {{name}} in "
                        f"{keys} and robot.cmd_topic, or give each agent its own"
                    )
                users[topic] = agent.name
