"""The frames of a run so far, in bounded memory however long it goes on."""

from distopt_ros.judge.frames import Frame

MOST_FRAMES, LEAST_FRAMES = 400, 8
MOST_NUMBERS = 30_000  # frames times agents times dimension, unless that leaves too few frames


class History:
    """Evenly spread frames from the first on. When it is full, every other one is dropped."""

    def __init__(self) -> None:
        self._kept: list[Frame] = []
        self._spacing = 1.0  # least ticks between kept frames
        self.newest: Frame | None = None

    def add(self, frame: Frame) -> None:
        self.newest, kept = frame, self._kept
        if not kept or frame.tick - kept[-1].tick >= self._spacing:
            kept.append(frame)
        if len(kept) > min(MOST_FRAMES, max(MOST_NUMBERS // frame.position.size, LEAST_FRAMES)):
            del kept[1::2]
            self._spacing = (kept[-1].tick - kept[0].tick) / (len(kept) - 1)

    def frames(self) -> list[Frame]:
        """The kept frames, and the newest."""
        if self.newest and self.newest.tick > self._kept[-1].tick:
            return [*self._kept, self.newest]
        return list(self._kept)
