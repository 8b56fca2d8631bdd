"""What an end of an edge keeps, and does with a message, under self-tuning `admm`.

All the ends are rows of one table. This is the reference; kernel.py has `forces`, `springs` and
`receive` compiled, and takes its constants from here. docs/admm.md has the symbols.

A "pair" is a position and a force, stacked along an axis of length 2.
"""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, dot
from distopt_ros.laws.neighbours import Edges, Messages

# The step.
STEP = 0.75  # alpha: the share of the way that y and l move towards a message
MOST_MESSAGES = 5.0  # how many messages an edge uses in a window

# The tuning of rho.
FIRST_SHARE = 0.1  # an agent's penalties start with a sum of this share of its curvature
LEAST_SHARE = 0.002  # each stays above this share of its stiffness plus curvature, per edge
LEAST_RHO, MOST_RHO = 1e-25, 1e25
MEMORY = 0.5  # the weight of the newest value in a running mean
BIAS = 0.2  # how far beta is below 1, so that rho falls while the estimates swing to and fro
RELAY_RATIO = 30.0  # the bias fades if the edge's force is over this many times the agent's own
LARGEST_RISE, LARGEST_FALL = 1.0, 0.4  # of ln rho for one message; a fast fall flings x away
FREE_RISE, RISE_SCALE = 6.0, 2.0  # a rise of ln rho beyond the first fades on the second
FIRST_GAIN, LEAST_GAIN, GAIN_CUT, GAIN_RECOVERY = 1.4, 0.04, 0.6, 1.005
LATER_GAIN = 0.2  # the gain's share for all messages but the first answer of a window
CLEAR_ERROR = 0.4  # an error in ln rho that is large enough to have a direction
NOISE, RELATIVE_NOISE = 1e-9, 1e-12  # movement below this, in metres, says nothing about rho
VISIBLE_SHARE = 1e-3  # rho is too high if this share of the force moves x by less than the noise
REST_SHARE = 0.25  # of the noise, which is all that rho asks for at rest where there is no force

# The safety net.
REVIEW_WINDOWS = 6.0  # an edge reviews its progress after this many windows with an answer
PROGRESS = 0.8  # the motion must have shrunk to this share,
DRIFT = 8.0  # or the edge must have travelled this many times its motion (both squared)
PACE_CUT, PACE_RECOVERY, LEAST_PACE = 0.5, 1.2, 0.125

# Messages from a faulty neighbour.
FARTHEST = 1e12  # a message is ignored if it would move the agent this many metres
LAST_ROUND = 1e15  # or if its round is beyond this
LARGEST_RATIO = 1e4  # after the first message, rho_ji counts as at most this many times rho_ij

# The table's columns. Three pairs of vectors follow them.
RHO, ROUND, MET, USED, TUNED, GAIN, DIRECTION, RISEN, PACE, WAITED = range(10)
MOTION, OLD_MOTION, VECTORS = 10, 12, 14


class Own(NamedTuple):
    """What the agents worked out for this tick. `g` has a row for each edge, the rest by agent."""

    x: Array
    g: Array
    net_force: Array  # |sum_j g_ij|, which the agent's own cost and region balance
    least_rho: Array


