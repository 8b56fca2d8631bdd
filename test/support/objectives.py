"""Seeded problems of distances and formulas, and the same in CVXPY as an independent judge."""

import warnings

import numpy as np

from distopt_ros import Cost, build
from distopt_ros.problem.batch import Costs
from support.problems import cvxpy, cvxpy_cost, cvxpy_region, random_region
from support.relayed import _one_way

FORMULAS = ("soft max", "soft distance", "abs", "max", "norm", "exp", "curved max")


def _affine(row):
    return (
        "(" + " + ".join([f"{row[-1]}", *(f"{a}*x{k + 1}" for k, a in enumerate(row[:-1]))]) + ")"
    )


def random_formula(rng, r, kind=None):
    """A formula's text, and a function that gives it in CVXPY. Each has one minimiser."""
    cp, kind = cvxpy(), kind or rng.choice(FORMULAS)
    rows, center = rng.normal(size=(3, r + 1)).round(3), rng.uniform(-3, 3, r).round(3)
    a, b, c = map(_affine, rows)
    d = [f"(x{k + 1} - {value})" for k, value in enumerate(center)]
    square, bowl = " + ".join(f"{each}^2" for each in d), rng.choice([0.02, 0.1, 0.5])
    text, form = {
        "soft max": (f"log(exp{a} + exp{b} + exp{c})", lambda v, d: cp.log_sum_exp(v)),
        "soft distance": (f"sqrt(1 + {square})", lambda v, d: cp.norm(cp.hstack([np.ones(1), d]))),
        "abs": (f"abs{a} + 2*abs{b}", lambda v, d: cp.abs(v[0]) + 2 * cp.abs(v[1])),
        "max": (f"max({a}, {b}, {c})", lambda v, d: cp.max(v)),
        "norm": (f"2*norm({a}, {b})", lambda v, d: 2 * cp.norm(v[:2])),
        "exp": (f"exp{a}", lambda v, d: cp.exp(v[0])),
        "curved max": (
            f"max({square}, 3*{a} + 4)",
            lambda v, d: cp.maximum(cp.sum_squares(d), 3 * v[0] + 4),
        ),
    }[kind]

    def in_cvxpy(x):
        return form(rows[:, :-1] @ x + rows[:, -1], x - center) + bowl * cp.sum_squares(x - center)

    return f"{text} + {bowl}*({square})", in_cvxpy


def random_objective(seed):
    """A scenario under relay, and its costs as functions that give them in CVXPY.

    Seeds take `sum` and `max` in turn. A third of the teams have only distances, and half of those
    have one agent so heavy that the optimum is on its kink, if the regions allow.
    """
    rng = np.random.default_rng([seed, 20])
    r, count = int(rng.choice([1, 2, 2, 2, 3, 4])), int(rng.integers(3, 8))
    inside, share, fenced = rng.uniform(-2, 2, r), rng.choice([0, 0.5, 1]), rng.choice([0.2, 0.7])
    agents, forms = [], []
    for i in range(count):
        weight = rng.uniform(0.3, 2) * (count if not (i or share) and rng.random() < 0.5 else 1)
        if rng.random() < share:
            text, form = random_formula(rng, r)
            cost = {"type": "formula", "f": text, "weight": weight}
            forms.append(lambda x, form=form, weight=weight: weight * form(x))
        else:
            cost = {"type": "distance", "center": rng.uniform(-3, 3, r).tolist(), "weight": weight}
            forms.append(lambda x, cost=cost: cvxpy_cost(cost, x))
        agents.append({"name": f"a{i}", "start": rng.uniform(-4, 4, r).tolist(), "cost": cost})
        if rng.random() < fenced or i == count - 1:
            agents[-1]["region"] = random_region(rng, inside)
    data = {"objective": ("sum", "max")[seed % 2], "law": {"type": "relay"}, "agents": agents}
    data |= {"topology": {"type": "split", "parts": 2, "dwell": 0.2}, "seed": seed}
    if seed // 2 % 3:
        data["topology"] = _one_way(rng, [agent["name"] for agent in agents], data)
    if seed // 2 % 3 == 2:
        data["network"] = {"loss": rng.uniform(0.1, 0.5), "delay": rng.uniform(0, 0.3)}
    return data | {"tolerance": 0.001, "duration": 200}, forms


def cvxpy_optimum(data, forms):
    cp = cvxpy()
    x = cp.Variable(len(data["agents"][0]["start"]))
    rules = [r for a in data["agents"] if "region" in a for r in cvxpy_region(a["region"], x)]
    costs = cp.hstack([form(x) for form in forms])
    problem = cp.Problem(cp.Minimize(getattr(cp, data["objective"])(costs)), rules)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # these tolerances are more than it can certify
        problem.solve(solver="SCS", eps=1e-10, max_iters=200_000)
    return x.value


class Own(Cost):
    """A built-in cost as a user would write it, so that only values and gradients are known."""

    def __init__(self, terms):
        self._costs = Costs([terms])

    def value(self, x):
        return self._costs.value(x[None])[0]

    def gradient(self, x):
        return self._costs.gradient(x[None])[0]


def with_own_costs(data):
    agents = zip(data["agents"], build(data).agents)
    return data | {"agents": [entry | {"cost": Own(agent.cost)} for entry, agent in agents]}


def team(*costs, **more):
    """A scenario's data, in two dimensions, with an agent for each cost."""
    agents = [{"name": f"a{i}", "start": [i, 2 - i * i], "cost": c} for i, c in enumerate(costs)]
    topology = {"type": "split", "parts": 1, "dwell": 0.1}
    data = {"law": {"type": "relay"}, "agents": agents, "topology": topology, "tolerance": 0.001}
    return data | more


def distance(x, y, weight=1):
    return {"type": "distance", "center": [x, y], "weight": weight}


def formula(text):
    return {"type": "formula", "f": text}
