"""Builds costs and regions from their validated descriptions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.document.source import KeyPath, Source, suggestion
from distopt_ros.problem.combined import Intersection, Weighted
from distopt_ros.problem.constraints import Constraints
from distopt_ros.problem.costs import Distance, Huber, Power, Quadratic, Terms, UserTerm
from distopt_ros.problem.formula import Formula
from distopt_ros.problem.formula.builder import FormulaError
from distopt_ros.problem.formula.parser import parse
from distopt_ros.problem.regions import Ball, Box, Compound, Ellipsoid, Halfspace, Shape, UserShape
from distopt_ros.scenario.own_parts import OwnParts

Spec = dict[str, Any]


def is_random(spec: Any) -> bool:
    """Whether a description holds a `uniform` anywhere."""
    if isinstance(spec, dict):
        return "uniform" in spec or any(map(is_random, spec.values()))
    return isinstance(spec, list) and any(map(is_random, spec))


class Parts:
    """Checks what the schema cannot: dimensions, convexity and emptiness."""

    def __init__(
        self,
        dimension: int,
        source: Source,
        own: OwnParts | None = None,
        places: Mapping[str, Array] | None = None,
    ) -> None:
        """`places` are where the targets are, by name."""
        self.dimension, self.source, self.own = dimension, source, own or OwnParts(source)
        self._places = places or {}

    def _placed(self, spec: Spec, path: KeyPath) -> Spec:
        """A description in which a centre that follows a target is that target's place."""
        if not (isinstance(center := spec.get("center"), dict) and "follow" in center):
            return spec
        if (name := str(center["follow"])) not in self._places:
            hint = "list it under `targets`"
            if self._places:
                hint = suggestion(name, self._places, "the targets are")
            raise self.source.error((*path, "center", "follow"), f"unknown target '{name}'; {hint}")
        return spec | {"center": self._places[name].tolist()}

    def draw(
        self, spec: Any, count: int, stream: np.random.RandomState, path: KeyPath
    ) -> list[Any]:
        """`count` copies of a description, each with its own draw for every `uniform`."""
        if not is_random(spec):
            return [spec] * count
        if isinstance(spec, list):
            columns = [self.draw(item, count, stream, (*path, i)) for i, item in enumerate(spec)]
            return [list(row) for row in zip(*columns)]
        if "uniform" not in spec:
            keys = sorted(spec)  # the order of keys in a file must not change the draws
            columns = [self.draw(spec[key], count, stream, (*path, key)) for key in keys]
            return [dict(zip(keys, row)) for row in zip(*columns)]
        return stream.uniform(*self.corners(spec, path), (count, self.dimension)).tolist()

    def corners(self, spec: Spec, path: KeyPath) -> tuple[Array, Array]:
        """The low and high corners of a `uniform`."""
        low, high = (self.vector(v, (*path, "uniform", i)) for i, v in enumerate(spec["uniform"]))
        if (low > high).any():
            raise self.source.error((*path, "uniform"), "the low corner must come first")
        return low, high

    def vector(self, values: list[Any], path: KeyPath) -> Array:
        if len(values) != self.dimension:
            hint = self.source.comma_hint(path) or self.source.comma_hint(("agents", 0, "start"))
            raise self.source.error(
                path,
                f"mixed dimensions: {len(values)} numbers here, but {self.dimension} in the first "
                f"agent's start{hint}",
            )
        return np.array(values, dtype=float)

    def matrix(self, rows: list[Any], path: KeyPath) -> tuple[Array, Array, Array]:
        """A symmetric matrix with no negative eigenvalue, and its eigenvalues and vectors."""
        if len(rows) != self.dimension:
            raise self.source.error(
                path, f"mixed dimensions: {len(rows)} rows in {self.dimension} dimensions"
            )
        matrix = np.array([self.vector(row, (*path, i)) for i, row in enumerate(rows)])
        size = np.abs(matrix).max()
        if np.abs(matrix - matrix.T).max() > 1e-9 * size:
            raise self.source.error(path, "the matrix must be symmetric")
        matrix = (matrix + matrix.T) / 2
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -1e-12 * size:
            raise self.source.error(
                path, f"not convex (A1): the matrix has the negative eigenvalue {values[0]:.3g}"
            )
        return matrix, np.where(values > 1e-14 * size, values, 0.0), vectors

    def cost(self, spec: Spec, path: KeyPath, scale: float = 1.0) -> Terms:
        spec = self._placed(spec, path)
        if self.own.is_own("cost", spec["type"], path):
            if (own := self.own.make("cost", spec, path)) is None:
                return (Quadratic(np.zeros(self.dimension), 0.0),)
            return (UserTerm([own if scale == 1 else Weighted(own, scale)]),)
        weight = scale * spec.get("weight", 1.0)
        if spec["type"] == "sum":
            parts = (self.cost(t, (*path, "terms", i), weight) for i, t in enumerate(spec["terms"]))
            return tuple(term for terms in parts for term in terms)
        if spec["type"] == "formula":
            return (self._formula(spec["f"], weight, (*path, "f")),)
        if spec["type"] == "travel":  # it is no convex term: see best_spot.py
            return (Quadratic(np.zeros(self.dimension), 0.0),)
        center = self.vector(spec["center"], (*path, "center"))
        if spec["type"] == "power":
            return (Power(center, float(spec["p"]), weight),)
        if spec["type"] == "distance":
            return (Distance(center, weight),)
        if spec["type"] == "huber":
            return (Huber(center, spec["delta"], weight),)
        matrix = self.matrix(spec["matrix"], (*path, "matrix"))[0] if "matrix" in spec else None
        return (Quadratic(center, weight, matrix),)

    def _formula(self, text: str, weight: float, path: KeyPath) -> Formula:
        try:
            return Formula(parse(text, self.dimension), weight, self.source.place(path))
        except FormulaError as error:
            raise self.source.error(path, str(error)) from None

    def region(self, spec: Spec | None, path: KeyPath) -> Shape:
        if spec is None:
            return Box.everywhere(self.dimension)
        spec = self._placed(spec, path)
        if self.own.is_own("region", spec["type"], path):
            own = self.own.make("region", spec, path)
            return Box.everywhere(self.dimension) if own is None else UserShape([own])
        return getattr(self, "_" + spec["type"])(spec, path)

    def _ball(self, spec: Spec, path: KeyPath) -> Shape:
        center = self.vector(spec["center"], (*path, "center"))
        return Ball(center, float(spec["radius"])) if spec["radius"] else Box(center, center)

    def _ellipsoid(self, spec: Spec, path: KeyPath) -> Shape:
        center = self.vector(spec["center"], (*path, "center"))
        _, scales, axes = self.matrix(spec["matrix"], (*path, "matrix"))
        return Ellipsoid(center, scales, axes) if scales.any() else Box.everywhere(self.dimension)

    def _box(self, spec: Spec, path: KeyPath) -> Shape:
        def side(key: str, unbounded: float) -> Array:
            values = spec.get(key, [None] * self.dimension)
            return self.vector([unbounded if v is None else v for v in values], (*path, key))

        low, high = side("min", -np.inf), side("max", np.inf)
        if (low > high).any():
            raise self.source.error(path, "the box is empty: min exceeds max")
        return Box(low, high)

    def _unit_rows(self, normals: Array, bounds: Array, path: KeyPath) -> tuple[Array, Array]:
        lengths = norm(normals)
        if not lengths.all():
            raise self.source.error(path, "a normal must not be zero")
        return normals / lengths[:, None], bounds / lengths

    def _halfspace(self, spec: Spec, path: KeyPath) -> Shape:
        path = (*path, "normal")
        normal = self.vector(spec["normal"], path)
        normals, bounds = self._unit_rows(normal[None], np.array([spec["bound"]]), path)
        return Halfspace(normals[0], bounds[0])

    def _polytope(self, spec: Spec, path: KeyPath) -> Shape:
        normals = [self.vector(v, (*path, "normals", i)) for i, v in enumerate(spec["normals"])]
        if len(normals) != len(spec["bounds"]):
            place = (*path, "bounds")
            cause = f"{len(spec['bounds'])} bounds for {len(normals)} normals"
            raise self.source.error(place, cause + self.source.comma_hint(place))
        rows = self._unit_rows(np.array(normals), np.array(spec["bounds"]), (*path, "normals"))
        return Compound(Constraints.flat(*rows))

    def _polygon(self, spec: Spec, path: KeyPath) -> Shape:
        path = (*path, "vertices")
        if self.dimension != 2:
            raise self.source.error(path, "a polygon needs two dimensions; use a polytope")
        given = np.array([self.vector(v, (*path, i)) for i, v in enumerate(spec["vertices"])])
        corners = given[(given != np.roll(given, -1, axis=0)).any(axis=1)]
        if not len(corners):
            return Box(given[0], given[0])
        local = corners - corners[0]
        edges = np.roll(local, -1, axis=0) - local
        along = edges / norm(edges)[:, None]
        normals = np.c_[along[:, 1], -along[:, 0]]
        sides = normals @ local.T - dot(normals, local)[:, None]  # each corner, from each edge
        slack = 1e-9 * np.abs(local).max() + 1e-15 * np.abs(corners).max()
        if np.abs(sides).max() <= slack:  # a segment, which needs ends as well as sides
            normals = np.array([normals[0], -normals[0], along[0], -along[0]])
        elif sides.min() >= -slack:
            normals = -normals
        elif sides.max() > slack:
            raise self.source.error(
                path, "the polygon is not convex, or its corners are not in order around it"
            )
        return Compound(Constraints.flat(normals, (normals @ corners.T).max(axis=1)))

    def _intersection(self, spec: Spec, path: KeyPath) -> Shape:
        shapes = [self.region(r, (*path, "regions", i)) for i, r in enumerate(spec["regions"])]
        return self.intersection(shapes, path)

    def intersection(self, shapes: list[Shape], path: KeyPath) -> Shape:
        sets = [sets for shape in shapes if (sets := shape.constraints()) is not None]
        if len(shapes) == 1:
            return shapes[0]
        if len(sets) < len(shapes):  # some are the user's own
            return UserShape([Intersection(shapes, self.source.place(path))])
        return Compound(Constraints.join(sets))
