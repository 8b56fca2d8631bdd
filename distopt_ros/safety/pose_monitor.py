"""A robot's own pose, and how far it can be trusted."""

import math

from distopt_ros.arrays import Array
from distopt_ros.causes import Cause, PoseDoubt
from distopt_ros.robots.description import NOISE_SIGMAS, Robot
from distopt_ros.safety.budget import Budget
from distopt_ros.safety.hold import LATEST, Hold
from distopt_ros.safety.motion_check import Deviation, MotionCheck
from distopt_ros.safety.settings import SafetySettings
from distopt_ros.safety.stamps import Stamps
from distopt_ros.safety.trust import FULL_TRUST, Trust
from distopt_ros.world.room import Room

TOLERANCE = 0.03  # metres: the default safety.pose_tolerance
LOCALISER_TOLERANCE = 0.15  # the same for AMCL and SLAM, whose corrections move the pose
BEYOND_WALL = 0.1  # metres by which the rim of a small robot may be measured beyond a wall
NOISIEST = 0.05  # metres of standard deviation, beyond which the checks would see nothing
MISSING = 1.0  # seconds without a pose, after which the last one is in doubt
# For this many seconds after a hold, this share of a slow robot's speed is enough to go on.
LENIENT_FOR, LENIENT_EFFORT = 10.0, 0.2
HELD_UP = "it is held up or stuck, its commands do not reach it, or its pose is frozen"
REARM = ". Check that, then run `distopt arm`"
TOO_RARE = (
    "its poses are too rare to drive on, as from a localiser that sends only on movement. "
    "Set robot.pose_type: tf"
)


