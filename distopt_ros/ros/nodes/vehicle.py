"""A vehicle on ROS 2. It is given its own agent's configuration, and never the scenario."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Bool, Empty, String

from distopt_ros.arrays import Array
from distopt_ros.causes import Cause, Code
from distopt_ros.errors import RunError, ScenarioError, listing
from distopt_ros.protocol.messages import Beacon, Body, Message, Sample, Status, Stop, TargetMove
from distopt_ros.protocol.wire import Malformed, OtherScenario, Wire
from distopt_ros.ros import names
from distopt_ros.ros.names import frame_for
from distopt_ros.ros.nodes.command_output import CommandOutput
from distopt_ros.ros.nodes.convert import diagnostics, reading_of, set_xyz
from distopt_ros.ros.nodes.overload import REMEDY, Overload
from distopt_ros.ros.nodes.polled_node import LATCHED, PolledNode, best_effort, reliable
from distopt_ros.ros.nodes.pose_input import LATE, PoseInput
from distopt_ros.ros.nodes.targets import hear_poses, hear_relayed
from distopt_ros.scenario.model import Agent
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.vehicle import Vehicle

KEEP_ALIVE = 0.09  # seconds after which a command is sent again, for bases with a time-out
LINGER = 1.0  # seconds that a vehicle with no station stays after its run
TIMED_OUT: tuple[Code, ...] = (*LATE, "no_manager", "neighbour_lost")


class VehicleNode(PolledNode):
    """`peer` is an earlier vehicle in this process, whose view of other bodies is shared."""

    def __init__(self, home: str, peer: "VehicleNode | None" = None, **options: Any) -> None:
        super().__init__("vehicle", home, **options)
        path = self.setting("brief", "", "The file with this agent's own cost, region and robot.")
        try:
            config = VehicleConfig.from_json(Path(path).read_text())
        except OSError as error:
            raise ScenarioError(f"parameter brief: {path}: {error.strerror}") from None
        arming = self.setting("require_arming", False, "Whether to stand still until armed.")
        self._exits = self.setting("exit_when_done", False, "Whether to exit after the run.")
        bridged = self.setting("bridged_neighbours", list[str](), "Neighbours beyond a bridge.")
        about = "Whether the robot is simulated, so that no real one may hear its commands."
        simulated = self.setting("simulated", False, about)

        agent, settings = config.agent, config.settings
        self._home = f"/{names.ros_name(agent.name)}"
        self.team = self.get_namespace().rstrip("/").removesuffix(self._home)
        self._wire = Wire(
            settings.fingerprint, settings.names, len(agent.start), config.control.law
        )
        self._timeout = settings.safety.pose_timeout
        self.bodies: BodyTracker | None = peer.bodies if peer else None
        if agent.name in settings.bodies and not self.bodies:
            self.bodies = BodyTracker(settings.bodies, len(agent.start), self._timeout)
            self._listen(self.topic(names.BODIES), Body, best_effort(2 * len(settings.bodies)))
        local = [name for name in config.links if names.ros_name(name) not in bridged]
        by_pose = local if config.control.law.heard_by_pose else []
        self._poses = PoseInput(self, config, simulated)
        self.vehicle = Vehicle(config, self.bodies, True, self._poses.source, by_pose, not arming)
        self._poses.feed(config, self.vehicle)
        self._commands = CommandOutput(self, agent, simulated)
        self._overload = Overload(self._timeout, simulated)

        # DDS discovery is slower than a switch, so every neighbour's topic is opened now.
        self._inboxes = {}
        for name in config.links:
            home = names.ros_name(name)
            if name in by_pose:
                hear = partial(self._hear_pose, name)
                self.create_subscription(
                    PoseStamped, self.topic(f"/{home}/pose"), hear, best_effort()
                )
            else:
                self._inboxes[name] = self.create_publisher(
                    String, self.topic(f"/{home}/inbox"), reliable(5)
                )
        if self._inboxes:
            self._listen(
                self.topic(f"{self._home}/inbox"), Sample, best_effort(8 * len(config.links))
            )
        self._listen(self.topic(names.TOPOLOGY), Beacon, LATCHED)
        self.create_subscription(Bool, self.topic(names.ESTOP), self._hear_stop, LATCHED)
        # Not latched: a vehicle that is restarted must be armed again.
        self.create_subscription(
            Empty, self.topic(names.ARMED), lambda _: self.vehicle.arm(), reliable()
        )
        self._status = self.create_publisher(String, self.topic(names.STATUS), reliable(5))
        self._body_publisher = agent.name in settings.bodies and self.create_publisher(
            String, self.topic(names.BODIES), reliable()
        )
        self._estimates = self.create_publisher(
            PointStamped, self.topic(f"{self._home}/estimate"), reliable()
        )
        self._world_frame = frame_for(agent.robot.world_frame, agent.name)
        self._follow_targets(agent)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", reliable(5))

        self._sent: Array | None = None
        self._last_condition: tuple[str, str] | None = None
        self._mismatch: str | None = None
        self._other_scenario = self._was_overloaded = False
        self._clock_seen = (-math.inf, 0.0)
        self._next_command = self._next_diagnosis = self._next_graph_check = -math.inf
        self._exit_time = math.inf

    def _follow_targets(self, agent: Agent) -> None:
        def hear(move: TargetMove) -> None:
            self.vehicle.hear(self.now(), move)

        def frames() -> tuple[str | None, ...]:
            return self._world_frame.lstrip("/"), self._poses.source.frame

        hear_poses(self, agent.targets, frames, hear, self.vehicle.targets.refuse)
        hear_relayed(self, agent.targets, hear)

    def _listen(self, topic: str, kind: type, qos: Any) -> None:
        def hear(text: Any) -> None:
            try:
                message: Message | None = self._wire.decode(text.data)
            except OtherScenario:
                self._other_scenario |= kind is Beacon
                return
            except Malformed:
                message = None
            if message is None or not isinstance(message, kind):
                self.vehicle.agent.note_malformed()
            elif isinstance(message, Body) and self.bodies:
                self.bodies.hear(self.now(), message, self.vehicle.beacons)
            else:
                self.vehicle.hear(self.now(), message)

        self.create_subscription(String, topic, hear, qos)

    def _hear_stop(self, message: Any) -> None:
        if message.data:
            self.vehicle.hear(self.now(), Stop(f"{self.topic(names.ESTOP)} is set"))
            self._command()

    def _hear_pose(self, name: str, message: Any) -> None:
        position = reading_of(message).position[: len(self.vehicle.command)]
        self.vehicle.pose_samples.hear(self.now(), name, position)

    def poll(self, now: float) -> float:
        vehicle = self.vehicle
        self._poses.poll(now)
        if not self.sim_time:  # simulated time waits for a slow machine
            self._overload.note_poll()
        self._read_graph(now)
        hold = self._hold(now)
        with np.errstate(all="ignore"):  # the vehicle reports divergence
            stepped = vehicle.update(now, hold)
        if vehicle.state == "held" and vehicle.cause and vehicle.cause.code in TIMED_OUT:
            self._was_overloaded = self._was_overloaded or bool(self._overload)
        if vehicle.command is not self._sent or time.monotonic() >= self._next_command:
            self._command()
        for message in vehicle.outbox(now):
            self._publish(message)
        if stepped and self._estimates.get_subscription_count():
            self._publish_estimate()
        self._diagnose()
        abandoned = vehicle.state == "stopped" and vehicle.beacons.silence(now) > 5 * LINGER
        if self._exits and (vehicle.state == "finished" or abandoned):
            self.exit_code = int(abandoned)
            self._exit_time = min(self._exit_time, now + LINGER)
            self.done = now >= self._exit_time
        return vehicle.due(now)

    def _read_graph(self, now: float) -> None:
        if (wall := time.monotonic()) >= self._next_graph_check:
            self._next_graph_check = wall + 0.2
            self._commands.others.look()
            self._mismatch = None if self.vehicle.agent.begun else self._graph_mismatch(now)

    def _hold(self, now: float) -> Cause | None:
        """The cause to stand still that only this node can know."""
        if setup := self._commands.real_robot_warning() or self._setup_reason(now):
            return Cause("setup", setup)
        return self._other_sender(now) or self._poses.lateness(now, self._overload)

    def _other_sender(self, now: float) -> Cause | None:
        """A robot that obeys another node looks like one with a wrong pose, so that is named."""
        sender, topic = self._commands.others.sender(now), self._commands.topic
        excuse = f"{sender} sent commands on {topic}, and it left its own course"
        self.vehicle.pose.excuse(excuse if sender else None)
        if sender:
            return Cause("other_sender", f"{sender} is sending commands on {topic} too: end it")
        return None

    def _setup_reason(self, now: float) -> str | None:
        vehicle, wall = self.vehicle, time.monotonic()
        if now != self._clock_seen[0]:
            self._clock_seen = now, wall
        elif wall - self._clock_seen[1] > self._timeout:
            return "use_sim_time is set, but /clock is not running"
        if self._other_scenario and vehicle.beacons.beacon is None:
            return "the topology manager runs a different scenario"
        return None if vehicle.agent.begun else self._mismatch

    def _graph_mismatch(self, now: float) -> str | None:
        if self.get_node_names_and_namespaces().count((self.get_name(), self.get_namespace())) > 1:
            return "another vehicle of this name is running, or was killed within 20 s"
        return self._poses.mismatch(now) or self._commands.mismatch()

    def _command(self) -> None:
        self._sent, self._next_command = self.vehicle.command, time.monotonic() + KEEP_ALIVE
        if self._commands.may_send and (self.vehicle.armed or self.vehicle.state == "stopped"):
            self._commands.send(self._sent, self.vehicle.pose.heading)
        else:
            self._commands.leave_alone(np.zeros_like(self._sent))

    def _publish(self, message: Message) -> None:
        if isinstance(message, Sample):
            publisher = self._inboxes.get(message.receiver)
        elif isinstance(message, Status):
            publisher, message = self._status, self._with_warnings(message)
        else:
            publisher = self._body_publisher
        if publisher:
            publisher.publish(String(data=self._wire.encode(message)))

    def _with_warnings(self, status: Status) -> Status:
        parts = [status.warning] if status.warning else []
        if others := self._commands.others.names:
            parts.append(
                f"shares {self._commands.topic} with {listing(others)}, which must not send"
            )
        if self._was_overloaded:
            parts.append(f"was stopped while its machine was overloaded: {REMEDY}")
        return replace(status, warning="; ".join(parts)) if parts else status

    def _publish_estimate(self) -> None:
        vehicle, message = self.vehicle, PointStamped()
        if (position := vehicle.pose.position) is not None:
            message.header.frame_id = self._world_frame
            message.header.stamp = self.get_clock().now().to_msg()
            set_xyz(message.point, vehicle.agent.estimate(position))
            self._estimates.publish(message)

    def _diagnose(self) -> None:
        vehicle, wall = self.vehicle, time.monotonic()
        condition = vehicle.state, vehicle.reason
        if condition != self._last_condition or wall >= self._next_diagnosis:
            stamp = self.get_clock().now().to_msg()
            rows = [(vehicle.name, *condition)]
            self._diagnostics.publish(diagnostics(stamp, self.team, rows, vehicle.agent.has_agreed))
            if condition != self._last_condition and self._exits:  # otherwise the monitor prints it
                self.get_logger().info(": ".join(filter(None, condition)))
            self._last_condition, self._next_diagnosis = condition, wall + 1

    def close(self, error: Exception | None) -> None:
        vehicle = self.vehicle
        if error:
            vehicle.fail(error if isinstance(error, RunError) else RunError(repr(error)))
        self._commands.send(np.zeros_like(vehicle.command), 0.0)
        vehicle.end()
        self._publish(vehicle.status())
        self._diagnose()


def create(team: str, robots: Sequence[str]) -> list[PolledNode]:
    nodes: list[VehicleNode] = []
    for home in [f"/{robot}" for robot in robots] or [""]:
        nodes.append(VehicleNode(home, nodes[-1] if nodes else None, team=team))
    return list(nodes)
