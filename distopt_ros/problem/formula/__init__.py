"""The cost `formula`. Its text is parsed into a list of steps, and never run as Python."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.costs import Term, without_negative_curvature
from distopt_ros.problem.formula.tape import Tape


@dataclass(slots=True)
class Formula(Term):
    """weight * f(x). `place` says where it stands in the scenario."""

    tape: Tape
    weight: Any = 1.0
    place: str = ""

    @property
    def may_have_kinks(self) -> bool:  # type: ignore[override]
        return self.tape.may_have_kinks

    def value(self, x: Array) -> Array:
        return self.weight * self.tape.value(x)

    def gradient(self, x: Array) -> Array:
        return self._weighted(self.tape.gradient(x))

    def gradient_size(self, x: Array) -> Array:
        return self._weighted(self.tape.gradient(x, magnitudes=True))

    def hessian(self, x: Array) -> Array:
        return self._weighted(without_negative_curvature(self.tape.hessian(x)))

    def _weighted(self, rows: Array) -> Array:
        return (self.weight * rows.T).T

    def curved_directions(self, x: Array) -> Array:
        return np.zeros((*x.shape, x.shape[-1]))  # none is known

    def kind(self) -> Hashable:
        return self.tape

    @classmethod
    def stack(cls, terms: Sequence[Formula]) -> Term:
        return replace(terms[0], weight=np.array([term.weight for term in terms], dtype=float))
