"""Finds from a run's last positions which robots are kept from their places, and by what."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.checks.places import places_instead
from distopt_ros.judge.frames import Summary
from distopt_ros.judge.progress import STUCK_AFTER, Progress
from distopt_ros.planning.blockers import Blockers
from distopt_ros.planning.entry import Entries
from distopt_ros.planning.roadmap import Roadmap, roadmaps_for
from distopt_ros.planning.route import Route
from distopt_ros.scenario.model import Scenario
from distopt_ros.topology.by_range import KEPT_WITHIN, ByRange
from distopt_ros.topology.schedule import from_links

HINDERED = 1.5  # times its radius and kept gap, within which something may hold a robot up
BESIDE = 3  # times that distance, within which a robot has made do with the floor by its place
MOST_NAMED = 1_000


def kept_gaps(scenario: Scenario) -> Array:
    """The gap that each robot keeps between its rim and anything else."""
    allowances = np.array([agent.robot.allowance for agent in scenario.agents])
    return scenario.document["safety"]["margin"] + allowances


class Turn(NamedTuple):
    """Of a robot in the queue for an aisle."""

    stand: Array  # where the order of the aisle sends it
    awaited: Array  # marks the robots that must move first


class Hindrance:
    """`is_reactive` is for a law that gives velocities, under which robots plan no way round."""

    def __init__(
        self, scenario: Scenario, summary: Summary, position: Array, is_reactive: bool
    ) -> None:
        self._scenario, self._summary, self._position = scenario, summary, position
        self._is_reactive, self._kept = is_reactive, kept_gaps(scenario)
        self._near = HINDERED * np.maximum(scenario.radii + self._kept, 0.05)
        stopped = [stop["robot"] for stop in summary["stops"] if stop["until"] is None]
        self._present = ~np.isin(scenario.names, summary["absent"])
        self._standing = ~self._present | np.isin(scenario.names, stopped)

    def keys(self, progress: Progress, path_lengths: Array) -> Summary:
        """The summary's `displaced` and `stuck`."""
        scenario, summary, position = self._scenario, self._summary, self._position
        drift = path_lengths * [agent.robot.odometry_drift for agent in scenario.agents]
        reach, since = progress.reach + drift, progress.stuck_since(progress.time)
        recently = progress.time - STUCK_AFTER
        resumed = [stop["robot"] for stop in summary["stops"] if (stop["until"] or -1e9) > recently]
        may_be_stuck = progress.kept_short & ~np.isin(scenario.names, resumed)
        displaced, stuck = {robot["robot"]: robot for robot in summary["displaced"]}, []
        short = (norm(progress.goals - position) > reach) & ~self._standing
        turns = self._turns_at_aisles(progress.goals, short) if since is not None else {}
        links = self._kept_links(progress.goals)
        rows = np.flatnonzero(short)[:MOST_NAMED].tolist()
        instead = self._places_instead(rows, progress.goals) if since is not None else {}
        for row in rows:
            name, goal, where = scenario.names[row], progress.goals[row], position[row].tolist()
            place, beside = goal, reach[row] + BESIDE * self._near[row]
            on_place = self._standing & (self._gaps(row, goal) < self._kept[row])
            if on_place.any():
                beside += 2 * scenario.radii[on_place].max()
                if norm(goal - position[row]) < beside:
                    displaced[name] = {"robot": name, "place": where, "by": self._names(on_place)}
                    continue
            if since is None or not may_be_stuck[row]:
                continue
            if not self._fits(row, goal):
                place = self._nearest_place(row, goal)
                is_walled_off = self._is_walled_off(row, goal, place)
                place = instead.get(row, place)
                if not is_walled_off and (away := norm(place - position[row])) < beside:
                    if (summary["estimate_error"] or 0) <= scenario.tolerance:
                        taken = place.tolist() if away <= reach[row] else where
                        displaced[name] = {"robot": name, "place": taken}
                    continue
                place = goal if is_walled_off else place
            cause, by = self._cause(row, place, turns.get(row), links)
            # With nothing in its way, a robot may be only as slow or as restless as its law.
            if cause != "unknown" or (progress.has_steady_goal[row] and not self._is_reactive):
                entry: dict[str, Any] = {"robot": name, "position": where, "since": round(since, 2)}
                stuck.append(entry | {"cause": cause} | ({"by": by} if by else {}))
        return {"displaced": list(displaced.values()), "stuck": stuck}

    def _cause(
        self, row: int, goal: Array, turn: Turn | None, links: Array
    ) -> tuple[str, list[str]]:
        """The causes that no driving could overcome come first."""
        room, position = self._scenario.room, self._position[row]
        if room.obstacles:
            if not self._has_path(row, goal, np.zeros_like(self._standing)):
                return "no_path", []
            if not self._has_path(row, goal, self._standing):
                return "standing_robot", self._names(self._closing_the_way(row, goal))
        taut = self._taut_links(row, links)
        if taut.any():
            ahead = self._way_ahead(row, turn.stand if turn else goal)
            if (holding := taut & (dot(self._position - position, ahead[None]) < 0)).any():
                return "link", self._names(holding)
        near = self._gaps(row, position) < self._near[row]
        if self._is_reactive:  # a robot that plans may also wait beside another, or back away
            near &= dot(self._position - position, (goal - position)[None]) > 0
        if (near & self._standing).any():
            return "standing_robot", self._names(near & self._standing)
        if self._is_reactive and self._is_behind_obstacle(row, goal):
            return "obstacle", []
        if near.any():
            return "robots", self._names(near)
        if turn and turn.awaited.any():
            return "robots", self._names(turn.awaited)
        return ("link", self._names(taut)) if taut.any() else ("unknown", [])

    def _turns_at_aisles(self, goals: Array, short: Array) -> dict[int, Turn]:
        """For the robots that the order of an aisle keeps from driving to their places."""
        scenario, spacing = self._scenario, self._scenario.spacing
        if self._is_reactive or not (scenario.room.obstacles and scenario.radii.any()):
            return {}
        margin, rows = scenario.document["safety"]["margin"], np.arange(len(goals))
        entries = Entries(scenario.room, margin, spacing.least_radius, spacing.most_reach)
        takes_part = ~self._standing & (scenario.radii > 0)
        entries.survey(np.where(takes_part, goals @ [1, 1j], np.nan), scenario.kept_radii.max())
        position, turns = self._position @ [1, 1j], {}
        detours = entries.detours(position)
        for queue in entries.queues(position):
            for row in detours.keys() & set(queue):
                stand = position[row] if (detour := detours[row]) is None else detour
                awaited = short & np.isin(rows, queue[: queue.index(row)])
                # One whose turn it is stands only to let the later ones out.
                if not awaited.any() and abs(stand - position[row]) < self._near[row]:
                    awaited = short & np.isin(rows, queue) & (rows != row)
                turns[row] = Turn(np.array([stand.real, stand.imag]), awaited)
        return turns

    def _way_ahead(self, row: int, goal: Array) -> Array:
        """The straight stretch that the robot would drive next, or zero if it is there."""
        scenario, position = self._scenario, self._position[row]
        if norm(goal - position) <= scenario.tolerance:
            return np.zeros_like(position)
        if self._is_reactive or not scenario.room.obstacles:
            return goal - position
        margin = scenario.document["safety"]["margin"]
        route = Route(scenario.agents[row].robot, scenario.room, margin)
        route.start(position)
        for _ in range(2):  # it takes a narrow way only once it has found no wide one
            route.update(position, goal, may_search=True)
        return route.waypoint - position

    def _names(self, marked: Array) -> list[str]:
        return list(compress(self._scenario.names, marked))

    def _gaps(self, row: int, point: Array) -> Array:
        """From the robot's rim, were it at this point, to the rim of each body that it avoids."""
        radii = self._scenario.radii
        avoids = (radii * radii[row] > 0) & (np.arange(len(radii)) != row)
        return np.where(avoids, norm(self._position - point) - radii - radii[row], np.inf)

    def _roadmap(self, row: int) -> Roadmap:
        scenario = self._scenario
        margin = scenario.document["safety"]["margin"]
        return roadmaps_for(scenario.agents[row].robot, scenario.room, margin)[0]

    def _fits(self, row: int, goal: Array) -> bool:
        if self._scenario.room.obstacles:
            return self._roadmap(row).fits(goal)
        return bool((self._nearest_place(row, goal) == goal).all())

    def _nearest_place(self, row: int, goal: Array) -> Array:
        """The nearest point to the goal that the robot could reach, with no others about."""
        room, radius = self._scenario.room, self._scenario.radii[row]
        if room.obstacles:
            part = self._roadmap(row).part_at(self._position[row])
            return self._roadmap(row).place_for(goal, part)[0] if part >= 0 else self._position[row]
        if not room.enclosure:
            return goal
        inset = (radius + self._kept[row]) * (radius > 0)
        return np.clip(goal, room.enclosure[0] + inset, room.enclosure[1] - inset)

    def _places_instead(self, rows: list[int], goals: Array) -> dict[int, Array]:
        """The points on the team's side, for those of these robots whose places are blocked."""
        if self._is_reactive or not self._scenario.room.obstacles:
            return {}
        blocked = [row for row in rows if not self._fits(row, goals[row])]
        return places_instead(self._scenario, blocked, goals, self._position, ~self._standing)

    def _is_walled_off(self, row: int, goal: Array, place: Array) -> bool:
        """Whether there is free floor much nearer to the goal than the robot can get."""
        return bool(self._scenario.room.obstacles) and self._roadmap(row).has_nearer_part(
            goal, place
        )

    def _has_path(self, row: int, goal: Array, past: Array) -> bool:
        """Whether there is one round the obstacles, and round the robots marked in `past`."""
        scenario, roadmap, position = self._scenario, self._roadmap(row), self._position[row]
        bodies = past & np.isfinite(self._gaps(row, position))
        discs = Blockers(self._position[bodies], scenario.radii[bodies] + roadmap.standoff)
        discs = discs.except_on(goal)
        is_straight = roadmap.fits(goal) and discs.is_clear(position, goal[None])[0]
        if is_straight and scenario.room.is_clear(position[None], goal[None], roadmap.standoff)[0]:
            return True
        first, last = roadmap.entries(position), roadmap.entries(goal)
        if not discs:
            return bool(np.isin(roadmap.part[first], roadmap.part[last]).any())
        first, last = (
            nodes[discs.is_clear(point, roadmap.nodes[nodes])] if len(nodes) else nodes
            for point, nodes in ((position, first), (goal, last))
        )
        return any(np.isfinite(roadmap.search(n, np.inf, discs)[0][first]).any() for n in last)

    def _closing_the_way(self, row: int, goal: Array) -> Array:
        """Standing robots that leave no path, none of whom can be left out."""
        closing = self._standing.copy()
        for other in np.flatnonzero(closing):
            closing[other] = False
            closing[other] = self._has_path(row, goal, closing)
        return closing

    def _is_behind_obstacle(self, row: int, goal: Array) -> bool:
        room, position, radius = self._scenario.room, self._position[row], self._scenario.radii[row]
        if not room.obstacles or room.clearance(position[None])[0] - radius > self._near[row]:
            return False
        return not room.is_clear(position[None], goal[None], radius + self._kept[row])[0]

    def _taut_links(self, row: int, links: Array) -> Array:
        """The robots to which this one must keep a link that can hardly get longer."""
        limit = KEPT_WITHIN * (self._scenario.kept_range or 0)
        # Up to this length a link holds nobody back. Each end keeps its own gap.
        slack = max(limit - 2 * HINDERED * max(self._kept.max(), 0.02 * limit), limit / 2)
        is_partner = np.isin(np.arange(len(self._position)), links[(links == row).any(axis=1)])
        return is_partner & (norm(self._position - self._position[row]) > slack)

    def _kept_links(self, goals: Array) -> Array:
        """The pairs that the topology manager would choose for these positions."""
        schedule, position, none = self._scenario.schedule, self._position, np.empty((0, 2), int)
        if not (isinstance(schedule, ByRange) and schedule.keep_connected):
            return none
        from scipy.spatial import cKDTree

        # It chooses by the poses, whose errors can hide that a link is truly out of range.
        longest = schedule.radius + 2 * self._kept.max()
        pairs = cKDTree(position).query_pairs(longest, output_type="ndarray")
        graph = from_links(len(position), pairs[self._present[pairs].all(axis=1)], 1.0)
        slack, sight = np.zeros(len(position)), self._scenario.room.sight
        return schedule.links_to_keep(graph, position, goals, none, slack, sight)
