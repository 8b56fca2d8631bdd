"""The live targets that one agent follows. One that is stale or wrong stays where it last was."""

import json
import math
from collections.abc import Mapping

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.schema import LARGEST
from distopt_ros.protocol.messages import TargetMove
from distopt_ros.scenario.targets import Target

STREAM = 5  # moves in a row, each within the next line's seconds, which make a stream
STREAM_GAP, STALE = 1.0, 2.0  # seconds; a stream that is silent for the second is stale
MOST_BYTES = 16_384


def read_move(target: str, payload: str | bytes) -> TargetMove:
    """From JSON as users send it: [x, y], {"position": [x, y]} or {"x": x, "y": y}.

    Anything else gives a move with no coordinates.
    """
    try:
        data = json.loads(payload) if len(payload) <= MOST_BYTES else []
        fields = data if isinstance(data, dict) else {"position": data}
        place = fields.get("position", fields)
        place = (
            [place[axis] for axis in "xyz" if axis in place] if isinstance(place, dict) else place
        )
        if not all(type(value) in (int, float) for value in place):
            raise ValueError
        extra = fields.get("stream") is not False, str(fields.get("from", ""))
        return TargetMove(target, np.array(place, float), *extra, fields.get("reminder") is True)
    except (ValueError, TypeError, OverflowError, RecursionError):
        return TargetMove(target, np.empty(0))


def defect(place: Array, dimension: int) -> str | None:
    """Why a target cannot go there. In the plane, a third coordinate is ignored."""
    if place.ndim != 1 or not (len(place) == dimension or dimension < len(place) == 3):
        return f"a move did not hold {dimension} numbers"
    return None if (np.abs(place[:dimension]) < LARGEST).all() else "a move was not finite"


def held(name: str, place: Array, cause: str) -> str:
    where = ", ".join(f"{value:.3g}" for value in place)
    return f"the target '{name}' is held at ({where}): {cause}"


class LiveTargets:
    """`places` has those that have been moved. `notice` says why one is being held."""

    def __init__(self, targets: Mapping[str, Target]) -> None:
        self._targets = {name: target for name, target in targets.items() if target.is_live}
        self.places: dict[str, Array] = {}
        self._heard: dict[str, tuple[float, int]] = {}  # when, and how many came in a row
        self._causes: dict[str, str] = {}

    def hear(self, now: float, move: TargetMove) -> None:
        if (target := self._targets.get(name := move.target)) is None:
            return
        if move.is_reminder and name in self.places:
            return
        if cause := defect(move.place, dimension := target.points.shape[1]):
            return self.refuse(name, cause)
        last, count = self._heard.get(name, (-math.inf, 0))
        self._heard[name] = now, move.is_stream * (1 + count * (now - last <= STREAM_GAP))
        self.places = self.places | {name: move.place[:dimension]}
        self._causes.pop(name, None)
        return None

    def refuse(self, name: str, cause: str) -> None:
        self._causes[name] = cause

    def notice(self, now: float) -> str | None:
        notices = []
        for name, target in self._targets.items():
            last, count = self._heard.setdefault(name, (now, 0))
            timeout = target.spec.get("timeout", STALE if count >= STREAM else math.inf)
            stale = f"it is stale, with no news for {timeout:g} s" if now - last > timeout else None
            if cause := self._causes.get(name, stale):
                notices.append(held(name, self.places.get(name, target.points[0]), cause))
        return "; ".join(notices) or None