class PoseMonitor:
    """`fault` holds why the pose was found wrong, until `clear` is called.

    It `recovers` unless it is odometry, whose frame stays wrong after a fault. With a `budget`,
    the pose must also follow the commands, and stay on the room's free floor.
    """

    def __init__(
        self,
        robot: Robot,
        dimension: int,
        safety: SafetySettings,
        room: Room,
        budget: Budget | None,
        recovers: bool,
    ) -> None:
        self._robot, self._safety, self._timeout = robot, safety, safety.pose_timeout
        self._room, self._recovers = room if budget else Room([]), recovers
        self._budget = budget or Budget.of(robot, "direct")
        default = LOCALISER_TOLERANCE if robot.is_localised else TOLERANCE
        self._motion = None
        if budget and (tolerance := safety.pose_tolerance or default) < math.inf:
            self._motion = MotionCheck(robot, dimension, budget, tolerance, self._timeout)
        self.position: Array | None = None
        self.heading, self.has_heard = 0.0, False
        self.measured_at = self._measured_before = -math.inf
        self.fault: str | None = None
        self._excuse: str | None = None
        self._trusted: Array | None = None  # the last position before the fault
        self._was_wrong, self._placed, self._long_gaps = False, False, 0
        self._invalid: str | None = None
        self._stamps, self._clearance = Stamps(), math.inf
        self._hold: Hold | None = None
        self._held_since = self._resumed_at = -math.inf
        self._is_corrected = False

    def reject(self, reason: str) -> None:
        """Note a message that holds no usable pose."""
        self.has_heard, self._invalid = True, reason

    @property
    def is_rejecting(self) -> bool:
        return self._invalid is not None

    def condemn(self, cause: str) -> None:
        """Note that the pose is wrong."""
        if not self.fault:
            self.fault, self._was_wrong, self._trusted = cause, True, self.position

    def excuse(self, cause: str | None) -> None:
        """Give a known cause for which the robot may not be following its commands."""
        self._excuse = cause

    def clear(self) -> None:
        """Trust the poses again, starting from the next one."""
        if self.fault and not self._recovers:
            return
        if self._motion and (self.fault or self._hold):
            self._motion.restart(forget=True)
        self.fault, self._hold, self._is_corrected, self._stamps = None, None, False, Stamps()

    def place(self, position: Array, heading: float) -> None:
        """Say that the robot is here. From now on its poses are checked, even before the start."""
        self.position, self.heading, self._placed = position, heading, True
        if self._motion:
            self._motion.restart(forget=True)

    def see(
        self, now: float, position: Array, heading: float, under_way: bool, stamp: float = 0.0
    ) -> None:
        values = position.tolist()
        if not math.isfinite(sum(values) + heading):
            return self.reject("its pose is not finite")
        if (age := self._stamps.age(now, stamp) if stamp else 0.0) > self._timeout:
            return self.reject(
                f"its poses have fallen over {self._timeout:g} s behind their stamps. If its "
                "clock runs slow instead, as a simulator's may, mend that or set use_sim_time"
            )
        self.has_heard, self._invalid, time = True, None, max(now - age, self.measured_at)
        is_long = self._timeout < time - self.measured_at < math.inf
        self._long_gaps = (self._long_gaps + 1) * is_long
        deviation = None
        if self._motion:
            effort = LENIENT_EFFORT if now < self._resumed_at + LENIENT_FOR else 1.0
            deviation = self._motion.see(time, values, heading, self._clearance, effort)
        if (under_way or self._placed) and not self.fault:
            cause = self._jump(time, values, heading) or (deviation and self._weigh(now, deviation))
            if cause := cause or self.off_the_floor(position):
                if (step := self._stamps.set_back) > self._timeout:
                    cause += f"; its poses may be {step:.1f} s behind, as their stamps went back"
                self.condemn(cause)
        elif self._motion and not self.fault:  # only its noise is measured
            self._motion.restart()
        self._measured_before = time if self.position is None else self.measured_at
        self.position, self.heading, self.measured_at = position, heading, time
        return None

    def _weigh(self, now: float, deviation: Deviation) -> str | None:
        """Start a hold for what a sound robot may do. Gives the cause of any other deviation."""
        kind, text = deviation
        if kind == "leap" and self._robot.is_localised and not self._is_corrected:
            self._is_corrected, self._hold = True, None
            text = f"{text}, as when a localiser corrects itself"
        elif kind in ("leap", "wrong") or (kind == "backed" and self._hold and self._hold.turn):
            return self._excuse or text
        else:
            text = self._excuse or f"{'it backs off' if kind == 'backed' else text}: {HELD_UP}"
        if not self._hold and self._motion:
            if self._motion.confirmed or self._resumed_at == -math.inf:
                self._held_since = now
            self._hold = Hold(now, text, self._robot.spins, self._budget, self._held_since)
            if kind == "leap":
                self._motion.restart()
        return None

    def _jump(self, time: float, position: list[float], heading: float) -> str | None:
        """A leap beyond the robot's top speed, whatever it was told."""
        if self.position is None:
            return None
        # Poses can arrive in bunches. After a time-out the robot was told to stand still.
        span = min(time - self._measured_before, 2 * self._timeout) + 1e-9
        leap = math.dist(position, self.position.tolist())
        turn = abs(math.remainder(heading - self.heading, math.tau))
        if leap > self._safety.max_jump + (self._robot.max_speed or math.inf) * span:
            return f"its pose jumped {leap:.2f} m"
        if turn > 1 + (self._robot.max_turn_rate or math.inf) * span:
            return f"its heading jumped {turn:.2f} rad"
        return None

    def off_the_floor(self, position: Array) -> str | None:
        """Says so if a position is outside the arena or inside an obstacle."""
        # A robot with no radius may stand on the wall itself, give or take its tracker's error.
        slack, room, point = max(BEYOND_WALL - self._robot.radius, 0), self._room, position[None]
        if room and room.contains(point)[0] and room.clearance(point)[0] < -slack:
            return f"it is measured {room.nearest_source(position).inside}"
        return None

    def trust(self, now: float, to_robots: float) -> Trust:
        """How far the safety filter may rely on the pose. `to_robots` is the least gap to one."""
        if not (motion := self._motion) or self.position is None:
            return FULL_TRUST
        self._clearance = to_robots / 2  # the other may use its half
        if self._room:
            to_wall = float(self._room.distance(self.position[None])[0]) - self._robot.radius
            self._clearance = min(self._clearance, to_wall - self._robot.allowance)
        room, delay = self._clearance - motion.blind, motion.response or 0.0
        if (hold := self._hold) and self._safety.resume == "auto":
            is_first = self._resumed_at < max(self._held_since, motion.moved_at)
            if hold.is_over(now, motion, room, has_credit=is_first):
                self._hold, self._resumed_at, self._is_corrected = None, now, False
                motion.restart()
        error = max(NOISE_SIGMAS * motion.noise - self._robot.error, 0.0)
        return Trust(error, delay, motion.blind, self._hold.turn if self._hold else None)

    def commanded(self, now: float, command: Array) -> None:
        if self._motion:
            self._motion.commanded(now, command)

    def whereabouts(self, now: float) -> tuple[Array, float, bool] | None:
        """A disc that holds its centre, for others to avoid; and whether its pose is lost."""
        if self.position is None:
            return None
        speed = self._robot.max_speed or 0.0
        if self.fault:  # it may have been wrong for a while, and the robot may have been carried
            centre = self.position if self._trusted is None else self._trusted
            return centre, max(speed * LATEST, math.dist(centre, self.position)), True
        blind = self._motion.blind if self._motion and self._hold else 0.0
        if self.cause(now):
            blind += speed * min(self._timeout, LATEST) + self._budget.stopping_distance(speed)
            return self.position, blind, True
        return self.position, blind, False

    def cause(self, now: float) -> Cause | None:
        """Why the robot must stand still."""
        if self.fault and self._recovers:
            return Cause("wrong_pose", self.fault + REARM)
        if self.fault:
            return Cause("wrong_odometry", f"{self.fault}. Start the run afresh")
        if self._invalid or self.position is None:
            return Cause("no_pose", self._invalid or "no pose yet")
        if self._long_gaps >= 2:
            return Cause("no_pose", TOO_RARE)
        if now - self.measured_at > self._timeout:
            return Cause("no_pose", f"its pose is stale: none for over {self._timeout:g} s")
        if self._motion and self._motion.noise > max(NOISIEST, 2 * self._robot.pose_noise):
            return Cause(
                "noisy_pose", f"its poses scatter by over {NOISIEST:g} m: check its tracker"
            )
        return None

    def hold_cause(self) -> Cause | None:
        """Why the robot waits, and only makes trial moves."""
        if not self._hold:
            return None
        then = "It goes on once its pose follows a trial move, or after `distopt arm`"
        return Cause(
            "held_up", self._hold.text + (f". {then}" if self._safety.resume == "auto" else REARM)
        )

    def doubt(self, now: float) -> PoseDoubt | None:
        """Why the record of this robot may be false."""
        if self._was_wrong:
            return "wrong"
        is_missing = now - self.measured_at > max(MISSING, self._timeout)
        motion = self._motion
        is_on_trial = motion and motion.unanswered and motion.moved_at < self._resumed_at
        return "missing" if is_missing or self._hold or is_on_trial else None
