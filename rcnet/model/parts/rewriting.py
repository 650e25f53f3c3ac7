"""A walk over all that a record holds, led by the declarations of its fields."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import Field
from typing import Any, TypeVar

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Expr, Leaf, Value, is_sympy
from rcnet.expr.parser import to_text
from rcnet.model.bodies import Body
from rcnet.model.boxes import Block
from rcnet.model.elements.enclosures import Enclosure
from rcnet.model.materials import Material
from rcnet.model.places.geometry import Geometry
from rcnet.model.probes import Probe
from rcnet.model.records import Record, Slot, keyed_fields
from rcnet.model.scope import ANYTHING, as_tree
from rcnet.model.signals.standard import as_signal
from rcnet.model.sites import Site, SiteLink

AnyRecord = TypeVar("AnyRecord", bound=Record)


class Rewriter:
    """Copies typed values and records. A subclass changes the names and the leaves of expressions in them.

    A field holds expressions if it is a `quantity` or is annotated `Value`, the name of a node or another
    item if it is annotated `Hashable`, a material if it is called ``material``, and a name or an expression if it is a
    ``sensor``. What does not change is
    returned as the same object.
    """

    _sites: Collection[Hashable] = ()  # of the body in hand, whose links name them beside nodes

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

    def region(self, name: Hashable) -> Hashable:
        """The new name of a region or a surface of the sketch's geometry."""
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
        if isinstance(record, Body):
            self._sites = record.sites or ()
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
        if (named := self._by_name(kind, field.name, typed)) is not None:
            return named
        if field.name == "material":
            inline = isinstance(typed, Mapping | Material)
            return self.record(Material.from_mapping(typed)) if inline else self.material(typed)
        if "record" in field.metadata or "Value" in str(field.type) or isinstance(typed, Record):
            return self._each(typed)
        if field.name == "sensor":
            return self.reading(typed)
        return self.item(typed) if str(field.type).startswith("Hashable") else typed

    def _by_name(self, kind: type[Record], key: str, typed: Any) -> Any:
        """The fields whose declarations do not tell which names they hold; None for any other."""
        if issubclass(kind, Enclosure) and key == "surfaces":
            return {self.item(node): self.record(wall) for node, wall in typed.items()}
        if issubclass(kind, Material) and key == "mix":
            return {self.material(name): self.value(share) for name, share in typed.items()}
        if issubclass(kind, Probe) and key in ("max", "min", "mean"):
            return _with_names(typed, self.item)
        if issubclass(kind, Site | SiteLink) and key in ("of", "source", "target"):
            return _with_names(typed, lambda name: name if name in self._sites else self.item(name))
        if issubclass(kind, Site) and key == "reports":
            return self.link(typed)
        if issubclass(kind, Block) and key == "region":
            return self.region(typed)
        if issubclass(kind, Geometry) and key in ("regions", "surfaces"):
            return {self.region(name): self.record(part) for name, part in typed.items()}
        if issubclass(kind, Geometry) and key == "contacts":
            return tuple(self.record(each)._with(between=list(map(self.region, each.between))) for each in typed)
        return None

    def _each(self, typed: Any) -> Any:
        """Values or records, alone or in a list or by name."""
        if not isinstance(typed, Mapping):
            return self.value(typed)
        new = {key: self.value(part) for key, part in typed.items()}
        return typed if all(new[key] is part for key, part in typed.items()) else new


def _with_names(names: Any, rename: Callable[[Hashable], Hashable]) -> Any:
    """A name, names with weights, or a list of either."""
    if isinstance(names, list):
        return [_with_names(part, rename) for part in names]
    if not isinstance(names, Mapping):
        return rename(names)
    weights: dict[Hashable, float] = {}
    for name, weight in names.items():
        weights[rename(name)] = weights.get(rename(name), 0) + weight
    return weights


def _like(old: Any, parts: list[Any]) -> Any:
    """New parts in a list or a tuple, as the old ones were; or the old ones, if none has changed."""
    if all(new is part for new, part in zip(parts, old, strict=True)):
        return old
    return parts if isinstance(old, list) else tuple(parts)
