"""The best spot on a Nav2 map, by trying every pixel. It uses nothing of the package."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

STEPS = [(a, b) for a in range(4) for b in range(-3, 4) if math.gcd(a, b) == 1 and (a or b > 0)]


@cache
def pixels_of(path):
    return Pixels(Path(path))


class Pixels:
    """A map that is not turned. Arrays go by (x, y). `room` is the distance to blocked floor."""

    def __init__(self, path):
        keys = yaml.safe_load(path.read_text())
        grey = np.array(Image.open(path.parent / keys["image"]).convert("L"))[::-1].T
        dark = grey / 255 if keys.get("negate") else 1 - grey / 255
        free = np.pad((dark < keys["free_thresh"]) & (grey != 205), 1)
        self.size, self.origin = keys["resolution"], np.array(keys["origin"][:2])
        assert not keys["origin"][2]
        nearest = ndimage.distance_transform_edt(free, return_distances=False, return_indices=True)
        to_edge = np.maximum(np.abs(nearest - np.indices(free.shape)) - 0.5, 0)
        self.room = self.size * np.hypot(*to_edge)[1:-1, 1:-1]
        self.graph = cache(self._graph)

    def point(self, pixel):
        return self.origin + (np.asarray(pixel) + 0.5) * self.size

    def pixel(self, point):
        return tuple(np.floor((point - self.origin) / self.size).astype(int))

    def clear_to(self, shift, gap):
        """From each pixel, whether a robot can drive straight by this many pixels."""
        clear, count = self.room >= gap, math.ceil(np.abs(shift).max())
        for step in {tuple(np.round(np.multiply(shift, k / count))) for k in range(1, count + 1)}:
            moved = np.roll(self.room, [-int(value) for value in step], axis=(0, 1))
            clear = clear & (moved >= gap)  # the rim has no room, so nothing wraps round
        return clear

    def _graph(self, gap):
        numbers, lines = np.arange(self.room.size).reshape(self.room.shape), []
        for a, b in STEPS:
            starts = numbers[self.clear_to((a, b), gap)]
            lengths = np.full(len(starts), self.size * math.hypot(a, b))
            lines.append((lengths, starts, starts + a * numbers.shape[1] + b))
        lengths, starts, ends = map(np.concatenate, zip(*lines))
        graph = sparse.csr_matrix((lengths, (starts, ends)), (numbers.size,) * 2)
        return graph + graph.T

    def main_floor(self, gap):
        """The pixels of the largest part in which a robot can drive."""
        parts = connected_components(self.graph(gap), directed=False)[1]
        return np.argwhere(parts.reshape(self.room.shape) == np.bincount(parts).argmax())

    def seconds(self, starts, speeds, gap):
        """From each start, which must be the middle of a pixel, to every pixel."""
        sources = [np.ravel_multi_index(self.pixel(start), self.room.shape) for start in starts]
        metres = dijkstra(self.graph(gap), indices=sources).reshape(-1, *self.room.shape)
        return metres / np.reshape(speeds, (-1, 1, 1))

    def fits(self, offsets, gap):
        return np.logical_and.reduce([self.clear_to(o / self.size, gap) for o in offsets])

    def at(self, values, point):
        """Those of the nearest pixel at which they are finite."""
        pixels = np.argwhere(np.isfinite(values))
        return values[tuple(pixels[np.hypot(*(self.point(pixels) - point).T).argmin()])]
