"""The continuous law as the differential equation that the paper studies."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import RunError, ScenarioError
from distopt_ros.judge.frames import Frame
from distopt_ros.laws.continuous import Continuous
from distopt_ros.laws.step_clock import clock_rate
from distopt_ros.record.recorder import Recorder
from distopt_ros.robots.model import SpeedLimit
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.engine import record, started_agents
from distopt_ros.topology.graph import Graph

DENSE = 300  # unknowns up to which a full Jacobian is quicker than a sparse one


def require_solvable(scenario: Scenario) -> None:
    if not isinstance(scenario.law, Continuous):
        raise ScenarioError(f"--ode solves the continuous law; {scenario.law.name} runs in ticks")
    if scenario.changes:
        raise ScenarioError("--ode is for a fixed team, with no targets and no range topology")
    wheeled = any(agent.robot.model != "integrator" for agent in scenario.agents)
    if any(agent.robot.imperfect for agent in scenario.agents):
        raise ScenarioError("--ode is for ideal robots, with no noise, delay, drift or inertia")
    if wheeled or scenario.radii.any() or scenario.room:
        raise ScenarioError(
            "--ode is for integrator robots with no radius, no arena and no obstacle"
        )


def run_ode(scenario: Scenario, recorder: Recorder) -> None:
    record(scenario, recorder, _frames(scenario))


def _frames(scenario: Scenario) -> Iterator[Frame]:
    """The solution at each tick. The solver restarts at each switch, where u jumps."""
    from scipy.integrate import BDF, LSODA

    agents = started_agents(scenario, scenario.starts, scenario.schedule.edges)
    limit = SpeedLimit([agent.robot for agent in scenario.agents])
    law, origin = agents.law, agents.estimate(scenario.starts)
    assert isinstance(law, Continuous)

    # The unknowns are each agent's displacement and q, so that tolerances hold on far maps.
    def unpack(y: Array) -> tuple[Array, Array]:
        rows = y.reshape(len(origin), -1)
        return origin + rows[:, :-1], rows[:, -1]

    def frame(tick: int, y: Array) -> Frame:
        x, q = unpack(y)
        return Frame(tick, x + scenario.offsets, scenario.headings, x, q)

    y = np.c_[np.zeros_like(origin), law.q].ravel()
    tolerances = {"rtol": 1e-9, "atol": 1e-10 + 1e-14 * float(np.abs(origin).max())}
    yield frame(0, y)
    for start, stop, graph in scenario.schedule.segments():

        def slope(_: float, y: Array, graph: Graph = graph) -> Array:
            x, q = unpack(y)
            u = limit(law.velocity(x, q, graph.pull(x)))
            return np.c_[u, clock_rate(x)].ravel()

        stop = min(stop, scenario.ticks)
        span = slope, start * scenario.tick, y, stop * scenario.tick
        if len(y) <= DENSE:
            solver = LSODA(*span, **tolerances)
        else:
            solver = BDF(*span, jac_sparsity=_sparsity(graph, scenario.dimension), **tolerances)
        for tick in range(start + 1, stop + 1):
            while solver.t < tick * scenario.tick and solver.status == "running":
                message = solver.step()
                if solver.status == "failed":
                    raise RunError(f"the ODE solver gave up at {solver.t:g} s: {message}")
            yield frame(tick, solver.dense_output()(tick * scenario.tick))
        y = solver.y
        if stop == scenario.ticks:
            return


def _sparsity(graph: Graph, dimension: int) -> Any:
    from scipy.sparse import identity, kron

    return kron(graph.matrix() + identity(graph.size), np.ones((dimension + 1,) * 2), "csc")
