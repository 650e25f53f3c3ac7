"""The values of expressions along a solution: outputs, states, and what thermostats sense."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rcnet.expr.algebra import Value
from rcnet.expr.variables import NodeTemperature, StateVariable, unknowns_in
from rcnet.system.samples import OutputMatrix, Samples
from rcnet.system.schedule import Schedule
from rcnet.system.temperature_outputs import TemperatureOutputs


@dataclass(frozen=True, eq=False)
class ExpressionOutputs:
    """Reads ``trees`` by name. ``places`` has the node or probe of each ``T(name)``, and ``states`` their points."""

    trees: Mapping[Hashable, Value]
    schedule: Schedule
    temperatures: TemperatureOutputs
    places: Mapping[Hashable, Hashable]
    states: Mapping[str, int]

    @cached_property
    def names(self) -> list[Hashable]:
        return list(self.trees)

    @property
    def width(self) -> int:
        return max(len(self.trees), self._sensors.width, len(self._state_keys))

    @property
    def reads_temperatures(self) -> bool:
        return bool(self._columns)

    def of(self, trees: Mapping[Hashable, Value] | Sequence[Value]) -> ExpressionOutputs:
        """The same for other trees of the model."""
        named: Mapping[Any, Value] = trees if isinstance(trees, Mapping) else dict(enumerate(trees))
        return ExpressionOutputs(named, self.schedule, self.temperatures, self.places, self.states)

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

    def read(self, samples: Samples) -> np.ndarray:
        """One row for each time."""
        unknowns = {}
        if self._columns:
            temperatures = self._sensors.read(samples)
            unknowns = {key: temperatures[:, k : k + 1] for key, k in self._columns.items()}
        if self._state_keys:
            states = samples.outputs(self._state_points)
            unknowns |= {key: states[:, k : k + 1] for k, key in enumerate(self._state_keys)}
        values = np.empty((len(samples.u), len(self.trees)))
        for k, tree in enumerate(self.trees.values()):
            values[:, k : k + 1] = self.schedule.value(tree, samples.moment, unknowns=unknowns)
        return values
