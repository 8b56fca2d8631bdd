"""Generated topologies keep the assumptions that `check` says they keep."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.teams import points

from distopt_ros import build, check
from distopt_ros.topology.graph import Graph

BASES = ("ring", "path", "grid", "star", "complete", "expander")


def team(count, topology, **rest):
    return build(points(np.zeros((count, 1)), topology=topology, **rest))


def first(scenario, count):
    return list(itertools.islice(scenario.schedule.segments(), count))


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("kind", ["split", "random", "directed"])
@settings(max_examples=8)
@given(count=st.integers(1, 14), parts=st.integers(1, 4), seed=st.integers(0, 999))
def test_generated_graphs_are_balanced_slow_and_jointly_connected(base, kind, count, parts, seed):
    topology = {"type": "split", "base": base, "parts": parts, "dwell": 0.25}
    if kind != "split":
        topology |= {"type": "random", "max_dwell": 0.6, "directed": kind == "directed"}
    scenario = team(count, topology, seed=seed, law={"type": "discrete"})
    assessment, segments = check(scenario), first(scenario, 5 * parts)
    assert assessment.ok and assessment.dwell == pytest.approx(0.3)

    assert [s.start for s in segments] == [0, *(s.stop for s in segments[:-1])]
    for start, stop, graph in segments:
        assert 3 <= stop - start <= 6
        np.testing.assert_allclose(graph.in_weights(), graph.out_weights())
        assert graph.in_weights().max() < 1
    window = round(assessment.window / scenario.tick)
    for start in (s.start for s in segments if s.start + window <= segments[-1].stop):
        within = [s.graph for s in segments if s.stop > start and s.start < start + window]
        assert Graph.union(within).components()[0] == 1


@pytest.mark.parametrize(
    ("dwell", "tick", "ticks"), [(0.35, 0.05, 7), (0.3, 0.1, 3), (0.31, 0.1, 4)]
)
def test_dwell_rounds_up_without_binary_error(dwell, tick, ticks):
    assert team(2, {"type": "split", "dwell": dwell}, tick=tick).schedule.dwell == ticks


def test_a_seed_fixes_random_deals_and_each_window_is_fresh():
    def deals(seed):
        scenario = team(10, {"type": "random", "base": "complete", "dwell": 0.1}, seed=seed)
        return [sorted(segment.graph.arcs()) for segment in first(scenario, 4)]

    assert deals(1) == deals(1) != deals(2)
    assert deals(1)[:2] != deals(1)[2:]


def test_weights_are_metropolis_unless_an_edge_has_its_own():
    graph = {"links": [["r1", "r2"], ["r2", "r3", 0.1]]}
    (segment,) = first(team(3, {"type": "sequence", "dwell": 1, "graphs": [graph]}), 1)
    assert sorted(segment.graph.arcs()) == [(0, 1, 1 / 3), (1, 0, 1 / 3), (1, 2, 0.1), (2, 1, 0.1)]


def test_an_arc_carries_state_from_its_first_agent_to_its_second():
    graph = {"arcs": [["r1", "r2", 0.5]]}
    (segment,) = first(team(2, {"type": "sequence", "dwell": 1, "graphs": [graph]}), 1)
    assert segment.graph.pull(np.array([[4.0], [0.0]])).tolist() == [[0], [2]]
