"""What a back end must say: which scenarios it takes, its robots' topics, and its processes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import ScenarioError
from distopt_ros.ros.names import ros_name
from distopt_ros.ros.packages import MESSAGES
from distopt_ros.ros.processes.process_list import ProcessList
from distopt_ros.ros.request import Request
from distopt_ros.scenario.model import Agent, Scenario

MOST_VEHICLES = 256


@dataclass(frozen=True)
class RobotTopics:
    """The parameters that join a vehicle to its robot."""

    pose_topic: str
    pose_type: str
    odometry_origin: str
    cmd_topic: str
    cmd_type: str
    pose_up: str = "z"
    pose_scale: float = 1.0


@dataclass(frozen=True)
class Launch:
    """The part of a run that one command starts."""

    scenario: Scenario
    request: Request
    agents: Sequence[Agent]  # those whose vehicles run here
    has_station: bool  # whether the topology manager and the monitor run here
    optimum: Array | None

    def view(self) -> tuple[Array, Array]:
        """The corners of a box round the starts, the final places, the arena and the obstacles."""
        scenario = self.scenario
        goals = [] if self.optimum is None else [self.optimum + scenario.offsets]
        points = np.vstack([scenario.starts, *goals, *(scenario.room.enclosure or ())])
        if scenario.room.obstacles:  # the way round may lead far out, but not across a huge map
            low, high, span = points.min(axis=0), points.max(axis=0), np.ptp(points, axis=0).max()
            points = np.vstack([points, np.clip(scenario.room.bounds, low - span, high + span)])
        margin = 0.1 * np.ptp(points, axis=0).max() + 2 * scenario.radii.max() + 0.1
        return points.min(axis=0) - margin, points.max(axis=0) + margin


class Backend(ABC):
    name: str
    simulated = True  # if not, robots must be armed, and discovery is left as it is
    planar = False  # whether it takes two dimensions only
    whole_team = False  # whether all the vehicles must be in one launch
    sim_time: Literal["never", "on request", "always"] = "on request"

    def __init__(self, team: str = "") -> None:
        self.team = team  # the team's namespace

    def home(self, agent: Agent) -> str:
        """The namespace of an agent's own topics."""
        return f"{self.team}/{ros_name(agent.name)}"

    def adapt(self, scenario: Scenario, notes: list[str]) -> Scenario:
        """The scenario as it runs here. Any change is explained in `notes`."""
        return scenario

    def is_real(self, agent: Agent) -> bool:
        """Whether this agent's robot is a physical one."""
        return False

    def topics(self, agent: Agent) -> RobotTopics:
        home = self.home(agent)
        return RobotTopics(f"{home}/pose", "pose_stamped", "world", f"{home}/cmd_vel", "twist")

    def packages(self, agents: Sequence[Agent]) -> list[str]:
        """The ROS 2 packages that Python must be able to import, for these agents' vehicles."""
        return list(MESSAGES)

    @abstractmethod
    def add_processes(self, processes: ProcessList, launch: Launch) -> None:
        """Add whatever moves or guards the robots of `launch.agents`."""

    def require_fit(self, scenario: Scenario) -> None:
        """Refuse a scenario that cannot run on this back end."""
        self.check_size(len(scenario.agents), scenario.dimension)

    def check_size(self, agents: int, dimension: int) -> None:
        """The part of `require_fit` that can be done before a team is built."""
        if agents > MOST_VEHICLES:
            raise ScenarioError(
                f"{agents:,} agents; the limit on ROS 2 is {MOST_VEHICLES}. "
                "`distopt sim` and `distopt swarm` take more"
            )
        if dimension > 3:
            raise ScenarioError(f"{dimension} dimensions; a ROS 2 pose holds three")
        if self.planar and dimension != 2:
            raise ScenarioError(f"the {self.name} back end needs a scenario in two dimensions")
