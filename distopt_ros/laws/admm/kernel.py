"""The edge updates of self-tuning `admm`, compiled. rule.py is the reference.

In a row of the table, a pair is a position followed by a force, each of r numbers.
"""

import math

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.fast.jit import ROWS, VALUES, helper, kernel, larger, smaller
from distopt_ros.laws.admm import rule
from distopt_ros.laws.admm.rule import (
    DIRECTION,
    GAIN,
    MET,
    MOTION,
    OLD_MOTION,
    PACE,
    RHO,
    RISEN,
    ROUND,
    TUNED,
    USED,
    VECTORS,
    WAITED,
    EdgeEnds,
    Own,
)
from distopt_ros.laws.neighbours import Edges, Messages

INDICES, WRITTEN = "Array(intp, 1, 'A', True)", "f8[:,::1]"


def forces(ends: EdgeEnds, edges: Edges, x: Array) -> Array:
    g = np.empty((len(edges), x.shape[1]))
    _forces(ends.table, edges.owner, x, g)
    return g


def springs(ends: EdgeEnds, edges: Edges, x: Array, curvature: Array) -> tuple[Array, Array]:
    anchor, stiffness = np.zeros(x.shape), np.zeros(len(x))
    _springs(ends.table, edges.owner, x, curvature, anchor, stiffness)
    return anchor, stiffness


def receive(ends: EdgeEnds, messages: Messages, own: Own) -> None:
    fields = [messages[name] for name in ("x", "g", "rho", "round")]
    _receive(ends.table, messages.edges, messages.agents, *own, *fields)


@helper
def _force(end: Array, x: Array, axis: int) -> float:
    return end[VECTORS + len(x) + axis] + end[RHO] * (end[VECTORS + axis] - x[axis])


@kernel(f"void({WRITTEN}, {INDICES}, {ROWS}, {WRITTEN})")
def _forces(table: Array, owner: Array, x: Array, g: Array) -> None:
    for edge in range(len(owner)):
        for axis in range(x.shape[1]):
            g[edge, axis] = _force(table[edge], x[owner[edge]], axis)


@kernel(f"void({WRITTEN}, {INDICES}, {ROWS}, {VALUES}, {WRITTEN}, f8[::1])")
def _springs(
    table: Array, owner: Array, x: Array, curvature: Array, anchor: Array, stiffness: Array
) -> None:
    for edge in range(len(owner)):
        agent = owner[edge]
        stiffness[agent] += table[edge, RHO]
        for axis in range(x.shape[1]):
            anchor[agent, axis] += _force(table[edge], x[agent], axis)
    for agent in range(len(x)):
        if stiffness[agent] == 0:
            stiffness[agent] = rule.FIRST_SHARE * curvature[agent]
        for axis in range(x.shape[1]):
            anchor[agent, axis] = x[agent, axis] + anchor[agent, axis] / stiffness[agent]


@helper
def _plausible(x: Array, their_x: Array, their_g: Array, rho: float, their_round: float) -> bool:
    plausible = rule.LEAST_RHO <= rho <= rule.MOST_RHO and their_round <= rule.LAST_ROUND
    for axis in range(len(x)):
        plausible &= abs(their_x[axis] - x[axis]) <= rule.FARTHEST
        plausible &= abs(their_g[axis]) <= rule.FARTHEST * rho
    return plausible


@helper
def _follow(end: Array, part: int, own: Array, theirs: Array, step: float) -> float:
    """Move the positions (part 0) or the forces (part 1). Gives |a|^2 or |b|^2."""
    r, sign = len(own), 1 - 2 * part
    moved = size = 0.0
    for axis in range(r):
        target = VECTORS + part * r + axis
        heard, mean = sign * theirs[axis], target + 2 * r
        middle = (own[axis] + heard) / 2
        away = middle - end[mean]
        end[target] += step * (heard - end[target])
        end[mean] += rule.MEMORY * away
        moved += away * away
        size += middle * middle
    end[MOTION + part] += rule.MEMORY * (moved - end[MOTION + part])
    return size


