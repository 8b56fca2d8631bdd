"""Whether the forward Euler steps of the paper's laws overshoot.

A step is stable while the tick times the fastest rate in the system stays below 2.
"""

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.assumptions import Finding, Setup
from distopt_ros.problem.batch import Costs


def curvatures(costs: Costs, x: Array, tolerance: float) -> Array:
    """The largest eigenvalue of each cost's Hessian.

    It is taken a little way from x, since a power cost with p < 2 has no Hessian at its centre.
    """
    return np.linalg.eigvalsh(costs.hessian(x + tolerance / 2))[:, -1]


def stability(
    setup: Setup, optimum: Array, kg: float, shared_rate: float, first_steps: Array
) -> Finding:
    """`shared_rate` is that of the consensus and projection terms together.

    `first_steps` marks the agents whose first steps nothing limits.
    """
    tick, costs, q0 = setup.tick, Costs(setup.costs, rounded=True), setup.own["q0"]

    def rates(x: Array, q: Array) -> Array:
        return shared_rate + kg * curvatures(costs, x, setup.tolerance) / np.sqrt(q)

    def unstable(cause: str) -> Finding:
        return Finding("stability", "warning", f"unstable: {cause}")

    if tick * shared_rate >= 2:
        return unstable(
            f"tick x (consensus_gain x weights + projection_gain) is {tick * shared_rate:.3g}, and "
            f"must be below 2. Use a tick below {2 / shared_rate:.3g}, or lower those gains"
        )
    if first_steps.any() and tick * (first := rates(setup.start, q0) * first_steps).max() >= 2:
        return unstable(
            f"the cost of {setup.names[first.argmax()]} is too steep at its start for this "
            f"tick. Set robot.max_speed, or use a tick below {2 / first.max():.3g}"
        )
    last = rates(costs.everyone_at(optimum), q0 + setup.duration * np.pi / 4)
    if tick * last.max() >= 2:
        return unstable(
            f"the cost of {setup.names[last.argmax()]} is too sharp at the optimum. "
            f"Lower law.gradient_gain, or use a tick below {2 / last.max():.3g}"
        )
    return Finding("stability", "ok", "tick, gains and weights are stable together")


def consensus_rate(setup: Setup) -> float:
    """The largest |l|^2 / Re l over the Laplacians' eigenvalues; a bound for large teams."""
    if len(setup.names) > 100:
        return 2 * float(setup.schedule.max_in_weights().max())
    rate = 0.0
    for graph in setup.schedule.sample_graphs():
        values = np.linalg.eigvals(-graph.pull(np.eye(graph.size)))
        values = values[values.real > 1e-9]
        rate = max(rate, float((np.abs(values) ** 2 / values.real).max(initial=0.0)))
    return rate
