"""The leaves through which an `Expr` reads the solution: temperatures by name, and states."""

from __future__ import annotations

from collections.abc import Hashable

from rcnet.expr.algebra import Leaf, Value, walk


class Unknown(Leaf):
    """A quantity that is solved for, by its name."""

    __slots__ = ("name",)

    def __init__(self, name: Hashable) -> None:
        super().__init__()
        self.name = name


class NodeTemperature(Unknown):
    """``T(name)``: a node or probe, on the model's scale.

    ``T_abs(name)`` is parsed as an ``absolute`` one, which a scope turns into ``T(name)`` plus the scale's zero.
    """

    __slots__ = ("absolute",)

    def __init__(self, name: Hashable, absolute: bool = False) -> None:
        super().__init__(name)
        self.absolute = absolute

    def key(self) -> Hashable:
        return ("T_abs" if self.absolute else "T", self.name)


class StateVariable(Unknown):
    """A quantity with a rate of its own, in SI units."""

    __slots__ = ()

    def key(self) -> Hashable:
        return ("state", self.name)


def unknowns_in(value: Value) -> list[Unknown]:
    """The temperatures and states that a tree reads, each once."""
    found = {part.key(): part for part in walk(value) if isinstance(part, Unknown)}
    return list(found.values())
