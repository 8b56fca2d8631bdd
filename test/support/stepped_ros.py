"""A plan's real nodes in one process, stepped in turn on a /clock that the test publishes."""

import math
import os

import rclpy
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from distopt_ros import read_run
from distopt_ros.ros.nodes.bridge import BridgeNode
from distopt_ros.ros.nodes.dispatcher import Dispatcher
from distopt_ros.ros.nodes.monitor import MonitorNode
from distopt_ros.ros.nodes.polled_node import PolledNode
from distopt_ros.ros.nodes.simulator import SimulatorNode
from distopt_ros.ros.nodes.topology_manager import ManagerNode
from distopt_ros.ros.nodes.vehicle import VehicleNode
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.request import Request

NODES = {"simulator": SimulatorNode, "topology_manager": ManagerNode, "monitor": MonitorNode}
ORDER = ["simulator", "topology_manager", "bridge"]  # then the vehicles, and the monitor last
PATIENCE = 60.0  # simulated seconds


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
        self._dispatcher = Dispatcher(self._context)
        self.node = PolledNode("test", "", context=self._context)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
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
        self.nodes[name] = node
        self._made.append(node)
        return node

    def restart(self, name):
        """End a vehicle, and start it afresh."""
        self.close(name, None)
        self._closed.pop().destroy_node()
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
        while self._dispatcher.dispatch([self.node, *self._made, *self._closed], 0):
            pass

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

    def wait_for(self, condition):
        """Step for as long as it takes. For what goes by real time, such as DDS discovery."""
        while not condition():
            self.step(round(self.now + self._period, 9))

    def run_until(self, condition):
        """Step, and fail if the run goes on for PATIENCE beyond its duration.

        The time before the run's first frame does not count, since its start awaits discovery.
        """
        monitor, duration = self.nodes.get("monitor"), self._plan.scenario.duration
        left = PATIENCE + (duration if duration and math.isfinite(duration) else 0)
        while not condition():
            assert left > 0, f"still waiting at {self.now} s of simulated time"
            self.step(round(self.now + self._period, 9))
            if not monitor or monitor.collector.recorded >= 0:
                left -= self._period

    def run_for(self, seconds):
        end = self.now + seconds - 1e-9
        self.wait_for(lambda: self.now >= end)

    def call(self, service):
        if not (client := self._clients.get(service)):
            client = self._clients[service] = self.node.create_client(Trigger, service)
        self.wait_for(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.wait_for(future.done)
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
        for node in [*self._made, *self._closed, self.node]:
            node.destroy_node()
        self._context.shutdown()
