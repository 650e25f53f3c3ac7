"""Formulas as a graph of shared terms, which keep the order in which they were written.

SymPy sorts terms, and walks a shared part once for each use, which takes for ever on a mesh. So formulas
are derived and printed as terms, and become SymPy expressions when they are asked for.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import reduce
from itertools import count
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np

from rcnet.expr.algebra import ADD, DIV, FUNCTIONS, MUL, OPERATORS, POW, Expr, Function, Leaf, Name, Value
from rcnet.expr.view_factor_laws import ViewFactor

Number = Any  # an int or a Fraction while it is exact and short; otherwise a float
Kind = Literal["number", "symbol", "named", "sum", "product", "call"]

HALF = Fraction(1, 2)
_LONGEST_OPENED = 5000  # symbols
READABLE = 400  # symbols in a term. No one reads a longer one, so it is neither tidied nor compared
CONSTANT = "constant"  # the hint of π and σ, which lead a product
VARIABLE = "variable"  # the hint of s, which ends one
_LONGEST_RATIO = 10**12
_MOST_PARTS = 50


class _Identity:
    """Shared by all terms that differ only in their order."""

    __slots__ = ("__weakref__",)


_IDENTITIES: WeakValueDictionary[Hashable, _Identity] = WeakValueDictionary()
_SERIALS = count()  # for terms that are too long to compare


class Term(Leaf):
    """A formula. As a leaf of the model's trees it passes through every physical law.

    ``value`` is a number, a name, a product's coefficient or a call's function. ``length`` counts symbols
    and numbers as if no part were shared. ``core`` identifies the term without its coefficient.
    """

    __slots__ = ("core", "hint", "identity", "kind", "length", "parts", "powers", "value")
    args, size, depth = (), 1, 1

    def __init__(self, kind: Kind, value: Any, parts: tuple[Term, ...] = (), powers: tuple[Any, ...] = ()):
        self.kind, self.value, self.parts, self.powers = kind, value, parts, powers
        self.hint = "u"  # the letter for its name, if it comes to need one
        self.length: int = 1
        self.core: Hashable = (kind, value)
        scaled = kind == "product" and value != 1
        if parts and kind != "named":
            self.length = min(sum([part.length for part in parts]) + (scaled and value != -1), 10**15)
            self.core = self._core()
        self.identity: Hashable = (self.core, value) if scaled else self.core

    def _core(self) -> Hashable:
        if self.powers == (1,):
            return self.parts[0].identity
        if self.length > READABLE:
            return next(_SERIALS)
        inner = [part.identity for part in self.parts]
        if self.kind == "call":
            return _IDENTITIES.setdefault((self.value, *inner), _Identity())
        members = zip(inner, self.powers, strict=True) if self.powers else inner
        return _IDENTITIES.setdefault((self.kind, frozenset(members)), _Identity())

    def same(self, other: Term) -> bool:
        return self.identity == other.identity

    def opened(self) -> Value:
        """As one of the model's trees in ``T`` and ``dT``, whose other leaves are terms."""
        if self.kind == "symbol" and self.value in ("T", "dT"):
            return Name(self.value)
        parts = [part.opened() for part in self.parts] if self.length < _LONGEST_OPENED else []
        if all(isinstance(part, Term) for part in parts):
            return self
        if self.kind == "product":
            powers = [Expr(POW, (p, abs(n))) if abs(n) != 1 else p for p, n in zip(parts, self.powers, strict=True)]
            whole = self.value
            for factor, power in zip(powers, self.powers, strict=True):
                whole = Expr(MUL if power > 0 else DIV, (whole, factor))
            return whole
        if self.kind == "call":
            return Expr(self.value, tuple(parts))
        return reduce(lambda a, b: Expr(ADD, (a, b)), parts)

    @staticmethod
    def closed(tree: Value) -> Term:
        """The term for such a tree."""
        if isinstance(tree, Name):
            return symbol(tree.name)
        if isinstance(tree, Term) or not isinstance(tree, Expr):
            return term(tree)
        return call(tree.function, *map(Term.closed, tree.args))

    def called(self, hint: str) -> Term:
        self.hint = hint
        return self

    def __bool__(self) -> bool:
        return self.kind != "number" or self.value != 0

    def __add__(self, other: Value) -> Term:
        return total((self, term(other)))

    def __radd__(self, other: Value) -> Term:
        return total((term(other), self))

    def __sub__(self, other: Value) -> Term:
        return total((self, -term(other)))

    def __rsub__(self, other: Value) -> Term:
        return total((term(other), -self))

    def __mul__(self, other: Value) -> Term:
        return product(((self, 1), (term(other), 1)))

    def __rmul__(self, other: Value) -> Term:
        return product(((term(other), 1), (self, 1)))

    def __truediv__(self, other: Value) -> Term:
        return product(((self, 1), (term(other), -1)))

    def __rtruediv__(self, other: Value) -> Term:
        return product(((term(other), 1), (self, -1)))

    def __pow__(self, other: Value) -> Term:
        power = term(other)
        if power.kind != "number":
            return Term("call", POW, (self, power))
        # Typed exponents are kept exact, so that x**0.3 and x*x**-0.7 are known to be the same.
        is_typed = isinstance(power.value, float) and is_tidy(power.value, 4)
        return product(((self, Fraction(f"{power.value:.4g}") if is_typed else power.value),))

    def __rpow__(self, other: Value) -> Term:
        return term(other) ** self

    def __neg__(self) -> Term:
        return product(((self, 1),), -1)


