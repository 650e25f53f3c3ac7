"""The values of an expanded body: a property in the model's parameters, times a size with the right unit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Expr, Leaf, Name, Value, evaluate
from rcnet.expr.parser import parse, to_text
from rcnet.expr.unit_parser import PURE, Dimension, parse_unit
from rcnet.expr.units import unit_name
from rcnet.model.reading import Model
from rcnet.model.records import Slot
from rcnet.model.scope import ANYTHING, Scope
from rcnet.model.signals.standard import Signal

_SYMBOLS = {"W": "Q", "W/m^3": "generation", "W/m^2": "flux", "W/m^2/K": "h", "W/m/K": "k", "J/kg/K": "c"}


class Term(NamedTuple):
    """A property as ``text``, with the ``unit`` of the size that multiplies it; or a plain ``number``."""

    text: str = ""
    unit: str = ""
    number: float = 1.0


class Sum(dict[Term, float]):
    """Sizes by the property that each multiplies."""

    def add(self, term: Term, size: float) -> None:
        self[term] = self.get(term, 0.0) + size

    def typed(self) -> Value:
        """A number or an expression. Sizes lose the rounding noise of the grid, for the sake of formulas."""
        constant = float(f"{sum(term.number * size for term, size in self.items() if not term.text):.14g}")
        texts = [
            f"{term.text}*({size:.14g} {term.unit})" if term.unit else f"{term.text}*{size:.14g}"
            for term, size in self.items()
            if term.text
        ]
        return " + ".join([*texts, repr(constant)] if constant else texts) if texts else constant


class OpenScope(Scope):
    """Keeps every parameter as its name. A signal that is written in place is added to ``declared``."""

    def __init__(self, model: Model, declared: dict[str, Any]) -> None:
        names = {name: Name(name) for name in model.parameters}
        super().__init__(model.parameters, model.temperature_unit, model.materials, names)
        self.declared = declared
        for name in model.symbols():  # text can refer to a SymPy symbol only as a parameter
            declared.setdefault(name, None)

    def value(self, typed: Any, slot: Slot) -> Value:
        value = super().value(typed, slot)
        if not isinstance(typed, Signal | Mapping):
            return value
        return self.declare(_SYMBOLS.get(slot.unit or "", "signal"), typed)

    def declare(self, name: str, typed: Any) -> Name:
        """A new parameter of the expanded model."""
        while name in self.declared:
            name += "_"
        self.declared[name] = typed
        return Name(name)

    def spelled(self, value: Value) -> Value:
        return to_text(value) if isinstance(value, Expr) else value

    def term(self, value: Value, unit: str) -> Term:
        """How to write a size times ``value``, so that the product is in ``unit``."""
        if not isinstance(value, Expr):
            return Term(number=value)
        scope = Scope(self.declared, self.temperature_unit)

        def dimension(tree: Value) -> Dimension | None:
            measured = scope.measure(tree, ANYTHING)
            return None if measured.bare else measured.dimension

        def in_si(leaf: Leaf) -> Value:
            own = dimension(leaf)
            return leaf if own is None or unit_name(own) in ("", "K") else leaf / parse(f"1 {_compact(own)}")

        try:
            found = dimension(value)
        except ModelError:  # its constants have lost their units, so its parameters must shed theirs
            value = evaluate(value, in_si)
            found = dimension(value)
        wanted = parse_unit(unit).dimension
        missing = PURE if found is None else tuple(a - b for a, b in zip(wanted, found, strict=True))
        return Term(to_text(value, 2), _compact(missing))


def _compact(dimension: Dimension) -> str:
    """A unit without the spaces that would end it inside an expression."""
    return unit_name(dimension).replace(" ", "·")
