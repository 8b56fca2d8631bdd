"""`distopt arm`, `stop` and `watchdog`. They load no scenario, so that they start quickly."""

import contextlib
import json
import os
import subprocess
import sys
from argparse import Namespace

from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros.names import is_topic, team_namespace
from distopt_ros.ros.packages import require_packages
from distopt_ros.signals import run_async

TIMEOUT = 5.0  # seconds for discovery
SECOND = "_DISTOPT_SECOND_STOP"  # set in the second process of a stop, which starts no third


def arm_command(options: Namespace) -> int:
    require_packages(())
    from distopt_ros.ros.nodes.operator_client import arm

    print(arm(team_namespace(options.namespace), TIMEOUT))
    return 0


def _stop_on_ros(namespace: str) -> str:
    """A run that confined its discovery can be found only with the same variables.

    They are read once in a process, so a second one looks for that run, while this one looks as
    the shell says.
    """
    from distopt_ros.ros.processes.isolation import noted_discovery

    variables = {} if SECOND in os.environ else noted_discovery(namespace, os.environ)
    command = [sys.executable, "-m", "distopt_ros", "stop", f"--namespace={namespace}"]
    environment = os.environ | variables | {SECOND: "1"}
    with contextlib.ExitStack() as stack:
        second = None
        if variables:
            second = stack.enter_context(
                subprocess.Popen(
                    command,
                    env=environment,
                    text=True,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
            )
            stack.callback(second.kill)
        from distopt_ros.ros.nodes.operator_client import stop

        def go_on(seconds: float) -> bool:
            return seconds < (TIMEOUT / 2 if second and second.poll() == 0 else TIMEOUT)

        try:
            return stop(namespace, go_on)
        except RunError:
            if second and (said := second.communicate()[0].strip()):
                return said
            raise


def stop_command(options: Namespace) -> int:
    if not (options.broker or options.run_id):
        require_packages(())
        print(_stop_on_ros(team_namespace(options.namespace)))
        return 0
    if not (options.broker and options.run_id):
        raise ScenarioError("give both --broker and --run-id, as the run printed them")
    from distopt_ros.net.broker import Broker, require_mqtt

    if options.broker == "embedded":
        raise ScenarioError("--broker: give the address that the run printed")
    broker = Broker.parse(options.broker)
    require_mqtt(options.broker)
    from distopt_ros.net.mqtt import send_stop

    async def send() -> None:
        if not await send_stop(broker, options.run_id, "`distopt stop` was run"):
            raise RunError(f"nothing was stopped: no run '{options.run_id}' answers on {broker}")

    run_async(send())
    print("stopped, until the run is started afresh")
    return 0


def watchdog_command(options: Namespace) -> int:
    require_packages(())
    from distopt_ros.ros.main import main

    topic = "/" + options.topic.lstrip("/")
    if not is_topic(topic):
        raise ScenarioError(f"'{options.topic}' is not a valid ROS 2 topic")
    settings = {"cmd_topics": [topic], "cmd_types": [options.type], "timeout": options.timeout}
    flags = [
        word for key, value in settings.items() for word in ("-p", f"{key}:={json.dumps(value)}")
    ]
    print(f"waiting for commands on {topic}", file=sys.stderr)
    name = "watchdog" + topic.replace("/", "_")
    return main(["watchdog", "--ros-args", "-r", f"__node:={name}", *flags])
