"""The built-in simulator."""

from collections.abc import Sequence

from distopt_ros.ros.backends.base import Backend, Launch
from distopt_ros.ros.names import ros_name
from distopt_ros.ros.processes.process_list import ProcessList
from distopt_ros.scenario.model import Agent


def add_simulator(processes: ProcessList, agents: Sequence[Agent], publish_clock: bool) -> None:
    if agents:
        robots = [ros_name(agent.name) for agent in agents]
        settings = {"robots": robots, "publish_clock": publish_clock}
        processes.add_node("simulator", processes.scenario_parameter | settings)


class BuiltIn(Backend):
    name = "sim"

    def add_processes(self, processes: ProcessList, launch: Launch) -> None:
        add_simulator(processes, launch.agents, launch.request.use_sim_time and launch.has_station)


BACKEND = BuiltIn
