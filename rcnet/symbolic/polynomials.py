"""Short formulas over one denominator, with common factors cancelled. It needs no SymPy, and its work is bounded.

Eliminating a node leaves factors that cancel exactly, so trial division by those already met takes the place of a GCD.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from rcnet.symbolic.terms import Term, number, product, total

_BITS = 16  # of a monomial, for each variable's exponent
_MOST_WORK = 6000  # products of two monomials
_HIGHEST_POWER = 8

Polynomial = dict[int, int]  # coefficients by monomial, so that adding two keys multiplies them
Factor = frozenset[tuple[int, int]]  # the items of a polynomial whose coefficients share no divisor


class TooLong(Exception):
    """A formula is not worth multiplying out."""


class _Ratio(NamedTuple):
    scale: Fraction
    powers: dict[Factor, int]


class Polynomials:
    """Multiplies out terms. Whatever is no sum or whole power counts as a variable, and so does a decimal."""

    def __init__(self) -> None:
        self._variables: list[Term] = []
        self._indices: dict[Hashable, int] = {}
        self._ratios: dict[Hashable, _Ratio] = {}
        self._sums: list[Factor] = []
        self._work = 0

    def reduced(self, whole: Term) -> Term:
        """A term as one fraction, in factors."""
        scale, powers = self._ratio(whole)
        found = []
        for factor, power in powers.items():
            sign = -1 if scale < 0 and power % 2 and min(value for _, value in factor) < 0 else 1  # b - a, not -(a - b)
            found.append((self._nested({monomial: sign * value for monomial, value in factor}), power))
            scale *= sign
        return product(found, scale)

    def denominator(self, terms: Iterable[Term]) -> Term:
        """The least common denominator of some terms."""
        ratios = [self._ratio(each) for each in terms]
        below = [(self._nested(dict(factor)), -power) for factor, power in _least(ratios).items() if power < 0]
        return product(below, math.lcm(*(ratio.scale.denominator for ratio in ratios)))

    def _ratio(self, each: Term) -> _Ratio:
        if each.identity not in self._ratios:
            self._ratios[each.identity] = self._converted(each)
        return self._ratios[each.identity]

    def _converted(self, each: Term) -> _Ratio:
        if each.kind == "number" and not isinstance(each.value, float):
            return _Ratio(Fraction(each.value), {})
        if each.kind == "sum":
            return self._sum([self._ratio(part) for part in each.parts])
        if each.kind != "product":
            return self._opaque(each)
        scale, powers = Fraction(1), Counter[Factor]()
        for part, power in [(number(each.value), 1), *zip(each.parts, each.powers, strict=True)]:
            if not _is_small(power):
                ratio, power = self._opaque(product([(part, abs(power))])), 1 if power > 0 else -1
            else:
                ratio = self._ratio(part)
            scale *= ratio.scale**power
            powers.update({factor: own * power for factor, own in ratio.powers.items()})
        return self._cancelled(scale, powers)

    def _opaque(self, each: Term) -> _Ratio:
        if each.identity not in self._indices:
            self._indices[each.identity] = len(self._variables)
            self._variables.append(each)
        return _Ratio(Fraction(1), {_variable(self._indices[each.identity]): 1})

    def _sum(self, parts: list[_Ratio]) -> _Ratio:
        shared = _least(parts)
        below = math.lcm(*(part.scale.denominator for part in parts))
        whole = Counter[int]()
        for scale, powers in parts:
            expanded = {0: int(scale * below)}
            for factor, least in shared.items():
                for _ in range(powers.get(factor, 0) - least):
                    expanded = self._times(expanded, factor)
            whole.update(expanded)
        polynomial = {monomial: value for monomial, value in whole.items() if value}
        if not polynomial:
            return _Ratio(Fraction(0), {})
        content = math.gcd(*polynomial.values())
        polynomial = {monomial: value // content for monomial, value in polynomial.items()}
        found = Counter(shared)
        for factor in [*map(_variable, range(len(self._variables))), *self._sums]:
            while (quotient := self._quotient(polynomial, factor)) is not None:
                polynomial = quotient
                found[factor] += 1
        if polynomial.keys() == {0}:
            content *= polynomial[0]
        else:
            if max(polynomial.values()) < 0:
                content, polynomial = -content, {monomial: -value for monomial, value in polynomial.items()}
            self._sums.append(frozenset(polynomial.items()))
            found[self._sums[-1]] += 1
        return self._cancelled(Fraction(content, below), found)

    def _cancelled(self, scale: Fraction, powers: Counter[Factor]) -> _Ratio:
        """A ratio in which no sum divides one on the other side of the line."""
        sums = [factor for factor, power in powers.items() if power and len(factor) > 1]
        for large in sums:
            for small in sums:
                if powers[large] * powers[small] < 0 and (rest := self._quotient(dict(large), small)) is not None:
                    power = powers.pop(large)
                    powers.update({small: power})
                    powers.update({frozenset(rest.items()): power})
                    return self._cancelled(scale, powers)
        return _Ratio(scale, {factor: power for factor, power in powers.items() if power})

    def _times(self, polynomial: Polynomial, factor: Factor) -> Polynomial:
        self._count(len(polynomial) * len(factor))
        found: Polynomial = {}
        for first, a in polynomial.items():
            for second, b in factor:
                found[first + second] = found.get(first + second, 0) + a * b
        return found

    def _quotient(self, polynomial: Polynomial, factor: Factor) -> Polynomial | None:
        """The result of long division, if it leaves no remainder."""
        leading, coefficient = max(factor)
        if not _divides(leading, max(polynomial)) or not _divides(min(factor)[0], min(polynomial)):
            return None
        rest, quotient = dict(polynomial), {}
        while rest:
            top = max(rest)
            if not _divides(leading, top) or rest[top] % coefficient:
                return None
            self._count(len(factor))
            quotient[top - leading] = times = rest[top] // coefficient
            for monomial, value in factor:
                key = monomial + top - leading
                rest[key] = rest.get(key, 0) - times * value
                if not rest[key]:
                    del rest[key]
        return quotient

    def _count(self, products: int) -> None:
        self._work += products
        if self._work > _MOST_WORK:
            raise TooLong

    def _nested(self, polynomial: Polynomial) -> Term:
        """A polynomial by Horner's rule, with the commonest variable taken out first."""
        uses = Counter(index for monomial in polynomial for index in _exponents(monomial))
        if len(polynomial) == 1 or max(uses.values()) == 1:
            monomials = sorted(polynomial, key=lambda monomial: sorted(map(self._name, _exponents(monomial))))
            return total(self._monomial(monomial, polynomial[monomial]) for monomial in monomials)
        index = min(uses, key=lambda index: (-uses[index], self._name(index)))
        unit = 1 << _BITS * index
        holding = {monomial - unit: value for monomial, value in polynomial.items() if _divides(unit, monomial)}
        others = {monomial: value for monomial, value in polynomial.items() if not _divides(unit, monomial)}
        inner = self._variables[index] * self._nested(holding)
        return inner + self._nested(others) if others else inner

    def _name(self, index: int) -> str:
        """By which variables are put in order, so that a polynomial reads the same wherever it stands."""
        variable = self._variables[index]
        return variable.value if variable.kind in ("symbol", "named") else "~"

    def _monomial(self, monomial: int, scale: int) -> Term:
        return product([(self._variables[index], power) for index, power in _exponents(monomial).items()], scale)


def _is_small(power: float) -> bool:
    return isinstance(power, int) and abs(power) <= _HIGHEST_POWER


def _variable(index: int) -> Factor:
    return frozenset([(1 << _BITS * index, 1)])


def _least(ratios: list[_Ratio]) -> dict[Factor, int]:
    """Each factor's lowest power."""
    every = reduce(lambda found, ratio: found | ratio.powers, ratios, dict[Factor, int]())
    return {factor: min(ratio.powers.get(factor, 0) for ratio in ratios) for factor in every}


def _exponents(monomial: int) -> dict[int, int]:
    """By the variable's index."""
    found, index = {}, 0
    while monomial:
        monomial, power = divmod(monomial, 1 << _BITS)
        if power:
            found[index] = power
        index += 1
    return found


def _divides(small: int, large: int) -> bool:
    """Whether subtracting the exponents borrows from no variable. Every exponent leaves its top bit free."""
    tops = ((1 << _BITS * (large.bit_length() // _BITS + 1)) - 1) // ((1 << _BITS) - 1) << _BITS - 1
    return small <= large and not (large - small) & tops
