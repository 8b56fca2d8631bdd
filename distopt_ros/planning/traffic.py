"""Guides a batch of robots in the plane to their goals: round obstacles, and past each other."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.planning.blockers import NO_BLOCKERS
from distopt_ros.planning.convoy import Linked
from distopt_ros.planning.driver import Driver
from distopt_ros.planning.entry import Entries
from distopt_ros.planning.legs import LONGEST, Others
from distopt_ros.planning.rank import HOME, IMMOVABLE, PARKED
from distopt_ros.planning.route import Route
from distopt_ros.planning.sides import Stands
from distopt_ros.planning.standing import StandingRobots
from distopt_ros.planning.swaps import Swaps
from distopt_ros.robots.description import Robot
from distopt_ros.world.bodies import Bodies, Roster, newest
from distopt_ros.world.room import Room
from distopt_ros.world.surface import standoff
from distopt_ros.world.surroundings import Surroundings

PERIOD = 0.2  # seconds between decisions
SEARCH_EVERY = 5  # decisions. Robots take turns, so that a process is never busy for long


class Traffic:
    """`leg_ends`, `ranks`, `places`, `slots` and `roster` are for the runtime to tell the others.

    `slots` are the offsets that the robots begin with, or NaN for those that must keep theirs.
    `offsets` are their rows of the newest roster that they have heard.

    A robot that takes time to stop is slowed by the filter near others, so it passes them by its
    one of `berths`. That narrows towards its slot, which has only `spare` metres round it.
    The filter also keeps `link_reserve` metres of each link in hand.
    """

    def __init__(
        self,
        names: Sequence[str],
        robots: Sequence[Robot],
        tick: float,
        margin: float,
        room: Room,
        routes: Sequence[Route | None],
        slots: Array,
        berths: Sequence[float],
        spare: float,
        link_reserve: float,
        entries: Entries | None,
        stands: Stands | None,
    ) -> None:
        self._berths, self._spare, self._link_reserve = berths, spare, link_reserve
        self._robots, self._tick, self._margin = robots, tick, margin
        self._room = room
        self._period = max(1, round(PERIOD / tick))
        self._turns = [zlib.crc32(name.encode()) for name in names]
        self._standoffs = [standoff(robot.radius, margin) for robot in robots]
        self._routes, self._entries, self._stands = routes, entries, stands
        self.slots = slots if room.obstacles else np.full_like(slots, np.nan)
        roadmaps = {r.radius: way.roadmap for r, way in zip(robots, routes) if way and r.radius}
        swaps = np.isfinite(slots).any()
        self._swaps = [Swaps(roadmap, radius) for radius, roadmap in roadmaps.items() if swaps]
        self.roster: Roster | None = None
        self.offsets: Array | None = None

    def reset(self, position: Array) -> None:
        self._drivers: dict[int, Driver] = {}
        for row, (robot, route) in enumerate(zip(self._robots, self._routes)):
            if robot.radius or route:
                if route:
                    route.start(position[row].copy())
                turns = robot.steers and robot.max_turn_rate
                self._drivers[row] = Driver(
                    position[row],
                    self._standoffs[row],
                    math.pi / turns if turns else 0.0,
                    self._room,
                    route,
                )
        self.leg_ends, self.ranks = position.copy(), np.full(len(position), PARKED)
        self._targets, self._heads_for_goal = position.copy(), np.ones((len(position), 1), bool)
        self._decision, self.places = -1, np.full_like(position, np.nan)
        self._detours: dict[int, complex | None] = {}
        self._heard_places: Array | None = None  # when it last looked for stands
        self._standing = StandingRobots(self._room) if self._room.obstacles else None

    def guide(self, tick: int, position: Array, goals: Array, around: Surroundings) -> Array:
        """The point that each robot should drive straight at."""
        team = around.team
        if team.absent is not None:
            goals = np.where(team.absent[:, None], position, goals)
        if (decision := tick // self._period) != self._decision and np.abs(goals).max() < 1e16:
            self._decision = decision
            self._decide(tick * self._tick, position, goals, around)
        if team.absent is not None:  # tell the others that these will not make room
            self.leg_ends = np.where(team.absent[:, None], position, self.leg_ends)
            self.ranks = np.where(team.absent, IMMOVABLE, self.ranks)
        return np.where(self._heads_for_goal, goals, self._targets)

    def _decide(self, time: float, position: Array, goals: Array, around: Surroundings) -> None:
        bodies, partners, links = around.team.bodies, around.team.partners, around.links
        ends, ranks = self.leg_ends.copy(), self.ranks.copy()
        here, there = _complex(position).tolist(), _complex(goals).tolist()
        near: Sequence[Sequence[int]] = [()] * len(position)
        if bodies:
            if self._decision == 0:  # none has announced a rank yet, so none is known to be stopped
                bodies = bodies._replace(rank=np.full_like(bodies.rank, PARKED))
            centres, leg_ends = _complex(bodies.position), _complex(bodies.leg_end)
            places = _complex(np.nan * bodies.position if bodies.place is None else bodies.place)
        if bodies and bodies.radius[bodies.own].any():
            if not self._all_are_parked(position, goals, bodies):
                near = self._neighbours(position, bodies)
            radius = bodies.extent
            if self._standing:
                self._standing.see(time, bodies.position, radius, bodies.rank == IMMOVABLE)
        before, self._detours = self._detours, self._find_detours(bodies)
        if self._decision % SEARCH_EVERY == 2:
            self._find_stands(position, goals, bodies)
        for row, driver in self._drivers.items():
            goal, linked = there[row], None
            if row in self._detours:
                goal = here[row] if (detour := self._detours[row]) is None else detour
            if driver.route:
                blockers = NO_BLOCKERS
                if self._standing and self._robots[row].radius:
                    blockers = self._standing.blockers(self._standoffs[row])
                may_search = (self._decision + self._turns[row]) % SEARCH_EVERY == 0
                may_search |= before.get(row, math.inf) != self._detours.get(row, math.inf)
                driver.route.go_round(blockers)
                driver.route.update(
                    position[row].copy(), _point(goal), may_search, _point(there[row])
                )
                if bodies and links and partners is not None and (kept := partners[row] >= 0).any():
                    slack = links.gaps[row, kept] - self._link_reserve
                    own = int(bodies.own[row]), partners[row, kept], slack
                    team = centres, leg_ends, bodies.rank, places
                    linked = Linked(*team, *own, blockers, may_search)
            others = None
            if bodies and near[row]:
                rows, unit = np.array(near[row]), self._standoffs[row]
                berth = min(self._berths[row], self._spare + abs(goal - here[row]) / 2)
                others = Others(
                    position=(centres[rows] - here[row]) / unit,
                    end=(leg_ends[rows] - here[row]) / unit,
                    contact=(radius[rows] + self._robots[row].radius + self._margin + berth) / unit,
                    rank=bodies.rank[rows],
                    name=rows,
                    wins_ties=rows < bodies.own[row],
                )
            driver.decide(time, here[row], goal, others, linked)
            ends[row], ranks[row] = (driver.end.real, driver.end.imag), driver.rank
            self._targets[row] = driver.target.real, driver.target.imag
            self._heads_for_goal[row] = driver.heads_for_goal and row not in self._detours
        self.leg_ends, self.ranks = ends, ranks
        if bodies and self._room.obstacles:
            self.places = goals.copy()
            proposed = (s.propose(bodies, self._decision % SEARCH_EVERY == 3) for s in self._swaps)
            self.roster = newest(self.roster, bodies.roster, *proposed)
            self.offsets = bodies.roster.offsets[bodies.own] if bodies.roster else None

    def _find_detours(self, bodies: Bodies | None) -> dict[int, complex | None]:
        """For those robots of the batch that must wait their turn at an aisle."""
        if not (self._entries and bodies and bodies.place is not None):
            return {}
        if self._decision % SEARCH_EVERY == 1:
            takes_part = (bodies.rank < IMMOVABLE) & (bodies.radius > 0)
            places = np.where(takes_part, _complex(bodies.place), np.nan)
            self._entries.survey(places, float(bodies.radius.max()))
        found = self._entries.detours(_complex(bodies.position))
        return {row: found[own] for row, own in enumerate(bodies.own.tolist()) if own in found}

    def _find_stands(self, position: Array, goals: Array, bodies: Bodies | None) -> None:
        """Tell the routes that cannot end at their goals where on the team's side to end."""
        if not self._stands:
            return
        team = None
        if bodies and bodies.place is not None:
            takes_part = (bodies.rank < IMMOVABLE) & (bodies.radius > 0)
            places = np.where(takes_part[:, None], bodies.place, np.nan)
            before, self._heard_places = self._heard_places, places
            # Until the robots agree on the spot, their places do not move as one, and show no side.
            moves = np.empty(0) if before is None else _complex(places - before)
            moves = moves[np.isfinite(moves)]
            if len(moves) and np.abs(moves - moves.mean()).max() < bodies.radius.max():
                team = bodies._replace(place=places)
        routes = {row: route for row, route in enumerate(self._routes) if route}
        rows = [
            row for row, route in routes.items() if route.is_barred and row not in self._detours
        ]
        stands = self._stands.find(rows, goals, position, team)
        for row, route in routes.items():
            route.stand = stands.get(row)

    def _all_are_parked(self, position: Array, goals: Array, bodies: Bodies) -> bool:
        """Then no robot has a way to give."""
        home = HOME * min(self._standoffs)
        return bool(
            (bodies.rank == PARKED).all()
            and norm(goals - position).max() < home
            and norm(bodies.leg_end - bodies.position).max() < home
        )

    def _neighbours(self, position: Array, bodies: Bodies) -> list[list[int]]:
        """For each robot, the bodies whose legs could meet its own."""
        reach = (LONGEST + 1) * (np.array(self._standoffs) + bodies.extent.max() + self._margin)
        return [[row for row in rows if row >= 0] for rows in bodies.near(position, reach).tolist()]


def _complex(points: Array) -> Array:
    return points[:, 0] + 1j * points[:, 1]


def _point(place: complex) -> Array:
    return np.array([place.real, place.imag])
