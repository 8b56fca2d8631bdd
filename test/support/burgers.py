"""The two Burgers of docs/robots.md, as true robots on the hardware back end's real nodes."""

import cmath
import math

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time

from distopt_ros import build
from support.stepped_ros import SteppedRos
from support.true_robots import WHEELS, TrueRobot

RADIUS = 0.1
MOCAP = {"pose_topic": "/vrpn_mocap/{name}/pose", "pose_type": "pose_stamped"}
SCENARIO = {
    "duration": 12,
    "law": {"type": "admm"},
    "robot": {"preset": "turtlebot3_burger"},
    "arena": {"min": [-1.5, -1.5], "max": [1.5, 1.5]},
    "agents": [
        {"name": "tb1", "start": [-1, 0], "cost": {"type": "quadratic", "center": [-1, 0]}},
        {
            "name": "tb2",
            "start": [1, 0.5],
            "heading": 3.14,
            "cost": {"type": "quadratic", "center": [1, 0.5]},
        },
    ],
    "topology": {"type": "split", "parts": 1, "dwell": 1},
}


class Burgers(SteppedRos):
    """With `odometry`, each robot reports its pose from where it was switched on.

    `edit` may change each pose message before it is sent. `commands` has each robot's commands.
    """

    def __init__(self, changes=None, odometry=False, report=False, **imperfections):
        robot = SCENARIO["robot"] | ({} if odometry else MOCAP)
        scenario = build(SCENARIO | {"robot": robot}, changes)
        super().__init__(scenario, period=1 / 30, backend="hardware", report=report)
        self.robots, self.commands, self.zero, self._publishers = {}, {}, {}, {}
        self.edit = lambda name, message: message
        self.least_gap = self.least_room = math.inf
        self._odometry, self.before_polls = odometry, self._move_and_report
        for agent in SCENARIO["agents"]:
            name, place, heading = agent["name"], complex(*agent["start"]), agent.get("heading", 0)
            build_of = WHEELS["turtlebot3_burger"] | imperfections
            self.robots[name] = TrueRobot(place, heading, time=self.now, **build_of)
            self.zero[name] = place, heading
            topic = f"/{name}/odom" if odometry else f"/vrpn_mocap/{name}/pose"
            kind = Odometry if odometry else PoseStamped
            self._publishers[name] = self.node.create_publisher(kind, topic, 1)
            self.commands[name] = self.record(TwistStamped, f"/{name}/cmd_vel", self._obey(name))

    def _obey(self, name):
        def obey(message):
            self.robots[name].obey(*(command := (message.twist.linear.x, message.twist.angular.z)))
            return command

        return obey

    def report_ahead_of_the_clock(self):
        """Deliver the poses of `now` before /clock has told the nodes that time."""
        self._move_and_report()
        self._deliver()

    def _move_and_report(self):
        for name, robot in self.robots.items():
            robot.advance(self.now)
            room = 1.5 - RADIUS - max(abs(robot.place.real), abs(robot.place.imag))
            self.least_room = min(self.least_room, room)
            if (report := robot.report()) and (
                message := self.edit(name, self._message(name, report))
            ):
                self._publishers[name].publish(message)
        first, second = self.robots.values()
        self.least_gap = min(self.least_gap, abs(first.place - second.place) - 2 * RADIUS)

    def _message(self, name, report):
        place, heading = report.place, report.heading
        if self._odometry:
            origin, bearing = self.zero[name]
            place, heading = (place - origin) * cmath.rect(1, -bearing), heading - bearing
        message = Odometry() if self._odometry else PoseStamped()
        message.header.stamp = Time(nanoseconds=int(report.stamp * 1e9)).to_msg()
        message.header.frame_id = f"{name}/odom" if self._odometry else "world"
        pose = message.pose.pose if self._odometry else message.pose
        pose.position.x, pose.position.y = place.real, place.imag
        pose.orientation.z = 0.0 if report.blank else math.sin(heading / 2)
        pose.orientation.w = 0.0 if report.blank else math.cos(heading / 2)
        return message

    def reason(self, name):
        return self.nodes[name].vehicle.reason

    def arm(self):
        self.run_until(lambda: all("to be armed" in self.reason(name) for name in self.robots))
        self.run_for(0.3)
        answer = self.call("/distopt/arm")
        assert answer.success, answer.message
        return answer.message

    def refusal(self, words):
        """Wait until arming is refused with these words, and see that nothing has moved."""
        self.run_until(lambda: words in self.call("/distopt/arm").message)
        self.run_for(1)
        answer = self.call("/distopt/arm")
        assert not answer.success and not any(robot.driven for robot in self.robots.values())
        return answer.message

    def finish(self):
        self.run_until(lambda: self.nodes["monitor"].done)
        self.close("monitor", None)
        return self.result().summary
