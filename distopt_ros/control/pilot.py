"""Drives a batch of robots:  aim -> planner -> safety filter -> robot model -> command."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, norm
from distopt_ros.control.settings import ControlSettings
from distopt_ros.planning.entry import Entries
from distopt_ros.planning.give_way import GiveWay, comfort_zones
from distopt_ros.planning.route import STILL, Route
from distopt_ros.planning.sides import Stands
from distopt_ros.planning.traffic import Traffic
from distopt_ros.robots.fleet import fleet_of
from distopt_ros.robots.model import SpeedLimit
from distopt_ros.safety.budget import Budget, Wiring
from distopt_ros.safety.filter import SafetyFilter
from distopt_ros.safety.trust import FULL_TRUST, Trust
from distopt_ros.scenario.model import Agent
from distopt_ros.world.surroundings import OPEN_FLOOR, Senses, Surroundings, Team

LONGEST_APPROACH = 3.0  # seconds to which late poses lengthen the approach time, at most


class Aim(NamedTuple):
    """What a law wants of its robots: to go to these goals, or else to take these velocities."""

    rows: Array
    is_goal: bool


class Pilot:
    def __init__(
        self, agents: Sequence[Agent], settings: ControlSettings, wiring: Wiring = "direct"
    ) -> None:
        robots, tick, margin = [agent.robot for agent in agents], settings.tick, settings.margin
        room, spacing, radio_range = settings.room, settings.spacing, settings.kept_range
        self._robots, self._tick, self._limit = robots, tick, SpeedLimit(robots)
        self._radii = radii = np.array([robot.radius for robot in robots], dtype=float)
        self._comfort, self._margin = comfort_zones(radii, spacing.spare), margin
        has_errors = wiring != "direct" or any(robot.imperfect for robot in robots)
        self._senses = Senses(room, radii, margin, radio_range, has_errors)
        self._filter = SafetyFilter(robots, wiring, tick, margin, spacing, radio_range)
        usual = tick if wiring == "direct" else 4 * tick
        self._own_approach = np.array([max(r.approach_time or usual, tick) for r in robots], float)
        self._allow_for(0.0)
        self._allowed = self._goals = np.zeros((len(agents), len(agents[0].start)))
        self._allowances = np.array([robot.allowance for robot in robots])
        self._may_squeeze = bool(room and self._allowances.any())
        self._has_walls_alone = not room.obstacles
        self._routes = [  # made now, as a roadmap takes longer than a tick
            Route(robot, room, margin) if room.obstacles else None for robot in robots
        ]
        self._squeezes = np.zeros(len(robots), dtype=bool)
        self.traffic = None
        if (room.obstacles or radii.any()) and len(agents[0].start) == 2:
            names = [agent.name for agent in agents]
            sized = [replace(robot, radius=spacing.kept_radius(robot)) for robot in robots]
            slots = np.array([a.offset if a.swaps else (np.nan, np.nan) for a in agents])
            berths = [
                Budget.of(r, wiring).stopping_distance((r.max_speed or 0) / 2) for r in robots
            ]
            entries, stands, sizes = None, None, (spacing.least_radius, spacing.most_reach)
            if room.obstacles:
                stands = Stands(room, margin, *sizes, robots, np.array([a.offset for a in agents]))
            if room.obstacles and radii.any():
                entries = Entries(room, margin, *sizes)
            self.traffic = Traffic(
                names,
                sized,
                tick,
                margin,
                room,
                self._routes,
                slots,
                berths,
                spacing.spare,
                spacing.link_reserve,
                entries,
                stands,
            )

    def start(self, position: Array, gives_velocities: bool) -> None:
        self._model = fleet_of(self._robots, self._tick, catches_up=gives_velocities)
        self.traffic, self._give_way = None if gives_velocities else self.traffic, None
        if self.traffic:
            self.traffic.reset(position)
        elif self._radii.any():
            self._give_way = GiveWay(self._radii, self._comfort, self._limit, self._tick)

    def _allow_for(self, delay: float) -> None:
        """Steer and avoid gently enough for poses that follow their commands this late."""
        needed = min(2 * delay, LONGEST_APPROACH) * self._senses.has_bounds
        self._delay, self._approach = delay, np.maximum(self._own_approach, needed)
        self._filter.allow_for(delay)
        self._gain, self._reach = 1 / self._approach[:, None], self._filter.reach
        ranges = 2 * self._reach + self._comfort + self._margin
        self.body_reach = float(ranges[self._radii > 0].max(initial=0.0))

    def look(self, position: Array, team: Team) -> Surroundings:
        if not self._senses.has_bounds:
            return OPEN_FLOOR if team.absent is None else Surroundings(team)
        return self._senses.around(position, team, self._reach, self.body_reach)

    def command(
        self,
        tick: int,
        aim: Aim,
        pose: tuple[Array, Array],
        around: Surroundings,
        trust: Trust = FULL_TRUST,
    ) -> Array:
        if trust.delay != self._delay:
            self._allow_for(trust.delay)
        velocity = self._plan(tick, aim, pose[0], around)
        if around is OPEN_FLOOR and trust is FULL_TRUST:  # the filter would only limit the speed
            return self._model.track(self._limit(velocity), pose[1], self._approach)
        allowed = self._filter.apply(velocity, around, trust, self._squeezes)
        self._allowed = allowed.velocity
        return self._model.command(allowed, pose[1], self._approach)

    def _note_squeezes(self, goals: Array) -> None:
        """Which robots can reach their goals only by giving up their allowance for errors."""
        if self._has_walls_alone:
            is_still = norm(goals - self._goals) < STILL * self._tick
            self._goals, gaps = goals.copy(), self._senses.from_walls(goals)
            self._squeezes = is_still & (gaps > -1e-9) & (gaps < self._allowances)
        elif self.traffic and self._routes[0]:
            self._squeezes = np.array([bool(route and route.squeezes) for route in self._routes])

    def _plan(self, tick: int, aim: Aim, position: Array, around: Surroundings) -> Array:
        """The velocities that take the robots towards their aims, and out of each other's way."""
        rows, is_goal = aim
        if is_goal and self.traffic:
            rows = self.traffic.guide(tick, position, rows, around)
        if is_goal and self._may_squeeze:
            self._note_squeezes(aim.rows)
            if self._has_walls_alone:  # the right of way stops a whole gap short of the walls
                is_home = self._squeezes & (norm(rows - aim.rows) < 2 * self._allowances)
                rows = np.where(is_home[:, None], aim.rows, rows)
        velocity = (rows - position) * self._gain if is_goal else rows
        if self._give_way:
            return self._give_way.velocity(velocity, around.robots, self._approach, self._allowed)
        return velocity
