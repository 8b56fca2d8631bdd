"""Row-wise helpers. One row is one agent."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
EPSILON = float(np.finfo(float).eps)
T = TypeVar("T")
_ONES = np.ones(2)


def scalars(*values: float) -> list[Array]:
    """Numbers in the form that NumPy is quickest to multiply a small array by."""
    return [np.array(value, dtype=float) for value in values]


def dot(a: Array, b: Array) -> Array:
    """Scalar products along the last axis."""
    product = a * b
    if product.shape[-1] == 2:  # several times faster than reducing an axis this short
        return product.dot(_ONES) if product.ndim == 2 else product[..., 0] + product[..., 1]
    return np.einsum("...i->...", product)


def norm(a: Array) -> Array:
    """Lengths along the last axis."""
    return np.sqrt(dot(a, a))


def apply(matrix: Array, vector: Array) -> Array:
    """Matrix times vector over the leading axes."""
    return (matrix @ vector[..., None])[..., 0]


def outer(a: Array) -> Array:
    """Each row's outer product with itself."""
    return a[..., :, None] * a[..., None, :]


def wrap(angle: Array) -> Array:
    """The same angles within [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def turned(vector: Array, angle: float) -> Array:
    """A vector turned anticlockwise about the vertical."""
    if len(vector) < 2 or not angle:
        return vector
    cos, sin, (x, y) = math.cos(angle), math.sin(angle), vector[:2]
    return np.array([cos * x - sin * y, sin * x + cos * y, *vector[2:]])


def group(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[int]]:
    """The items' indices, gathered by equal key."""
    groups: dict[Hashable, list[int]] = {}
    for index, item in enumerate(items):
        groups.setdefault(key(item), []).append(index)
    return list(groups.values())


def random_stream(seed: int, *purpose: int) -> np.random.RandomState:
    """A generator for one purpose. NumPy never changes RandomState, so old runs rerun."""
    return np.random.RandomState([seed, *purpose])
