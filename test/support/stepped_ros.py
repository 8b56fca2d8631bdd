"""A plan's real nodes in one process, stepped in turn on a /clock that the test publishes."""

import contextlib
import os
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from distopt_ros import read_run
from distopt_ros.ros.nodes.bridge import BridgeNode
from distopt_ros.ros.nodes.monitor import MonitorNode
from distopt_ros.ros.nodes.simulator import SimulatorNode
from distopt_ros.ros.nodes.topology_manager import ManagerNode
from distopt_ros.ros.nodes.vehicle import VehicleNode
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.request import Request

NODES = {"simulator": SimulatorNode, "topology_manager": ManagerNode, "monitor": MonitorNode}
ORDER = ["simulator", "topology_manager", "bridge"]  # then the vehicles, and the monitor last


class SteppedRos:
    """Take a node out of `nodes` to make it fall silent. `node` is the test's own."""

    def __init__(self, scenario, period=None, **request):
        self._plan = Plan(scenario, Request(dry_run="plan", **{"report": False} | request))
        self._context, self.now, self._period = rclpy.Context(), 1.0, period or scenario.tick / 2
        self._clients = {}
        self.before_polls = lambda: None  # for the test to publish at each step
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=int(os.environ["ROS_DOMAIN_ID"]),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self.node = rclpy.create_node("test", context=self._context)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        self._executor.add_node(self.node)
        self.nodes, self._made, self._closed = {}, [], []
        for process in self._plan.processes:
            arguments = process.command[process.command.index("--ros-args") :]
            if process.name in NODES:
                self._add(process.name, NODES[process.name], cli_args=arguments)
            elif process.name.startswith("vehicle_"):
                name = process.name.removeprefix("vehicle_")
                self._add(name, VehicleNode, f"/{name}", cli_args=arguments)

    def _add(self, name, kind, *arguments, **options):
        overrides = [Parameter("use_sim_time", value=True)]
        node = kind(*arguments, context=self._context, parameter_overrides=overrides, **options)
        self._executor.add_node(node)
        self.nodes[name] = node
        self._made.append(node)
        return node

    def restart(self, name):
        """End a vehicle, and start it afresh."""
        self.close(name, None)
        self._executor.remove_node(old := self._closed.pop())
        old.destroy_node()
        (command,) = [p.command for p in self._plan.processes if p.name == f"vehicle_{name}"]
        self._add(name, VehicleNode, f"/{name}", cli_args=command[command.index("--ros-args") :])

    def add_bridge(self):
        return self._add("bridge", BridgeNode, self._plan.scenario, None, self._plan.agents)

    def record(self, kind, topic, read):
        """A list that grows by (simulated time, message)."""
        log = []
        self.node.create_subscription(kind, topic, lambda m: log.append((self.now, read(m))), 10)
        return log

    def _deliver(self):
        with contextlib.suppress(TimeoutException):
            while True:
                handler, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()

    def step(self, now):
        """Move the clock, then poll each node once all that was sent before has arrived."""
        self.now = now
        while any(abs(node.now() - now) > 1e-8 for node in self._made):
            self._clock.publish(Clock(clock=Time(nanoseconds=round(now * 1e9)).to_msg()))
            self._deliver()
        self.before_polls()
        self._deliver()
        last = [name for name in self.nodes if name == "monitor"]
        vehicles = [name for name in self.nodes if name not in (*ORDER, "monitor")]
        for names in [*([name] for name in ORDER if name in self.nodes), vehicles, last]:
            for name in names:
                self.nodes[name].poll(self.nodes[name].now())
            self._deliver()

    def run_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, f"still waiting at {self.now} s of simulated time"
            self.step(round(self.now + self._period, 9))

    def run_for(self, seconds):
        end = self.now + seconds - 1e-9
        self.run_until(lambda: self.now >= end)

    def call(self, service):
        if not (client := self._clients.get(service)):
            client = self._clients[service] = self.node.create_client(Trigger, service)
        self.run_until(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.run_until(future.done)
        return future.result()

    def close(self, name, error):
        """End one node, as its process would after this exception."""
        self._made.remove(node := self.nodes.pop(name))
        node.close(error)
        self._closed.append(node)

    def result(self):
        return read_run(self._plan.run_folder())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in reversed(self._made):
            node.close(None)
        self._executor.shutdown()
        for node in [*self._made, *self._closed, self.node]:
            node.destroy_node()
        self._context.shutdown()
