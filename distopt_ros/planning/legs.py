"""Chooses a robot's next leg: the straight stretch that it will drive, given the others' legs.

Points here are complex numbers, x + iy. Lengths are in units of the robot's own standoff.
"""

from dataclasses import dataclass

import numpy as np

from distopt_ros.arrays import Array

STEPS = np.array([0.5, 1, 1.5, 2.25, 3, 4, 5, 6])  # the lengths of the legs that are tried
LONGEST = float(STEPS[-1])
FAN = np.exp(2j * np.pi * np.arange(24) / 24)  # their directions, from straight at the waypoint
_LENGTHS = np.tile(STEPS, (len(FAN), 1))
REACHED = 0.01  # the direction of a waypoint this near would magnify rounding errors
ROOM = 0.25  # a robot that leaves a lane goes this far beyond its edge
PUSH_SHARE = 0.6  # a leg is worth this share of its progress for each robot that must make room
LENGTH_COST, TURN_COST, LEFT_COST, PUSH_COST = 0.1, 0.25, 0.02, 1.5
IN_LANE = 100.0  # the cost of ending in a lane, which outweighs all else


@dataclass(slots=True)
class Others:
    """The robots near one, which stands at 0.

    A robot's lane is its leg, widened by `contact`: the least distance between the two centres.
    """

    position: Array
    end: Array  # of its leg
    contact: Array
    rank: Array
    name: Array  # a number that tells it from the rest
    wins_ties: Array

    def __getitem__(self, rows: Array) -> "Others":
        return Others(*(getattr(self, field)[rows] for field in self.__slots__))

    @property
    def is_moving(self) -> Array:
        return np.abs(self.end - self.position) > 1e-6

    def outrank(self, rank: float) -> Array:
        return (self.rank > rank) | ((self.rank == rank) & self.wins_ties)

    def from_lanes(self, points: Array) -> tuple[Array, Array]:
        """For each point and each lane: the distance beyond its edge, and that along it."""
        leg = self.end - self.position
        length = np.abs(leg)
        local = (points[..., None] - self.position) * (leg.conj() + 1e-12) / np.abs(leg + 1e-12)
        beside = local - np.minimum(np.maximum(local.real, 0), length)
        return np.abs(beside) - self.contact, local.real


def run_before_contact(directions: Array, centres: Array, contact: Array) -> Array:
    """For each direction and each body: how far a robot can drive before they meet."""
    local = centres * directions.conj()[:, None]
    depth = np.minimum(contact * 0.999, np.abs(centres)) ** 2 - local.imag**2
    return np.where((depth > 0) & (local.real > 0), local.real - np.sqrt(np.abs(depth)), np.inf)


def fan_towards(waypoint: complex) -> tuple[Array, Array]:
    """The directions and lengths of the legs to try. The first direction stops at the waypoint."""
    lengths = _LENGTHS.copy()
    lengths[0] = np.minimum(STEPS, abs(waypoint))
    return FAN * (waypoint / abs(waypoint) if abs(waypoint) > REACHED else 1), lengths


def choose_leg(
    waypoint: complex,
    is_free: Array,
    above: Others,
    below: Others,
    last_leg: complex,
    least_gain: float,
) -> complex:
    """The best leg, which is 0 for standing still.

    `is_free` marks the legs of `fan_towards` that touch no obstacle. The robots `above` have
    right of way, so a leg meets none and enters none of their lanes. Those `below` can be
    asked to make room. A leg must be worth `least_gain` more than standing still.
    """
    directions, lengths = fan_towards(waypoint)
    ends, start = directions[:, None] * lengths, np.zeros(1, dtype=complex)
    allowed, lane_cost, own_lane_cost = is_free, np.zeros(ends.shape), 0.0
    if len(above.position):
        runs = run_before_contact(directions, above.position, above.contact)
        allowed = allowed & (lengths <= runs.min(axis=1, keepdims=True))
    if len((moving := above[above.is_moving]).position):
        (beyond, along), (own_beyond, own_along) = moving.from_lanes(ends), moving.from_lanes(start)
        inside = (own_beyond[0] < 0) & (own_along[0] > 0)
        enters = (beyond < np.minimum(own_beyond, ROOM) - 1e-6) & ~inside
        allowed = allowed & ~np.logical_or.accumulate(enters.any(axis=2), axis=1)
        # Where there is no room beside a lane, go on ahead of its owner.
        lane_cost = ((beyond < ROOM) * inside * (IN_LANE - 3 * along)).sum(axis=2)
        own_lane_cost = float((inside * (IN_LANE - 3 * own_along[0])).sum())

    pushed = np.zeros(ends.shape)
    if len(below.position):
        runs = run_before_contact(directions, below.end, below.contact)
        pushed = (runs[:, None] < lengths[..., None]).sum(axis=2)
    share, progress = PUSH_SHARE**pushed, abs(waypoint) - np.abs(waypoint - ends)
    worth = np.minimum(progress, share * progress) - LENGTH_COST * share * lengths - lane_cost
    # Of two legs that are nearly as good, keep to the last one, or else keep right.
    turn = np.abs(np.angle(directions * last_leg.conjugate())) if last_leg else np.zeros(len(FAN))
    swerve = (TURN_COST * turn + LEFT_COST * FAN.imag)[:, None]
    if own_lane_cost:
        worth -= swerve + PUSH_COST * pushed
    else:  # these costs must not outweigh a short leg's progress, or the robot would never go
        worth -= swerve * share * np.minimum(lengths / 3, 1)
    best = np.unravel_index(np.where(allowed, worth, -np.inf).argmax(), ends.shape)
    if not allowed[best] or worth[best] < least_gain - own_lane_cost:
        return 0j
    return complex(ends[best])
