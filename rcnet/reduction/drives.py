"""Sources: the places at which a model can be driven, and the model with a drive in each."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from rcnet.core.errors import ModelError, listing, suggest
from rcnet.expr.algebra import Leaf, Name, Value, evaluate, walk
from rcnet.expr.dimensions import Measured
from rcnet.expr.variables import unknowns_in
from rcnet.expr.waveforms import Timed
from rcnet.model.elements.solids import Solid
from rcnet.model.reading import Model
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import ANYTHING, Scope, depends_on_temperature
from rcnet.model.signals.standard import Signal

Kind = Literal["heat", "temperature", "parameter"]


class Dial(Timed):
    """A constant that can be turned after the model is assembled. It rests at zero."""

    degree = 0
    level = 0.0

    def at(self, t: Any, within: Any) -> Any:
        return self.level + 0 * t

    def breaks(self, start: float, end: float) -> np.ndarray:
        return np.zeros(0)

    def stands_in(self, value: Value) -> bool:
        return any(part is self for part in walk(value))


@dataclass(frozen=True)
class Drive:
    """What takes the place of a source's own value: ``kept`` × that value at t = 0, plus ``added``."""

    added: Value
    kept: Value = 0.0


@dataclass(frozen=True)
class _Driven(Signal):
    drive: Drive
    own: Any = None
    share: float | None = 1.0  # of what is added; None for as much as its own value

    def measure(self, scope: Scope, slot: Slot, owner: Hashable) -> Measured:
        own = Measured(0.0) if self.own is None else scope.measure(self.own, slot, owner)
        start = at_start(own.value)
        share = self.share
        if share is None:
            if not isinstance(own.value, float):
                raise ModelError("its share of the body's heat varies. Name each region as a source.")
            share = own.value
        value = share * self.drive.added
        # Heat that depends on temperature is part of the model's dynamics, and cannot just be switched off.
        if self.drive.kept or depends_on_temperature(start) or unknowns_in(start):
            value = (self.drive.kept or 1.0) * start + value
        return Measured(value, own.dimension, own.bare)


_Driven.key = "source"  # set only now, so that it is not registered as a signal of the model file


def at_start(value: Value) -> Value:
    """A value with its signals read at t = 0."""

    def frozen(leaf: Leaf) -> Value:
        if isinstance(leaf, Timed) and not isinstance(leaf, Dial):
            return float(leaf.at(np.float64(0), np.float64(0)))
        return 0.0 if isinstance(leaf, Name) and leaf.name == "t" else leaf

    return evaluate(value, frozen)


def kind_of(model: Model, name: Hashable) -> Kind:
    """What a source's name stands for. An item of the model goes before a parameter of the same name."""
    if isinstance(name, Hashable):
        if name in model.nodes:
            return "heat" if model.nodes[name].T is None else "temperature"
        if name in _solids(model) or name in model.bodies or name in _body_parts(model):
            return "heat"
        if name in model.parameters:
            return "parameter"
    nodes = [node for node in model.nodes if node not in model.pieces]
    known = [*nodes, *_solids(model), *model.bodies, *_body_parts(model), *model.parameters]
    raise ModelError(
        f"the source {name!r} is not a node, a solid link, a body, a region, a surface or a parameter. "
        + suggest(name, known)
    )


def sets_a_temperature(model: Model, parameter: str) -> bool:
    """Whether a fixed temperature depends on a parameter."""
    dial = Dial()
    scope = model.scope({parameter: dial})
    fixed = (node.T for node in model.nodes.values() if node.T is not None)
    return any(dial.stands_in(scope.value(T, Slot(TEMPERATURE, "any"))) for T in fixed)


def starting_value(model: Model, name: Any) -> Measured:
    """A fixed node's temperature, or a parameter, at t = 0. A parameter with no value is zero."""
    is_node = name in model.nodes
    typed = model.nodes[name].T if is_node else model.parameters[name]
    if typed is None:
        return Measured(0.0)
    found = model.scope().measure(typed, Slot(TEMPERATURE, "any") if is_node else ANYTHING, name)
    return found._replace(value=at_start(found.value))


def driven(model: Model, name: Any, drive: Drive) -> Model:
    """The model with a drive at one source. Spread heat is added in proportion, but not yet in watts."""
    kind = kind_of(model, name)
    if kind == "parameter":
        return model.with_parameters({name: _Driven(drive, model.parameters[name])})
    if name in model.nodes:
        node, key = model.nodes[name], "Q" if kind == "heat" else "T"
        changed = node._with(**{key: _Driven(drive, getattr(node, key))})
        return replace(model, nodes={**model.nodes, name: changed})
    if name in _solids(model):
        return _in_link(model, name, drive)
    if name in model.bodies:
        return _in_body(model, name, "regions", _heated_regions(model, name), drive)
    body, section, part = _body_parts(model)[name]
    return _in_body(model, body, section, [part], drive)


def _solids(model: Model) -> dict[Hashable, list[int]]:
    """The places among the edges of each solid link's segments."""
    found: dict[Hashable, list[int]] = {}
    for place, edge in enumerate(model.edges):
        if isinstance(edge.link, Solid):
            found.setdefault(edge.whole, []).append(place)
    return found


def _body_parts(model: Model) -> dict[Hashable, tuple[Hashable, str, Hashable]]:
    """The parts of bodies that can be heated. A site also goes by its own name, as it did in its sketch."""
    parts: dict[Hashable, tuple[Hashable, str, Hashable]] = {}
    for name, body in model.bodies.items():
        for section in ("surfaces", "regions"):
            parts |= {f"{name}.{key}": (name, section, key) for key in getattr(body, section)}
        for key, site in body.sites.items():
            if site.of is None and site.to is None:
                parts[key] = parts[f"{name}.{key}"] = (name, "sites", key)
    return parts


def _in_link(model: Model, name: Hashable, drive: Drive) -> Model:
    edges, scope = list(model.edges), model.scope()
    for place in _solids(model)[name]:
        link: Any = edges[place].link
        if link.Q is None:
            link = link._with(generation=_Driven(drive, link.generation))
        else:
            volume = scope.require_number(link._with(Q=None).resolved(scope).volume())
            link = link._with(Q=_Driven(drive, link.Q, volume))
        edges[place] = edges[place]._replace(link=link)
    return replace(model, edges=edges)


def _heated_regions(model: Model, name: Hashable) -> list[Hashable]:
    regions = model.bodies[name].regions
    heated = [key for key, part in regions.items() if part.Q is not None or part.generation is not None]
    if not heated and len(regions) > 1:
        choices = listing([f"{name}.{key}" for key in regions], "or")
        raise ModelError(f"no region of {name!r} is heated. Name the one that should be: {choices}.")
    return heated or list(regions)


def _in_body(model: Model, name: Hashable, section: str, keys: list[Hashable], drive: Drive) -> Model:
    body = model.bodies[name]
    parts = dict(getattr(body, section))
    for key in keys:
        part = parts[key]
        if section == "surfaces" and part.is_held:
            raise ModelError(f"'{name}.{key}' is held at the temperature of {part.to!r}. Name that node.")
        field = "flux" if section == "surfaces" else "generation" if part.Q is None else "Q"
        if section == "sites" and part.generation is None:
            field = "Q"
        parts[key] = part._with(**{field: _Driven(drive, getattr(part, field), None if keys[1:] else 1.0)})
    return replace(model, bodies={**model.bodies, name: body._with(**{section: parts})})
