"""The nodes and probes that typed values refer to by name, as in ``T(name)`` or a controller's sensor."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Expr, Leaf, Value, is_sympy
from rcnet.expr.parser import from_sympy, parse, to_text
from rcnet.expr.variables import NodeReading, unknowns_in
from rcnet.model.records import Record

_NAMING = ("sensor", "wall", "source", "target", "from", "to")  # the fields that hold a node's name


def reads_temperatures(text: str) -> bool:
    """Whether a text may hold ``T(name)`` or ``heating(name)``. It is quick, and spares most texts the parser."""
    return "(" in text and any(start in text for start in ("T(", "T_abs(", "T (", "heating(", "cooling("))


def names_read(typed: Any) -> Iterator[Hashable]:
    """The names that a typed value refers to. A value that cannot be read is left for the analysis to refuse."""
    if isinstance(typed, Record):
        typed = vars(typed)
    if isinstance(typed, Mapping):
        for key, part in typed.items():
            if key in _NAMING and isinstance(part, Hashable) and not isinstance(part, Record):
                yield part
            if not isinstance(part, float | int | None):
                yield from names_read(part)
    elif isinstance(typed, list | tuple):
        for part in typed if len(typed) <= 3 else ():  # a longer list is a table's data
            yield from names_read(part)
    else:
        for leaf in unknowns_in(_tree(typed)):
            if isinstance(leaf, NodeReading):
                yield leaf.name
                if str(leaf.name).isdecimal():
                    yield int(str(leaf.name))


def renamed(text: str, follow: Callable[[Hashable], Hashable]) -> str:
    """An expression with each ``T(name)`` under the node's present name."""
    tree = _tree(text)
    if all(str(follow(leaf.name)) == str(leaf.name) for leaf in unknowns_in(tree)):
        return text

    def rebuilt(part: Value) -> Value:
        if isinstance(part, NodeReading):
            return part.at(follow(part.name))
        if isinstance(part, Leaf) or not isinstance(part, Expr):
            return part
        return Expr(part.function, tuple(map(rebuilt, part.args)))

    return to_text(rebuilt(tree))


def _tree(typed: Any) -> Value:
    try:
        if isinstance(typed, str):
            return parse(typed) if reads_temperatures(typed) else None
        return from_sympy(typed) if is_sympy(typed) else typed
    except ModelError:
        return None
