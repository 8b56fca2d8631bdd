"""Two-wheeled robots in MuJoCo, behind a TurtleBot3's topics and with its habits."""

import math
import time

import mujoco
import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

WHEEL, TRACK, RADIUS = 0.033, 0.16, 0.1
ROBOT = """
<body name="{n}" pos="{x} {y} 0.033" euler="0 0 {heading}">
  <freejoint/>
  <geom type="cylinder" size="0.1 0.015" pos="0 0 0.01" mass="0.9"/>
  <geom type="sphere" size="0.01" pos="0.07 0 -0.0225" condim="1" priority="1" mass="0.01"/>
  <geom type="sphere" size="0.01" pos="-0.07 0 -0.0225" condim="1" priority="1" mass="0.01"/>
  <body pos="0 0.08 0"><joint name="{n}_left" axis="0 1 0" armature="0.001"/>
    <geom type="sphere" size="0.033" mass="0.05" contype="2" conaffinity="0"/></body>
  <body pos="0 -0.08 0"><joint name="{n}_right" axis="0 1 0" armature="0.001"/>
    <geom type="sphere" size="0.033" mass="0.05" contype="2" conaffinity="0"/></body>
</body>"""
WORLD = """
<mujoco>
  <compiler angle="radian"/><option timestep="0.002" integrator="implicitfast"/>
  <worldbody><geom type="plane" size="20 20 0.1" conaffinity="3"/>{robots}</worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""


class TurtleBots:
    """Odometry starts at zero, and is stamped by a clock that is months off. Commands are
    stamped, truncated to 0.01, and obeyed for ever.
    """

    def __init__(self, node, poses):
        self._poses = poses
        robots = [ROBOT.format(n=n, x=x, y=y, heading=h) for n, (x, y, h) in poses.items()]
        motors = [f'<velocity joint="{n}_{s}" kv="0.1"/>' for n in poses for s in ("left", "right")]
        xml = WORLD.format(robots="".join(robots), motors="".join(motors))
        self._model = mujoco.MjModel.from_xml_string(xml)
        self.data = mujoco.MjData(self._model)
        mujoco.mj_forward(self._model, self.data)
        self.closest, self._began, self._publishers = math.inf, time.monotonic(), {}
        for index, name in enumerate(poses):
            self._publishers[name] = node.create_publisher(Odometry, f"/{name}/odom", 10)
            node.create_subscription(
                TwistStamped, f"/{name}/cmd_vel", lambda m, i=index: self._obey(i, m.twist), 10
            )
        node.create_timer(0.05, self._report)

    def position(self, name):
        return self.data.body(name).xpos[:2].copy()

    def _advance(self):
        while self.data.time < time.monotonic() - self._began:
            mujoco.mj_step(self._model, self.data)

    def _obey(self, index, twist):
        self._advance()
        speed, turn = (math.trunc(100 * v) / 100 for v in (twist.linear.x, twist.angular.z))
        wheels = np.array([speed - turn * TRACK / 2, speed + turn * TRACK / 2]) / WHEEL
        self.data.ctrl[2 * index : 2 * index + 2] = wheels

    def _report(self):
        self._advance()
        places = [self.position(name) for name in self._poses]
        self.closest = min(
            self.closest, *(math.dist(a, b) for i, a in enumerate(places) for b in places[:i])
        )
        for place, (name, (x, y, heading)) in zip(places, self._poses.items()):
            matrix = self.data.body(name).xmat
            yaw = math.atan2(matrix[3], matrix[0]) - heading
            travelled = complex(place[0] - x, place[1] - y) * complex(
                math.cos(heading), -math.sin(heading)
            )
            message = Odometry()
            message.header.stamp.sec = int(time.time()) - 200 * 86400
            pose = message.pose.pose
            pose.position.x, pose.position.y = float(travelled.real), float(travelled.imag)
            pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            self._publishers[name].publish(message)
