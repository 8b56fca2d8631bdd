"""What the runtimes give a law, and what they refuse from it."""

import sys

import numpy as np
import pytest
from support.teams import points

from distopt_ros import Law, MessageLaw, RunError, ScenarioError, build, simulate, swarm
from distopt_ros.protocol.messages import Arcs
from distopt_ros.protocol.wire import Malformed, Wire
from distopt_ros.sim.engine import started_agents
from distopt_ros.sim.exchange import TeamExchange
from distopt_ros.topology.graph import Graph
from distopt_ros.topology.schedule import from_links
from distopt_ros.vehicle.agent import LocalAgent
from distopt_ros.vehicle.config import vehicle_configs

ONE_WAY = {"type": "random", "base": "grid", "dwell": 0.1, "max_dwell": 0.3, "directed": True}


class EveryFeature(MessageLaw):
    """Solves nothing. Its estimate depends on all that a law is given, and changes in place."""

    to_all = {"x": "vector", "s": "scalar", "m": "matrix"}
    to_each = {"e": "vector", "w": "scalar"}

    def reset(self, problem):
        super().reset(problem)
        self.estimate = problem.start.copy()
        self.s, self.m = problem.start[:, 0].copy(), problem.start[:, None] * np.ones((2, 1))
        self.e = None

    def connect(self, edges):
        self.edges, self.e = edges, edges.carry(self.e, self.estimate[edges.owner])

    def message(self, x, graph):
        w = (graph.out_degree + graph.tick)[self.edges.owner]
        return {"x": self.estimate, "s": self.s, "m": self.m, "e": self.e, "w": w}

    def receive(self, messages):
        scale = (messages.weights * np.cos(messages["w"]))[:, None]
        self.e[messages.edges] += 0.1 * (scale * messages["x"] - messages["e"])
        np.add.at(self.s, messages.agents, 0.01)

    def update(self, x, neighbours):
        self.estimate *= 0.5
        self.s, self.m = neighbours.mix("s"), neighbours.mix("m")
        self.estimate += neighbours.pull("x") + 0.1 * self.edges.sum(self.e) + self.m[:, 1]
        self.estimate += (self.s * neighbours.out_degree)[:, None]


def team(law, **rest):
    return build(points([[0, 1], [4, 0], [3, 3], [-1, 2], [2, -2]], law=law, duration=3, **rest))


def test_every_kind_of_field_means_the_same_on_both_engines():
    scenario = team(EveryFeature(), topology=ONE_WAY)
    batch, tasks = simulate(scenario), swarm(scenario)
    np.testing.assert_allclose(tasks.estimates, batch.estimates, rtol=0, atol=1e-10)
    assert np.ptp(batch.estimates[-1]) > 0.1


def test_every_kind_of_field_survives_the_wire_and_a_wrong_shape_does_not():
    scenario = team(EveryFeature())
    agent, wire = LocalAgent(vehicle_configs(scenario, [0])[0]), Wire.of(scenario)
    agent.begin(scenario.starts[0])
    (sample,) = agent.samples("run", 3, Arcs([("r1", "r2", 0.5)]), scenario.starts[0])
    text = wire.encode(sample)
    received = {name: value.tolist() for name, value in wire.decode(text).fields.items()}
    assert received == {"x": [0, 1], "s": 0, "m": [[0, 1], [0, 1]], "e": [0, 1], "w": 4}
    for old, new in (('"w":4.0', '"w":[4]'), ('"w":', '"z":'), ("[[0.0,1.0],", "[")):
        with pytest.raises(Malformed):
            wire.decode(text.replace(old, new))


# r3 is alone, then joins; then the path r1 - r2 - r3 becomes r1 - r3 - r2; then r1 is dropped.
STAGES = [
    ([[0, 1]], [1.5, 1.5, 9]),
    ([[0, 1], [1, 2]], [4, 4, 4]),
    ([[0, 2], [1, 2]], [4, 4, 4]),
    ([[1, 2]], [0, 6, 6]),
]


def whole_team(scenario):
    return started_agents(scenario, scenario.starts, scenario.schedule.edges)


def changing_team():
    graphs = [{"links": [["r1", "r2"]]}]
    topology = {"type": "sequence", "dwell": 1, "graphs": graphs}
    return build(points([[0], [3], [9]], law={"type": "admm"}, topology=topology))


def test_edges_come_and_go_on_the_batch_engine():
    scenario = changing_team()
    agents = whole_team(scenario)
    exchange = TeamExchange(agents, scenario.schedule.edges)
    for stage, (links, optima) in enumerate(STAGES):
        exchange.graph = from_links(3, np.array(links), 0.3)
        exchange.set_edges(Graph.union([exchange.graph]))
        for tick in range(300 * stage, 300 * stage + 300):
            exchange.exchange(tick, scenario.starts)
            agents.step(scenario.starts, exchange)
        np.testing.assert_allclose(agents.law.estimate.ravel(), optima, atol=1e-6)