class EdgeEnds:
    """Named views of a table with a row for each end. Writing to one changes the table."""

    def __init__(self, table: Array) -> None:
        self.table = table
        self.rho = table[:, RHO]
        self.round = table[:, ROUND]  # n: one more than that of the last answer
        self.met = table[:, MET]  # 1 once a message has been used
        self.used = table[:, USED]  # messages used in this window
        self.tuned = table[:, TUNED]  # 1 once this window has had an answer
        self.gain = table[:, GAIN]  # k
        self.direction = table[:, DIRECTION]  # the sign of the last clear error in rho
        self.risen = table[:, RISEN]  # how far tuning has raised ln rho from its lowest
        self.pace = table[:, PACE]  # c: 1, until the safety net lowers it
        self.waited = table[:, WAITED]  # windows with an answer since the last review
        self.motion = table[:, MOTION:OLD_MOTION]  # (Q, P)
        self.old_motion = table[:, OLD_MOTION:VECTORS]  # the same at the last review
        pairs = table[:, VECTORS:].reshape(len(table), 3, 2, (table.shape[1] - VECTORS) // 6)
        self.target = pairs[:, 0]  # (y, l)
        self.mean = pairs[:, 1]  # (a', b')
        self.old_mean = pairs[:, 2]  # the same at the last review


def new_ends(x: Array, rho: Array) -> EdgeEnds:
    """Ends that have heard nothing yet, from their agents' estimates and their first penalties."""
    ends = EdgeEnds(np.zeros((len(x), VECTORS + 6 * x.shape[1])))
    ends.rho[:], ends.gain[:], ends.pace[:] = rho, FIRST_GAIN, 1.0
    ends.target[:, 0] = ends.mean[:, 0] = ends.old_mean[:, 0] = x
    ends.old_motion[:] = np.inf
    return ends


def forces(ends: EdgeEnds, edges: Edges, x: Array) -> Array:
    """g_ij = l_ij + rho_ij (y_ij - x_i), for each edge."""
    return ends.target[:, 1] + ends.rho[:, None] * (ends.target[:, 0] - x.take(edges.owner, 0))


def springs(ends: EdgeEnds, edges: Edges, x: Array, curvature: Array) -> tuple[Array, Array]:
    """Each agent's edges as one spring: its anchor, and its stiffness sum_j rho_ij.

    An agent with no neighbour is tied loosely to its last estimate.
    """
    stiffness = np.where(edges.degree, edges.sum(ends.rho), FIRST_SHARE * curvature)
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
    allowed = MOST_MESSAGES * end.pace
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
    their_rho = np.minimum(their_rho, np.where(end.met, LARGEST_RATIO * end.rho, np.inf))
    end.used += 1
    end.met[:] = 1
    end.target += (STEP * np.minimum(allowed, 1))[:, None, None] * (heard - end.target)
    end.rho[:] = (end.rho + their_rho) / 2

    middle = (here + heard) / 2  # (a, b)
    away, size = middle - end.mean, dot(middle, middle)
    end.motion += MEMORY * (dot(away, away) - end.motion)
    end.mean += MEMORY * away
    noise = NOISE**2 + RELATIVE_NOISE**2 * in_metres(size, end.rho)
    error = _error_in_rho(end, noise, size[:, 1], own.net_force.take(agents))
    change = _change_of_rho(end, error, first)
    end.waited += first
    if (due := end.waited >= REVIEW_WINDOWS).any():
        _review(end, noise, due)
    least = np.maximum(own.least_rho.take(agents), LEAST_RHO)
    end.rho[:] = np.minimum(np.maximum(end.rho * np.exp(change), least), MOST_RHO)
    ends.table[edges] = end.table


def _plausible(here: Array, heard: Array, their_rho: Array, their_round: Array) -> Array:
    """Whether a working neighbour could have sent each message."""
    gap, force = np.abs(heard[:, 0] - here[:, 0]).max(axis=1), np.abs(heard[:, 1]).max(axis=1)
    in_range = (their_rho >= LEAST_RHO) & (their_rho <= MOST_RHO)
    in_range &= their_round <= LAST_ROUND
    return in_range & (gap <= FARTHEST) & (force <= FARTHEST * their_rho)


def _error_in_rho(end: EdgeEnds, noise: Array, force: Array, net_force: Array) -> Array:
    """e = ln(beta sqrt(P / Q) / rho). `force` is |b|^2, and `noise` a squared length."""
    squared_rho = end.rho * end.rho
    # A lower rho lets an agent's cost damp a swing. Where forces only pass through, it widens it.
    share = RELAY_RATIO * net_force / np.sqrt(force + squared_rho * noise)
    beta = 1 - BIAS * np.minimum(share, 1.0)
    # At rest e is zero, unless rho is so high that the force could not move x visibly.
    at_rest = np.minimum(noise, REST_SHARE * noise + VISIBLE_SHARE**2 * force / squared_rho)
    wanted = beta * beta * end.motion[:, 1] / squared_rho + at_rest
    return np.log(wanted / (end.motion[:, 0] + noise)) / 2


def _change_of_rho(end: EdgeEnds, error: Array, first: Array) -> Array:
    """The step of ln rho. Its gain is cut whenever the error turns back."""
    if first.any():
        turned = error * end.direction < -CLEAR_ERROR
        cut = np.maximum(end.gain * GAIN_CUT, LEAST_GAIN)
        recovered = np.minimum(end.gain * GAIN_RECOVERY, FIRST_GAIN)
        np.copyto(end.gain, np.where(turned, cut, recovered), where=first)
        np.copyto(end.direction, np.sign(error), where=first & (np.abs(error) > CLEAR_ERROR))
    change = error * end.gain * end.pace * np.where(first, 1.0, LATER_GAIN)
    # Between regions that barely overlap, a steady rise would keep the forces from settling.
    most = LARGEST_RISE * np.exp(np.minimum(FREE_RISE - end.risen, 0) / RISE_SCALE)
    change = np.minimum(np.maximum(change, -LARGEST_FALL), most)
    end.risen[:] = np.maximum(end.risen + change, 0)
    return change


def _review(end: EdgeEnds, noise: Array, due: Array) -> None:
    """The safety net: slow an edge that is neither settling nor travelling anywhere."""
    motion, travelled = in_metres(end.motion, end.rho), end.mean - end.old_mean
    settling = motion <= PROGRESS * in_metres(end.old_motion, end.rho) + noise
    travelling = in_metres(dot(travelled, travelled), end.rho) >= DRIFT * motion
    pace = end.pace * np.where(settling | travelling, PACE_RECOVERY, PACE_CUT)
    end.pace[due] = np.minimum(np.maximum(pace[due], LEAST_PACE), 1.0)
    end.old_motion[due], end.old_mean[due], end.waited[due] = end.motion[due], end.mean[due], 0


def in_metres(squares: Array, rho: Array) -> Array:
    """One squared length from those of a position and a force. A force over rho is a length."""
    return squares[:, 0] + squares[:, 1] / (rho * rho)
