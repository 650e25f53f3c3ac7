"""Replacing the signals of a model, wherever they stand, and making a graph of it again."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from rcnet.model.materials import Material
from rcnet.model.network import Network
from rcnet.model.reading import FACTOR, Edge, Model
from rcnet.model.records import TEMPERATURE, Record, Slot, keyed_fields
from rcnet.model.scope import ANYTHING
from rcnet.model.signals.standard import Signal, as_signal

ItemPath = tuple[Hashable, ...]
Change = Callable[[Signal, ItemPath, Slot], Any]


def with_signals(model: Model, change: Change) -> Model:
    """The model with ``change(signal, path, slot)`` in the place of each signal, the innermost first.

    The segments of a refined link have the path of the whole.
    """

    def section(name: str, items: Mapping[Any, Any]) -> dict[Any, Any]:
        return {key: changed(typed, change, (name, key)) for key, typed in items.items()}

    def changed_edge(edge: Edge) -> Edge:
        path = ("links", edge.whole)
        scales = {key: changed(typed, change, (*path, key), FACTOR) for key, typed in edge.scales.items()}
        return edge._replace(link=changed(edge.link, change, path), **scales)

    materials = {name: Material.from_mapping(typed) for name, typed in model.materials.items()}
    return replace(
        model,
        parameters=section("parameters", model.parameters),
        materials=section("materials", materials),
        nodes=section("nodes", model.nodes),
        edges=[changed_edge(edge) for edge in model.edges],
        bodies=section("bodies", model.bodies),
        enclosures=section("enclosures", model.enclosures),
        probes=section("probes", model.probes),
        states=section("states", model.states),
        outputs=section("outputs", model.outputs),
        limits=section("limits", model.limits),
        initial=changed(model.initial, change, ("initial",), Slot(TEMPERATURE, "any")),
    )


def changed(typed: Any, change: Change, path: ItemPath, slot: Slot = ANYTHING) -> Any:
    """The same for one value or record."""
    if isinstance(typed, list | tuple):
        parts = [changed(part, change, (*path, k), slot) for k, part in enumerate(typed)]
        same = all(new is old for new, old in zip(parts, typed, strict=True))
        return typed if same else parts if isinstance(typed, list) else tuple(parts)
    if isinstance(typed, Mapping) and not any(isinstance(part, Real) for part in typed.values()):
        typed = as_signal(typed)  # numbers by name are the weights of a probe
    if not isinstance(typed, Record):
        return typed
    fields = {}
    for key, field in keyed_fields(type(typed)).items():
        value, own = getattr(typed, field.name), field.metadata.get("slot", ANYTHING)
        if key == "material" and isinstance(value, Mapping):
            value = Material.from_mapping(value)
        if isinstance(value, Mapping) and "slot" not in field.metadata:
            value = {name: changed(part, change, (*path, key, name)) for name, part in value.items()}
        else:
            inherits = own.unit is None and "slot" in field.metadata
            value = changed(value, change, (*path, key), slot if inherits else own)
        fields[field.name] = value
    record = typed._with(**fields)
    return change(record, path, slot) if isinstance(record, Signal) else record


def as_graph(model: Model) -> Network:
    """The network that reads as this model, for the analyses that refine it."""
    sections = ("parameters", "materials", "probes", "enclosures", "limits", "temperature_unit", "initial", "lines")
    net = Network(**{section: getattr(model, section) for section in (*sections, "states", "outputs")})
    for name, node in model.nodes.items():
        net.add_node(name, **node.to_mapping(), part=model.pieces.get(name))
    for name, body in model.bodies.items():
        net.add_body(name, body)
    for old, names in model.renamed.items():
        if len(names) == 1:  # a node may have several other names
            net.graph.setdefault("joined_nodes", {})[old] = names[0]
        else:
            net.add_nodes_from(names, known_as=old)
    for edge in model.edges:
        net.add_edge(edge.source, edge.target, edge.key, link=edge.link, part=edge.part, **edge.scales)
    return net
