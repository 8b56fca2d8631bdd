"""The built-in simulator."""

from collections.abc import Sequence

from distopt_ros.ros.backends.base import Backend, Launch
from distopt_ros.ros.names import ros_name
from distopt_ros.ros.processes.process_list import ProcessList
from distopt_ros.scenario.model import Agent


def add_simulator(
    processes: ProcessList, agents: Sequence[Agent], clock_rate: float | None
) -> None:
    """With a `clock_rate`, the simulator publishes a /clock that runs at that rate."""
    if agents:
        robots = [ros_name(agent.name) for agent in agents]
        settings = {
            "robots": robots,
            "publish_clock": bool(clock_rate),
            "real_time_factor": clock_rate or 1.0,
        }
        processes.add_node("simulator", processes.scenario_parameter | settings)


class Sim(Backend):
    name = "sim"

    def add_processes(self, processes: ProcessList, launch: Launch) -> None:
        request = launch.request
        owns_clock = request.use_sim_time and launch.has_station
        add_simulator(processes, launch.agents, request.real_time_factor if owns_clock else None)
