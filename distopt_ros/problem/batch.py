"""Many agents' costs and regions as single functions of an (agents, r) array."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from distopt_ros import fast
from distopt_ros.arrays import Array, group
from distopt_ros.problem.costs import Term, Terms
from distopt_ros.problem.regions import Compound, Ellipsoid, Shape, UserShape


class _Stacks:
    """Calls a method on each stack of like parts, and sums the answers by agent."""

    def __init__(self, parts: Sequence[Term] | Sequence[Shape], owners: Array) -> None:
        groups = group(parts, lambda part: part.kind())  # type: ignore[attr-defined]
        self.stacks = [type(parts[g[0]]).stack([parts[i] for i in g]) for g in groups]
        ends = np.cumsum([len(g) for g in groups]).tolist()
        self._slices = [slice(end - len(g), end) for g, end in zip(groups, ends)]
        self._rows = owners[np.concatenate(groups)]
        self._order = np.argsort(np.concatenate(groups))
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._firsts = None if len(firsts) == len(owners) else firsts
        self._plain = len(groups) == 1 and self._firsts is None

    def __call__(self, method: str, x: Array) -> Array:
        if self._plain:
            return getattr(self.stacks[0], method)(x)
        x = x.take(self._rows, 0)
        answers = [getattr(s, method)(x[rows]) for s, rows in zip(self.stacks, self._slices)]
        ordered = np.concatenate(answers).take(self._order, 0)
        return ordered if self._firsts is None else np.add.reduceat(ordered, self._firsts)


class Costs:
    """Row i of each answer belongs to f_i at row i of x."""

    def __init__(self, costs: Sequence[Terms], rounded: bool = False) -> None:
        self._rounded = rounded
        self.become(costs)

    def become(self, costs: Sequence[Terms]) -> None:
        """Be these costs from now on, as when a target has moved. `each` is then a new object."""
        self.each = costs
        owners = np.repeat(np.arange(len(costs)), [len(terms) for terms in costs])
        self._call = _Stacks([term for terms in costs for term in terms], owners)
        if self._rounded:
            self._call.stacks = [stack.rounded() for stack in self.stacks()]

    def stacks(self) -> list[Term]:
        return [stack for stack in self._call.stacks if isinstance(stack, Term)]

    def value(self, x: Array) -> Array:
        return self._call("value", x)

    def gradient(self, x: Array) -> Array:
        return self._call("gradient", x)

    def gradient_size(self, x: Array) -> Array:
        return self._call("gradient_size", x)

    def hessian(self, x: Array) -> Array:
        return self._call("hessian", x)

    def curved_directions(self, x: Array) -> Array:
        return self._call("curved_directions", x)

    def everyone_at(self, point: Array) -> Array:
        """One point as a row for each agent."""
        return np.tile(point, (len(self.each), 1))


class Regions:
    """Row i of the answer is P_i of row i of x."""

    def __init__(self, regions: Sequence[Shape]) -> None:
        self.become(regions)

    def become(self, regions: Sequence[Shape]) -> None:
        """As `Costs.become`."""
        self.each = regions
        self._compiled: Any = None
        self._call = _Stacks(regions, np.arange(len(regions)))
        kinds = {type(stack) for stack in self._call.stacks}
        worth_compiling = kinds & {Compound, Ellipsoid} and UserShape not in kinds
        self._kernels = fast.kernels("problem.kernels.local_step") if worth_compiling else None

    def project(self, x: Array) -> Array:
        if not self._kernels:
            return self._call("project", x)
        self._compiled = self._compiled or self._kernels.LocalStep([()] * len(self.each), self.each)
        return self._compiled.project(x)
