"""Some agents' costs and regions, as their targets move."""

from collections.abc import Mapping, Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.source import Source
from distopt_ros.scenario.model import Agent
from distopt_ros.scenario.parts import Parts
from distopt_ros.scenario.targets import followed


class Following:
    """`places` has only the targets that these agents name. `costs` and `regions` go by agent."""

    def __init__(self, agents: Sequence[Agent]) -> None:
        self._followers = [(row, agent) for row, agent in enumerate(agents) if agent.targets]
        self.targets = {n: t for _, agent in self._followers for n, t in agent.targets.items()}
        self.places = {name: target.at(0) for name, target in self.targets.items()}
        self.costs = [agent.cost for agent in agents]
        self.regions = [agent.region for agent in agents]
        self._dimension = len(agents[0].start)

    def scripted(self, time: float) -> dict[str, Array]:
        return {name: t.at(time) for name, t in self.targets.items() if not t.is_live}

    def move(self, places: Mapping[str, Array]) -> bool:
        """Put targets at these places. True if that changed a cost or a region."""
        known = self.places
        moved = {n for n, at in places.items() if n in known and not np.array_equal(at, known[n])}
        known.update({name: np.array(places[name], dtype=float) for name in moved})
        for row, agent in self._followers if moved else ():
            own, path = agent.own_parts or (None, ())
            parts = Parts(self._dimension, Source(agent.name), own, known)
            if moved.intersection(followed(agent.cost_spec)):
                self.costs[row] = parts.cost(agent.cost_spec, (*path, "cost"))
            if moved.intersection(followed(agent.region_spec)):
                self.regions[row] = parts.region(agent.region_spec, (*path, "region"))
        return bool(moved)
