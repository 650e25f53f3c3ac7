"""The last pass over a short formula: of its equal forms, the one that a textbook would print."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from rcnet.symbolic.calculus import fold, ordered, rebuilt
from rcnet.symbolic.polynomials import Polynomials, TooLong
from rcnet.symbolic.terms import ONE, READABLE, Number, Term, factors, product, split, total
from rcnet.symbolic.tidying import brackets_of

_LONGEST = 80  # symbols. A longer formula keeps the parts that it shares with others
_WORTH_EXPANDING = 0.7  # of the length: above this, the shape of the network is worth more than brevity
_DEEP = 4  # fractions within fractions
_WORTH_FLATTENING = 1.8  # of the length of such a formula


def textbook(whole: Term) -> Term:
    """A formula with common factors out of its brackets, and without what cancels."""
    if whole.length > _LONGEST or not whole.parts or whole.kind == "named":
        return whole
    if whole.kind == "sum":
        whole = total(map(_reduced, whole.parts)).called(whole.hint)
    return _uniform(_reduced(whole))


def is_tangled(whole: Term) -> bool:
    """Whether a formula is long, or has the deep fractions that star–mesh transforms leave."""
    return whole.length > _LONGEST or _depth(whole) >= _DEEP


def expanded(whole: Term) -> Term:
    """Likewise, for a coefficient whose long form may hide a short one."""
    if _LONGEST < whole.length <= READABLE:
        with suppress(TooLong, ZeroDivisionError):
            if (other := Polynomials().reduced(whole)).length <= _LONGEST:
                whole = other
    return textbook(whole)


def polynomial(coefficients: Sequence[Term], s: Term) -> Term:
    """The polynomial with these coefficients, which are listed from the constant term up."""
    return total(reversed([each * s**power for power, each in enumerate(coefficients)]))


def ratio_in(s: Term, above: Sequence[Term], below: Sequence[Term]) -> Term:
    """A ratio of two polynomials, whose coefficients are cleared of fractions unless that is much longer."""
    sides = [[expanded(each) for each in side] for side in (above, below)]
    plain = polynomial(sides[0], s) / polynomial(sides[1], s)
    if plain.length > READABLE:
        return plain
    with suppress(TooLong, ZeroDivisionError):
        algebra = Polynomials()
        common = algebra.denominator([*sides[0], *sides[1]])
        if not common.same(ONE):
            top, bottom = ([_cleared(each, common, algebra) for each in side] for side in sides)
            cleared = polynomial(top, s) / polynomial(bottom, s)
            if _ink(cleared) <= _WORTH_FLATTENING * _ink(plain):
                return cleared
    return plain


def _cleared(coefficient: Term, denominator: Term, algebra: Polynomials) -> Term:
    """A coefficient times a denominator, term by term if that is as short."""
    terms = coefficient.parts if coefficient.kind == "sum" else [coefficient]
    apart = total(_rewritten(algebra.reduced(each * denominator)) for each in terms)
    return min(apart, _rewritten(algebra.reduced(coefficient * denominator)), key=_ink)


def _uniform(whole: Term) -> Term:
    """A formula in which equal brackets read alike, the shorter of two comes first, and a −1 ends its sum."""

    def rule(each: Term, parts: list[Term]) -> Term:
        if each.kind == "named" or not parts:
            return each
        powers = each.powers
        if each.kind == "sum":
            parts.sort(key=lambda part: part.kind == "number" and part.value < 0)
        if each.kind == "product":
            pairs = list(zip(parts, powers, strict=True))
            brackets = iter(sorted((pair for pair in pairs if pair[0].kind == "sum"), key=lambda pair: pair[0].length))
            pairs = [next(brackets) if pair[0].kind == "sum" else pair for pair in pairs]
            parts, powers = [part for part, _ in pairs], tuple(power for _, power in pairs)
        return Term(each.kind, each.value, tuple(parts), powers).called(each.hint)

    return fold(ordered([whole], lambda each: each.kind == "named"), rule)


def _reduced(whole: Term) -> Term:
    """A term rewritten in place; or else over one denominator, if much cancels or its fractions nest deeply."""
    best = _rewritten(whole)
    if not _repeats_a_symbol(best):
        return best
    worth = _WORTH_FLATTENING if is_tangled(whole) and _depth(best) >= _DEEP - 1 else _WORTH_EXPANDING
    with suppress(TooLong, ZeroDivisionError):
        other = Polynomials().reduced(best)
        if other.length <= worth * best.length:
            return _rewritten(other)
    return best


def _repeats_a_symbol(whole: Term) -> bool:
    uses = Counter(
        part.identity
        for each in ordered([whole], lambda each: each.kind == "named")
        if each.kind != "named"
        for part in each.parts
        if part.kind in ("symbol", "named", "call")
    )
    return any(count > 1 for count in uses.values())


def _depth(each: Term) -> int:
    """How many fractions lie within one another."""
    if each.kind not in ("sum", "product"):
        return 0
    return max(map(_depth, each.parts)) + any(power < 0 for power in each.powers)


@lru_cache(maxsize=512)
def _ink(each: Term) -> int:
    """The symbols and numbers as they are printed, in which 1/x has two."""
    if each.kind == "named" or not each.parts:
        return 1
    inner = sum(map(_ink, each.parts))
    if each.kind != "product":
        return inner
    return inner + (abs(each.value) != 1 or max(each.powers) < 0)


def _rewritten(whole: Term) -> Term:
    def rule(each: Term, parts: list[Term]) -> Term:
        best = _descended(_descended(rebuilt(each, parts), _factored), _forms)
        if best.kind == each.kind and best.parts and best.kind != "named":
            return best.called(each.hint)
        return best

    return fold(ordered([whole], lambda each: each.kind == "named"), rule)


def _descended(best: Term, steps: Callable[[Term], Iterator[Term]]) -> Term:
    """Take the step that saves the most, until none saves anything."""
    while _ink(other := min(steps(best), key=_ink, default=best)) < _ink(best):
        best = other
    return best


def _factored(whole: Term) -> Iterator[Term]:
    """The forms with one bracket's common factor outside."""
    for bracket, power in brackets_of(whole):
        for multiplier in _multipliers(bracket, ())[:1]:
            yield product([(whole, 1), (bracket, -power), (_scaled(bracket, multiplier), power), (multiplier, -power)])


