"""What a fit varies: its bounds, the coordinates of the search, and the model with the answer in it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

from rcnet.analysis.unknowns import Unknown, typed_value, unknowns, with_values
from rcnet.core.errors import ModelError, inside, suggest
from rcnet.expr.parser import Quantity
from rcnet.expr.unit_parser import NUMBER
from rcnet.expr.units import ZERO_CELSIUS
from rcnet.model.network import with_parameters
from rcnet.model.parts.settings import standing_for
from rcnet.model.reading import Model, is_steady_start, read
from rcnet.model.records import TEMPERATURE
from rcnet.model.scope import as_tree
from rcnet.model.signals.standard import Signal, as_signal
from rcnet.model.temperatures.replacing import Outside, is_in_degrees

_REACH = math.log(1e8)  # from the first guess, either way
_KELVIN_PER_STEP = 10.0


@dataclass(frozen=True)
class Variable:
    """An unknown between ``low`` and ``high``, with a coordinate that is 0 at the first guess.

    A step of 1 is a factor of e, or 10 K for a temperature.
    """

    name: str
    unknown: Unknown
    low: float
    high: float

    def coordinate(self, value: float) -> float:
        start = self.unknown.start
        if self.unknown.is_temperature:
            return (value - start) / _KELVIN_PER_STEP
        if value <= self.unknown.low:
            return -math.inf
        return self.unknown.to_free(value) - self.unknown.to_free(start)

    def value(self, coordinate: float) -> float:
        if self.unknown.is_temperature:
            return self.unknown.start + _KELVIN_PER_STEP * float(coordinate)
        return self.unknown.from_free(self.unknown.to_free(self.unknown.start) + coordinate)

    def derivative(self, coordinate: float) -> float:
        """The change of value per step."""
        return (self.value(coordinate + 1e-5) - self.value(coordinate - 1e-5)) / 2e-5

    @property
    def box(self) -> tuple[float, float]:
        reach = math.inf if self.unknown.is_temperature else _REACH
        return max(self.coordinate(self.low), -reach), min(self.coordinate(self.high), reach)


class Variables:
    """The named parameters of a model. ``chip.T0``, ``bond.R`` and ``initial`` stand in for parameters too."""

    def __init__(self, net: nx.Graph, names: Sequence[str], bounds: Mapping[Any, Any]) -> None:
        if not names:
            raise ModelError("there is nothing to fit. Name at least one parameter.")
        for name in bounds:
            if str(name) not in names:
                raise ModelError(f"`bounds` names {name!r}, which is not fitted. {suggest(name, names)}")
        self.net, self.stand_ins = net, {}
        known, opened = read(net).parameter_names(), net.copy()
        for name in dict.fromkeys(names):
            if standing_for(name, known) is None and (place := _place(opened, name)):
                holder, key = place
                self.stand_ins[name] = stand_in = _unused(name, known)
                opened.graph["parameters"] = {**opened.graph.get("parameters", {}), stand_in: _typed(holder, key)}
                holder[key] = stand_in
                known.append(stand_in)
            elif name not in known and name in net:
                raise ModelError(f"{name!r} is a node. Name its start, '{name}.T0', or its capacity, '{name}.C'.")
        self.model: Model = read(opened)
        self.unknowns = unknowns(self.model, [self.stand_ins.get(name, name) for name in names], in_time=True)
        self.bounds = {str(name): pair for name, pair in bounds.items()}
        self.each = [self._bounded(name, unknown) for name, unknown in zip(names, self.unknowns, strict=True)]

    def _bounded(self, name: str, unknown: Unknown) -> Variable:
        with inside("bounds", name):
            low, high = _limits(self.bounds.get(name, (None, None)), unknown, self.model)
        start = unknown.start
        if not low < start < high:
            edge = min(max(start, low), high)
            inward = min((high - low) / 10, 1.0 if unknown.is_temperature else (abs(edge) or unknown.typical) / 10)
            start = edge + (inward if edge == low else -inward)
        floor = unknown.low if unknown.is_temperature else 0.0 if low >= 0 else -math.inf
        return Variable(name, replace(unknown, low=floor, high=math.inf, start=start), low, high)

    def start_from(self, first_readings: Mapping[str, float]) -> None:
        """Take measured values as the first guesses of the variables that have none."""
        for k, unknown in enumerate(self.unknowns):
            name = self.each[k].name
            if unknown.current is None and name in first_readings:
                self.each[k] = self._bounded(name, replace(unknown, start=first_readings[name]))

    def values(self, x: np.ndarray) -> list[float]:
        return [variable.value(coordinate) for variable, coordinate in zip(self.each, x, strict=True)]

    def network(self, values: Sequence[float]) -> Any:
        """The user's graph with these values, each in the unit in which it was typed."""
        found = with_values(self.model, self.unknowns, values)
        offset, changes = self.model.scope().offset, {}
        for unknown in self.unknowns:
            name = unknown.parameter
            changes[name] = _spelled(typed_value(found, name), typed_value(self.model, name), offset)
        placed = {name: changes.pop(stand_in) for name, stand_in in self.stand_ins.items()}
        net = with_parameters(self.net, changes)
        for name, value in placed.items():
            if place := _place(net, name):
                place[0][place[1]] = value
        return net