def test_edges_come_and_go_on_vehicles():
    scenario = changing_team()
    anyone = build(scenario.to_dict() | {"topology": {"type": "range", "radius": 1}})
    agents = {c.agent.name: LocalAgent(c) for c in vehicle_configs(anyone, range(3))}
    for agent, start in zip(agents.values(), scenario.starts):
        agent.begin(start)
    for stage, (links, optima) in enumerate(STAGES):
        pairs = from_links(3, np.array(links), 0.3).arcs()
        arcs = Arcs([(f"r{a + 1}", f"r{b + 1}", weight) for a, b, weight in pairs])
        for name, agent in agents.items():
            agent.set_neighbours(arcs.senders.get(name, ()))
        for tick in range(300 * stage, 300 * stage + 300):
            for agent in agents.values():
                for sample in agent.samples("run", tick, arcs, np.zeros(1)):
                    agents[sample.receiver].inbox.put(sample, tick)
            for agent in agents.values():
                agent.step(tick, np.zeros((1, 1)), arcs, {})
        found = [agent.batch.law.estimate[0, 0] for agent in agents.values()]
        np.testing.assert_allclose(found, optima, atol=1e-6)


def test_an_edge_that_stays_keeps_its_state_when_others_change():
    agents = whole_team(team(EveryFeature(), topology={"type": "split", "dwell": 1}))
    agents.law.e[:, 0] = np.arange(10)  # the ring's edges: (0, 1), (0, 4), (1, 0), (1, 2)...
    agents.connect(np.array([0, 0, 1]), np.array([2, 4, 2]))
    assert agents.law.e[:, 0].tolist() == [0, 1, 3]
    assert agents.edges.sum(agents.law.e)[:, 0].tolist() == [1, 3, 0, 0, 0]


def infinite(law, problem):
    EveryFeature.reset(law, problem)
    law.s += np.inf


@pytest.mark.parametrize("run", [simulate, swarm])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"message": lambda *_: None}, "must give the fields x, s, m, e, w"),
        ({"to_all": {"x": "scalar", "s": "scalar", "m": "matrix"}}, "'x', with a row for each ag"),
        ({"reset": infinite}, "the field 's' has diverged, or is not finite"),
        ({"update": lambda _, x, heard: heard.pull("e")}, "`to_all`, not 'e'"),
        ({"update": lambda law, *_: setattr(law, "estimate", [0, 0])}, "`estimate` must be an"),
    ],
)
def test_a_slip_in_what_a_law_gives_is_named(run, changes, cause):
    with pytest.raises(RunError, match=cause):
        run(team(type("Slip", (EveryFeature,), changes)()))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"to_all": ("x", "y")}, "`to_all` must map each field's name"),
        ({"to_each": {"e": "vektor"}}, "scalar, vector, matrix"),
        ({"to_each": {"x": "vector"}}, "'x' is in both"),
        ({"to_all": {}, "to_each": {}}, "sends nothing"),
        ({"assumes": "balanced"}, "list or tuple of: balanced"),
        ({"__init__": lambda law: setattr(law, "log", sys.__stderr__)}, "Open any file in `reset`"),
    ],
)
def test_a_slip_in_what_a_law_declares_is_named(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        team(type("Slip", (EveryFeature,), changes)())


@pytest.mark.parametrize("run", [simulate, swarm])
def test_a_simple_law_gets_its_batch_and_may_use_any_attribute_name(run):
    class Simple(Law):
        def reset(self, batch):
            super().reset(batch)
            self.message = self.update = self.to_all = self.problem = self.step = 0.5
            self.estimate, self.q = batch.start, batch.q0 * batch.gamma * batch.degree * batch.tick

        def step(self, x, pull):
            self.estimate = self.estimate + self.step * pull

    data = points([[0], [4]], law=Simple(), duration=0.1)
    data["agents"][1] |= {"q0": 8, "gamma": 0.5}
    result = run(build(data))
    assert result.estimates[1].ravel().tolist() == [1, 3] and result.q[1].tolist() == [0.1, 0.4]


def test_a_simple_laws_assumptions_and_step_clock_are_checked():
    class Simple(Law):
        assumes, q = ("fixed_undirected",), 1.0

        def step(self, x, pull):
            return pull

    with pytest.raises(ScenarioError, match="one graph that never switches"):
        simulate(team(Simple()))
    with pytest.raises(RunError, match="`q`, the step clock, must be an array"):
        simulate(team(Simple()), force=True)
