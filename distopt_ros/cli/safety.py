"""`distopt arm`, `stop` and `watchdog`. They load no scenario, so that they start quickly."""

import json
import sys
from argparse import Namespace
from importlib.util import find_spec

from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros.names import is_topic, team_namespace
from distopt_ros.signals import run_async

TIMEOUT = 5.0  # seconds for discovery


def _require_ros() -> None:
    if find_spec("rclpy") is None:
        raise ScenarioError("rclpy is missing: source your ROS 2 installation")


def arm_command(options: Namespace) -> int:
    _require_ros()
    from distopt_ros.ros.nodes.operator_client import arm

    print(arm(team_namespace(options.namespace), TIMEOUT))
    return 0


def stop_command(options: Namespace) -> int:
    if not (options.broker or options.run_id):
        _require_ros()
        from distopt_ros.ros.nodes.operator_client import stop

        print(stop(team_namespace(options.namespace), lambda seconds: seconds < TIMEOUT))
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
    _require_ros()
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