def _forms(whole: Term) -> Iterator[Term]:
    """The equal forms that are one step away. None divides by anything new."""
    outside = {base.identity for base, _ in factors(whole)}
    for bracket, power in brackets_of(whole):
        changes = [(opened, ONE) for opened in _opened(bracket)]
        changes += [(_scaled(bracket, multiplier), multiplier) for multiplier in _multipliers(bracket, outside)]
        for changed, multiplier in changes:
            if changed or power > 0:
                yield product([(whole, 1), (bracket, -power), (changed, power), (multiplier, -power)])
    for base, exponent in factors(whole):
        if exponent < 0 and base.kind == "product" and min(base.powers) < 0:  # 1/sqrt(a/b)
            yield product([(whole, 1), (base, -exponent), (1 / base, -exponent)])


def _scaled(bracket: Term, multiplier: Term) -> Term:
    parts = [part * multiplier for part in bracket.parts]
    is_parallel = len(parts) == 2 and all(max(part.powers, default=1) < 0 for part in bracket.parts)
    is_turned = is_parallel and all(min(part.powers, default=1) > 0 for part in parts)  # 1/a + 1/b gives a + b
    return total(reversed(parts) if is_turned else parts)


def _opened(bracket: Term) -> Iterator[Term]:
    """A sum with the brackets in all of its terms multiplied out; and with each alone."""
    pieces = [_distributed(part) for part in bracket.parts]
    places = [i for i, each in enumerate(pieces) if len(each) > 1]
    if len(places) > 1:
        yield total(each for piece in pieces for each in piece)
    for i in places:
        yield total([*bracket.parts[:i], *pieces[i], *bracket.parts[i + 1 :]])


def _distributed(each: Term) -> Sequence[Term]:
    """The terms of a product with one bracket, multiplied out."""
    brackets = [bracket for bracket, power in brackets_of(each) if power == 1]
    if len(brackets) != 1:
        return [each]
    rest = each / brackets[0]
    return [rest * part for part in brackets[0].parts]


def _multipliers(bracket: Term, outside: Collection[Hashable]) -> list[Term]:
    """What frees a sum of its common factor; and then of all its denominators, or of one that stands outside."""
    rows = [{base.identity: power for base, power in factors(part) if type(power) is int} for part in bracket.parts]
    bases = {base.identity: base for part in bracket.parts for base, _ in factors(part)}
    common: dict[Hashable, Number] = {}
    lowest: dict[Hashable, Number] = {}
    for key in bases:
        powers = [row.get(key, 0) for row in rows]
        common[key] = min(powers, key=abs) if min(powers) * max(powers) > 0 else 0
        lowest[key] = min(powers)
    singles = [common | {key: power for key, power in row.items() if power < 0 and key in outside} for row in rows]
    scales = {abs(split(part)[0]) for part in bracket.parts}
    scale = scales.pop() if len(scales) == 1 else 1
    choices = {tuple(choice.values()): None for choice in (common, lowest, *singles)}
    return [
        1 / product(zip(bases.values(), powers, strict=True), scale) for powers in choices if scale != 1 or any(powers)
    ]
