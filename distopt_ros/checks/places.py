"""Whether each robot can get to its place, among the walls and obstacles."""

from itertools import compress

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.agents import gives_velocities
from distopt_ros.errors import listing
from distopt_ros.laws.assumptions import Finding
from distopt_ros.planning.roadmap import roadmaps_for
from distopt_ros.scenario.model import Scenario
from distopt_ros.world.room import Room

MOST_CHECKED = 2_000  # robots whose paths are checked


class Places:
    """`displaced` has the nearest free place of each robot whose own is blocked."""

    def __init__(self, scenario: Scenario, optimum: Array, present: Array) -> None:
        self._scenario, self._goals = scenario, optimum + scenario.offsets
        self._present = present
        self._margin = scenario.document["safety"]["margin"]
        self.findings: list[Finding] = []
        self.displaced: dict[str, Array] = {}
        if walls := scenario.room.enclosure:
            self._check_walls(*walls)
        if scenario.room.obstacles:
            self._check_paths(scenario.room)

    def _check_walls(self, low: Array, high: Array) -> None:
        radii = self._scenario.radii[:, None]
        inset = np.where(radii > 0, radii + self._margin, 0)
        places = np.clip(self._goals, low + inset, high - inset)
        inset = inset + [[agent.robot.allowance] for agent in self._scenario.agents]
        for row in np.flatnonzero(
            (np.abs(places - self._goals) > 1e-9).any(axis=1) & self._present
        ):
            self.displaced[self._scenario.names[row]] = np.clip(
                self._goals, low + inset, high - inset
            )[row]
        if who := listing(list(self.displaced)):
            self._note("arena", f"the walls keep {who} from reaching their places")
        else:
            self.findings.append(
                Finding("arena", "ok", "every robot's final place is inside the arena")
            )

    def _check_paths(self, room: Room) -> None:
        scenario, law, found = self._scenario, self._scenario.law, len(self.findings)
        is_reactive = gives_velocities(scenario)
        blocked: dict[str, Array] = {}
        cut_off = []
        for agent, goal in compress(
            zip(scenario.agents[:MOST_CHECKED], self._goals), self._present
        ):
            roadmap, wide = roadmaps_for(agent.robot, room, self._margin)
            fits = roadmap.fits(goal)
            if fits and room.is_clear(agent.start[None], goal[None], roadmap.standoff)[0]:
                continue
            part = roadmap.part_at(agent.start)
            place = roadmap.place_for(goal, part)[0] if part >= 0 else agent.start
            if not fits:
                part_of_wide = wide.part_at(agent.start)
                blocked[agent.name] = (
                    wide.place_for(goal, part_of_wide)[0] if part_of_wide >= 0 else place
                )
            # Out of reach is a place that is free, or whose nearest free point is walled off.
            if place is not goal and (fits or part < 0 or roadmap.has_nearer_part(goal, place)):
                cut_off.append(agent.name)
        self.displaced |= blocked
        if blocked:
            instead = listing([f"{name} ({x:.2f}, {y:.2f})" for name, (x, y) in blocked.items()])
            outcome = "" if is_reactive else f"; the nearest free one is taken: {instead}"
            self._note("obstacles", f"the place of {listing(list(blocked))} is blocked{outcome}")
        if cut_off:
            self._note("obstacles", f"there is no path for {listing(cut_off)} to its place")
        if is_reactive:
            self._note(
                "obstacles",
                f"under {law.name} robots only keep clear of obstacles and plan no way round "
                "them, so one may stop behind an obstacle. Under a law with an estimate they plan",
            )
        elif len(self.findings) == found:
            whole = len(scenario.agents) <= MOST_CHECKED
            who = "every robot" if whole else f"each of the first {MOST_CHECKED:,} robots"
            self.findings.append(Finding("obstacles", "ok", f"{who} has a path to its place"))

    def _note(self, subject: str, cause: str) -> None:
        self.findings.append(Finding(subject, "warning", cause))
