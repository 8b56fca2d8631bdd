"""Maps for tests, saved as Nav2 saves them."""

from pathlib import Path

import numpy as np
import yaml
from PIL import Image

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
