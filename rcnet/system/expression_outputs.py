"""The values of expressions along a solution: outputs, states, and what thermostats sense."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from rcnet.expr.algebra import Value
from rcnet.expr.variables import Demand, NodeTemperature, StateVariable, unknowns_in
from rcnet.system.samples import OutputMatrix, Samples
from rcnet.system.schedule import Schedule
from rcnet.system.temperature_outputs import TemperatureOutputs


class Reader(Protocol):
    """Reads some quantities from samples: a row for each time, and a column for each of ``names``."""

    @property
    def names(self) -> list[Hashable]: ...

    @property
    def width(self) -> int: ...

    def read(self, samples: Samples) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class ExpressionOutputs:
    """Reads ``trees`` by name. ``places`` has the node or probe of each ``T(name)``, and ``states`` their points."""

    trees: Mapping[Hashable, Value]
    schedule: Schedule
    temperatures: TemperatureOutputs
    places: Mapping[Hashable, Hashable]
    states: Mapping[str, int]
    demand: Reader | None = None  # by (node, side), if the trees may read it

    @cached_property
    def names(self) -> list[Hashable]:
        return list(self.trees)

    @property
    def width(self) -> int:
        of_demand = self.demand.width if self.demand and self._demand_columns else 0
        return max(len(self.trees), self._sensors.width, len(self._state_keys), of_demand)

    @property
    def reads_temperatures(self) -> bool:
        return bool(self._columns)

    def of(self, trees: Mapping[Hashable, Value] | Sequence[Value]) -> ExpressionOutputs:
        """The same for other trees of the model."""
        named: Mapping[Any, Value] = trees if isinstance(trees, Mapping) else dict(enumerate(trees))
        return replace(self, trees=named)

    def only(self, names: Sequence[Hashable]) -> ExpressionOutputs:
        return self.of({name: self.trees[name] for name in names})

    def _leaves(self, kind: type) -> dict[Hashable, Hashable]:
        leaves = (leaf for tree in self.trees.values() for leaf in unknowns_in(tree))
        return {leaf.key(): leaf.name for leaf in leaves if isinstance(leaf, kind)}

    @cached_property
    def _sensors(self) -> TemperatureOutputs:
        return self.temperatures.only([self.places[name] for name in self._leaves(NodeTemperature).values()])

    @cached_property
    def _columns(self) -> dict[Hashable, int]:
        column = {name: k for k, name in enumerate(self._sensors.names)}
        return {key: column[self.places[name]] for key, name in self._leaves(NodeTemperature).items()}

    @cached_property
    def _state_keys(self) -> dict[Hashable, Hashable]:
        return self._leaves(StateVariable)

    @cached_property
    def _state_points(self) -> OutputMatrix:
        return OutputMatrix(np.array([self.states[str(name)] for name in self._state_keys.values()], int))

    @cached_property
    def _demand_columns(self) -> dict[Hashable, int | None]:
        """The edge that each ``heating(name)`` or ``cooling(name)`` reads; None if the band has no such edge."""
        column = {edge: k for k, edge in enumerate(self.demand.names if self.demand else ())}
        leaves = (leaf for tree in self.trees.values() for leaf in unknowns_in(tree) if isinstance(leaf, Demand))
        return {leaf.key(): column.get((self.places[leaf.name], leaf.spelling)) for leaf in leaves}

    def read(self, samples: Samples) -> np.ndarray:
        """One row for each time."""
        unknowns: dict[Hashable, Any] = {}
        if self._columns:
            temperatures = self._sensors.read(samples)
            unknowns = {key: temperatures[:, k : k + 1] for key, k in self._columns.items()}
        if self._state_keys:
            states = samples.outputs(self._state_points)
            unknowns |= {key: states[:, k : k + 1] for k, key in enumerate(self._state_keys)}
        if self.demand and self._demand_columns:
            powers = self.demand.read(samples)
            unknowns |= {key: 0.0 if k is None else powers[:, k : k + 1] for key, k in self._demand_columns.items()}
        values = np.empty((len(samples.u), len(self.trees)))
        for k, tree in enumerate(self.trees.values()):
            values[:, k : k + 1] = self.schedule.value(tree, samples.moment, unknowns=unknowns)
        return values
