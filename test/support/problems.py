"""Random costs and regions in file form, and the same in CVXPY as an independent judge."""

import warnings

import numpy as np
import pytest

COSTS = ("quadratic", "power", "huber", "sum")
REGIONS = ("ball", "ellipsoid", "box", "halfspace", "polytope", "polygon", "intersection")


def random_cost(rng, r, kind=None):
    kind = kind or rng.choice(COSTS)
    spec = {"type": str(kind), "weight": rng.uniform(0.3, 2)}
    if kind == "sum":
        return spec | {"terms": [random_cost(rng, r, k) for k in rng.choice(COSTS[:3], 2)]}
    spec["center"] = rng.uniform(-3, 3, r).tolist()
    if kind == "power":
        spec["p"] = float(rng.choice([1.25, 1.5, 2, 3, 4]))
    elif kind == "huber":
        spec["delta"] = rng.uniform(0.3, 2)
    elif rng.random() < 0.5:
        root = rng.normal(size=(r, r))
        spec["matrix"] = (root @ root.T + 0.1 * np.eye(r)).tolist()
    return spec


def random_region(rng, inside, kind=None):
    """A region with room around the point `inside`. Many are unbounded."""
    r = len(inside)
    kind = kind or rng.choice([k for k in REGIONS if k != "polygon" or r == 2])
    spec, away = {"type": str(kind)}, rng.normal(size=r)
    if kind == "ball":
        radius = np.linalg.norm(away) + rng.uniform(0.1, 1)
        return spec | {"center": (inside + away).tolist(), "radius": radius}
    if kind == "ellipsoid":
        root = rng.normal(size=(r, max(1, r - (rng.random() < 0.3))))
        matrix = root @ root.T
        matrix *= min(rng.uniform(0.3, 0.9) / (away @ matrix @ away), 4 / np.trace(matrix))
        return spec | {"center": (inside + away).tolist(), "matrix": matrix.tolist()}
    if kind == "box":
        for key, sign in (("min", -1), ("max", 1)):
            side = inside + sign * rng.uniform(0.1, 2, r)
            spec[key] = [None if rng.random() < 0.3 else float(value) for value in side]
        return spec
    if kind == "halfspace":
        return spec | {"normal": away.tolist(), "bound": away @ inside + rng.uniform(0.1, 1)}
    if kind == "polytope":
        normals = rng.normal(size=(rng.integers(1, 2 * r + 3), r))
        bounds = normals @ inside + rng.uniform(0.1, 2, len(normals))
        return spec | {"normals": normals.tolist(), "bounds": bounds.tolist()}
    if kind == "polygon":
        count = rng.integers(4, 8)
        angles = (np.arange(count) + rng.uniform(0, 0.8, count)) * 2 * np.pi / count
        corners = inside + rng.uniform(1, 3) * np.c_[np.cos(angles), np.sin(angles)]
        return spec | {"vertices": corners[:: rng.choice([1, -1])].tolist()}
    return spec | {"regions": [random_region(rng, inside) for _ in range(2)]}


def random_problem(seed):
    """A scenario that mixes costs and regions. One quadratic makes its optimum unique."""
    rng = np.random.default_rng(seed)
    r, count = int(rng.choice([1, 2, 2, 2, 3, 4])), int(rng.integers(3, 7))
    inside = rng.uniform(-2, 2, r)
    agents = [
        {
            "name": f"a{i}",
            "start": rng.uniform(-4, 4, r).tolist(),
            "cost": random_cost(rng, r, None if i else "quadratic"),
            "region": random_region(rng, inside),
        }
        for i in range(count)
    ]
    topology = {"type": "split", "base": "complete", "parts": 2, "dwell": 0.1}
    return {"law": {"type": "admm", "rho": 2}, "agents": agents, "topology": topology}


def moved(spec, shift):
    """A scenario, or any part of one, moved by a vector."""
    if isinstance(spec, list):
        return [moved(item, shift) for item in spec]
    if not isinstance(spec, dict):
        return spec
    result = {key: moved(value, shift) for key, value in spec.items()}
    for key in {"start", "center", "min", "max"} & set(spec):
        result[key] = [None if v is None else v + s for v, s in zip(spec[key], shift)]
    if "vertices" in spec:
        result["vertices"] = (np.array(spec["vertices"]) + shift).tolist()
    for normals, bounds in (("normal", "bound"), ("normals", "bounds")):
        if normals in spec:
            result[bounds] = (spec[bounds] + np.array(spec[normals]) @ shift).tolist()
    return result


def cvxpy():
    return pytest.importorskip("cvxpy", reason="CVXPY, the independent judge, is not installed")


def _root(matrix):
    values, vectors = np.linalg.eigh(np.array(matrix))
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def cvxpy_cost(spec, x):
    cp, weight = cvxpy(), spec.get("weight", 1)
    if spec["type"] == "sum":
        return weight * sum(cvxpy_cost(term, x) for term in spec["terms"])
    d = x - np.array(spec["center"])
    if spec["type"] == "power":
        return weight * cp.sum(cp.power(cp.abs(d), spec["p"])) / spec["p"]
    if spec["type"] == "distance":
        return weight * cp.norm(d)
    if spec["type"] == "huber":
        return weight * cp.huber(cp.norm(d), spec["delta"]) / 2
    return weight * cp.sum_squares(_root(spec.get("matrix", np.eye(x.size))) @ d) / 2


def cvxpy_region(spec, x):
    cp, kind = cvxpy(), spec["type"]
    if kind == "ball":
        return [cp.norm(x - np.array(spec["center"])) <= spec["radius"]]
    if kind == "ellipsoid":
        return [cp.norm(_root(spec["matrix"]) @ (x - np.array(spec["center"]))) <= 1]
    if kind == "box":
        lows = [x[k] >= v for k, v in enumerate(spec.get("min", [])) if v is not None]
        return lows + [x[k] <= v for k, v in enumerate(spec.get("max", [])) if v is not None]
    if kind == "halfspace":
        return [np.array(spec["normal"]) @ x <= spec["bound"]]
    if kind == "polytope":
        return [np.array(spec["normals"]) @ x <= np.array(spec["bounds"])]
    if kind == "polygon":
        shares = cp.Variable(len(spec["vertices"]), nonneg=True)
        return [x == np.array(spec["vertices"]).T @ shares, cp.sum(shares) == 1]
    return [rule for part in spec["regions"] for rule in cvxpy_region(part, x)]


def cvxpy_minimum(costs, regions, dimension):
    cp = cvxpy()
    x = cp.Variable(dimension)
    rules = [rule for region in regions for rule in cvxpy_region(region, x)]
    problem = cp.Problem(cp.Minimize(sum(cvxpy_cost(cost, x) for cost in costs)), rules)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # these tolerances are more than it can certify
        problem.solve(solver="SCS", eps=1e-10, max_iters=200_000)
    return x.value
