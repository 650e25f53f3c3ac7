"""Rewritings of short formulas, each kept only if the result reads better."""

from __future__ import annotations

from itertools import combinations

from rcnet.symbolic.calculus import fold, ordered, rebuilt
from rcnet.symbolic.terms import READABLE, Term, factors, number, product, split, total


def shortest(*forms: Term) -> Term:
    """The shortest of equal formulas; the first, in a tie."""
    return min(forms, key=lambda form: form.length)


def cancelled(whole: Term) -> Term:
    """A product without the factors that cancel against all terms of a bracket: A (1/(hA) + L/(kA))."""
    if whole.kind != "product" or whole.length > READABLE // 4:
        return whole
    brackets = brackets_of(whole)
    for (first, power), (second, other_power) in combinations(brackets, 2):
        if power == -other_power and (ratio := _ratio(first, second)) is not None:
            return cancelled(product([(whole, 1), (first, -power), (second, power), (ratio, power)]))
    for base, power in [pair for bracket, _ in brackets for pair in factors(bracket.parts[0])]:
        common = base**power
        pulled = []
        for part, own in factors(whole):
            shared = part.kind == "sum" and all(
                any(base.same(b) and p * power > 0 for b, p in factors(each)) for each in part.parts
            )
            if shared and type(own) is int:
                pulled += [(common, own), (total(each / common for each in part.parts), own)]
            else:
                pulled.append((part, own))
        other = product(pulled, whole.value)
        is_gone = not any(base.same(b) for b, _ in factors(other))
        if (is_gone or len(brackets_of(other)) < len(brackets)) and other.length < whole.length:
            return cancelled(other)
    return _multiplied_in(whole, [bracket for bracket, power in brackets if power == 1])


def _ratio(first: Term, second: Term) -> Term | None:
    """The one factor by which two sums differ, if there is one: a for a/b + a/c and 1/b + 1/c."""
    if len(first.parts) != len(second.parts):
        return None
    wanted = {part.identity for part in first.parts}
    for ratio in (first.parts[0] / part for part in second.parts):
        if ratio.length < first.length and {(ratio * part).identity for part in second.parts} == wanted:
            return ratio
    return None


def _multiplied_in(whole: Term, brackets: list[Term]) -> Term:
    """Clear a bracket's fraction against a factor outside, if that is shorter: (1 + a/(a + b)) (a + b)."""
    for bracket in brackets:
        below = {base.identity for each in bracket.parts for base, power in factors(each) if power < 0}
        for base, power in factors(whole):
            if power > 0 and base.identity in below:
                other = whole / (bracket * base) * total(each * base for each in bracket.parts)
                if other.length <= whole.length:
                    return cancelled(other) if other.length < whole.length else other
    return whole


def brackets_of(whole: Term) -> list[tuple[Term, int]]:
    return [(base, power) for base, power in factors(whole) if base.kind == "sum" and type(power) is int]


def turned_over(whole: Term) -> Term:
    """A product with some brackets 1/a + 1/b written as (a + b)/(ab), if enough then cancels."""
    pairs = [(base, power) for base, power in brackets_of(whole) if len(base.parts) == 2]
    if whole.kind != "product" or whole.length > READABLE // 4 or len(pairs) > 4:
        return whole
    changes = []
    for bracket, power in pairs:
        a, b = (1 / each for each in bracket.parts)
        changes.append(product([(a + b, power), (a, -power), (b, -power), (bracket, -power)]))
    choices = [chosen for count in (1, 2) for chosen in combinations(changes, count)]
    return shortest(whole, *(product((each, 1) for each in (whole, *chosen)) for chosen in choices))


def _factored(whole: Term) -> Term:
    """A sum without a bracket that all of its terms share: (a - b)(G + H)."""
    for bracket, power in brackets_of(whole.parts[0]) if whole.kind == "sum" else ():
        if all(any(bracket.same(base) for base, _ in factors(part)) for part in whole.parts):
            return shortest(whole, bracket**power * total(part / bracket**power for part in whole.parts))
    return whole


def upright(whole: Term) -> Term:
    """A formula without needless signs and halves: a/(c - b) for -2 (a/2)/(b - c)."""

    def rule(each: Term, parts: list[Term]) -> Term:
        each = _factored(rebuilt(each, parts))
        for bracket, power in brackets_of(each) if each.kind == "product" else ():
            scales = [split(part)[0] for part in bracket.parts]
            common = abs(scales[0]) if len({abs(scale) for scale in scales}) == 1 else 1
            if split(each)[0] < 0 and power % 2 and min(scales) < 0:
                common = -common
            if common != 1:
                plain = total(part / common for part in bracket.parts)
                each = product([(each, 1), (bracket, -power), (plain, power), (number(common), power)])
        return each

    return fold(ordered([whole]), rule) if whole.length <= READABLE else whole
