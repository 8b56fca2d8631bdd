"""Whether the paper's laws, run in ticks, overshoot or ignore a cost."""

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.laws.base import clock_rate
from distopt_ros.problem.batch import Costs
from distopt_ros.scenario.model import Scenario


def instability(scenario: Scenario, optimum: Array) -> str | None:
    """Why tick, gains and weights are unstable together, or None if they are not.

    A forward Euler step is stable while tick times the fastest rate stays below 2.
    """
    law, tick, agents = scenario.document["law"], scenario.tick, scenario.agents
    costs = Costs([agent.cost for agent in agents], rounded=True)
    q0 = np.array([agent.q0 for agent in agents])

    def gradient_rate(x: Array, q: Array) -> Array:
        # A little way off, since a power cost with p < 2 is infinitely sharp at its centre.
        curvature = np.linalg.eigvalsh(costs.hessian(x + scenario.tolerance / 2))[:, -1]
        return law["gradient_gain"] * curvature / np.sqrt(q)

    shared = np.zeros(len(agents))
    if scenario.law.name == "continuous":
        bounded = any(agent.region_spec for agent in agents) * law["projection_gain"]
        shared += law["consensus_gain"] * _consensus_rate(scenario) + bounded
        if tick * shared[0] >= 2:
            return (
                f"unstable: tick x (consensus_gain x weights + projection_gain) is "
                f"{tick * shared[0]:.3g}, and must be below 2. Use a tick below "
                f"{2 / shared[0]:.3g}, or lower those gains"
            )
        unlimited = np.array([agent.robot.max_speed is None for agent in agents])
        first = (shared + gradient_rate(scenario.starts - scenario.offsets, q0)) * unlimited
        if tick * first.max() >= 2:
            return (
                f"unstable: the cost of {scenario.names[first.argmax()]} is too steep at its start "
                f"for this tick. Set robot.max_speed, or use a tick below {2 / first.max():.3g}"
            )
    last = shared + gradient_rate(costs.everyone_at(optimum), q0 + scenario.duration * np.pi / 4)
    if tick * last.max() >= 2:
        return (
            f"unstable: the cost of {scenario.names[last.argmax()]} is too sharp at the optimum. "
            f"Lower law.gradient_gain, or use a tick below {2 / last.max():.3g}"
        )
    return None


def ignored_costs(scenario: Scenario, optimum: Array) -> Array:
    """The agents for whom `discrete` still has sqrt(q_i) <= |g|^2 at the optimum, at the end."""
    costs = Costs([agent.cost for agent in scenario.agents])
    g = scenario.document["law"]["gradient_gain"] * costs.gradient(costs.everyone_at(optimum))
    q = np.array([agent.q0 for agent in scenario.agents]) + scenario.duration * clock_rate(optimum)
    return np.flatnonzero(np.sqrt(q) <= dot(g, g))


def _consensus_rate(scenario: Scenario) -> float:
    """The largest |l|^2 / Re l over the Laplacians' eigenvalues; a bound for large teams."""
    if len(scenario.agents) > 100:
        return 2 * float(scenario.schedule.max_in_weights().max())
    rate = 0.0
    for graph in scenario.schedule.sample_graphs():
        values = np.linalg.eigvals(-graph.pull(np.eye(graph.size)))
        values = values[values.real > 1e-9]
        rate = max(rate, float((np.abs(values) ** 2 / values.real).max(initial=0.0)))
    return rate
