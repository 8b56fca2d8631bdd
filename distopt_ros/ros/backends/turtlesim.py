"""turtlesim, behind a node that maps the scenario's metres on to its window."""

import os

import numpy as np

from distopt_ros.ros.backends.base import Backend, Launch
from distopt_ros.ros.names import TURTLESIM
from distopt_ros.ros.processes.process_list import ProcessList, has_screen


class Turtlesim(Backend):
    name = "turtlesim"
    planar = whole_team = True
    sim_time = "never"

    def add_processes(self, processes: ProcessList, launch: Launch) -> None:
        if launch.request.headless:
            processes.environment["QT_QPA_PLATFORM"] = "offscreen"
        elif not has_screen():
            processes.environment["QT_QPA_PLATFORM"] = os.getenv("QT_QPA_PLATFORM", "offscreen")
        namespace = f"__ns:={self.team}{TURTLESIM}"
        options = ["-r", namespace, "-p", "holonomic:=true", "--log-level", "warn"]
        program = processes.find("turtlesim", "turtlesim_node")
        processes.add_program("turtlesim", [program, "--ros-args", *options])
        view = {"view": np.ravel(launch.view()).tolist()}
        processes.add_node("turtlesim_adapter", processes.scenario_parameter | view)
