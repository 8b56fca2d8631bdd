"""A formula as a list of steps, and its derivatives by the chain rule, from the last step back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.problem.formula.operations import Operation

LARGEST = 1e150  # a result beyond this counts as an overflow


class Step(NamedTuple):
    """An operation on the results of earlier steps; or else a coordinate, or else a constant."""

    operation: Operation | None = None
    arguments: tuple[int, ...] = ()
    coordinate: int | None = None
    constant: float | None = None
    column: int = 0  # in the formula's text


class Tape:
    """The last step gives f. Points are rows."""

    def __init__(self, steps: Sequence[Step], may_have_kinks: bool) -> None:
        self._steps, self.may_have_kinks = steps, may_have_kinks
        self._coordinates = [
            (i, s.coordinate) for i, s in enumerate(steps) if s.coordinate is not None
        ]
        self._operations = [
            (i, s.operation, s.arguments) for i, s in enumerate(steps) if s.operation
        ]

    def _results(self, x: Array) -> list[Any]:
        results: list[Any] = [step.constant for step in self._steps]
        for index, coordinate in self._coordinates:
            results[index] = x[..., coordinate]
        for index, operation, arguments in self._operations:
            results[index] = operation.value(*[results[a] for a in arguments])
        return results

    def _influences(self, results: list[Any], magnitudes: bool = False) -> list[Any]:
        """The derivative of f by each step's result."""
        influences: list[Any] = [*[0.0] * (len(results) - 1), 1.0]
        for index, operation, arguments in reversed(self._operations):
            slopes = operation.slopes(results[index], *[results[a] for a in arguments])
            for a, slope in zip(arguments, slopes):
                if self._steps[a].constant is None:
                    part = influences[index] * slope
                    influences[a] = influences[a] + (abs(part) if magnitudes else part)
        return influences

    @np.errstate(all="ignore")
    def value(self, x: Array) -> Array:
        return self._results(x)[-1] + np.zeros(x.shape[:-1])

    @np.errstate(all="ignore")
    def gradient(self, x: Array, magnitudes: bool = False) -> Array:
        """With `magnitudes`, the sum of those of its parts, which sets its rounding error."""
        influences, gradient = self._influences(self._results(x), magnitudes), np.zeros(x.shape)
        for index, coordinate in self._coordinates:
            gradient[..., coordinate] += influences[index]
        return gradient

    @np.errstate(all="ignore")
    def hessian(self, x: Array) -> Array:
        """Each step adds its own second derivatives, along its arguments' gradients."""
        results, r = self._results(x), x.shape[-1]
        influences, hessian = self._influences(results), np.zeros((*x.shape, r))
        gradients: dict[int, Any] = {index: np.eye(r)[k] for index, k in self._coordinates}
        for index, operation, arguments in self._operations:
            given = results[index], *[results[a] for a in arguments]
            varying = [(i, gradients[a]) for i, a in enumerate(arguments) if a in gradients]
            slopes = operation.slopes(*given)
            gradients[index] = sum(np.asarray(slopes[i])[..., None] * g for i, g in varying)
            if operation.bends:
                bends = operation.bends(*given)
                for i, g in varying:
                    for j, h in varying:
                        scale = np.asarray(influences[index] * bends[i][j])[..., None, None]
                        hessian += scale * g[..., :, None] * h[..., None, :]
        return hessian

    @np.errstate(all="ignore")
    def faults(self, x: Array) -> list[Step | None]:
        """For each point, the first step that is undefined there, or overflows."""
        results, first = self._results(x), np.full(len(x), -1)
        for index, operation, arguments in reversed(self._operations):
            is_sound = np.abs(results[index]) <= LARGEST
            if operation.is_exact:
                is_sound &= operation.is_exact(results[index], *[results[a] for a in arguments])
            first[~is_sound] = index
        return [None if index < 0 else self._steps[index] for index in first.tolist()]
