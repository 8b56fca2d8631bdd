"""A robot that takes any velocity at once. Its command is that velocity, in the world frame."""

from distopt_ros.arrays import Array
from distopt_ros.robots.model import RobotModel


class Integrator(RobotModel):
    name, steers = "integrator", False

    def track(self, velocity: Array, heading: Array, approach: Array) -> Array:
        return velocity

    def rates(self, command: Array) -> Array:
        return command

    def from_rates(self, rates: Array) -> Array:
        return rates

    def slowed(self, command: Array, share: Array) -> Array:
        return command * share[:, None]
