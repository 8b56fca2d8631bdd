"""The entry point of every node's process.

Usage: python -m distopt_ros.ros.main NODE [NAME...] [OPTIONS] [--ros-args ...]
"""

import argparse
import gc
import importlib
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from functools import partial

from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros.names import team_namespace
from distopt_ros.ros.packages import as_missing_package, require_packages
from distopt_ros.signals import exit_within, signals_for_polling

NODES = ("vehicle", "topology_manager", "monitor", "simulator", "turtlesim_adapter", "watchdog")
EXIT_TIMEOUT = 8  # seconds. The monitor gets longer, as it has a report to write


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m distopt_ros.ros.main")
    parser.add_argument("node", choices=NODES)
    parser.add_argument("names", nargs="*", help="the ROS names of the vehicles")
    parser.add_argument("--namespace", default="", help="the team's namespace")
    parser.add_argument("--parent", type=int, help="end when this is no longer the parent")
    parser.add_argument("--plugin", action="append", default=[], help="a file to import first")
    cut = arguments.index("--ros-args") if "--ros-args" in arguments else len(arguments)
    options = parser.parse_args(arguments[:cut])
    ending = partial(exit_within, 120 if options.node == "monitor" else EXIT_TIMEOUT)
    try:
        # rclpy's own handlers would shut the context down before a last zero could be sent.
        with signals_for_polling(ending) as signals:
            return _run(options, arguments[cut:], signals, ending)
    except Exception as error:
        known = as_missing_package(error) if isinstance(error, ImportError) else error
        if not isinstance(known, RunError | ScenarioError):
            traceback.print_exc()
            return 1
        print(f"error: {known}", file=sys.stderr)
        return 2 if isinstance(known, ScenarioError) else 1


def _run(
    options: argparse.Namespace,
    ros_arguments: Sequence[str],
    signals: list[int],
    ending: Callable[[], None],
) -> int:
    gc.disable()  # what start-up makes lasts to the end, so there is no use in scanning it
    require_packages(())
    from distopt_ros.ros.nodes.polled_node import context, spin

    def should_end() -> bool:
        return bool(signals) or options.parent not in (None, os.getppid())

    module = importlib.import_module(f"distopt_ros.ros.nodes.{options.node}")
    if options.plugin:
        from distopt_ros.plugins import load_files

        load_files(options.plugin)
    with context(["distopt", *ros_arguments]):
        nodes = module.create(team_namespace(options.namespace), options.names)
        gc.freeze()
        gc.enable()
        spin(nodes, should_end, ending)
    return max(node.exit_code for node in nodes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
