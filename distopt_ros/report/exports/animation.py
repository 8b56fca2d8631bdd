"""The playback as a GIF."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image  # matplotlib requires Pillow
from scipy.spatial import cKDTree

from distopt_ros.arrays import Array, norm
from distopt_ros.record.result import Result
from distopt_ros.report.exports.figures import stage_sheet
from distopt_ros.report.labels import labels
from distopt_ros.report.scene import easing, scene_of

PICTURES, DPI = 100, 120
PICTURE_MS, LAST_MS = 70, 1_500


def gif(results: Sequence[Result]) -> bytes:
    """The runs side by side on one clock, which runs slowest while the robots move most."""
    scenes = [scene_of(result) for result in results]
    figure, stages = stage_sheet(scenes, labels(results), edges=True)
    figure.set_dpi(DPI)
    canvas: Any = figure.canvas
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
    clock = figure.axes[0].text(0.03, 0.03, "", transform=figure.axes[0].transAxes, bbox=box)

    def picture(time: float) -> Array:
        canvas.restore_region(background)
        for stage, scene in stages:
            for artist in stage.show(scene.frame_at(time), edges=True):
                figure.draw_artist(artist)
                artist.remove()
        clock.set_text(f"t = {time:.{1 if longest.tick >= 0.1 else 2}f} s")
        figure.draw_artist(clock)
        return np.array(canvas.buffer_rgba())

    longest = max(scenes, key=lambda scene: float(scene.times[-1]))
    wanted = longest.times[-1] * np.linspace(0, 1, PICTURES) ** easing(scenes)
    frames, repeats = np.unique([longest.frame_at(time) for time in wanted], return_counts=True)
    times = longest.times[frames]

    inks = _Inks([picture(times[index]) for index in (0, len(times) // 4, -1)])
    first, *rest = (inks.indexed(picture(time)) for time in times)
    durations = [*(PICTURE_MS * repeats[:-1]).tolist(), LAST_MS]
    file = io.BytesIO()
    timing = {"duration": durations, "loop": 0} if rest else {}
    first.save(file, "GIF", save_all=True, append_images=rest, **timing)
    return file.getvalue()


class _Inks:
    """One palette for every picture. Pillow's own would shift the pale tints, and flicker."""

    def __init__(self, samples: list[Array]) -> None:
        codes, counts = np.unique(self._codes(np.array(samples)), return_counts=True)
        colours, chosen = self._colours(codes), [int(counts.argmax())]
        distance = np.full(len(codes), np.inf)
        while len(chosen) < 255:  # add the colour that is worst served, weighted by its use
            distance = np.minimum(distance, norm(colours - colours[chosen[-1]]))
            chosen.append(int((distance * np.sqrt(counts)).argmax()))
        self._palette = colours[chosen]
        self._nearest = np.full(1 << 24, 255, dtype=np.uint8)  # 255: not looked up yet

    def indexed(self, picture: Array) -> Image.Image:
        codes = self._codes(picture)
        if len(new := np.unique(codes[self._nearest[codes] == 255])):
            self._nearest[new] = cKDTree(self._palette).query(self._colours(new))[1]
        image = Image.fromarray(self._nearest[codes])
        image.putpalette(self._palette.astype(np.uint8).tobytes())
        return image

    @staticmethod
    def _codes(rgba: Array) -> Array:
        return rgba.view("<u4")[..., 0] & 0xFFFFFF

    @staticmethod
    def _colours(codes: Array) -> Array:
        return np.c_[codes & 255, codes >> 8 & 255, codes >> 16].astype(float)
