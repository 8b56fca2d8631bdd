"""Tells whether this machine is too busy to keep a vehicle's time-outs."""

import math
import os
import time

MEMORY = 5.0  # seconds for which a sign of overload counts
REMEDY = "end other programs, run fewer vehicles on it, or raise the time-outs under safety"


class Overload:
    """The sign is that the node itself was not polled for `timeout` seconds.

    A `simulated` robot's poses come from this machine too, so then its load average counts.
    """

    def __init__(self, timeout: float, simulated: bool) -> None:
        self._timeout, self._simulated = timeout, simulated
        self._polled, self._seen = math.inf, -math.inf

    def note_poll(self) -> None:
        before, self._polled = self._polled, time.monotonic()
        if self._polled - before > self._timeout:
            self._seen = self._polled

    def __bool__(self) -> bool:
        if self._polled == math.inf:
            return False
        if self._simulated and os.getloadavg()[0] > (os.cpu_count() or 1):
            return True
        return self._polled - self._seen < MEMORY
