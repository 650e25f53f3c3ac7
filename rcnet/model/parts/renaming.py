"""Putting the names of a part into the name space of one copy."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rcnet.core.copies import instance_of
from rcnet.core.display import label
from rcnet.expr.algebra import Leaf, Name, Value
from rcnet.expr.variables import NodeReading
from rcnet.model.parts.rewriting import AnyRecord, Rewriter
from rcnet.model.places.geometry import GEOMETRY
from rcnet.model.records import Slot
from rcnet.model.scope import ANYTHING
from rcnet.model.signals.tolerances import Tolerance

INDEX = "i"


@dataclass
class NameSpace:
    """The names that a part defines. Any other name in it is left to the model around it."""

    parameters: Collection[str] = ()  # with its states and outputs
    items: Collection[Hashable] = ()
    materials: Collection[Hashable] = ()
    instances: Collection[str] = ()
    regions: Collection[Hashable] = ()  # of its geometry, with the surfaces
    present: Mapping[Hashable, Hashable] = field(default_factory=dict)  # the nodes that other names stand for
    # What is the same in every copy, by its id. A long table is then walked only once.
    common: dict[int, Any] = field(default_factory=dict)

    def has_item(self, name: Hashable) -> bool:
        if name in self.items or instance_of(name) in self.instances:
            return True
        return isinstance(name, str) and name.rpartition(".")[0] in self.items  # a body's region or surface


class Renaming(Rewriter):
    """Names what a part defines ``prefix.name``, and its ``joined`` nodes as their outer nodes."""

    def __init__(
        self, space: NameSpace, prefix: str, index: int | None = None, joined: Mapping[Hashable, Hashable] | None = None
    ) -> None:
        self.space = space
        self.prefix = prefix
        self.index = index
        self.joined = joined or {}
        self.reads_index = False
        self._own = 0  # counts the names and tolerances met so far that belong to this copy

    def qualified(self, name: Hashable) -> str:
        return f"{self.prefix}.{label(name)}"

    def parameter(self, name: str) -> str:
        own = name in self.space.parameters or instance_of(name) in self.space.instances
        return self.qualified(name) if own else name

    def item(self, name: Hashable) -> Hashable:
        if not isinstance(name, Hashable):
            return name
        name = self.space.present.get(name, name)
        if name in self.joined:
            self._own += 1
            return self.joined[name]
        if isinstance(name, str) and name.startswith(f"{GEOMETRY}.") and GEOMETRY not in self.space.items:
            return f"{GEOMETRY}.{self.region(name.removeprefix(f'{GEOMETRY}.'))}"
        return self.qualified(name) if self.space.has_item(name) else name

    def region(self, name: Hashable) -> Hashable:
        # With no dot, since probes name a region as geometry.name.
        return self.qualified(name).replace(".", "_") if name in self.space.regions else name

    def is_item(self, name: Any) -> bool:
        return isinstance(name, Hashable) and self.space.has_item(name)

    def link(self, name: Hashable) -> Hashable:
        return self.qualified(name)

    def subject(self, name: Hashable) -> Hashable:
        # A joined node keeps its own name here, or the limits of several parts on one node would replace each other.
        own = self.space.has_item(name) or name in self.space.parameters
        return self.qualified(name) if own else name

    def material(self, name: Hashable) -> Hashable:
        return self.qualified(name) if isinstance(name, Hashable) and name in self.space.materials else name

    def leaf(self, leaf: Leaf) -> Value:
        if isinstance(leaf, NodeReading):
            node = self.item(leaf.name)
            return leaf if node is leaf.name else leaf.at(node)
        if not isinstance(leaf, Name):
            return leaf
        if (name := self.parameter(leaf.name)) != leaf.name:
            return Name(name)
        if name == INDEX and self.index is not None:
            self.reads_index = True
            return float(self.index)
        return leaf

    def value(self, typed: Any, slot: Slot = ANYTHING) -> Any:
        if id(typed) in self.space.common:
            return typed
        before = self._own
        new = super().value(typed, slot)
        if new is typed and self._own == before:
            self.space.common[id(typed)] = typed
        return new

    def record(self, record: AnyRecord, slot: Slot = ANYTHING) -> AnyRecord:
        self._own += isinstance(record, Tolerance)
        return super().record(record, slot)

    def is_common(self, typed: Any) -> bool:
        """Whether a value is the same in every copy: it reads no name of the part, and is not drawn anew."""
        self.value(typed)
        return id(typed) in self.space.common
