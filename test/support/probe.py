"""A real rclpy node, on its own thread, from which tests watch and poke a run."""

import json
import threading
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from distopt_ros.ros.nodes.polled_node import LATCHED
from support.running import wait_until


class Probe:
    def __init__(self, domain):
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._spin)
        self._diagnoses = None

    def _spin(self):
        while not self._over.is_set():
            self._executor.spin_once(timeout_sec=0.05)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def record(self, kind, topic, qos=100, read=lambda message: message):
        """A list that grows by (time of receipt, message)."""
        log = []
        self.node.create_subscription(
            kind, topic, lambda message: log.append((time.monotonic(), read(message))), qos
        )
        return log

    def beacons(self):
        return self.record(String, "/distopt/topology", LATCHED, lambda m: json.loads(m.data))

    def ask(self, kind, service, request):
        client = self.node.create_client(kind, service)
        wait_until(client.service_is_ready, service)
        for _ in range(10):  # the answer to a very early call can miss its way
            answered = threading.Event()
            future = client.call_async(request)
            future.add_done_callback(lambda _, event=answered: event.set())
            if answered.wait(3):
                return future.result()
        raise AssertionError(f"no answer from {service}")

    def call(self, service):
        return self.ask(Trigger, service, Trigger.Request())

    def diagnosis(self, name, text):
        """Wait until /diagnostics says this of a robot."""
        if self._diagnoses is None:
            self._diagnoses = self.record(DiagnosticArray, "/diagnostics")
        since = len(self._diagnoses)

        def said():
            entries = [s for _, array in self._diagnoses[since:] for s in array.status]
            return [s.message for s in entries if s.hardware_id == name]

        return wait_until(
            lambda: next((words for words in said() if text in words), None),
            lambda: f"'{text}' of {name}; heard {set(said())}",
        )
