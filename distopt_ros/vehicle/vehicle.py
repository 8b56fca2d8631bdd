"""One vehicle: (time, pose, messages) in, (command, messages) out."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.causes import Cause, Code
from distopt_ros.changes.live_targets import LiveTargets
from distopt_ros.control.pilot import Pilot
from distopt_ros.errors import Diverged, RegionsConflict
from distopt_ros.planning.rank import IMMOVABLE
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import (
    Beacon,
    Body,
    Leg,
    Message,
    Sample,
    Snapshot,
    Span,
    State,
    Status,
    Stop,
    TargetMove,
)
from distopt_ros.safety.budget import Budget, Wiring
from distopt_ros.safety.pose_monitor import PoseMonitor
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.bodies import BodyTracker
from distopt_ros.vehicle.config import VehicleConfig
from distopt_ros.vehicle.pose_samples import PoseSamples
from distopt_ros.vehicle.pose_source import PoseSource, Reading
from distopt_ros.vehicle.tick_clock import POLL, TickClock
from distopt_ros.vehicle.tracking import Tracking
from distopt_ros.world.surroundings import ALONE

REPEAT = 0.25  # seconds after which an unchanged status is sent again
COUNT_TICKS = 5
CODES: dict[type, Code] = {Diverged: "diverged", RegionsConflict: "regions_conflict"}
Condition = tuple[State, Cause | None]


class Vehicle:
    """Give it poses with `see` or `read`, and messages with `hear`. At the time `due`, call
    `update`, send `command` to the robot, and send the messages in `outbox`.

    Without `real_time` the clock is virtual and nothing is ever late, so there are no time-outs.
    A `source` is for a robot whose poses and commands take time to travel; its poses are checked
    against its commands. The neighbours in `heard_by_pose` send poses, not samples.
    """

    def __init__(
        self,
        config: VehicleConfig,
        bodies: BodyTracker | None,
        real_time: bool = True,
        source: PoseSource | None = None,
        heard_by_pose: Collection[str] = (),
        armed: bool = True,
    ) -> None:
        agent, settings, safety = config.agent, config.settings, config.settings.safety
        if not real_time:
            safety = replace(safety, pose_timeout=math.inf, manager_timeout=math.inf)
        self.name, self.armed = agent.name, armed
        self.agent, self.targets = LocalAgent(config), LiveTargets(agent.targets)
        self.beacons = BeaconListener(safety.manager_timeout)
        self.clock = TickClock(self.beacons, config.control.tick, settings.ticks, real_time)
        self.pose_samples = PoseSamples(config, heard_by_pose, self.agent, self.beacons)
        wiring: Wiring = "simulator" if agent.robot.simulated else "hardware"
        # A simulator on a busy machine is as late as hardware, and is not to be stopped for it.
        budget = Budget.of(agent.robot, "hardware") if source else None
        room, recovers = config.control.room, not (source and source.is_relative)
        self.pose = PoseMonitor(agent.robot, len(agent.start), safety, room, budget, recovers)
        self.tracking = source and Tracking(config, source, self.pose, self.beacons)
        self.command = self._still = np.zeros(len(agent.start))
        self.state: State = "waiting"
        self.cause: Cause | None = None
        self.tick = -1  # the last tick dealt with
        self._pilot = Pilot([agent], config.control, wiring if source else "direct")
        self._bodies = bodies if agent.name in settings.bodies else None
        self._ticks, self._real_time, self._config = settings.ticks, real_time, config
        self._final: Condition | None = None  # one that lasts for good
        self._truth: tuple[Array, float] | None = None
        self._snapshot: Snapshot | None = None
        self._now, self._samples_sent_for, self._reported = -math.inf, -1, -1
        self._last_condition: Condition | None = None
        self._next_status = self._next_body = -math.inf

    @property
    def reason(self) -> str:
        return self.cause.text if self.cause else ""

    @property
    def _runs(self) -> bool:
        """Whether the law runs. It does while the robot is held up, so that the team can agree."""
        return self.state == "running" or (self.cause is not None and self.cause.code == "held_up")

    def see(
        self, now: float, position: Array, heading: float, truth: tuple[Array, float] | None = None
    ) -> None:
        """Take a pose in the world frame. `truth` is for the record, if a simulator knows it."""
        self._truth = truth
        self.pose.see(now, position, heading, self._real_time and self.agent.begun)

    def read(self, now: float, reading: Reading) -> tuple[Array, float] | None:
        """Take a reading of the `source`. Gives its pose in the world frame, if that is sound."""
        assert self.tracking
        if pose := self.tracking.pose_in(reading, self.agent.begun):
            self.pose.see(now, *pose, self.agent.begun, reading.stamp)
        return None if self.pose.cause(now) else pose

    def arm(self) -> None:
        """Allow motion: at first, or again after a wrong pose."""
        if self.tracking and not self.armed:
            self.tracking.place()
        self.armed = True
        self.pose.clear()

    def hear(self, now: float, message: Message) -> None:
        if isinstance(message, Sample):
            self.agent.hear(message, self.beacons.run, self.tick)
        elif isinstance(message, Beacon):
            if self.beacons.hear(now, message) and message.phase == "stopped":
                self.hear(now, Stop(message.reason))
        elif isinstance(message, TargetMove):
            self.targets.hear(now, message)
        elif isinstance(message, Stop):
            cause = Cause("emergency_stop", f"emergency stop: {message.reason}")
            self._final, self.command = self._final or ("stopped", cause), self._still

    def due(self, now: float) -> float:
        return self.clock.due(now, self.tick)

    def update(self, now: float, hold: Cause | None = None) -> bool:
        """Check that it is safe to move, and step if a tick is due. True if it stepped.

        `hold` is the runtime's own cause to stand still.
        """
        tick, agent, position = self.clock.tick_at(now), self.agent, self.pose.position
        self._now, span = now, self.beacons.span(max(tick, 0))
        if span and self._bodies:
            self._bodies.note_dropped(span.lost)
        before = self.state
        self.state, self.cause = self._final or self._condition(now, tick, span, hold)
        if not (runs := self._runs) or (before, self.state) == ("running", "held"):
            self.command = self._still
        if runs and not agent.begun and span and position is not None:
            agent.follow(span)
            agent.begin(position, max(tick, 0))
            self._pilot.start(position[None], agent.batch.gives_velocities)
        if is_due := tick > self.tick:
            if self.pose_samples.senders:
                self.pose_samples.deliver(self.tick, tick)
            self.tick = tick
            if agent.begun and position is not None:
                pose = self._truth or (position, self.pose.heading)
                self._snapshot = agent.snapshot(tick, position, pose, self.targets.places)
            if runs and span and position is not None:
                self._step(now, span, position[None])
            else:
                agent.skip(tick)
        self.pose.commanded(now, self.command)
        return is_due and runs

    def _step(self, now: float, span: Span, position: Array) -> None:
        """agent -> aim -> pilot -> command. The pose checks feed the pilot's safety filter."""
        team = self._bodies.team(now, self.name, span) if self._bodies else ALONE
        if self.name in span.absent:
            team = team._replace(absent=np.array([True]))
        try:
            self.agent.follow(span)
            aim = self.agent.step(self.tick, position, span.arcs, self.targets.places)
            around = self._pilot.look(position, team)
            gap = (
                float(around.robots.gaps.min()) + self._config.control.margin
                if around.robots
                else math.inf
            )
            pose, trust = (position, np.array([self.pose.heading])), self.pose.trust(now, gap)
            self.command = self._pilot.command(self.tick, aim, pose, around, trust)[0]
            if traffic := self._pilot.traffic:
                self.agent.batch.hold(traffic.offsets)
            if not abs(sum(self.command.tolist())) < 1e20:
                raise Diverged(self.name, self.tick, self.agent.batch.law.if_diverged)
        except Exception as error:
            self.fail(error)
            raise

    def fail(self, error: Exception) -> None:
        """Stand still for good, and say why in every later status."""
        if self.state != "failed":
            code = CODES.get(type(error), "failed")
            self.state, self.cause = "failed", Cause(code, str(error) or type(error).__name__)
            self._final, self.command = (self.state, self.cause), self._still

    def end(self) -> None:
        """Note that its process is ending."""
        if self._runs:
            self.state, self.cause = "held", Cause("process_ended", "its process was told to end")

    def _condition(self, now: float, tick: int, span: Span | None, hold: Cause | None) -> Condition:
        beacon, started = self.beacons.beacon, self.beacons.offset is not None
        if tick >= self._ticks or (beacon and beacon.phase == "finished"):
            return "finished", Cause("finished", "the run is over")
        setup = self.tracking.cause() if self.tracking and not self.agent.begun else None
        if cause := hold or setup or self.pose.cause(now) or self._unheard(now, span):
            return "held" if started else "waiting", cause
        if not self.armed:
            mind = f"; it {warning}" if (warning := self.tracking and self.tracking.warning) else ""
            return "unarmed", Cause("unarmed", f"waiting to be armed: run `distopt arm`{mind}")
        if not (started and span):
            return "ready", Cause("others_not_ready", "waiting for the others")
        if cause := self.pose.hold_cause():
            return "held", cause
        if self.name in span.absent:
            return "running", Cause("absent", "it is not in the team, so its robot stands")
        return "running", None

    def _unheard(self, now: float, span: Span | None) -> Cause | None:
        """Names the manager, or the robots, without news of which it must not move."""
        if self.beacons.lost(now):
            was = self.beacons.beacon
            return Cause(
                "no_manager", "lost the topology manager" if was else "no topology manager yet"
            )
        if not span and self.beacons.offset is not None:
            return Cause("no_manager", "the topology manager is behind")
        if self._bodies and self.pose.position is not None:
            return self._bodies.cause(now, self.name, self.pose.position, self._pilot.body_reach)
        return None

    def outbox(self, now: float) -> list[Message]:
        """What there is to send. Call it after the robot's pose is brought up to date."""
        messages: list[Message] = []
        run, position, coming = self.beacons.run, self.pose.position, self.tick + 1
        stepped, condition = self.tick > self._reported, (self.state, self.cause)
        if self._runs and self._samples_sent_for < coming < self._ticks:
            span = self.beacons.span(coming)
            if span and run and position is not None:
                try:
                    self.agent.follow(span)
                    unsent = self.pose_samples.senders
                    messages += self.agent.samples(run, coming, span.arcs, position, unsent)
                except Exception as error:
                    self.fail(error)
                    raise
                self._samples_sent_for = coming
        if self._bodies and (stepped or now >= self._next_body):
            self._next_body = now + 1.5 * POLL
            messages += self._body(now)
        if stepped or condition != self._last_condition or now >= self._next_status:
            messages.append(self.status())
            self._last_condition, self._reported = condition, self.tick
            self._next_status = now + REPEAT
        return messages

    def _body(self, now: float) -> list[Body]:
        if not (disc := self.pose.whereabouts(now)):
            return []
        centre, doubt, is_lost = disc
        time = self.beacons.time(now if is_lost else self.pose.measured_at)
        body = Body(self.beacons.run, self.name, time, centre, is_lost, self._leg(), doubt)
        if self._bodies and (traffic := self._pilot.traffic) and traffic.roster:
            body.roster = self._bodies.by_name(traffic.roster)
        return [body]

    def _leg(self) -> Leg | None:
        traffic = self._pilot.traffic
        if not (traffic and self.state == "running") or traffic.ranks[0] == IMMOVABLE:
            return None
        plans = (None if np.isnan(a).any() else a[0] for a in (traffic.places, traffic.slots))
        return Leg(traffic.leg_ends[0], float(traffic.ranks[0]), *plans)

    def status(self, last: bool = False) -> Status:
        """As of the last `update`."""
        now, pose, begun = self._now, self.pose, self.agent.begun
        status = Status(self.beacons.run, self.name, self.state, self.cause, self._snapshot)
        if begun and self._real_time:
            status.pose_doubt = pose.doubt(now)
        if self.tracking:
            status.frame, status.warning = self.tracking.frame, self.tracking.warning
            status.pose_age = None if pose.position is None else max(now - pose.measured_at, 0.0)
        if begun and self._config.agent.targets:
            status.notice = self.targets.notice(now)
        if self._config.settings.reports_position and not pose.fault:
            status.position = pose.position
        if last or self.tick % COUNT_TICKS == 0 or self.state != "running":
            status.counts = self.agent.counts.copy()
        return status
