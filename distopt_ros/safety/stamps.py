"""Tells how old a pose is from its stamp, although the robot's clock may be months off."""

import math

CLOCK_DRIFT = 0.002  # seconds a second by which a robot's clock may run slow


class Stamps:
    """The pose that came soonest after its stamp is taken to have had no delay.

    A stamp that goes back is taken as a clock that was set. If the poses went back with it, the
    motion check will find that. `set_back` has the size of the last such step.
    """

    def __init__(self) -> None:
        self._last: float | None = None
        self._offset, self._heard, self.set_back = math.inf, 0.0, 0.0
        self._advances = self._has_fractions = False

    def age(self, now: float, stamp: float) -> float:
        last, elapsed = stamp if self._last is None else self._last, now - self._heard
        self._last, self._heard = stamp, now
        self._advances |= stamp != last  # some sources never change their stamps
        self._has_fractions |= stamp % 1 != 0  # and some fill in whole seconds only
        self._offset = min(self._offset + CLOCK_DRIFT * elapsed, now - stamp)
        if stamp < last:
            self.set_back = last - stamp
        if stamp < last or not self._advances:
            self._offset = now - stamp
        return max(now - stamp - self._offset - (not self._has_fractions), 0.0)
