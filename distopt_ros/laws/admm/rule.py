"""What an end of an edge does with a message under self-tuning `admm`.

This is the reference. fast/admm.py has the same three public functions, compiled.
"""

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.laws.admm import edge as rule
from distopt_ros.laws.admm.edge import EdgeEnds, Own
from distopt_ros.laws.neighbours import Edges, Messages


def forces(ends: EdgeEnds, edges: Edges, x: Array) -> Array:
    """g_ij = l_ij + rho_ij (y_ij - x_i), for each edge."""
    return ends.target[:, 1] + ends.rho[:, None] * (ends.target[:, 0] - x.take(edges.owner, 0))


def springs(ends: EdgeEnds, edges: Edges, x: Array, curvature: Array) -> tuple[Array, Array]:
    """Each agent's edges as one spring: its anchor, and its stiffness sum_j rho_ij.

    An agent with no neighbour is tied loosely to its last estimate.
    """
    stiffness = np.where(edges.degree, edges.sum(ends.rho), rule.FIRST_SHARE * curvature)
    return x + edges.sum(forces(ends, edges, x)) / stiffness[:, None], stiffness


def receive(ends: EdgeEnds, messages: Messages, own: Own) -> None:
    """Take in messages, at most one on each edge."""
    edges, agents = messages.edges, messages.agents
    end = EdgeEnds(ends.table.take(edges, 0))
    here, heard = np.empty_like(end.target), np.empty_like(end.target)
    here[:, 0], here[:, 1] = own.x.take(agents, 0), own.g.take(edges, 0)
    heard[:, 0], heard[:, 1] = messages["x"], -messages["g"]
    their_rho, their_round = messages["rho"], messages["round"]

    # An answer is a message that the neighbour sent after it had heard this end's round.
    answer = their_round >= end.round
    allowed = rule.MOST_MESSAGES * end.pace
    wanted = (end.used == 0) | (answer & (end.used < allowed))
    wanted &= _plausible(here, heard, their_rho, their_round)
    if not wanted.all():
        if not len(rows := np.flatnonzero(wanted)):
            return
        end, edges, agents = EdgeEnds(end.table.take(rows, 0)), edges[rows], agents[rows]
        here, heard, answer, allowed = here[rows], heard[rows], answer[rows], allowed[rows]
        their_rho, their_round = their_rho[rows], their_round[rows]

    first = answer & (end.tuned == 0)
    end.round[:] = np.maximum(end.round, their_round + 1)
    end.tuned[first] = 1
    their_rho = np.minimum(their_rho, np.where(end.met, rule.LARGEST_RATIO * end.rho, np.inf))
    end.used += 1
    end.met[:] = 1
    end.target += (rule.STEP * np.minimum(allowed, 1))[:, None, None] * (heard - end.target)
    end.rho[:] = (end.rho + their_rho) / 2

    middle = (here + heard) / 2  # (a, b)
    away, size = middle - end.mean, dot(middle, middle)
    end.motion += rule.MEMORY * (dot(away, away) - end.motion)
    end.mean += rule.MEMORY * away
    noise = rule.NOISE**2 + rule.RELATIVE_NOISE**2 * _in_metres(size, end.rho)
    error = _error_in_rho(end, noise, size[:, 1], own.net_force.take(agents))
    change = _change_of_rho(end, error, first)
    end.waited += first
    if (due := end.waited >= rule.REVIEW_WINDOWS).any():
        _review(end, noise, due)
    least = np.maximum(own.least_rho.take(agents), rule.LEAST_RHO)
    end.rho[:] = np.minimum(np.maximum(end.rho * np.exp(change), least), rule.MOST_RHO)
    ends.table[edges] = end.table


def _plausible(here: Array, heard: Array, their_rho: Array, their_round: Array) -> Array:
    """Whether a working neighbour could have sent each message."""
    gap, force = np.abs(heard[:, 0] - here[:, 0]).max(axis=1), np.abs(heard[:, 1]).max(axis=1)
    in_range = (their_rho >= rule.LEAST_RHO) & (their_rho <= rule.MOST_RHO)
    in_range &= their_round <= rule.LAST_ROUND
    return in_range & (gap <= rule.FARTHEST) & (force <= rule.FARTHEST * their_rho)


def _error_in_rho(end: EdgeEnds, noise: Array, force: Array, net_force: Array) -> Array:
    """e = ln(beta sqrt(P / Q) / rho). `force` is |b|^2, and `noise` a squared length."""
    squared_rho = end.rho * end.rho
    # A lower rho lets an agent's cost damp a swing. Where forces only pass through, it widens it.
    share = rule.RELAY_RATIO * net_force / np.sqrt(force + squared_rho * noise)
    beta = 1 - rule.BIAS * np.minimum(share, 1.0)
    # At rest e is zero, unless rho is so high that the force could not move x visibly.
    at_rest = np.minimum(noise, noise / 4 + rule.VISIBLE_SHARE**2 * force / squared_rho)
    wanted = beta * beta * end.motion[:, 1] / squared_rho + at_rest
    return np.log(wanted / (end.motion[:, 0] + noise)) / 2


def _change_of_rho(end: EdgeEnds, error: Array, first: Array) -> Array:
    """The step of ln rho. Its gain is cut whenever the error turns back."""
    if first.any():
        turned = error * end.direction < -rule.CLEAR_ERROR
        cut = np.maximum(end.gain * rule.GAIN_CUT, rule.LEAST_GAIN)
        recovered = np.minimum(end.gain * rule.GAIN_RECOVERY, rule.FIRST_GAIN)
        np.copyto(end.gain, np.where(turned, cut, recovered), where=first)
        np.copyto(end.direction, np.sign(error), where=first & (np.abs(error) > rule.CLEAR_ERROR))
    change = error * end.gain * end.pace * np.where(first, 1.0, rule.LATER_GAIN)
    # Between regions that barely overlap, a steady rise would keep the forces from settling.
    most = rule.LARGEST_RISE * np.exp(np.minimum(rule.FREE_RISE - end.risen, 0) / rule.RISE_SCALE)
    change = np.minimum(np.maximum(change, -rule.LARGEST_FALL), most)
    end.risen[:] = np.maximum(end.risen + change, 0)
    return change


def _review(end: EdgeEnds, noise: Array, due: Array) -> None:
    """The safety net: slow an edge that is neither settling nor travelling anywhere."""
    motion, travelled = _in_metres(end.motion, end.rho), end.mean - end.old_mean
    settling = motion <= rule.PROGRESS * _in_metres(end.old_motion, end.rho) + noise
    travelling = _in_metres(dot(travelled, travelled), end.rho) >= rule.DRIFT * motion
    pace = end.pace * np.where(settling | travelling, rule.PACE_RECOVERY, rule.PACE_CUT)
    end.pace[due] = np.minimum(np.maximum(pace[due], rule.LEAST_PACE), 1.0)
    end.old_motion[due], end.old_mean[due], end.waited[due] = end.motion[due], end.mean[due], 0


def _in_metres(squares: Array, rho: Array) -> Array:
    """One squared length from those of a position and a force. A force over rho is a length."""
    return squares[:, 0] + squares[:, 1] / (rho * rho)
