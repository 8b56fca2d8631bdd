"""Targets: points that move, which the centre of a cost or of a region may follow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.document.source import KeyPath, Source


@dataclass(frozen=True, eq=False)
class Target:
    """`spec` is its file form. It goes straight between `points`, reaching each at its time."""

    spec: dict[str, Any]
    times: Array
    points: Array

    @classmethod
    def of(cls, spec: dict[str, Any]) -> "Target":
        rows = np.array(spec["path"] if "path" in spec else [[0, *spec["start"]]], dtype=float)
        return cls(spec, rows[:, 0], rows[:, 1:])

    @property
    def is_live(self) -> bool:
        return "path" not in self.spec

    @property
    def period(self) -> float:
        """Of a path that loops; else 0."""
        return float(self.times[-1] - self.times[0]) if self.spec.get("loop") else 0.0

    def at(self, time: float) -> Array:
        """Its place by the script. Before the first row and after the last, it stands."""
        if self.period and time > self.times[-1]:
            time = self.times[0] + (time - self.times[0]) % self.period
        later = min(int(np.searchsorted(self.times, time, "right")), len(self.times) - 1)
        if not later or time >= self.times[later]:
            return self.points[later]
        share = (time - self.times[later - 1]) / (self.times[later] - self.times[later - 1])
        return self.points[later - 1] + share * (self.points[later] - self.points[later - 1])


def read_targets(document: dict[str, Any], dimension: int, source: Source) -> dict[str, Target]:
    for name, spec in document.get("targets", {}).items():
        path: KeyPath = ("targets", name)
        if ("path" in spec) == ("start" in spec):
            raise source.error(path, "give either `path`, or `start` for a live target")
        needs = {"loop": "path", "topic": "start", "timeout": "start"}
        for key in (key for key, needed in needs.items() if key in spec and needed not in spec):
            raise source.error((*path, key), f"only a target with `{needs[key]}` takes this")
        if len(spec.get("start", range(dimension))) != dimension:
            cause = (
                f"mixed dimensions: {len(spec['start'])} numbers here, but {dimension} in a start"
            )
            raise source.error((*path, "start"), cause)
        for index, row in enumerate(rows := spec.get("path", [])):
            if len(row) != dimension + 1:
                cause = f"{len(row)} numbers; a row is a time and then {dimension} coordinates"
                raise source.error((*path, "path", index), cause)
            if index and row[0] <= rows[index - 1][0]:
                raise source.error((*path, "path", index), "its time must be after the row before")
    return {name: Target.of(spec) for name, spec in document.get("targets", {}).items()}


def followed(spec: Any) -> Iterator[str]:
    """The names of the targets that a cost's or a region's description follows."""
    if isinstance(spec, Mapping):
        if isinstance(center := spec.get("center"), Mapping) and "follow" in center:
            yield str(center["follow"])
        if spec.get("type") in ("sum", "intersection"):
            for inner in (*spec.get("terms", ()), *spec.get("regions", ())):
                yield from followed(inner)
