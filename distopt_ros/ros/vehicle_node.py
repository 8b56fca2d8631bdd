"""A vehicle on ROS 2. It is given its own brief, and never the scenario."""

import math
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Bool, Empty, String

from distopt_ros.arrays import Array
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.ros import names
from distopt_ros.ros.base import Base
from distopt_ros.ros.convert import diagnostics, read_pose
from distopt_ros.ros.role import LATCHED, Role, best_effort, reliable
from distopt_ros.vehicle.brief import Brief
from distopt_ros.vehicle.logic import Vehicle
from distopt_ros.vehicle.messages import Beacon, Body, Message, Sample, Status, Stop
from distopt_ros.vehicle.senses import Surroundings
from distopt_ros.vehicle.wire import LARGEST, Foreign, Malformed, Wire

KEEP_ALIVE = 0.09  # seconds after which a command is sent again, for bases with a time-out
LINGER = 1.0  # seconds that a vehicle with no station stays after its run


class VehicleNode(Role):
    """`peer` is an earlier vehicle in this process, whose view of other bodies is shared."""

    def __init__(self, namespace: str, peer: "VehicleNode | None" = None, **options: Any) -> None:
        super().__init__("vehicle", namespace, **options)
        path = self.setting("brief", "", "The file with this agent's own cost, region and robot.")
        try:
            brief = Brief.from_json(Path(path).read_text())
        except OSError as error:
            raise ScenarioError(f"parameter brief: {path}: {error.strerror}") from None
        arming = self.setting("require_arming", False, "Whether to stand still until armed.")
        self._exits = self.setting("exit_when_done", False, "Whether to exit after the run.")
        bridged = self.setting("bridged_neighbours", list[str](), "Neighbours beyond a bridge.")

        agent, settings = brief.agent, brief.settings
        self._wire = Wire(settings.fingerprint, settings.names, len(agent.start))
        self._tick, self._timeout = brief.rules.tick, settings.pose_timeout
        self.surroundings: Surroundings | None = peer.surroundings if peer else None
        if agent.robot.radius and not self.surroundings:
            self.surroundings = Surroundings(settings.bodies, len(agent.start), self._timeout)
            self._listen(names.BODIES, Body, best_effort(2 * len(settings.bodies)))
        self.vehicle = Vehicle(brief, self.surroundings, lagging=True)
        self.vehicle.armed = not arming
        self._base = Base(self, agent, self._tick, self.vehicle.see)
        self.vehicle.pose.recovers = not self._base.placed

        # Under the continuous law a neighbour's pose is its message. Discovery is slower than
        # a switch, so everything in the union graph is wired once, here.
        self._poses: dict[str, Array] = {}
        self._inboxes = {}
        for name in brief.links:
            home = names.ros_name(name)
            if brief.rules.law.name == "continuous" and home not in bridged:
                hear = partial(self._hear_pose, name, brief.offsets[name])
                self.create_subscription(PoseStamped, f"/{home}/pose", hear, best_effort())
            else:
                self._inboxes[name] = self.create_publisher(String, f"/{home}/inbox", reliable(5))
        if self._inboxes:
            self._listen("inbox", Sample, best_effort(8 * len(brief.links)))
        self._listen(names.TOPOLOGY, Beacon, LATCHED)
        self.create_subscription(Bool, names.ESTOP, self._hear_stop, LATCHED)
        # Not latched: a vehicle that is restarted must be armed again.
        self.create_subscription(Empty, names.ARMED, lambda _: self.vehicle.arm(), reliable())
        self._status = self.create_publisher(String, names.STATUS, reliable(5))
        self._bodies = agent.robot.radius and self.create_publisher(
            String, names.BODIES, reliable()
        )
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", reliable(5))

        self._sent: Array | None = None
        self._said: tuple[str, str] | None = None
        self._mismatch: str | None = None
        self._foreign = False
        self._clock_seen = (-math.inf, 0.0)
        self._next_command = self._next_diagnosis = self._next_look = -math.inf
        self._leaves = math.inf

    def _listen(self, topic: str, kind: type, qos: Any) -> None:
        def hear(text: Any) -> None:
            try:
                message = self._wire.decode(text.data)
            except Malformed as error:
                self._foreign |= isinstance(error, Foreign) and kind is Beacon
                self.vehicle.participant.tally.malformed += not isinstance(error, Foreign)
                return
            if not isinstance(message, kind):
                self.vehicle.participant.tally.malformed += 1
            elif isinstance(message, Body) and self.surroundings:
                self.surroundings.hear(self.now(), message, self.vehicle.follower)
            else:
                self.vehicle.hear(self.now(), message)

        self.create_subscription(String, topic, hear, qos)

    def _hear_stop(self, message: Any) -> None:
        if message.data:
            self.vehicle.hear(self.now(), Stop(f"{names.ESTOP} is set"))
            self._command()

    def _hear_pose(self, name: str, offset: Array, message: Any) -> None:
        """Keep a neighbour's pose, unless it comes while the arc from that neighbour is down."""
        follower = self.vehicle.follower
        if (when := follower.time(self.now())) is None:
            return
        arcs = follower.graph(math.floor(when / self._tick))
        if arcs and name in arcs.senders.get(self.vehicle.name, ()):
            position = read_pose(message)[0][: len(offset)]
            if abs(sum(position.tolist())) < LARGEST:
                self._poses[name] = position - offset
            else:
                self.vehicle.participant.tally.malformed += 1

    def poll(self, now: float) -> float:
        vehicle = self.vehicle
        vehicle.hindrance = self._hindrance(now)
        if (tick := vehicle.tick_at(now)) > vehicle.tick and (run := vehicle.follower.run):
            while self._poses:
                name, value = self._poses.popitem()
                vehicle.hear(now, Sample(run, name, vehicle.name, tick, value))
        with np.errstate(all="ignore"):  # the vehicle reports divergence
            vehicle.update(now)
        if vehicle.command is not self._sent or time.monotonic() >= self._next_command:
            self._command()
        for message in vehicle.outbox(now):
            self._publish(message)
        self._diagnose()
        abandoned = vehicle.state == "stopped" and vehicle.follower.silence(now) > 5 * LINGER
        if self._exits and (vehicle.state == "finished" or abandoned):
            self.exit_code = int(abandoned)
            self._leaves = min(self._leaves, now + LINGER)
            self.done = now >= self._leaves
        return vehicle.due(now)

    def _hindrance(self, now: float) -> str | None:
        vehicle, wall = self.vehicle, time.monotonic()
        if now != self._clock_seen[0]:
            self._clock_seen = now, wall
        elif wall - self._clock_seen[1] > self._timeout:
            return "use_sim_time is set, but /clock is not running"
        if self._foreign and vehicle.follower.beacon is None:
            return "the topology manager runs a different scenario"
        if self._base.deaf:
            if vehicle.follower.beacon is None:
                return "no topology manager yet"
            if vehicle.follower.offset is not None:
                return "it joined mid-run, so its odometry cannot be placed at its start"
            self._base.deaf = False
        if (self._base.sole or not vehicle.participant.begun) and wall >= self._next_look:
            self._next_look = wall + 0.2
            self._mismatch = self._base.mismatch(vehicle.pose.has_heard)
        return self._mismatch

    def _command(self) -> None:
        self._sent, self._next_command = self.vehicle.command, time.monotonic() + KEEP_ALIVE
        self._base.send(self._sent, self.vehicle.pose.heading)

    def _publish(self, message: Message) -> None:
        if isinstance(message, Sample):
            publisher = self._inboxes.get(message.receiver)
        else:
            publisher = self._status if isinstance(message, Status) else self._bodies
        if publisher:
            publisher.publish(String(data=self._wire.encode(message)))

    def _diagnose(self) -> None:
        vehicle, wall = self.vehicle, time.monotonic()
        condition = vehicle.state, vehicle.reason
        if condition != self._said or wall >= self._next_diagnosis:
            stamp = self.get_clock().now().to_msg()
            self._diagnostics.publish(diagnostics(stamp, [(vehicle.name, *condition)]))
            if condition != self._said and self._exits:  # else the monitor says it
                self.get_logger().info(": ".join(filter(None, condition)))
            self._said, self._next_diagnosis = condition, wall + 1

    def close(self, error: Exception | None) -> None:
        vehicle = self.vehicle
        if error:
            vehicle.fail(error if isinstance(error, RunError) else RunError(repr(error)))
        self._base.send(np.zeros_like(vehicle.command), 0.0)
        if vehicle.state == "running":
            vehicle.state, vehicle.reason = "held", "its process was told to end"
        self._publish(vehicle.status())
        self._diagnose()


def create(namespaces: Sequence[str]) -> list[Role]:
    nodes: list[VehicleNode] = []
    for namespace in namespaces or [""]:
        nodes.append(VehicleNode(f"/{namespace}", nodes[-1] if nodes else None))
    return list(nodes)
