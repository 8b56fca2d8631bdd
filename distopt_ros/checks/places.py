"""Whether each robot can get to its place, among the walls and obstacles."""

import math
from itertools import compress

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.control.agents import gives_velocities
from distopt_ros.errors import listing
from distopt_ros.laws.assumptions import Finding
from distopt_ros.planning.groups import groups_of
from distopt_ros.planning.roadmap import roadmaps_for
from distopt_ros.planning.sides import Stands, place_with
from distopt_ros.scenario.model import Scenario
from distopt_ros.world.bodies import Bodies
from distopt_ros.world.room import Room

MOST_CHECKED = 2_000  # robots whose paths are checked
PARTED = "formation"  # the subject of the warning that a wall parts it


def places_instead(
    scenario: Scenario, rows: list[int], goals: Array, position: Array, takes_part: Array
) -> dict[int, Array]:
    """Where these robots, which cannot get to their goals among the obstacles, will stand."""
    if not rows:
        return {}
    room, margin, spacing = scenario.room, scenario.document["safety"]["margin"], scenario.spacing
    robots, everyone = [agent.robot for agent in scenario.agents], np.arange(len(goals))
    told, zeros = np.where(takes_part[:, None], goals, np.nan), np.zeros(len(goals))
    team = Bodies(position, scenario.kept_radii, zeros, position, zeros, everyone, told)
    sizes = spacing.least_radius, spacing.most_reach
    stands = Stands(room, margin, *sizes, robots, scenario.offsets).find(
        rows, goals, position, team
    )
    places = {row: position[row] for row in rows}
    for row in rows:
        for roadmap in reversed(roadmaps_for(robots[row], room, margin)):
            if (part := roadmap.part_at(position[row])) >= 0:
                places[row] = place_with(roadmap, goals[row], part, stands.get(row))[0]
                break
    return places


class Places:
    """`displaced` has the point that each robot takes whose own place is blocked."""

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
        scenario, law = self._scenario, self._scenario.law
        is_reactive = gives_velocities(scenario)
        rows = np.flatnonzero(self._present[:MOST_CHECKED]).tolist()
        barred, is_blocked, cut_off = [], [], []
        for row in rows:
            agent, goal = scenario.agents[row], self._goals[row]
            roadmap = roadmaps_for(agent.robot, room, self._margin)[0]
            fits = roadmap.fits(goal)
            if fits and room.is_clear(agent.start[None], goal[None], roadmap.standoff)[0]:
                continue
            part = roadmap.part_at(agent.start)
            place = roadmap.place_for(goal, part)[0] if part >= 0 else agent.start
            if place is goal:
                continue
            barred.append(row)
            is_blocked.append(not fits)
            # Out of reach is a place that is free, or whose nearest free point is walled off.
            if fits or part < 0 or roadmap.has_nearer_part(goal, place):
                cut_off.append(agent.name)
        plans = self._present & (not is_reactive)
        instead = places_instead(scenario, barred, self._goals, scenario.starts, plans)
        blocked = {scenario.names[row]: instead[row] for row in compress(barred, is_blocked)}
        self.displaced |= blocked
        if blocked:
            points = listing([f"{name} ({x:.2f}, {y:.2f})" for name, (x, y) in blocked.items()])
            side = " on the team's side" * (len(rows) > 1)
            outcome = "" if is_reactive else f"; the nearest free one{side} is taken: {points}"
            self._note("obstacles", f"the place of {listing(list(blocked))} is blocked{outcome}")
        if cut_off:
            self._note("obstacles", f"there is no path for {listing(cut_off)} to its place")
        if is_reactive:  # there is no telling where a robot that plans no way will stop
            rows = [row for row in rows if row not in instead]
        if len(rows) > 1:
            places = [instead.get(row, self._goals[row]) for row in rows]
            self._check_one_piece(rows, np.array(places))
        if is_reactive:
            self._note(
                "obstacles",
                f"under {law.name} robots only keep clear of obstacles and plan no way round "
                "them, so one may stop behind an obstacle. Under a law with an estimate they plan",
            )
        elif not barred:
            whole = len(scenario.agents) <= MOST_CHECKED
            who = "every robot" if whole else f"each of the first {MOST_CHECKED:,} robots"
            self.findings.append(Finding("obstacles", "ok", f"{who} has a path to its place"))

    def _check_one_piece(self, rows: list[int], places: Array) -> None:
        """A wall is one that even the smallest robot must go round."""
        scenario = self._scenario
        smallest = scenario.agents[min(rows, key=scenario.radii.__getitem__)].robot
        roadmap = roadmaps_for(smallest, scenario.room, self._margin)[0]
        groups, walls = groups_of(roadmap, places)
        if not walls:
            return
        names = [scenario.names[row] for row in rows]
        members = (list(compress(names, groups == group)) for group in dict.fromkeys(groups))
        who = listing([f"({listing(group)})" for group in members])
        by_road, by_air = max(walls)
        road = f"about {by_road:.1f} m by road" if by_road < math.inf else "no road joins them"
        which = "they" if len(walls) == 1 else "two of them"
        self._note(
            PARTED,
            f"a wall parts the formation into {who}: {which} are {by_air:.2f} m apart by air, "
            f"and {road}. `spot: free` keeps it in one piece, and needs `law.type: relay`",
        )

    def _note(self, subject: str, cause: str) -> None:
        self.findings.append(Finding(subject, "warning", cause))
