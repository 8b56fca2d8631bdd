"""Makes the steps of a tape out of the parts that the parser finds."""

import math
from typing import NamedTuple

import numpy as np

from distopt_ros.problem.formula import operations as ops
from distopt_ros.problem.formula.tape import LARGEST, Step, Tape


class FormulaError(ValueError):
    """What is wrong with a formula, and in which column of its text, counted from 1."""

    def __init__(self, column: int, cause: str) -> None:
        super().__init__(f"column {column}: {cause}")


class Part(NamedTuple):
    """A part of a formula, as the index of the step that gives it.

    `least` is a lower bound on it. If it is built of exponentials and positive numbers, `log` is
    a step that gives its logarithm without overflowing.
    """

    step: int
    least: float = -math.inf
    log: int | None = None


class Builder:
    """Set `column` before each call. An operation on constants is done at once."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._kinks: set[int] = set()
        self.column = 0

    def _add(self, step: Step) -> int:
        self._steps.append(step)
        return len(self._steps) - 1

    def _apply(self, operation: ops.Operation, *arguments: int, has_kink: bool = False) -> int:
        constants = [self._steps[a].constant for a in arguments]
        if None in constants:
            self._kinks |= {len(self._steps)} if has_kink else set()
            return self._add(Step(operation, arguments, column=self.column))
        with np.errstate(all="ignore"):
            value = operation.value(*constants)
        is_exact = not operation.is_exact or operation.is_exact(value, *constants)
        if not (is_exact and abs(value) <= LARGEST):
            raise FormulaError(self.column, f"not finite: it {operation.otherwise}")
        return self._constant(value)

    def _constant(self, value: float) -> int:
        return self._add(Step(constant=np.float64(value)))

    def _part(self, step: int, least: float = -math.inf, log: int | None = None) -> Part:
        constant = self._steps[step].constant
        return Part(step, least, log) if constant is None else self.number(float(constant))

    def number(self, value: float) -> Part:
        log = self._constant(math.log(value)) if value > 0 else None
        return Part(self._constant(value), value, log)

    def coordinate(self, index: int) -> Part:
        return Part(self._add(Step(coordinate=index)))

    def add(self, a: Part, b: Part) -> Part:
        log = None if a.log is None or b.log is None else self._apply(ops.SOFT_MAX, a.log, b.log)
        return self._part(self._apply(ops.ADD, a.step, b.step), a.least + b.least, log)

    def multiply(self, a: Part, b: Part) -> Part:
        log = None if a.log is None or b.log is None else self._apply(ops.ADD, a.log, b.log)
        least = a.least * b.least if min(a.least, b.least) >= 0 else -math.inf
        return self._part(self._apply(ops.MULTIPLY, a.step, b.step), least, log)

    def negate(self, a: Part) -> Part:
        return self.multiply(self.number(-1), a)

    def power(self, a: Part, exponent: Part) -> Part:
        if (p := self._steps[exponent.step].constant) is None:
            return self.exp(self.multiply(exponent, self.log(a)))
        if p in (0, 1):
            return a if p else self.number(1)
        if p == round(p):
            step = self._apply(ops.WHOLE_POWER, a.step, exponent.step)
        else:
            has_kink = p < 2 and a.least <= 0
            step = self._apply(ops.FRACTIONAL_POWER, a.step, exponent.step, has_kink=has_kink)
        log = None if a.log is None else self._apply(ops.MULTIPLY, a.log, exponent.step)
        return self._part(step, 0 if a.least >= 0 or p % 2 != 1 else -math.inf, log)

    def sqrt(self, a: Part) -> Part:
        return self.power(a, self.number(0.5))

    def exp(self, a: Part) -> Part:
        return self._part(self._apply(ops.EXP, a.step), 0, a.step)

    def log(self, a: Part) -> Part:
        return self._part(self._apply(ops.LOG, a.step) if a.log is None else a.log)

    def abs(self, a: Part) -> Part:
        return self._part(self._apply(ops.ABS, a.step, has_kink=True), 0)

    def max(self, a: Part, b: Part) -> Part:
        step = self._apply(ops.MAX, a.step, b.step, has_kink=True)
        return self._part(step, max(a.least, b.least))

    def min(self, a: Part, b: Part) -> Part:
        return self.negate(self.max(self.negate(a), self.negate(b)))

    def norm(self, a: Part, b: Part) -> Part:
        return self._part(self._apply(ops.NORM, a.step, b.step, has_kink=True), 0)

    def tape(self, whole: Part) -> Tape:
        """The steps that this part needs, and no others."""
        needed = {whole.step}
        for index in range(whole.step, -1, -1):
            needed.update(self._steps[index].arguments if index in needed else ())
        places = {old: new for new, old in enumerate(sorted(needed))}
        kept = (self._steps[old] for old in places)
        steps = [s._replace(arguments=tuple(places[a] for a in s.arguments)) for s in kept]
        return Tape(steps, bool(needed & self._kinks))
