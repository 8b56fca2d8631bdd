"""Calls users' own costs and regions, and checks what they give."""

from collections.abc import Sequence

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.errors import ScenarioError


def call_each(owners: Sequence[object], method: str, x: Array, shape: tuple[int, ...]) -> Array:
    """Each owner's method at its own row of x, with answers of this shape."""
    result = np.empty((len(x), *shape))
    for row, (owner, point) in enumerate(zip(owners, x)):
        given = getattr(owner, method)(point.copy())
        answer = np.asarray(given)
        fits = answer.dtype.kind in "fiu" and answer.size == result[row].size
        # Beyond any real map the run has diverged, and will say so itself.
        if not fits or not (np.isfinite(answer).all() or not np.abs(point).max() < 1e8):
            wanted = f"{shape[0]} finite numbers" if shape else "one finite number"
            call = f"{type(owner).__qualname__}.{method}({point.tolist()})"
            raise ScenarioError(f"{call} gave {given!r}; it must give {wanted}")
        result[row] = answer.reshape(shape)
    return result
