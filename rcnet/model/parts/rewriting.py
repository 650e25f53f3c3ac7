"""A walk over all that a record holds, led by the declarations of its fields."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import Field
from typing import Any, TypeVar

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Expr, Leaf, Value, is_sympy
from rcnet.expr.parser import to_text
from rcnet.model.elements.enclosures import Enclosure
from rcnet.model.materials import Material
from rcnet.model.probes import Probe
from rcnet.model.records import Record, Slot, keyed_fields
from rcnet.model.scope import ANYTHING, as_tree
from rcnet.model.signals.standard import as_signal

AnyRecord = TypeVar("AnyRecord", bound=Record)


class Rewriter:
    """Copies typed values and records. A subclass changes the names and the leaves of expressions in them.

    A field holds expressions if it is a `quantity` or is annotated `Value`, the name of a node or another
    item if it is annotated `Hashable`, a material if it is called ``material``, and a name or an expression if it is a
    ``sensor``. What does not change is
    returned as the same object.
    """

    def parameter(self, name: str) -> str:
        """The new name of a parameter, a state or an output."""
        return name

    def item(self, name: Hashable) -> Hashable:
        """What a reference to a node, link, body or probe becomes."""
        return name

    def link(self, name: Hashable) -> Hashable:
        return name

    def subject(self, name: Hashable) -> Hashable:
        """The new name of what a limit applies to."""
        return name

    def material(self, name: Hashable) -> Hashable:
        return name

    def leaf(self, leaf: Leaf) -> Value:
        return leaf

    def reading(self, typed: Any) -> Any:
        """The name of an item, or else an expression."""
        new = self.item(typed)
        return self.value(typed) if new == typed and not self.is_item(typed) else new

    def is_item(self, name: Any) -> bool:
        return False

    def value(self, typed: Any, slot: Slot = ANYTHING) -> Any:
        """A number, an expression, a signal, or a list of them."""
        if isinstance(typed, list | tuple):
            return _like(typed, [self.value(part, slot) for part in typed])
        if not isinstance(typed, str | Expr | Mapping | Record) and not is_sympy(typed):
            return typed
        try:
            parsed = as_signal(typed) if isinstance(typed, Mapping) else typed
            parsed = parsed if isinstance(parsed, Record) else as_tree(parsed)
        except ModelError:
            return typed  # the model's own checks report it, with its item and line
        new = self.record(parsed, slot) if isinstance(parsed, Record) else self.tree(parsed)
        if new is parsed:
            return typed
        return to_text(new) if isinstance(typed, str) and isinstance(new, Expr) else new

    def tree(self, tree: Value) -> Value:
        if isinstance(tree, Leaf):
            return self.leaf(tree)
        if not isinstance(tree, Expr):
            return tree
        args = _like(tree.args, [self.tree(arg) for arg in tree.args])
        return tree if args is tree.args else Expr(tree.function, args)

    def record(self, record: AnyRecord, slot: Slot = ANYTHING) -> AnyRecord:
        """``slot`` is the place that a signal fills."""
        changes = {}
        for field in keyed_fields(type(record)).values():
            old = getattr(record, field.name)
            if old is not None and (new := self.field(type(record), field, old, slot)) is not old:
                changes[field.name] = new
        return record._with(**changes) if changes else record

    def field(self, kind: type[Record], field: Field[Any], typed: Any, outer: Slot = ANYTHING) -> Any:
        if "slot" in field.metadata:
            own = field.metadata["slot"]
            return self.value(typed, outer if own.unit is None else own)
        if issubclass(kind, Enclosure) and field.name == "surfaces":
            return {self.item(node): self.record(wall) for node, wall in typed.items()}
        if issubclass(kind, Material) and field.name == "mix":
            return {self.material(name): self.value(share) for name, share in typed.items()}
        if issubclass(kind, Probe) and field.name in ("max", "min", "mean"):
            return self._items(typed)
        if field.name == "material":
            inline = isinstance(typed, Mapping | Material)
            return self.record(Material.from_mapping(typed)) if inline else self.material(typed)
        if "record" in field.metadata or "Value" in str(field.type):
            return self._each(typed)
        if field.name == "sensor":
            return self.reading(typed)
        return self.item(typed) if str(field.type).startswith("Hashable") else typed

    def _each(self, typed: Any) -> Any:
        """Values or records, alone or in a list or by name."""
        if not isinstance(typed, Mapping):
            return self.value(typed)
        new = {key: self.value(part) for key, part in typed.items()}
        return typed if all(new[key] is part for key, part in typed.items()) else new

    def _items(self, names: Any) -> Any:
        """A name, names with weights, or a list of either."""
        if isinstance(names, list):
            return [self._items(part) for part in names]
        if not isinstance(names, Mapping):
            return self.item(names)
        weights: dict[Hashable, float] = {}
        for name, weight in names.items():
            weights[self.item(name)] = weights.get(self.item(name), 0) + weight
        return weights


def _like(old: Any, parts: list[Any]) -> Any:
    """New parts in a list or a tuple, as the old ones were; or the old ones, if none has changed."""
    if all(new is part for new, part in zip(parts, old, strict=True)):
        return old
    return parts if isinstance(old, list) else tuple(parts)