def _short(value: Number) -> Number:
    if isinstance(value, float):
        is_whole = abs(value) < _LONGEST_RATIO and abs(value - round(value)) <= 1e-15 * abs(value)
        return round(value) if is_whole else value
    if max(abs(value.numerator), value.denominator) > _LONGEST_RATIO:
        return float(value)
    return value.numerator if value.denominator == 1 else value


def number(value: Number) -> Term:
    return Term("number", _short(value if isinstance(value, int | Fraction) else float(value)))


def symbol(name: str) -> Term:
    return Term("symbol", name)


def named(name: str, meaning: Term) -> Term:
    """A term that is always shown by its name, with its meaning under "where"."""
    return Term("named", name, (meaning,))


ZERO, ONE = number(0), number(1)
PI = symbol("pi").called(CONSTANT)


def term(value: Value) -> Term:
    """A number, or a tree that a law has built from terms, as one term."""
    if isinstance(value, Term):
        return value
    if isinstance(value, Expr):
        return call(value.function, *value.args)
    if isinstance(value, np.ndarray):  # as NumPy's functions wrap an argument
        return term(value.item())
    return PI if value == math.pi else number(value)


def is_tidy(value: float, digits: int = 7) -> bool:
    """Whether a number has few digits, like one that was typed."""
    return math.isclose(float(f"{float(value):.{digits}g}"), value, rel_tol=2e-15)


def call(function: Function | str, *args: Value) -> Term:
    """A function or an operator of the model's expressions, applied to terms."""
    function = FUNCTIONS[function] if isinstance(function, str) else function
    parts = tuple(map(term, args))
    if function.name in OPERATORS:
        return function.numeric(*parts)
    if function.name == "sqrt":
        return parts[0] ** HALF
    if function.name == "log10":
        return call("log", *parts) / Term("call", FUNCTIONS["log"], (number(10),))
    if function.name == "log1p":
        return call("log", 1 + parts[0])
    if isinstance(function, ViewFactor) and any(part.kind != "number" for part in parts):
        return term(function.numeric(*parts))  # no spreadsheet knows it by name
    if all(part.kind == "number" for part in parts):
        with np.errstate(all="ignore"):
            value = function.numeric(*[float(part.value) for part in parts])
        if function.name != "log" or value == 0 or not is_tidy(parts[0].value):
            return number(value)
    if function.name in ("min", "max") and parts[0].same(parts[1]):
        return parts[0]
    return Term("call", function, parts)


def product(factors: Iterable[tuple[Term, Number]], scale: Number = 1) -> Term:
    """``scale`` times terms raised to powers, with equal factors gathered."""
    found: dict[Hashable, tuple[Term, Number]] = {}
    for base, power in factors:
        inner: Iterable[tuple[Term, Number]] = ((base, 1),)
        if base.kind == "number":
            scale *= _raised(base.value, power)
            continue
        if base.kind == "product" and type(power) is int and (base.length <= READABLE or len(base.parts) == 1):
            inner = zip(base.parts, base.powers, strict=True)
            scale = scale if base.value == 1 else scale * _raised(base.value, power)
        for part, own in inner:
            before = found.get(part.identity)
            found[part.identity] = (before[0], _short(before[1] + own * power)) if before else (part, own * power)
    kept = [pair for pair in found.values() if pair[1]]
    scale = scale if type(scale) is int and scale == 1 else _short(scale)
    if not kept or not scale:
        return number(scale)
    if len(kept) == 1 and kept[0][1] == 1 and scale == 1:
        return kept[0][0]
    parts, powers = zip(*kept, strict=True)
    return Term("product", scale, parts, powers)


def _raised(value: Number, power: Number) -> Number:
    if type(power) is int and abs(power) <= 8 and not isinstance(value, float):
        return value**power if power >= 0 else Fraction(value) ** power
    return math.pow(value, power) if value else 0.0**power


def split(whole: Term) -> tuple[Number, Term]:
    """A term's coefficient, and the rest of it."""
    if whole.kind == "number":
        return whole.value, ONE
    if whole.kind == "product" and whole.value != 1:
        return whole.value, product(factors(whole))
    return 1, whole


def factors(whole: Term) -> list[tuple[Term, Number]]:
    """A term's bases and powers, without its coefficient."""
    if whole.kind == "product":
        return list(zip(whole.parts, whole.powers, strict=True))
    return [] if whole.kind == "number" else [(whole, 1)]


def total(terms: Iterable[Term]) -> Term:
    """A sum, with like terms gathered. A scaled bracket is opened only where that shortens the sum."""
    given = [each for each in terms if each.kind != "number" or each.value]
    if len(given) == 1:
        return given[0]
    plain = _gathered(given)
    if plain.kind != "sum" or plain.length > READABLE or not any(map(_is_bracket, plain.parts)):
        return plain
    opened: list[Term] = []
    for each in plain.parts:
        opened += [each.value * part for part in each.parts[0].parts] if _is_bracket(each) else [each]
    other = total(opened)
    return other if other.length < plain.length else plain


def _is_bracket(each: Term) -> bool:
    return each.powers == (1,) and each.parts[0].kind == "sum"


def _gathered(terms: list[Term]) -> Term:
    found: dict[Hashable, Term] = {}
    for each in terms:
        is_open = each.kind == "sum" and len(each.parts) <= _MOST_PARTS and each.length <= READABLE
        for part in each.parts if is_open else (each,):
            core = None if part.kind == "number" else part.core
            if core in found:
                first, (second, rest) = split(found[core])[0], split(part)
                lost = isinstance(first + second, float) and abs(first + second) < 1e-15 * abs(first)
                part = ZERO if lost else product(((rest, 1),), first + second)
            found[core] = part
    parts = tuple([part for part in found.values() if part])
    return Term("sum", None, parts) if len(parts) > 1 else parts[0] if parts else ZERO
