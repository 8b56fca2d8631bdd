"""Maps for tests, saved as Nav2 saves them."""

from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from distopt_ros.document.source import Source
from distopt_ros.scenario.parts import Parts
from distopt_ros.world.room import Room

FREE, UNKNOWN, OCCUPIED = 254, 205, 0


def save_map(path, pixels, suffix=".pgm", **keys):
    """`pixels` is an image, or an array with its top row first."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.uint8(pixels))
    image.save(path.with_suffix(suffix))
    usual = {"image": path.stem + suffix, "mode": "trinary", "resolution": 0.05, "negate": 0}
    usual |= {"origin": [0, 0, 0], "occupied_thresh": 0.65, "free_thresh": 0.25}
    path.write_text(yaml.safe_dump(usual | keys))
    return str(path)


def large_map(seed=0):
    """2,000 cells square: a hundred rooms with doors and furniture, and specks as SLAM leaves."""
    rng, pixels = np.random.default_rng(seed), np.full((2000, 2000), FREE)
    for wall in range(200, 2000, 200):
        pixels[wall : wall + 3] = pixels[:, wall : wall + 3] = OCCUPIED
        for door in range(0, 2000, 200) + rng.integers(20, 160, 10):
            pixels[wall : wall + 3, door : door + 18] = FREE
            pixels[door : door + 18, wall : wall + 3] = FREE
    for row, column, height, width in np.c_[
        rng.integers(0, 2000, (400, 2)), rng.integers(8, 40, (400, 2))
    ]:
        pixels[row : row + height, column : column + width] = UNKNOWN
    pixels[rng.random(pixels.shape) < 2e-4] = OCCUPIED
    return pixels


def room_of(dimension=2, **keys):
    """The room that these keys of a scenario make."""
    return Room.read(keys, Parts(dimension, Source("test")), Path())
