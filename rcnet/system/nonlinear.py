"""The parts of the heat equation that are not linear with constant coefficients.

Temperatures here are rises θ above the system's reference, in the last axis of an array.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rcnet.circuit.arrays import ItemPath
from rcnet.core.errors import SolveError
from rcnet.expr.algebra import Dual, Expr, Leaf, Value, walk
from rcnet.expr.units import SIGMA
from rcnet.linalg.matrices import Triplets, scatter
from rcnet.system.schedule import Moment, Schedule

# A law such as h = |dT|^0.25 has no derivative at dT = 0, where a Newton step needs one.
_LEAST_DIFFERENCE = 1e-9


class Frame(NamedTuple):
    """What turns a rise into a temperature, and a tree into a number."""

    schedule: Schedule
    reference: float  # on the model's scale
    kelvin: float  # the same in K


class Ends:
    """The points at one end of some branches. A run of cells, or one node for all, needs no index."""

    def __init__(self, points: np.ndarray) -> None:
        first, count = int(points[0]), len(points)
        self.points, self.is_one = points, bool(np.all(points == first))
        is_run = self.is_one or np.array_equal(points, np.arange(first, first + count))
        self.run = slice(first, first + (1 if self.is_one else count)) if is_run else None

    def take(self, theta: np.ndarray) -> np.ndarray:
        return theta.take(self.points, axis=-1) if self.run is None else theta[..., self.run]

    def add(self, heat: np.ndarray, flows: np.ndarray, combine: np.ufunc = np.add) -> None:
        if self.run is None:
            combine(heat, scatter(self.points, flows, heat.shape[-1]), out=heat)
        else:
            part = heat[..., self.run]
            combine(part, flows.sum(axis=-1, keepdims=True) if self.is_one else flows, out=part)


@dataclass(frozen=True)
class Exchange:
    """Branches from ``i`` to ``j`` that radiate, or whose conductance varies."""

    frame: Frame
    law: str
    i: np.ndarray
    j: np.ndarray
    conductance: Value
    path: ItemPath

    @property
    def varies(self) -> bool:
        return isinstance(self.conductance, Expr)

    def _flows(self, moment: Moment, at_i: Any, at_j: Any, difference: Any) -> Any:
        conductance = self.conductance
        if isinstance(conductance, Expr):
            mean = self.frame.reference + (at_i + at_j) / 2
            conductance = self.frame.schedule.value(conductance, moment, mean, difference)
        if self.law != "radiation":
            return conductance * difference
        # T₁⁴ − T₂⁴ in factors, which keeps its digits when the two are close.
        a, b = at_i + self.frame.kelvin, at_j + self.frame.kelvin
        return (a * a + b * b) * (a + b) * difference * conductance * SIGMA

    def flows(self, moment: Moment, theta: np.ndarray) -> np.ndarray:
        at_i, at_j = self._ends[0].take(theta), self._ends[1].take(theta)
        flows = self._flows(moment, at_i, at_j, at_i - at_j)
        return flows if flows.shape[-1] == len(self.i) else flows * np.ones(len(self.i))

    @cached_property
    def _ends(self) -> tuple[Ends, Ends]:
        return Ends(self.i), Ends(self.j)

    def add_heat(self, heat: np.ndarray, moment: Moment, theta: np.ndarray) -> None:
        flows = self.flows(moment, theta)
        self._ends[1].add(heat, flows)
        if self.law != "flow":
            self._ends[0].add(heat, flows, np.subtract)

    def derivatives(self, moment: Moment, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """∂flow/∂θ_i and ∂flow/∂θ_j."""
        at_i, at_j = theta[self.i], theta[self.j]
        difference = at_i - at_j
        difference = np.where(np.abs(difference) < _LEAST_DIFFERENCE, _LEAST_DIFFERENCE, difference)
        seed_i, seed_j = np.array([[1.0], [0.0]]), np.array([[0.0], [1.0]])
        flows = self._flows(moment, Dual(at_i, seed_i), Dual(at_j, seed_j), Dual(difference, seed_i - seed_j))
        return flows.derivative[0], flows.derivative[1]

    def jacobian(self, moment: Moment, theta: np.ndarray) -> list[Triplets]:
        """Of the heat that leaves each point."""
        by_i, by_j = self.derivatives(moment, theta)
        parts = [(self.j, self.i, -by_i), (self.j, self.j, -by_j)]
        return parts if self.law == "flow" else [*parts, (self.i, self.i, by_i), (self.i, self.j, by_j)]

    def conducts(self, moment: Moment) -> np.ndarray:
        """Which branches are not open at this time."""
        one = np.ones(len(self.i))
        return self._flows(moment, one, 0 * one, one) != 0

    def review(self, moment: Moment, theta: np.ndarray) -> list[str]:
        """Refuse a conductance that has turned negative, and return the warnings of correlations in it."""
        if not isinstance(self.conductance, Expr):
            return []
        at_i, at_j = theta[..., self.i], theta[..., self.j]
        state = (moment, self.frame.reference + (at_i + at_j) / 2, at_i - at_j)
        if np.any(self.frame.schedule.value(self.conductance, *state) < 0):
            message = "its conductance turns negative at the temperatures reached. Correct its expression."
            raise SolveError(message, path=self.path)
        return [
            warning
            for part in walk(self.conductance)
            if not isinstance(part, Leaf) and hasattr(part.function, "validity_warnings")
            for warning in part.function.validity_warnings(
                *(self.frame.schedule.value(arg, *state) for arg in part.args)
            )
        ]


@dataclass(frozen=True)
class Heating:
    """Heat ``weights × value(T, t)`` on ``points``, where the value depends on each point's temperature."""

    frame: Frame
    points: np.ndarray
    weights: np.ndarray
    value: Expr
    path: ItemPath

    def flows(self, moment: Moment, theta: np.ndarray) -> np.ndarray:
        T = self.frame.reference + theta[..., self.points]
        return self.weights * self.frame.schedule.value(self.value, moment, T)

    def add_heat(self, heat: np.ndarray, moment: Moment, theta: np.ndarray) -> None:
        heat += scatter(self.points, self.flows(moment, theta), heat.shape[-1])

    def derivatives(self, moment: Moment, theta: np.ndarray) -> np.ndarray:
        """∂heat/∂θ."""
        T = Dual(self.frame.reference + theta[self.points], 1.0)
        derivative = self.frame.schedule.value(self.value, moment, T).derivative
        return np.nan_to_num(self.weights * derivative, posinf=0.0, neginf=0.0)

    def jacobian(self, moment: Moment, theta: np.ndarray) -> list[Triplets]:
        return [(self.points, self.points, -self.derivatives(moment, theta))]
