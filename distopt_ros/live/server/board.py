"""The newest of everything that the pages are shown. It is made once, for all of them."""

import asyncio
import contextlib
import json
import time
from collections import Counter
from typing import Any

from distopt_ros.live.messages import Begin, End, Update
from distopt_ros.live.server.pictures import History, Pictures
from distopt_ros.report.html.verdicts import verdict_class
from distopt_ros.report.terminal import say
from distopt_ros.report.wording import verdict

MOST_ROWS, LONGEST_TEXT = 50, 400
PICTURE_PERIOD = 1.0  # least seconds between pictures
PICTURE_BYTES_PER_SECOND = 200_000
PICTURE_LOAD = 0.1  # the most of one core's time that pictures take


class Board:
    """`picture` and `ending` are messages in JSON. Each of `viewers` is set when there is news."""

    def __init__(self) -> None:
        self.picture: str | None = None
        self.ending: str | None = None
        self.viewers: set[asyncio.Event] = set()
        self.update: Update | None = None
        self._state: dict[str, Any] | None = None  # made from `update` when a page first asks
        self._history = History()
        self._drawn = -2  # the last tick in the picture; -1 for a picture of the starts
        self._begin: Begin | None = None
        self._pictures: Pictures | None = None
        self._failure = ""

    def hear(self, message: Begin | Update) -> None:
        if isinstance(message, Begin):
            self._begin = message
            return
        self.update, self._state = message, None
        if message.frame:
            self._history.add(message.frame)
        self._announce()

    def _announce(self) -> None:
        for viewer in self.viewers:
            viewer.set()

    def state(self) -> str:
        """The message with the robots' rows, the newest frame, and how old they are."""
        if (update := self.update) is None:
            return json.dumps({"kind": "state", "phase": "starting", "age": 0})
        if self._state is None:
            rows = update.robots
            if len(rows) > MOST_ROWS:  # those that need attention come first
                rows = sorted(rows, key=lambda row: row.state == "running")[:MOST_ROWS]
            self._state = {
                "kind": "state",
                "phase": update.phase,
                "reason": update.reason,
                "commands": update.commands,
                "counts": Counter(row.state for row in update.robots),
                "robots": [row._asdict() | {"reason": row.reason[:LONGEST_TEXT]} for row in rows],
                "frame": self._pictures and self._pictures.frame(update),
                "failure": self._failure,
            }
        return json.dumps(self._state | {"age": time.monotonic() - update.made_at})

    async def keep_drawing(self) -> None:
        """Make pictures while a page is open, less often if they are slow or large."""
        while True:
            began = time.monotonic()
            if not (self.viewers and await self._draw()) or self._drawn < 0:
                await asyncio.sleep(0.05)
                continue
            spent, size = time.monotonic() - began, len(self.picture or "")
            pause = max(PICTURE_PERIOD, min(spent / PICTURE_LOAD, 5 + spent))
            await asyncio.sleep(max(pause, size / PICTURE_BYTES_PER_SECOND))

    async def _draw(self) -> bool:
        """Make a picture if there is a new frame, on a thread so that Stop is still heard."""
        newest = self._history.newest.tick if self._history.newest else -1
        if self._begin is None or self._failure or newest == self._drawn:
            return False
        try:
            self._pictures = self._pictures or await asyncio.to_thread(Pictures, self._begin)
            self.picture = await asyncio.to_thread(self._pictures.picture, self._history.frames())
        except Exception as error:  # the rows and Stop must go on working
            self._failure = f"the playback and the plots cannot be drawn: {error}"
            say(f"warning: on the live page, {self._failure}")
        self._drawn, self._state = newest, None
        self._announce()
        return True

    async def end(self, end: End) -> None:
        """The report travels with the verdict, as there will be no server to fetch it from."""
        assert self._begin
        with contextlib.suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self._draw(), 2)
        place, report = self._begin.folder, None
        with contextlib.suppress(OSError):
            report = (place / "report.html").read_text(encoding="utf-8")
            place /= "report.html"
        outcome = {"verdict": verdict(end.summary), "mood": verdict_class(end.summary)}
        self.ending = json.dumps({"kind": "end", **outcome, "path": str(place), "report": report})
        self._announce()
