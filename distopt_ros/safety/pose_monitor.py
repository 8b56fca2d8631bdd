"""A robot's own pose, and whether it can be trusted."""

import math

from distopt_ros.arrays import Array
from distopt_ros.causes import Cause, PoseDoubt
from distopt_ros.robots.description import Robot
from distopt_ros.safety.motion_check import MotionCheck
from distopt_ros.safety.settings import SafetySettings
from distopt_ros.safety.stamps import Stamps
from distopt_ros.safety.trust import FULL_TRUST, Trust
from distopt_ros.world.room import Room
from distopt_ros.world.surroundings import Surroundings

TOLERANCE = 0.03  # metres: the default safety.pose_tolerance
LOCALISER_TOLERANCE = 0.15  # the same for AMCL and SLAM, whose corrections move the pose
BEYOND_WALL = 0.1  # metres by which the rim of a small robot may be measured beyond a wall
NOISIEST = 0.05  # metres of standard deviation, beyond which the checks would see nothing
MISSING = 1.0  # seconds without a pose, after which the last one is in doubt
REARM = ". Check that, then run `distopt arm`"
TOO_RARE = (
    "its poses are too rare to drive on, as from a localiser that sends only on movement. "
    "Set robot.pose_type: tf"
)


class PoseMonitor:
    """`fault` holds why the pose was found wrong, until `clear` is called.

    It `recovers` unless it is odometry, whose frame stays wrong after a fault. With a `room`, the
    pose must also follow the commands, and stay on free floor.
    """

    def __init__(
        self,
        robot: Robot,
        dimension: int,
        safety: SafetySettings,
        room: Room | None,
        recovers: bool,
    ) -> None:
        self._robot, self._room, self._recovers = robot, room, recovers
        self._timeout, self._safety = safety.pose_timeout, safety
        localised = robot.pose_type in ("tf", "pose_with_covariance_stamped")
        tolerance = safety.pose_tolerance or (LOCALISER_TOLERANCE if localised else TOLERANCE)
        self.motion = None
        if room is not None and tolerance < math.inf:
            self.motion = MotionCheck(robot, dimension, tolerance, self._timeout)
        self.position: Array | None = None
        self.heading = 0.0
        self.measured_at = self._measured_before = -math.inf
        self.has_heard = False
        self.fault: str | None = None
        self._was_wrong, self._placed, self._long_gaps = False, False, 0
        self._invalid: str | None = None
        self._stamps = Stamps()

    def reject(self, reason: str) -> None:
        """Note a message that holds no usable pose."""
        self.has_heard, self._invalid = True, reason

    @property
    def is_rejecting(self) -> bool:
        return self._invalid is not None

    def condemn(self, cause: str) -> None:
        """Note that the pose is wrong."""
        self.fault, self._was_wrong = self.fault or cause, True

    def clear(self) -> None:
        """Trust the poses again, starting from the next one."""
        if self.fault and not self._recovers:
            return
        if self.motion and self.fault:
            self.motion.restart()
        self.fault, self._stamps = None, Stamps()

    def place(self, position: Array, heading: float) -> None:
        """Say that the robot is here. From now on its poses are checked, even before the start."""
        self.position, self.heading, self._placed = position, heading, True
        if self.motion:
            self.motion.restart()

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
        judge = (under_way or self._placed) and not self.fault
        cause = self._jump(time, values, heading) if judge else None
        if self.motion:
            off_course = self.motion.see(time, values, heading, judge)
            cause = cause or off_course
        if judge and (cause := cause or self.off_the_floor(position)):
            if (step := self._stamps.set_back) > self._timeout:
                cause += f"; its poses may be {step:.1f} s behind, as their stamps went back"
            self.condemn(cause)
        self._measured_before = time if self.position is None else self.measured_at
        self.position, self.heading, self.measured_at = position, heading, time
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

    def trust(self, around: Surroundings) -> Trust:
        """How far the safety filter may rely on the pose."""
        if not self.motion or self.position is None:
            return FULL_TRUST
        gap = float(around.robots.gaps.min()) + self._safety.margin if around.robots else math.inf
        if self._room:
            gap = min(gap, float(self._room.distance(self.position[None])[0]) - self._robot.radius)
        return Trust(self.motion.response.seconds or 0.0, self.motion.speeds(gap))

    def commanded(self, now: float, command: Array) -> None:
        if self.motion:
            self.motion.commanded(now, command)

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
        if self.motion and self.motion.noise > max(NOISIEST, 2 * self._robot.pose_noise):
            return Cause(
                "noisy_pose", f"its poses scatter by over {NOISIEST:g} m: check its tracker"
            )
        return None

    def doubt(self, now: float) -> PoseDoubt | None:
        """Why the record of this robot may be false."""
        if self._was_wrong:
            return "wrong"
        return "missing" if now - self.measured_at > max(MISSING, self._timeout) else None