def _place(net: nx.Graph, name: str) -> tuple[dict[str, Any], str] | None:
    """The attributes that hold a value which is named by its place, and its key in them."""
    if name == "initial":
        return net.graph, name
    owner, _, key = name.rpartition(".")
    if key in ("T0", "C", "Q", "T"):
        return next(((data, key) for node, data in net.nodes(data=True) if str(node) == owner), None)
    links = net.edges(keys=True, data=True) if net.is_multigraph() else net.edges(data=True)
    for *ends, data in links:
        if key in ("R", "G", "GR") and key in data and str(ends[2] if len(ends) > 2 else data.get("name")) == owner:
            return data, key
    return None


def _typed(holder: Mapping[str, Any], key: str) -> Any:
    """The present value. A temperature in kelvin is marked as one, since a parameter could be a difference."""
    typed = holder.get(key)
    if key == "initial" and is_steady_start(typed):
        return None
    if key in ("T", "T0", "initial") and (tree := _quantity(typed)) and tree.unit.zero == 0:
        return f"{float(tree.magnitude * tree.unit.factor) - ZERO_CELSIUS!r} degC"
    return typed


def _unused(name: str, known: Sequence[str]) -> str:
    candidate = re.sub(r"^(?=[\d_])", "p", re.sub(r"\W", "_", name, flags=re.ASCII))
    while candidate in known:
        candidate += "_"
    return candidate


def _limits(pair: Any, unknown: Unknown, model: Model) -> tuple[float, float]:
    if isinstance(pair, str):
        pair = [part.strip() or None for part in pair.split(":")]
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ModelError(f"expected the lowest and the highest value, as in 0.1:10, but found {pair!r:.60}.")
    unit = TEMPERATURE if unknown.is_temperature else unknown.unit or None
    limits = []
    for typed, default in zip(pair, (unknown.low, unknown.high), strict=True):
        if str(typed) in ("inf", "-inf"):
            limits.append(float(typed))
        elif is_in_degrees(typed) and unknown.setting is None and unit in (TEMPERATURE, "K", None):
            scope = Outside(model)
            limits.append(scope.require_number(scope.value(typed, scope.slot_for(unknown.name, typed))))
        else:
            limits.append(default if typed is None else model.scope().number(typed, unit))  # type: ignore[arg-type]
    low, high = limits
    if not low < high:
        raise ModelError(f"nothing lies between {low:g} and {high:g}. Give the lower bound first.")
    return max(low, unknown.low) if unknown.is_temperature else low, high


def _quantity(typed: Any) -> Quantity | None:
    tree = as_tree(typed) if isinstance(typed, str) or hasattr(typed, "magnitude") else None
    return tree if isinstance(tree, Quantity) else None


def _spelled(value: Any, typed: Any, offset: float) -> Any:
    if isinstance(value, Signal):
        before = vars(as_signal(typed) if isinstance(typed, Mapping) else typed)
        changed = {key: part for key, part in vars(value).items() if part is not before[key]}
        return replace(value, **{key: _spelled(part, before[key], offset) for key, part in changed.items()})
    if not isinstance(value, float):
        return value
    if (tree := _quantity(typed)) is None:
        return float(f"{value:.10g}")
    shift = 0.0 if tree.unit.zero is None else offset - float(tree.unit.zero)
    unit = re.sub(rf"^\s*[-+]?\s*{NUMBER}\s*", "", tree.text)
    return f"{(value + shift) / float(tree.unit.factor):.10g} {unit}"
