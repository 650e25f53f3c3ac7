"""What a region is filled with: one material, or the layers of a stack in one of its three forms."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError, inside
from rcnet.expr.algebra import Expr, Leaf, Name, Value, evaluate
from rcnet.model.bodies import VOID, Body, Stack
from rcnet.model.boxes import by_axis
from rcnet.model.materials import Properties, blend, properties
from rcnet.model.records import Slot
from rcnet.model.scope import Scope

_ROOM = 300.0  # K


@dataclass(frozen=True)
class Fill:
    """One material in one region. Its k is a tuple by meshed axis; the share ``heated`` gives heat."""

    region: Hashable
    label: str
    properties: Properties
    heated: float = 1.0


def whole_number(typed: Any, scope: Scope) -> int:
    """A count, which may be an expression of the parameters."""
    count = scope.number(typed, "", "positive")
    if abs(count - round(count)) > 1e-9 * count:
        raise ModelError(f"{count:g} is not a count. Give a whole number.")
    return round(count)


def nominal(value: Value, scope: Scope) -> float:
    """A typical size of a property that varies, for choices that do not bear on the order of accuracy."""

    def typical(leaf: Leaf) -> Value:
        if isinstance(leaf, Name) and leaf.name in scope.parameters:
            known = scope.numeric.parameter(leaf.name).value
            if not (isinstance(known, Name) and known.name == leaf.name):
                return evaluate(known, typical)
        return np.float64(_ROOM - scope.offset if isinstance(leaf, Name) and leaf.name == "T" else 1.0)

    if not isinstance(value, Expr):
        return value
    with np.errstate(all="ignore"):
        found = float(evaluate(value, typical))
    return found if 0 <= found < math.inf else 1.0


def is_void(material: Any, scope: Scope) -> bool:
    return isinstance(material, str) and material == VOID and VOID not in scope.materials


def material_fill(region: Hashable, material: Any, body: Body, scope: Scope) -> Fill:
    """A material, with its conductivity picked out for the body's axes."""
    with inside("material"):
        found = properties(material, scope)
        k = by_axis(found.k, body.coordinates, body.axes)
    return Fill(region, str(material if isinstance(material, str | int) else region), replace(found, k=k))


def stack_fills(region: Hashable, stack: Stack, body: Body, scope: Scope) -> tuple[list[Fill], np.ndarray, np.ndarray]:
    """A stack's fills, the edges of its layers, and the fill of each layer."""
    fills, thicknesses = [], []
    any_heated = any(layer.heated for layer in stack.layers)
    for number, layer in enumerate(stack.layers):
        with inside("layers", number):
            fill = material_fill(region, layer.material, body, scope)
            fills.append(replace(fill, heated=float(layer.heated or not any_heated)))
            thicknesses.append(scope.setting(layer, "thickness"))
    with inside("repeat"):
        repeat = whole_number(stack.repeat, scope)
        if repeat * len(fills) > limits.STACK_LAYERS:
            raise ModelError(f"the stack passes the limit of {limits.STACK_LAYERS:,} layers. Use fewer.")
    with inside("start"):
        start = scope.number(stack.start, "m", "nonnegative" if stack.axis == "r" else "any")
    within = np.cumsum(thicknesses)
    edges = start + np.append(0.0, np.arange(repeat)[:, None] * within[-1] + within)
    if stack.form == "layered":
        return fills, edges, np.tile(np.arange(len(fills)), repeat)

    def by_layer(measure: np.ndarray) -> np.ndarray:
        return np.diff(measure).reshape(repeat, -1).sum(axis=0)

    power = 1 if stack.axis != "r" else 2 if body.coordinates == "cylindrical" else 3
    volumes = by_layer(edges**power)
    if stack.form == "summed":  # shells keep their volume, and so their capacity, rather than their thickness
        summed = (start**power + np.append(0.0, np.cumsum(volumes))) ** (1 / power)
        return fills, summed, np.arange(len(fills))
    lengths = by_layer(edges if power == 1 or start == 0 else np.log(edges) if power == 2 else -1 / edges)
    mixed = _homogenised(fills, body.axes.index(stack.axis), volumes / volumes.sum(), lengths / lengths.sum())
    return [mixed], edges[[0, -1]], np.zeros(1, int)


def _homogenised(fills: list[Fill], axis: int, volumes: np.ndarray, lengths: np.ndarray) -> Fill:
    """Layers conduct side by side along themselves, and in series across."""
    mixed = blend([fill.properties for fill in fills], volumes.tolist())
    across = 1 / sum(share / f.properties.k[axis] for share, f in zip(lengths.tolist(), fills, strict=True))
    k = tuple(across if a == axis else along for a, along in enumerate(mixed.k))
    heated = float(volumes @ [fill.heated for fill in fills])
    return Fill(fills[0].region, str(fills[0].region), replace(mixed, k=k), heated)


POSITION = Slot("m", "any", "never", several=True)


def positions(typed: Any, scope: Scope) -> np.ndarray:
    """A plane or a range, in metres."""
    value = scope.numeric.value(typed, POSITION)
    return np.array([scope.require_number(end) for end in (value if isinstance(value, tuple) else [value])])
