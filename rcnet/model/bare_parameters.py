"""The check of dimensions where some parameters have no unit, and so could make up for any slip in the others."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from rcnet.core.errors import ModelError, listing, warn
from rcnet.expr.algebra import Expr, Leaf, Name, Value
from rcnet.expr.dimensions import describe, same
from rcnet.expr.parser import Quantity
from rcnet.expr.unit_parser import PURE, Dimension, parse_unit
from rcnet.expr.units import unit_name
from rcnet.model.records import TEMPERATURE
from rcnet.model.typed_values import DEFINITION, Use

if TYPE_CHECKING:
    from rcnet.model.reading import Model

# What a name usually stands for, with or without a subscript after a _.
_USUAL_UNITS = {
    "": "absorp.*|emissiv.*|emittance|eps|epsilon|albedo|eff|efficiency|duty|frac|fraction|share|ratio|count|[nN]",
    "m": "[LlwWbdDrRHhtxyzspP]|dx|len|length|width|height|depth|th|thick|thickness|gap|dia|diameter|radius|perimeter",
    "m^2": "[AaS]|area|surface",
    "m^3": "[Vv]|vol|volume",
    "s": "t|dt|tau|time|period|duration",
    "W/m/K": "k|lam|lambda|conductivity",
    "W/m^2/K": "h|U|htc",
    "kg/m^3": "rho|density",
}
_NAMED = {unit: re.compile(rf"(?:{names})(?:_.*|\d+)?").fullmatch for unit, names in _USUAL_UNITS.items()}
_LENGTH = 1  # its place in a dimension


class _Monomial(NamedTuple):
    """A product of units and of powers of bare parameters."""

    dimension: Dimension
    bare: Mapping[str, float]
    has_unit: bool


def check_bare_parameters(model: Model, uses: Sequence[Use]) -> None:
    """Warn where an expression has its dimension only if a bare parameter is in a most unlikely unit."""
    products = [use for use in uses if isinstance(use.tree, Expr) and not isinstance(use.tree, Leaf) and use.slot.unit]
    if not products:
        return
    reader = _Reader(model.parameters, uses)
    for use in products:
        _check_time_as_size(use)
        for term in reader.terms(use.tree):
            if term is not None and term.has_unit and term.bare and (doubt := _doubt(use, term, reader.units)):
                warn(str(ModelError(doubt, path=use.path, where=model.where(*use.path))))


class _Reader:
    def __init__(self, parameters: Mapping[str, Any], uses: Sequence[Use]) -> None:
        self.parameters = parameters
        self.trees = {use.path[1]: use.tree for use in uses if use.slot is DEFINITION and len(use.path) == 2}
        self.units = {use.tree.name: _dimension(use) for use in uses if isinstance(use.tree, Name) and use.slot.unit}
        self._known: dict[str, _Monomial | None] = {}

    def terms(self, tree: Value) -> list[_Monomial | None]:
        if not isinstance(tree, Leaf) and isinstance(tree, Expr) and tree.function.name in ("+", "-", "neg"):
            return [term for arg in tree.args for term in self.terms(arg)]
        return [self.monomial(tree)]

    def monomial(self, tree: Value) -> _Monomial | None:
        """None where the dimension cannot be told."""
        if isinstance(tree, Quantity):
            return _Monomial(tree.unit.dimension, {}, True)
        if isinstance(tree, Name):
            return self._named(tree.name)
        if not isinstance(tree, Expr):
            return _Monomial(PURE, {}, False)
        if isinstance(tree, Leaf):
            return None
        name, first, last = tree.function.name, self.monomial(tree.args[0]), tree.args[-1]
        if first is None or name in ("neg", "abs"):
            return first
        if name == "sqrt" or (name == "^" and isinstance(last, float)):
            return _times(_Monomial(PURE, {}, False), first, last if name == "^" else 0.5)
        if name in ("*", "/") and (second := self.monomial(last)) is not None:
            return _times(first, second, 1 if name == "*" else -1)
        if name in ("+", "-") and first == _Monomial(PURE, {}, False) and tree.args[0] == 1:
            return first  # 1 - efficiency
        return None

    def _named(self, name: str) -> _Monomial | None:
        if name == "pi":
            return _Monomial(PURE, {}, False)
        if name == "t" or isinstance(self.parameters.get(name), int | float):
            return _Monomial(PURE, {name: 1}, False)
        if name not in self._known:
            self._known[name] = None
            if self.trees.get(name) is not None and len(self._known) < 200:
                found = self.monomial(self.trees[name])
                is_number = found is not None and not found.has_unit and not found.bare
                self._known[name] = _Monomial(PURE, {name: 1}, False) if is_number else found
        return self._known[name]


def _times(first: _Monomial, second: _Monomial, power: float) -> _Monomial:
    dimension = tuple(a + power * b for a, b in zip(first.dimension, second.dimension, strict=True))
    bare = {name: first.bare.get(name, 0) + power * second.bare.get(name, 0) for name in (*first.bare, *second.bare)}
    return _Monomial(dimension, {name: n for name, n in bare.items() if n}, first.has_unit or second.has_unit)


def _dimension(use: Use) -> Dimension:
    return parse_unit("K" if use.slot.unit == TEMPERATURE else str(use.slot.unit)).dimension


def _doubt(use: Use, term: _Monomial, units: Mapping[str, Dimension]) -> str | None:
    """What is odd about one term, given the ``units`` of the places that parameters fill on their own."""
    wanted, found, free = _dimension(use), term, []
    for name, power in term.bare.items():
        if name in units:
            found = _times(found, _Monomial(units[name], {}, True), power)
        elif not _NAMED[""](name.rpartition(".")[2]):
            free.append(name)
    if "t" in free or len(free) > 1 or same(found.dimension, wanted):
        return None
    if not free:
        return (
            f"with {listing(term.bare)} taken at face value, it is in {describe(found.dimension)}, but "
            f"{describe(wanted)} is needed. Check the units, or give every parameter one."
        )
    [name] = free
    implied = tuple((a - b) / term.bare[name] for a, b in zip(wanted, found.dimension, strict=True))
    if _is_likely(name.rpartition(".")[2], implied):
        return None
    return (
        f"it is in {describe(wanted)} only if {name!r}, which has no unit, is in {describe(implied)}. "
        f"Check the units of the other parameters, or give {name!r} its own."
    )


def _is_likely(name: str, implied: Dimension) -> bool:
    usual = [parse_unit(unit).dimension for unit, is_named in _NAMED.items() if unit and is_named(name)]
    if any(same(implied, dimension) for dimension in usual):
        return True
    if any(_but_for_length(implied) == _but_for_length(dimension) for dimension in usual):
        return False  # k in W/K: a length stands for an area
    return sum(map(bool, implied)) > 1 or unit_name(implied) in ("K", "1/K", "kg", "A", "1/s")


def _but_for_length(dimension: Dimension) -> Dimension:
    return dimension[:_LENGTH] + dimension[_LENGTH + 1 :]


def _check_time_as_size(use: Use) -> None:
    """R = t/(k*A): a resistance that is zero at the start is a thickness, under the name of the time."""
    shorted = {"K/W": 1, "W/K": -1}.get(str(use.slot.unit))
    if shorted is None or not any(_powers(term).get("t") == shorted for term in _terms_of(use.tree)):
        return
    message = (
        "t is the time, so the resistance that it multiplies is zero at the start. If t is a thickness, rename it."
    )
    if not isinstance(use.typed, str):
        raise ModelError(message, path=use.path)
    warn(str(ModelError(message, path=use.path)))


def _terms_of(tree: Value) -> list[Value]:
    """A product itself; of a sum, the terms like t/(k*A), since R0 + rate*t is a resistance that grows."""
    if isinstance(tree, Leaf) or not isinstance(tree, Expr) or tree.function.name != "+":
        return [tree]
    terms = [term for arg in tree.args for term in _terms_of(arg)]
    return [term for term in terms if sum(power < 0 for power in _powers(term).values()) > 1]


def _powers(tree: Value) -> dict[str, float]:
    """The names that are factors of a tree, with their powers."""
    if isinstance(tree, Name):
        return {tree.name: 1}
    if isinstance(tree, Leaf) or not isinstance(tree, Expr):
        return {}
    first, last = _powers(tree.args[0]), tree.args[-1]
    if tree.function.name == "^" and isinstance(last, float):
        return {name: power * last for name, power in first.items()}
    if tree.function.name not in ("*", "/"):
        return {}
    sign, second = 1 if tree.function.name == "*" else -1, _powers(last)
    return {name: first.get(name, 0) + sign * second.get(name, 0) for name in (*first, *second)}
