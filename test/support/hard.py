"""Random costs and regions of the kinds that solvers find hard."""

import numpy as np

from support.problems import random_cost, random_region

HARD_REGIONS = ("ordinary", "none", "corners", "fan", "equality", "touching", "tangent")


def hard_cost(rng, r, spread=3):
    """An ordinary cost, or a very steep or nearly kinked power, alone or in a sum."""
    p = float(rng.choice([1.001, 1.01, 1.1, 6, 12, 20, 20]))
    power = {"type": "power", "p": p, "center": rng.uniform(-spread, spread, r).tolist()}
    both = {"type": "sum", "terms": [power, random_cost(rng, r)]}
    return [power, power, both, random_cost(rng, r)][rng.integers(4)]


def regular_polygon(count, center=(0, 0), radius=1, turn=0):
    angles = turn + 2 * np.pi * np.arange(count) / count
    corners = np.array(center) + radius * np.c_[np.cos(angles), np.sin(angles)]
    return {"type": "polygon", "vertices": corners.tolist()}


def touching_pair(rng, point, flat=False):
    """A ball, and a ball or a halfspace that meets it at `point` alone."""
    normal = rng.normal(size=len(point))
    normal /= np.linalg.norm(normal)
    balls = [
        {"type": "ball", "center": (point + radius * normal).tolist(), "radius": abs(radius)}
        for radius in rng.uniform(0.5, 3, 2) * [1, -1]
    ]
    wall = {"type": "halfspace", "normal": normal.tolist(), "bound": normal @ point}
    return [balls[0], wall if flat else balls[1]]


def hard_region(rng, inside, kind):
    """A region that holds the point `inside`, perhaps on its boundary."""
    r = len(inside)
    if kind == "none":
        return {"type": "box"}
    if kind == "corners" and r == 2:
        return regular_polygon(rng.choice([6, 8, 12, 64, 360]), inside, turn=rng.choice([0, 0.3]))
    if kind in ("touching", "tangent"):
        return {"type": "intersection", "regions": touching_pair(rng, inside, kind == "tangent")}
    if kind in ("fan", "equality"):  # many rows through one vertex, some repeated or opposed
        normals = rng.normal(size=(3 * r, r))
        normals[:, 0] = np.abs(normals[:, 0])
        normals = np.r_[normals, normals[:1] * (3 if kind == "fan" else -3)]
        bounds = normals @ inside
        return {"type": "polytope", "normals": normals.tolist(), "bounds": bounds.tolist()}
    return random_region(rng, inside)
