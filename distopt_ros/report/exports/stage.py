"""Draws one view of a scene with matplotlib, as stage.js does on the page, and its legend."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from distopt_ros.arrays import Array, norm
from distopt_ros.colours import COMMON, INK, MUTED, OBSTACLE, TARGET
from distopt_ros.report.exports.style import Key, escape_math
from distopt_ros.report.labels import shortened
from distopt_ros.report.scene import Scene
from distopt_ros.report.views import View

FEW = 12  # a team this small is drawn large, with names
Look = dict[str, Any]  # an artist's keyword arguments
COMMON_LOOK: Look = {"facecolor": to_rgba(COMMON, 0.35), "edgecolor": "#b98d00", "lw": 0.8}
TARGET_LOOK: Look = {"marker": "D", "ms": 8, "mfc": "none", "mec": TARGET, "ls": ""}
OPTIMUM_LOOK: Look = {"marker": "*", "ms": 10, "mfc": INK, "mec": "white", "mew": 0.5, "ls": ""}


class Stage:
    """A plane or the lanes. What stands still is drawn at once; `show` adds what moves."""

    def __init__(self, axes: Any, scene: Scene, view: View) -> None:
        self._axes, self._scene, self._view = axes, scene, view
        self._lanes, self._few = view.kind == "lanes", len(scene.names) <= FEW
        self._dot = float(np.clip(18 / np.sqrt(len(scene.names)), 1.8, 6))  # across, in points
        self._colours = to_rgba_array(scene.colours)
        self._span = float(np.max(scene.views.high - scene.views.low))
        self._positions = self._flat(scene.positions)
        self._frame_axes()
        if solids := [*scene.obstacles, *scene.cells]:
            axes.add_collection(PolyCollection(solids, color=OBSTACLE, lw=0.2))
        self._draw_regions()
        self._draw_starts()

    def _flat(self, points: Array) -> Array:
        """Rows of points, one for each agent, as they lie in this view."""
        points = np.where(np.abs(points - self._scene.origin) < 1e3 * self._span, points, np.nan)
        if not self._lanes:
            return points[..., list(self._view.axes)]
        lanes = np.broadcast_to(np.arange(points.shape[-2]), points.shape[:-1])
        return np.stack([points[..., 0], lanes], axis=-1)

    def _frame_axes(self) -> None:
        axes, scene, (a, b) = self._axes, self._scene, self._view.axes
        low, high, count = scene.views.low, scene.views.high, len(scene.names)
        if self._lanes:
            lanes = range(0, count, -(-count // 20))
            names = [escape_math(shortened(scene.names[lane], 14)) for lane in lanes]
            axes.set_yticks(lanes, names)
            axes.set_xlim(low[0] - 0.06 * self._span, high[0] + 0.06 * self._span)
            axes.set(ylim=(count - 0.3, -0.7), xlabel="x (m)")
        else:
            middle, half = (low + high) / 2, 0.56 * max(high[a] - low[a], high[b] - low[b])
            axes.set(xlim=(middle[a] - half, middle[a] + half), xlabel=f"{scene.axes[a]} (m)")
            axes.set(ylim=(middle[b] - half, middle[b] + half), ylabel=f"{scene.axes[b]} (m)")
            axes.set_aspect("equal")
        if abs(low[a]) > 1e3:
            axes.locator_params("x", nbins=4)
        axes.set_autoscale_on(False)

    def _regions(self, regions: list[tuple[int, Array]]) -> list[Artist]:
        """Each comes after its first owner."""
        if not (regions := [(owner, corners) for owner, corners in regions if len(corners)]):
            return []
        colours = self._colours[[owner for owner, _ in regions]]
        tint = 0.16 if self._lanes else min(0.05, 0.16 / len(self._view.regions))
        shapes = PolyCollection(
            [corners for _, corners in regions],
            facecolors=to_rgba_array(colours, tint),
            edgecolors=to_rgba_array(colours, 0.6),
            linewidths=0.6 if len(regions) <= 100 else 0,
        )
        return [self._axes.add_collection(shapes, autolim=False)]

    def _draw_regions(self) -> None:
        axes, scene, view = self._axes, self._scene, self._view
        self._regions([(o[0], corners) for o, corners in view.regions if o[0] not in view.follows])
        if len(view.common):
            axes.fill(*view.common.T, **COMMON_LOOK)
        if scene.arena is not None:
            lanes = np.c_[scene.arena[:, 0], [-2, len(scene.names) + 1]]
            low, high = lanes if self._lanes else self._flat(scene.arena)
            axes.add_patch(Rectangle(tuple(low), *(high - low), fill=False, color=INK, lw=1.2))

    def _draw_starts(self) -> None:
        scene, starts = self._scene, self._positions[0]
        self._axes.scatter(*starts[scene.trails].T, s=5, c=self._colours[scene.trails], lw=0)
        if self._few and not self._lanes:
            for name, colour, start in zip(scene.names, scene.colours, starts):
                away = 7 if start[1] >= scene.origin[self._view.axes[1]] else -8
                place = {"textcoords": "offset points", "ha": "center", "va": "center"}
                text = escape_math(shortened(name, 16))
                label = self._axes.annotate(text, start, (0, away), c=colour, size=7.5, **place)
                label.set_in_layout(False)

    def show(self, frame: int, edges: bool) -> list[Artist]:
        """Add the team at a frame. Returns the new artists, from the bottom up."""
        scene, trails = self._scene, self._scene.trails
        paths = self._positions[: frame + 1, trails].swapaxes(0, 1)
        artists = [self._lines(paths, self._colours[trails], 1.0 if self._few else 0.5, 0.85)]
        artists += self._edges(frame) if edges else []
        artists += self._robots(frame)
        if scene.estimates is not None:
            points, size = self._of_present(scene.estimates[frame], frame).T, (1.3 * self._dot) ** 2
            look = {"facecolors": "none", "edgecolors": self._colours, "lw": self._dot / 7}
            artists.append(self._axes.scatter(*points, s=size, **look))
        artists += self._goals(frame) + self._targets(frame)
        for artist in artists:
            artist.set_zorder(4)
        return artists

    def _present(self, frame: int) -> Array:
        moving = self._scene.moving
        return moving.present[frame] if moving else np.ones(len(self._colours), dtype=bool)

    def _of_present(self, points: Array, frame: int) -> Array:
        return self._flat(np.where(self._present(frame)[:, None], points, np.nan))

    def _targets(self, frame: int) -> list[Artist]:
        """With their paths, and the regions that move with them."""
        if not ((moving := self._scene.moving) and moving.names):
            return []
        view, paths = self._view, self._flat(moving.targets[: frame + 1])
        shifts = (paths[-1] - self._flat(moving.starts))[:, None]
        moved = [
            (o[0], c + shifts[view.follows[o[0]]]) for o, c in view.regions if o[0] in view.follows
        ]
        trails = self._lines(paths.swapaxes(0, 1), TARGET, 0.7, 0.7)
        return [*self._regions(moved), trails, *self._axes.plot(*paths[-1].T, **TARGET_LOOK)]

    def _lines(self, paths: Array, colours: Any, width: float, alpha: float) -> Artist:
        lines = LineCollection(list(paths), colors=colours, linewidths=width, alpha=alpha)
        return self._axes.add_collection(lines, autolim=False)

    def _edges(self, frame: int) -> list[Artist]:
        edges = self._scene.timeline.edges_at(round(self._scene.times[frame] / self._scene.tick))
        edges = edges[self._present(frame)[edges[:, :2]].all(axis=1)]
        ends = self._positions[frame][edges[:, :2]]
        alpha = float(np.clip(2.4 / np.sqrt(len(edges) + 1), 0.05, 0.65))
        # Arrowheads are shaped on the screen, where the lanes have another scale than x.
        screen = self._axes.transData
        a, b = (screen.transform(ends[edges[:, 2] == 0, end]) for end in (0, 1))
        size = max(self._dot, 3) * self._axes.figure.dpi / 90
        long = norm(b - a) > 4 * size
        a, b = a[long], b[long]
        along, tip = size * (b - a) / norm(b - a)[:, None], (a + 2 * b) / 3
        across = along[:, ::-1] * [0.45, -0.45]
        heads = np.stack([tip - along + across, tip, tip - along - across], axis=1)
        heads = screen.inverted().transform(heads.reshape(-1, 2)).reshape(-1, 3, 2)
        return [self._lines(lines, INK, 0.8, alpha) for lines in (ends, heads)]

    def _robots(self, frame: int) -> list[Artist]:
        axes, scene, points = self._axes, self._scene, self._positions[frame]
        sizes = np.where((scene.radii > 0) & (not self._lanes), 1.8, self._dot) ** 2
        rim = 0.4 if self._few else 0
        colours = self._colours.copy()
        colours[~self._present(frame), 3] *= 0.3
        artists = [axes.scatter(*points.T, s=sizes, c=colours, edgecolors="white", lw=rim)]
        if scene.radii.any() and not self._lanes:
            across = 2 * scene.radii
            place: Look = {"units": "xy", "offsets": points, "transOffset": axes.transData}
            bodies = EllipseCollection(across, across, 0, facecolors=colours, **place)
            artists.append(axes.add_collection(bodies, autolim=False))
        if scene.headings is not None:
            heading, reach = scene.headings[frame], scene.radii + 0.003 * self._dot * self._span
            noses = points + reach[:, None] * np.c_[np.cos(heading), np.sin(heading)]
            artists.append(self._lines(np.stack([points, noses], axis=1), INK, self._dot / 7, 1))
        return artists

    def _goals(self, frame: int) -> list[Artist]:
        axes, scene, artists = self._axes, self._scene, []
        if scene.slots is not None:
            look = {"ms": 0.8 * self._dot, "mew": 0.5, "color": INK, "alpha": 0.7}
            slots = self._of_present(scene.slots + scene.shift_at(frame), frame)
            artists += axes.plot(*slots.T, "+", **look)
        if scene.optimum is not None:
            x, y = self._flat((scene.optimum + scene.shift_at(frame))[None])[0]
            if self._lanes:
                artists.append(axes.axvline(x, color=INK, lw=0.7, ls="--"))
            artists += axes.plot(x, -0.5 if self._lanes else y, **OPTIMUM_LOOK)
        return artists


def stage_key(scenes: list[Scene], edges: bool) -> Key:
    """The legend for whatever these scenes hold."""

    def mark(marker: str, **look: Any) -> Artist:
        return Line2D([], [], marker=marker, ls="", color=MUTED, ms=5, **look)

    views = [view for scene in scenes for view in scene.views.each]
    region = Patch(facecolor=to_rgba(MUTED, 0.08), edgecolor=MUTED, lw=0.6)
    entries = [
        (mark("o"), "robot", True),
        (mark("o", mfc="none"), "estimate", any(s.estimates is not None for s in scenes)),
        (Line2D([], [], **OPTIMUM_LOOK), "optimum", any(s.optimum is not None for s in scenes)),
        (mark("+"), "final place", any(s.slots is not None for s in scenes)),
        (Line2D([], [], color=INK, lw=0.8), "edge up", edges),
        (region, "region", any(view.regions for view in views)),
        (Patch(**COMMON_LOOK), "intersection", any(len(view.common) for view in views)),
        (Patch(color=OBSTACLE), "obstacle", any(s.obstacles or len(s.cells) for s in scenes)),
        (Line2D([], [], **TARGET_LOOK), "target", any(s.moving and s.moving.names for s in scenes)),
        (Patch(fill=False, color=INK), "arena", any(s.arena is not None for s in scenes)),
    ]
    return [(handle, label) for handle, label, present in entries if present]
