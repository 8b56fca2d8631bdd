"""Records and silence, as a user's law has them."""

import numpy as np
import pytest
from support.teams import points

from distopt_ros import MessageLaw, RunError, ScenarioError, build, simulate, swarm

STARTS = [[0, 1], [4, 0], [3, 3], [-1, 2], [2, -2]]
ONE_WAY = {"type": "random", "base": "ring", "dwell": 0.1, "max_dwell": 0.3, "directed": True}


class Census(MessageLaw):
    """Goes to the mean of the starts that it has heard of."""

    to_team = {"start": "vector"}

    def reset(self, problem):
        super().reset(problem)
        self.estimate, self.records = problem.start, problem.records
        self.records.publish({"start": problem.start})

    def update(self, x, neighbours):
        self.estimate = self.records["start"].sum(axis=1) / self.records.held.sum(axis=1)[:, None]
        self.has_agreed = self.records.is_complete


class Clocks(Census):
    """Solves nothing. Its estimate depends on every record's age, and on a field sent as well."""

    to_all = {"x": "vector"}

    def message(self, x, graph):
        return {"x": self.estimate}

    def update(self, x, neighbours):
        records = self.records
        ages = (records.ages * np.arange(1, 6)).sum(axis=1)[:, None] + records.has_news[:, None]
        self.estimate = neighbours.mix("x") / 2 + records["start"].mean(axis=1) / 4 + np.cos(ages)
        records.publish({"start": self.estimate}, self.estimate[:, 0] > records.own("start")[:, 0])


class Triggered(MessageLaw):
    """Consensus in which an agent speaks only once it has moved."""

    to_all = {"x": "vector"}

    def reset(self, problem):
        super().reset(problem)
        self.estimate, self.told, self.heard = problem.start, problem.start + 1, 0 * problem.start

    def connect(self, edges):
        self.owner = edges.owner

    def is_quiet(self):
        return np.abs(self.estimate - self.told).max(axis=1) < 0.01

    def message(self, x, graph):
        return {"x": self.estimate}

    def silent(self, x, graph):
        return self.is_quiet()[self.owner]

    def receive(self, messages):
        np.add.at(self.heard, messages.agents, 1e-4 * messages["x"])

    def update(self, x, neighbours):
        self.told = np.where(self.is_quiet()[:, None], self.told, self.estimate)
        self.estimate, self.heard = neighbours.mix("x") + self.heard, 0 * self.heard


def team(law, **rest):
    return build(points(STARTS, law=law, **{"duration": 6, "topology": ONE_WAY} | rest))


def test_everyone_has_every_record_after_one_crossing():
    result = simulate(team(Census()))
    assert result.summary["agreed"] == result.summary["crossing"] > 0.3
    np.testing.assert_allclose(result.estimates[-1] - np.mean(STARTS, axis=0), 0, atol=1e-12)


def test_one_record_each_gets_through_heavy_loss():
    summary = swarm(team(Census(), network={"loss": 0.7, "jitter": 0.5}, duration=60)).summary
    assert summary["agreed"] < 30 and summary["estimate_error"] < 1e-12


def test_the_record_of_an_agent_that_is_away_does_not_count():
    data = points(STARTS, law=Census(), duration=6)
    data["agents"][0] |= {"leaves": 2, "joins": 4}
    for run in (simulate, swarm):
        estimates = run(build(data)).estimates
        np.testing.assert_allclose(estimates[39], [STARTS[0], *[np.mean(STARTS[1:], axis=0)] * 4])
        np.testing.assert_allclose(estimates[60], [np.mean(STARTS, axis=0)] * 5)


@pytest.mark.parametrize("law", [Clocks(), Triggered()], ids=["records", "silence"])
@pytest.mark.parametrize("topology", [ONE_WAY, {"type": "range", "radius": 4.2}], ids=str)
def test_both_engines_give_a_law_the_same(law, topology):
    scenario = team(law, topology=topology)
    batch, tasks = simulate(scenario), swarm(scenario)
    np.testing.assert_allclose(tasks.estimates, batch.estimates, rtol=0, atol=1e-9)
    assert np.ptp(batch.estimates[:, 0, 0]) > 0.5


def test_a_silent_law_sends_nothing_and_its_last_message_holds():
    fixed = {"type": "split", "parts": 1, "dwell": 1}
    early, late = (swarm(team(Triggered(), topology=fixed, duration=d)) for d in (4, 8))
    counts = late.summary["messages"]
    assert counts == early.summary["messages"] and 0 < counts["sent"] < 150
    assert counts["numbers"] == 2 * counts["sent"] and late.summary["disagreement"] < 0.02


def publishing(kind, value, **more):
    def reset(law, problem):
        law.estimate = problem.start
        problem.records.publish({"v": np.array([value] * len(problem.start))}, **more)

    return type("Slip", (Census,), {"to_team": {"v": kind}, "reset": reset})()


@pytest.mark.parametrize("run", [simulate, swarm])
@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (publishing("vector", [1, np.nan]), "'v' is not finite"),
        (publishing("vector", 1.0), "needs 'v' as an array of shape"),
        (publishing("vector", [1, 1], who=[0, 1]), "`who` as a truth value for each agent"),
        (publishing("curvature", [[1, 2], [2, 1]]), "not symmetric and positive semidefinite"),
        (publishing("curvature", [[1, 1], [0, 1]]), "not symmetric and positive semidefinite"),
        (publishing("halfspaces", [[1, 1, 0]] * 8), "a normal whose length is not 1"),
        (type("Slip", (Census,), {"to_team": {"w": "vector"}})(), "fields of `to_team`: w"),
        (type("Slip", (Triggered,), {"silent": lambda *_: True})(), "what `silent` gives"),
    ],
)
def test_a_slip_in_a_record_or_in_silence_is_named(run, law, cause):
    with pytest.raises(RunError, match=cause):
        run(team(law))


def test_an_unknown_kind_of_field_is_named():
    with pytest.raises(ScenarioError, match=r"`to_team` must map .* curvature, halfspaces"):
        team(publishing("hessian", 0))
