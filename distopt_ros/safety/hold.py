"""A robot that is held up, or whose localiser has corrected itself, waits and then tries to go on.

A pose that is frozen or late looks the same as a robot that is held, and that robot may have driven
on unseen. So it first stands until the latest of poses would have caught up. Then it turns on the
spot, which takes no room, and it drives only once its pose has shown the turn.
"""

from distopt_ros.safety.budget import CRAWL, Budget
from distopt_ros.safety.motion_check import MotionCheck

LATEST = 3.0  # seconds by which a wrong pose is taken to be late, at most
TRIAL_TURN = 0.5  # rad/s


class Hold:
    """`turn` is the turn rate to command. A robot that does not `spin` can only try to drive."""

    def __init__(self, now: float, text: str, spins: bool, budget: Budget, since: float) -> None:
        self.text, self.turn, self._spins, self._since = text, 0.0, spins, since
        self._patience = 4 * budget.delay  # for a trial to show, however slowly it begins
        self._still_from, self._turned, self._sense = now, 0.0, 1

    def is_over(self, now: float, motion: MotionCheck, room: float, has_credit: bool) -> bool:
        """`room` is the clearance that is left if the pose is frozen.

        With `has_credit`, a pose that shows the turn may try one move without room for it.
        """
        has_room = room > CRAWL * self._patience
        if self.turn:
            if (motion.turned - self._turned) * self._sense > motion.visible_turn:
                return True
            if now > self._still_from:
                self.turn, self._sense = 0.0, -self._sense
        elif now - max(self._still_from, motion.moved_at) > max(LATEST, (now - self._since) / 4):
            if not self._spins:
                return has_room
            if has_room or has_credit:
                self.turn, self._turned = self._sense * TRIAL_TURN, motion.turned
                self._still_from = now + self._patience
        return False
