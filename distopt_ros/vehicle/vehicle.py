"""One vehicle: (time, pose, messages) in, (command, messages) out."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.changes.live_targets import LiveTargets
from distopt_ros.control.pilot import Pilot
from distopt_ros.errors import Diverged
from distopt_ros.planning.rank import IMMOVABLE
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import (
    Beacon,
    Body,
    Leg,
    Message,
    PoseDoubt,
    Sample,
    Snapshot,
    Span,
    State,
    Status,
    Stop,
    TargetMove,
)
from distopt_ros.safety.pose_monitor import PoseMonitor
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.pose_samples import PoseSamples
from distopt_ros.vehicle.tick_clock import POLL, TickClock
from distopt_ros.world.surroundings import ALONE

REPEAT = 0.25  # seconds after which an unchanged status is sent again
COUNT_TICKS = 5


class Vehicle:
    """Give it poses with `see` and messages with `hear`. At the time `due`, call `update`,
    send `command` to the robot, and send the messages in `outbox`.

    Without `real_time` the clock is virtual and nothing is ever late, so there are no time-outs.
    `has_latency` is for a robot whose poses and commands take time to travel; its poses are
    checked against its commands. The neighbours in `heard_by_pose` send poses, not samples.
    """

    def __init__(
        self,
        config: VehicleConfig,
        bodies: BodyTracker | None,
        real_time: bool = True,
        has_latency: bool = False,
        heard_by_pose: Collection[str] = (),
    ) -> None:
        agent, settings, never = config.agent, config.settings, 0 if real_time else math.inf
        self.name = agent.name
        self.agent = LocalAgent(config)
        self._pilot = Pilot([agent], config.control, has_latency)
        self.beacons = BeaconListener(settings.manager_timeout + never)
        self.pose_samples = PoseSamples(config, heard_by_pose, self.agent, self.beacons)
        self.pose = PoseMonitor(config, settings.pose_timeout + never, check_motion=has_latency)
        self.command = self._still = np.zeros(len(agent.start))
        self.state: State = "waiting"
        self.reason = ""
        self.armed = True
        self.hold_reason: str | None = None  # the runtime's own reason to stand still
        self.frame: str | None = None  # this and `warning` are the runtime's to set, for the status
        self.warning: str | None = None
        self._pose_doubt: PoseDoubt | None = None
        self._pose_age: float | None = None
        self._has_latency = has_latency
        self.true_pose: tuple[Array, float] | None = None  # for the record, if a simulator knows it
        self.tick = -1  # the last tick dealt with
        self._stop: str | None = None
        self._failure: str | None = None
        self._ticks, self._real_time, self._config = settings.ticks, real_time, config
        self.clock = TickClock(self.beacons, config.control.tick, settings.ticks, real_time)
        self._bodies = bodies if agent.name in settings.bodies else None
        self.targets = LiveTargets(agent.targets)
        self._notice: str | None = None
        self._snapshot: Snapshot | None = None
        self._samples_sent_for = self._reported = -1
        self._last_condition: tuple[State, str] | None = None
        self._next_status = self._next_body = -math.inf

    def _leg(self) -> Leg | None:
        traffic = self._pilot.traffic
        if not (traffic and self.agent.begun) or traffic.ranks[0] == IMMOVABLE:
            return None
        return Leg(traffic.leg_ends[0], float(traffic.ranks[0]))

    def see(self, now: float, position: Array, heading: float, stamp: float = 0.0) -> None:
        self.pose.see(now, position, heading, self._real_time and self.agent.begun, stamp)

    def arm(self) -> None:
        """Allow motion: at first, or again after a wrong pose."""
        self.armed = True
        if self.pose.recovers or not self.pose.fault:
            self.pose.clear()

    def hear(self, now: float, message: Message) -> None:
        if isinstance(message, Sample):
            if message.run != self.beacons.run:
                self.agent.counts.old += 1
            else:
                self.agent.inbox.put(message, self.tick)
        elif isinstance(message, Beacon):
            if self.beacons.hear(now, message) and message.phase == "stopped":
                self.hear(now, Stop(message.reason))
        elif isinstance(message, TargetMove):
            self.targets.hear(now, message)
        elif isinstance(message, Stop):
            self._stop = self._stop or f"emergency stop: {message.reason}"
            self.command = self._still

    def due(self, now: float) -> float:
        return self.clock.due(now, self.tick)

    def update(self, now: float) -> bool:
        """Check that it is safe to move, and step if a tick is due. True if it stepped."""
        stepped = self._update(now)
        if self.pose.motion:
            self.pose.motion.commanded(now, self.command)
        self._pose_doubt = self.pose.doubt(now) if self.agent.begun and self._real_time else None
        if self._has_latency and self.pose.position is not None:
            self._pose_age = now - self.pose.measured_at
        if self._config.agent.targets and self.agent.begun:
            self._notice = self.targets.notice(now)
        return stepped

    def _update(self, now: float) -> bool:
        tick, agent, position = self.clock.tick_at(now), self.agent, self.pose.position
        span = self.beacons.span(max(tick, 0))
        if span and self._bodies:
            self._bodies.note_dropped(span.lost)
        self.state, self.reason = self._condition(now, tick, span)
        running = self.state == "running"
        if not running:
            self.command = self._still
        if position is not None and running and span and not agent.begun:
            agent.follow(span)
            agent.begin(position)
            self._pilot.start(position[None], agent.batch.gives_velocities)
        if tick <= self.tick:
            return False
        if self.pose_samples.senders:
            self.pose_samples.deliver(self.tick, tick)
        self.tick = tick
        own = None
        if position is not None and agent.begun:
            own = self._snapshot = agent.snapshot(tick, position, self.pose.heading)
            own.targets = self.targets.places
            if self.true_pose:
                self._snapshot = replace(own, position=self.true_pose[0], heading=self.true_pose[1])
        if not (running and span and own):
            agent.inbox.take(tick)
            return False
        team = self._bodies.team(now, self.name, span) if self._bodies else ALONE
        if self.name in span.absent:
            team = team._replace(absent=np.array([True]))
        try:
            agent.follow(span)
            aim, pose = agent.step(own, span.arcs), (own.position[None], np.array([own.heading]))
            around = self._pilot.look(pose[0], team)
            self.command = self._pilot.command(tick, aim, pose, around, self.pose.trust(around))[0]
            if not abs(sum(self.command.tolist())) < 1e20:
                raise Diverged(self.name, tick, agent.batch.law.if_diverged)
        except Exception as error:
            self.fail(error)
            raise
        return True

    def fail(self, error: Exception) -> None:
        """Stand still for good, and say why in every later status."""
        self._failure = self.reason = self._failure or str(error) or type(error).__name__
        self.state, self.command = "failed", self._still

    def _condition(self, now: float, tick: int, span: Span | None) -> tuple[State, str]:
        beacon = self.beacons.beacon
        if self._failure:
            return "failed", self._failure
        if self._stop:
            return "stopped", self._stop
        if tick >= self._ticks or (beacon and beacon.phase == "finished"):
            return "finished", "the run is over"
        started = self.beacons.offset is not None
        reason = self.hold_reason or self.pose.hold_reason(now)
        if not reason and self.beacons.lost(now):
            reason = "lost the topology manager" if beacon else "no topology manager yet"
        if not reason and started and not span:
            reason = "the topology manager is behind"
        if not reason and self._bodies and self.pose.position is not None:
            reason = self._bodies.hold_reason(
                now, self.name, self.pose.position, self._pilot.body_reach
            )
        if reason:
            return "held" if started else "waiting", reason
        if not self.armed:
            mind = f"; it {self.warning}" if self.warning else ""
            return "unarmed", f"waiting to be armed: run `distopt arm`{mind}"
        if started and span and self.name in span.absent:
            return "running", "it is not in the team, so its robot stands"
        return ("running", "") if started else ("ready", "waiting for the others")

    def outbox(self, now: float) -> list[Message]:
        """What there is to send. Call it after the robot's pose is brought up to date."""
        messages: list[Message] = []
        run, position, coming = self.beacons.run, self.pose.position, self.tick + 1
        stepped = self.tick > self._reported
        if self.state == "running" and self._samples_sent_for < coming < self._ticks:
            span = self.beacons.span(coming)
            if span and run and position is not None:
                try:
                    self.agent.follow(span)
                    samples = self.agent.samples(run, coming, span.arcs, position)
                except Exception as error:
                    self.fail(error)
                    raise
                messages += [s for s in samples if s.receiver not in self.pose_samples.senders]
                self.agent.counts.sent += len(messages)
                self._samples_sent_for = coming
        if self._bodies and position is not None and (stepped or now >= self._next_body):
            self._next_body = now + 1.5 * POLL
            if (lost := bool(self.pose.fault)) or not self.pose.hold_reason(now):
                time = self.beacons.time(self.pose.measured_at)
                leg = self._leg() if self.state == "running" else None
                messages.append(Body(run, self.name, time, position, lost, leg))
        if stepped or self._last_condition != (self.state, self.reason) or now >= self._next_status:
            messages.append(self.status())
            self._last_condition, self._reported = (self.state, self.reason), self.tick
            self._next_status = now + REPEAT
        return messages

    def status(self, last: bool = False) -> Status:
        status = Status(self.beacons.run, self.name, self.state, self.reason, self._snapshot)
        status.pose_doubt, status.frame, status.warning = self._pose_doubt, self.frame, self.warning
        status.pose_age, status.notice = self._pose_age, self._notice
        if self._config.settings.reports_position and not self.pose.fault:
            status.position = self.pose.position
        if last or self.tick % COUNT_TICKS == 0 or self.state != "running":
            counts = self.agent.counts
            status.counts = replace(counts, heard=dict(counts.heard))
        return status
