"""`distopt arm` and `distopt stop` on ROS 2."""

import os
import time
from typing import Any

import rclpy
from rclpy.duration import Duration
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from distopt_ros.errors import RunError
from distopt_ros.ros import names
from distopt_ros.ros.role import LATCHED, Role, context


def arm(patience: float) -> str:
    with context():
        answer = _call(Role(f"arm_{os.getpid()}"), names.ARM, patience)
    if answer is None:
        raise RunError(_nobody(names.ARM))
    if not answer.success:
        raise RunError(answer.message)
    return answer.message


def stop(patience: float) -> str:
    """Vehicles hear the latched topic directly, so this works with the monitor gone."""
    with context():
        node = Role(f"stop_{os.getpid()}")
        publisher = node.create_publisher(Bool, names.ESTOP, LATCHED)
        publisher.publish(Bool(data=True))
        answer = _call(node, names.STOP, patience)
        listeners = publisher.get_subscription_count()
        publisher.wait_for_all_acked(Duration(seconds=1))
    if answer is None and not listeners:
        raise RunError(f"nothing was stopped: {_nobody(names.STOP)}")
    return answer.message if answer else f"no monitor answered; sent the stop to {listeners} nodes"


def _call(node: Role, service: str, patience: float) -> Any:
    """The answer, or None. Asks again each second, as an early answer can miss its way."""
    client, deadline = node.create_client(Trigger, service), time.monotonic() + patience
    while time.monotonic() < deadline:
        if client.wait_for_service(timeout_sec=0.1):
            future = client.call_async(Trigger.Request())
            rclpy.spin_until_future_complete(node, future, timeout_sec=1)
            if future.done():
                return future.result()
    return None


def _nobody(service: str) -> str:
    domain = os.environ.get("ROS_DOMAIN_ID") or 0
    return f"no run answers on {service} in ROS domain {domain}; is ROS_DOMAIN_ID the run's?"
