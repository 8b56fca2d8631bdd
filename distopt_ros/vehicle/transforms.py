"""A robot's pose from a tree of coordinate frames, as tf holds them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from distopt_ros.arrays import Array
from distopt_ros.errors import listing
from distopt_ros.vehicle.pose_source import Reading

OLDEST = 3.0  # seconds for which a localiser's correction counts, after its stamp last changed
MOST_FRAMES = 10_000


@dataclass(frozen=True, slots=True)
class Transform:
    """A frame's pose in its parent, which is `pose.frame`. A static one never grows old.

    It was `renewed` when its stamp last changed. AMCL and slam_toolbox stamp theirs by the latest
    scan, at rest too, and slam_toolbox goes on sending it after the scans have ceased.
    """

    pose: Reading
    heard: float
    renewed: float
    static: bool


class TransformTree:
    """Keeps the newest transform to each frame, and gives the pose of `base` in `world`."""

    def __init__(self, world: str, base: str) -> None:
        self._world, self._base = world.lstrip("/"), base.lstrip("/")
        self._transforms: dict[str, Transform] = {}

    def add(self, now: float, child: str, pose: Reading, static: bool) -> None:
        last = self._transforms.get(child := child.lstrip("/"))
        renewed = last.renewed if last and pose.stamp and pose.stamp == last.pose.stamp else now
        if last or len(self._transforms) < MOST_FRAMES:
            self._transforms[child] = Transform(pose, now, renewed, static)

    def _ancestors(self, frame: str) -> list[str]:
        """A frame, its parent, and so on to the root."""
        frames = [frame]
        while (link := self._transforms.get(frames[-1])) and link.pose.frame.lstrip(
            "/"
        ) not in frames:
            frames.append(link.pose.frame.lstrip("/"))
        return frames

    def _paths(self) -> tuple[list[str], list[str]] | None:
        """The frames from `base` and from `world` up to, but without, their common ancestor."""
        up, down = self._ancestors(self._base), self._ancestors(self._world)
        if (common := next((frame for frame in up if frame in down), None)) is None:
            return None
        return up[: up.index(common)], down[: down.index(common)]

    def moving_frame(self) -> str | None:
        """The frame whose transform changes as the robot drives: the nearest that is not static."""
        up, down = self._paths() or ([], [])
        return next((f for f in [*up, *down[::-1]] if not self._transforms[f].static), None)

    def problem(self, now: float) -> str | None:
        """Why there is no pose."""
        if (paths := self._paths()) is None:
            known = {
                *self._transforms,
                *(link.pose.frame.lstrip("/") for link in self._transforms.values()),
            }
            seen = f"the frames are {listing(sorted(known))}" if known else "no frame was heard"
            return f"no transform from '{self._world}' to '{self._base}': {seen}"
        for frame in (*paths[0], *paths[1]):
            link = self._transforms[frame]
            named = f"the transform from '{link.pose.frame}' to '{frame}'"
            if not link.static and now - link.renewed > OLDEST:
                if link.heard == link.renewed or now - link.heard > OLDEST:
                    return f"{named} is no longer sent"
                return f"{named} keeps an old stamp, as when a localiser gets no scans"
            length = math.hypot(*link.pose.orientation)
            if not (math.isfinite(length + link.pose.position.sum()) and length > 1e-3):
                return f"{named} holds no pose"
        return None if self.moving_frame() else f"the transform to '{self._base}' is static"

    def reading(self) -> Reading:
        """The pose, stamped as the moving frame is. Call it only when there is no `problem`."""
        (up, down), moving = self._paths() or ([], []), self.moving_frame() or ""
        (base_at, base_turn), (world_at, world_turn) = self._compose(up), self._compose(down)
        back = world_turn.inv()
        x, y, z, w = (back * base_turn).as_quat().tolist()
        stamp = self._transforms[moving].pose.stamp
        return Reading(back.apply(base_at - world_at), (x, y, z, w), stamp, self._world)

    def _compose(self, frames: list[str]) -> tuple[Array, Rotation]:
        position, rotation = np.zeros(3), Rotation.identity()
        for pose in (self._transforms[frame].pose for frame in frames):
            turn = Rotation.from_quat(pose.orientation)
            position, rotation = pose.position + turn.apply(position), turn * rotation
        return position, rotation
