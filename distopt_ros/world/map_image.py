"""Which cells of a map's image are blocked.

Nav2's releases differ, in `map_io.cpp`. Humble averages a pixel's colours, and leaves one that is
exactly on a threshold in between. Later ones take its grey, and count the thresholds in. Here a
cell is blocked if either would block it, but white is always free and black always occupied.
"""

import io
import math
import warnings
from typing import Any

import numpy as np

from distopt_ros.arrays import Array

MOST_CELLS = 64_000_000
FREE, UNKNOWN = 1, 50  # the darkness that map_saver gives these cells: the greys 254 and 205
HUMBLE_FREE_THRESH = 0.25  # what its map_saver writes, by which its own unknown cells are free
USUAL_OCCUPIED_THRESH = 0.65


def read_cells(data: bytes, keys: dict[str, Any]) -> tuple[Array, list[str]]:
    """The blocked cells, top row first; and warnings of free ones that may not be meant so."""
    shades, transparent = _pixels(data)
    if keys["mode"] == "raw":  # a pixel is a percentage, and above 100 it is unknown
        views, transparent = [np.round(shade) * 255 / 100 for shade in shades], np.array(False)
    else:
        views = [shade if keys["negate"] else 255 - shade for shade in shades]
    darkness = views[0] if len(views) == 1 else np.maximum(*views)
    is_saved = keys["mode"] == "trinary" and not keys["negate"]  # as by map_saver
    has_unknown, doubts = is_saved and keys["free_thresh"] <= HUMBLE_FREE_THRESH, []
    # An editor may have shifted the unknown grey, so any darker one is unknown too.
    blocked = transparent | _blocked(darkness, keys) | (has_unknown & (darkness >= UNKNOWN))
    if blocked.all():  # so the floor itself is grey or painted
        darkness = views[0]
        blocked = transparent | _blocked(darkness, keys) | (has_unknown & (darkness == UNKNOWN))
        if len(views) > 1:
            doubts.append("its floor is painted, and may be free only as Humble reads colours")
    return blocked, doubts + _doubts(np.where(blocked, 0, darkness), keys)


def _pixels(data: bytes) -> tuple[list[Array], Array]:
    """Each pixel's brightness from 0 to 255, and whether it is at all transparent.

    An image in colour has two brightnesses: the colours' average, and their grey.
    """
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image: Any = Image.open(io.BytesIO(data), formats=["PPM", "PNG", "BMP", "JPEG"])
    except UnidentifiedImageError:
        raise ValueError("it is not a PGM, PNG, BMP or JPEG image") from None
    except Image.DecompressionBombError:
        image = None
    if image is None or image.width * image.height > MOST_CELLS:
        raise ValueError(f"it has more than the limit of {MOST_CELLS:,} cells")
    image.load()  # left to NumPy 1.21, the error of a file that is cut short would be lost
    if image.mode.startswith("I"):  # 16 bits
        return [np.asarray(image, dtype=np.float32) / 257], np.array(False)
    if image.mode == "L" and "transparency" not in image.info:
        return [np.asarray(image, dtype=np.float32)], np.array(False)
    channels = np.asarray(image := image.convert("RGBA"))
    average = channels[..., :3].mean(axis=2, dtype=np.float32)
    grey = np.asarray(image.convert("L"), dtype=np.float32)
    return [average] if (average == grey).all() else [average, grey], channels[..., 3] < 255


def _blocked(darkness: Array, keys: dict[str, Any]) -> Array:
    """The cells that the map's thresholds make occupied or unknown. Black is 255."""
    free, occupied = (round(255 * keys[key], 6) for key in ("free_thresh", "occupied_thresh"))
    if keys["mode"] == "trinary":
        return (darkness >= free) & (darkness > 0)
    if keys["mode"] == "scale" and free < occupied:
        return darkness >= occupied
    return (darkness > occupied + 1e-4) | (darkness >= 255)


def _doubts(darkness: Array, keys: dict[str, Any]) -> list[str]:
    """`darkness` is that of the free cells, and 0 elsewhere."""
    key, doubts = "free_thresh" if keys["mode"] == "trinary" else "occupied_thresh", []
    if dark := np.count_nonzero(darkness > 255 * USUAL_OCCUPIED_THRESH):
        doubts.append(
            f"{dark:,} of its cells are dark enough for walls, but count as free. "
            f"If they are walls, lower {key} to {USUAL_OCCUPIED_THRESH}"
        )
    if keys["mode"] != "raw" and (greys := _patches_like_unknown(darkness)).size:
        doubts.append(
            "it has patches of a grey like that of unknown cells, which count as free. If they "
            f"are unknown, lower {key} to {math.floor(100 * greys.min() / 255) / 100:g}"
        )
    return doubts


def _patches_like_unknown(darkness: Array) -> Array:
    """The darkness inside patches that are more like unknown cells than free ones are.

    A patch is at least three cells square, which the blurred edge of a wall is not.
    """
    like = abs(darkness - UNKNOWN) < (UNKNOWN - FREE) / 2
    like = like[:-2] & like[1:-1] & like[2:]
    return darkness[1:-1, 1:-1][like[:, :-2] & like[:, 1:-1] & like[:, 2:]]
