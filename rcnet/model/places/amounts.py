"""Sizes and properties as expressions in the parameters, with their constants gathered and given units."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rcnet.expr.algebra import Expr, Leaf, Name, Value, linear_parts, log, walk
from rcnet.expr.parser import Quantity, parse, to_text
from rcnet.expr.unit_parser import PURE, Dimension, parse_unit
from rcnet.expr.units import unit_name
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import Scope, as_tree
from rcnet.model.signals.standard import Signal

_DIGITS = 13  # of a constant: enough to be exact, and few enough to lose the noise of a subtraction
_SYMBOLS = {"W/m/K": "k", "kg/m^3": "rho", "J/kg/K": "c", "J/kg": "latent", "W": "Q", "W/m^3": "generation"}


class _Term(NamedTuple):
    """A constant of some ``dimension``, times a ``tree`` if there is one."""

    constant: float
    dimension: Dimension
    tree: Expr | None

    def times(self, other: _Term, power: int = 1) -> _Term:
        """The product with another term, or for a ``power`` of −1 the quotient."""
        dimension = tuple(a + power * b for a, b in zip(self.dimension, other.dimension, strict=True))
        tree = self.tree
        if other.tree is not None and power == 1:
            tree = other.tree if tree is None else tree * other.tree
        elif other.tree is not None:
            tree = (1.0 if tree is None else tree) / other.tree
        return _Term(self.constant * other.constant**power, dimension, tree)

    def written(self) -> Value:
        constant: Value = float(f"{self.constant:.{_DIGITS}g}")
        if self.dimension != PURE:
            constant = parse(f"{constant!r} {unit_name(self.dimension).replace(' ', '·')}")
        elif constant == 1 and self.tree is not None:
            return self.tree
        return constant if self.tree is None else constant * self.tree


@dataclass(frozen=True)
class Amount:
    """A sum of terms, in which like terms cancel: ``x0 + L`` less ``x0`` is ``L``."""

    terms: tuple[_Term, ...] = ()

    @classmethod
    def constant(cls, number: float, unit: str = "") -> Amount:
        return cls((_Term(float(number), parse_unit(unit).dimension if unit else PURE, None),))

    @classmethod
    def of(cls, typed: Value, unit: str, scope: Scope) -> Amount:
        """A typed value whose SI unit is ``unit``."""
        tree = as_tree(typed)
        if _is_constant(tree):
            return cls.constant(scope.number(tree, unit), unit)
        if unit != "m":
            return cls((_Term(1.0, PURE, tree),))
        total = cls()
        for weight, part in linear_parts(tree):
            if part is None or _is_constant(part):
                total += cls.constant(weight * (1.0 if part is None else scope.number(part, unit)), unit)
            else:
                total += cls((_Term(weight, PURE, part),))
        return total

    def __add__(self, other: Amount | float) -> Amount:
        gathered: dict[Hashable, _Term] = {}
        for term in (*self.terms, *_amount(other).terms):
            key = (term.dimension, None if term.tree is None else to_text(term.tree))
            before = gathered[key].constant if key in gathered else 0.0
            total = before + term.constant
            gathered[key] = term._replace(constant=total if abs(total) > 1e-13 * abs(before) else 0.0)
        return Amount(tuple(term for term in gathered.values() if term.constant))

    __radd__ = __add__

    def __sub__(self, other: Amount) -> Amount:
        return self + other * -1

    def __mul__(self, other: Amount | float) -> Amount:
        first, second = self._as_one(), _amount(other)._as_one()
        if second.tree is None and second.dimension == PURE:
            return Amount(tuple(term.times(second) for term in self.terms))
        return Amount((first.times(second),))

    __rmul__ = __mul__

    def __truediv__(self, other: Amount | float) -> Amount:
        return Amount((self._as_one().times(_amount(other)._as_one(), -1),))

    def log(self) -> Amount:
        """The natural logarithm of a pure number."""
        found = log(self._tree())
        return Amount((_Term(1.0, PURE, found),)) if isinstance(found, Expr) else Amount.constant(found)

    def typed(self) -> Value:
        """As a user would type it: a number in SI, or an expression."""
        whole = self._as_one()
        if whole.tree is None:
            return float(f"{whole.constant:.{_DIGITS}g}")
        return as_typed(self._tree())

    def _as_one(self) -> _Term:
        if len(self.terms) > 1:
            return _Term(1.0, PURE, self._tree())
        return self.terms[0] if self.terms else _Term(0.0, PURE, None)

    def _tree(self) -> Value:
        first, *rest = sorted(self.terms, key=lambda term: term.constant < 0) or [self._as_one()]
        tree = first.written()
        for term in rest:
            size = term._replace(constant=abs(term.constant)).written()
            tree = tree + size if term.constant > 0 else tree - size
        return tree


PI = Amount((_Term(1.0, PURE, Name("pi")),))


def total(amounts: Iterable[Amount]) -> Amount:
    return sum(amounts, Amount())


def as_typed(tree: Value) -> Value:
    """A tree as text, unless that would lose the user's own SymPy symbols."""
    has_symbols = any(getattr(part, "symbol", None) is not None for part in walk(tree))
    return tree if has_symbols or isinstance(tree, float) else to_text(tree)


def _amount(value: Amount | float) -> Amount:
    return value if isinstance(value, Amount) else Amount.constant(value)


def _is_constant(tree: Value) -> bool:
    leaves = (part for part in walk(tree) if isinstance(part, Leaf))
    return all(isinstance(leaf, Quantity) or (isinstance(leaf, Name) and leaf.name == "pi") for leaf in leaves)


class AmountScope(Scope):
    """Resolves materials to amounts. A signal cannot stand in an expression, so it is ``declared`` as a parameter."""

    def __init__(self, numeric: Scope) -> None:
        super().__init__(numeric.parameters, numeric.temperature_unit, numeric.materials)
        self.numeric = numeric
        self.declared: dict[str, Any] = {}

    def value(self, typed: Any, slot: Slot) -> Value:
        if slot.several and isinstance(typed, list | tuple):
            return tuple(self.value(part, slot) for part in typed)
        if slot.unit == TEMPERATURE:
            return typed
        if isinstance(typed, Signal | Mapping):
            typed = self._declare(typed, _SYMBOLS.get(slot.unit or "", "value"))
        elif _is_constant(as_tree(typed)):
            self.numeric.value(typed, slot)  # for the check of its range
        return Amount.of(typed, slot.unit or "", self.numeric)

    def _declare(self, signal: Any, symbol: str) -> str:
        for name, known in self.declared.items():
            if known is signal:
                return name
        name = re.sub(r"\W", "_", f"{symbol}_{self.owner}")
        while name in self.parameters or name in self.declared:
            name += "_"
        self.declared[name] = signal
        return name
