"""A cost and a region of your own. Each method takes one point."""

import numpy as np

import distopt_ros as distopt


class SoftDistance(distopt.Cost):
    """Nearly the distance from home, rounded off so that it has a gradient everywhere."""

    def __init__(self, home, rounding=1.0):
        self.home, self.rounding = np.array(home), rounding

    def value(self, x):
        return np.sqrt(self.rounding**2 + np.sum((x - self.home) ** 2))

    def gradient(self, x):
        return (x - self.home) / self.value(x)


class Corridor(distopt.Region):
    """The points within half the width of the x axis."""

    def __init__(self, width: float):
        self.half = width / 2

    def project(self, x):
        return np.array([x[0], np.clip(x[1], -self.half, self.half)])


distopt.register("soft_distance", SoftDistance)
distopt.register("corridor", Corridor)