@helper
def _error_in_rho(end: Array, noise: float, force: float, net_force: float) -> float:
    squared_rho = end[RHO] * end[RHO]
    share = rule.RELAY_RATIO * net_force / math.sqrt(force + squared_rho * noise)
    beta = 1 - rule.BIAS * smaller(share, 1.0)
    at_rest = smaller(noise, rule.REST_SHARE * noise + rule.VISIBLE_SHARE**2 * force / squared_rho)
    wanted = beta * beta * end[MOTION + 1] / squared_rho + at_rest
    return math.log(wanted / (end[MOTION] + noise)) / 2


@helper
def _change_of_rho(end: Array, error: float, first: bool) -> float:
    if first:
        if error * end[DIRECTION] < -rule.CLEAR_ERROR:
            end[GAIN] = larger(end[GAIN] * rule.GAIN_CUT, rule.LEAST_GAIN)
        else:
            end[GAIN] = smaller(end[GAIN] * rule.GAIN_RECOVERY, rule.FIRST_GAIN)
        if abs(error) > rule.CLEAR_ERROR:
            end[DIRECTION] = math.copysign(1.0, error)
    change = error * end[GAIN] * end[PACE] * (1.0 if first else rule.LATER_GAIN)
    most = rule.LARGEST_RISE
    if end[RISEN] > rule.FREE_RISE:
        most *= math.exp((rule.FREE_RISE - end[RISEN]) / rule.RISE_SCALE)
    change = smaller(larger(change, -rule.LARGEST_FALL), most)
    end[RISEN] = larger(end[RISEN] + change, 0.0)
    return change


@helper
def _review(end: Array, noise: float, r: int) -> None:
    motion = old_motion = travelled = 0.0
    for part in range(2):
        unit = end[RHO] * end[RHO] if part else 1.0
        motion += end[MOTION + part] / unit
        old_motion += end[OLD_MOTION + part] / unit
        end[OLD_MOTION + part] = end[MOTION + part]
        for axis in range(r):
            mean = VECTORS + (2 + part) * r + axis
            travelled += (end[mean] - end[mean + 2 * r]) ** 2 / unit
            end[mean + 2 * r] = end[mean]
    progress = motion <= rule.PROGRESS * old_motion + noise or travelled >= rule.DRIFT * motion
    pace = end[PACE] * (rule.PACE_RECOVERY if progress else rule.PACE_CUT)
    end[PACE], end[WAITED] = smaller(larger(pace, rule.LEAST_PACE), 1.0), 0


@kernel(
    f"void({WRITTEN}, {INDICES}, {INDICES}, {ROWS}, {ROWS}, {VALUES}, {VALUES}, "
    f"{ROWS}, {ROWS}, {VALUES}, {VALUES})"
)
def _receive(
    table: Array,
    edges: Array,
    agents: Array,
    x: Array,
    g: Array,
    net_force: Array,
    least_rho: Array,
    their_x: Array,
    their_g: Array,
    their_rho: Array,
    their_round: Array,
) -> None:
    for row in range(len(edges)):
        end, agent, rho = table[edges[row]], agents[row], their_rho[row]
        answer, allowed = their_round[row] >= end[ROUND], rule.MOST_MESSAGES * end[PACE]
        if not (end[USED] == 0 or (answer and end[USED] < allowed)):
            continue
        if not _plausible(x[agent], their_x[row], their_g[row], rho, their_round[row]):
            continue
        first = answer and end[TUNED] == 0
        end[ROUND] = larger(end[ROUND], their_round[row] + 1)
        if first:
            end[TUNED] = 1
            end[WAITED] += 1
        if end[MET]:
            rho = smaller(rho, rule.LARGEST_RATIO * end[RHO])
        end[USED] += 1
        end[MET] = 1
        end[RHO] = (end[RHO] + rho) / 2

        step = rule.STEP * smaller(allowed, 1.0)
        size = _follow(end, 0, x[agent], their_x[row], step)
        force = _follow(end, 1, g[edges[row]], their_g[row], step)
        noise = rule.NOISE**2 + rule.RELATIVE_NOISE**2 * (size + force / (end[RHO] * end[RHO]))
        change = _change_of_rho(end, _error_in_rho(end, noise, force, net_force[agent]), first)
        if end[WAITED] >= rule.REVIEW_WINDOWS:
            _review(end, noise, x.shape[1])
        least = larger(least_rho[agent], rule.LEAST_RHO)
        end[RHO] = smaller(larger(end[RHO] * math.exp(change), least), rule.MOST_RHO)
