"""What one end of an edge keeps under self-tuning `admm`, and the constants of its rule.

All the ends are rows of one table, which both laws/admm_rule.py and its compiled twin
fast/admm.py work on. docs/admm.md has the symbols.

A "pair" is a position and a force, stacked along an axis of length 2.
"""

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array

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
