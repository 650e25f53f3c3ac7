"""Walks over terms, each of which visits a shared part once: values, derivatives, and to and from SymPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.expr.algebra import FUNCTIONS, POW, Function, Lookup
from rcnet.symbolic.terms import ONE, PI, ZERO, Term, call, factors, is_tidy, number, product, symbol, term, total

SIGN = Function("sign", np.sign, (lambda x: 0.0,), "sign")


def ordered(roots: Iterable[Term], closed: Callable[[Term], bool] | None = None) -> list[Term]:
    """Every distinct part, each after its own parts. Those of a ``closed`` term are left out."""
    order, seen = [], set()
    stack = [(ZERO, iter(roots))]
    while stack:
        for part in stack[-1][1]:
            if part.identity not in seen:
                seen.add(part.identity)
                if part.parts and not (closed and closed(part)):
                    stack.append((part, iter(part.parts)))
                    break
                order.append(part)
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def _results(order: list[Term], rule: Callable[[Term, list[Any]], Any]) -> dict[Hashable, Any]:
    done: dict[Hashable, Any] = {}
    for each in order:
        done[each.identity] = rule(each, [done.get(part.identity) for part in each.parts])
    return done


def fold(order: list[Term], rule: Callable[[Term, list[Any]], Any]) -> Any:
    """Apply ``rule`` to each term and the results for its parts; return that for the last."""
    return _results(order, rule)[order[-1].identity]


def symbols(*roots: Term) -> list[str]:
    """The names that some terms depend on."""
    return [each.value for each in ordered(roots) if each.kind == "symbol" and not each.same(PI)]


def is_writable(root: Term) -> bool:
    """Whether a formula can still be printed and walked with no part shared."""

    def measure(each: Term, parts: list[tuple[int, int]]) -> tuple[int, int]:
        length = min(sum([part[0] for part in parts]) or 1, limits.FORMULA_WRITTEN_OUT + 1)
        return length, 1 + max([part[1] for part in parts], default=0)

    if root.length > limits.FORMULA_WRITTEN_OUT:
        return False
    length, depth = fold(ordered([root]), measure)
    return length <= limits.FORMULA_WRITTEN_OUT and depth <= limits.FORMULA_DEPTH


def values_of(order: list[Term], values: Mapping[str, Any]) -> dict[Hashable, Any]:
    """The values of some `ordered` terms, by identity. A symbol with no value gives NaN."""

    def rule(each: Term, parts: list[Any]) -> Any:
        if each.kind == "product":
            result = np.float64(each.value)
            for part, power in zip(parts, each.powers, strict=True):
                result = result * part if power == 1 else result * part ** float(power)
            return result
        if each.kind == "sum":
            return sum(parts)
        if each.kind == "call":
            return each.value.numeric(*parts)
        if each.kind == "number":
            return np.float64(each.value)
        value = values.get(each.value, parts[0] if parts else math.pi if each.same(PI) else math.nan)
        return np.asarray(value)[()] + 0.0

    with np.errstate(all="ignore"):
        return _results(order, rule)


def value_of(whole: Term, values: Mapping[str, Any]) -> float:
    return float(values_of(ordered([whole]), values)[whole.identity])


def rebuilt(each: Term, parts: list[Term]) -> Term:
    """A term with other parts."""
    if each.kind == "named" or all(new.same(old) for new, old in zip(parts, each.parts, strict=True)):
        return each
    if each.kind == "product":
        return product(zip(parts, each.powers, strict=True), each.value)
    return total(parts) if each.kind == "sum" else call(each.value, *parts)


def substitute(whole: Term, meanings: Mapping[str, Term]) -> Term:
    def rule(each: Term, parts: list[Term]) -> Term:
        return meanings.get(each.value, each) if each.kind == "symbol" else rebuilt(each, parts)

    return fold(ordered([whole]), rule)


def straightened(whole: Term, values: Mapping[str, float]) -> Term:
    """A term whose tables and signs are replaced by the piece that holds at the present values."""

    def rule(each: Term, parts: list[Term]) -> Term:
        function = each.value
        if each.kind != "call" or function is POW or function.name in FUNCTIONS:
            return rebuilt(each, parts)
        if math.isnan(at := value_of(parts[0], values)):
            if function is SIGN:
                return parts[0] / call("abs", parts[0])
            raise ModelError("a property from a table needs a solved state. Give every parameter a value.")
        if not isinstance(function, Lookup):
            return number(function.numeric(at))
        row = max(int(np.searchsorted(function.x, at, side="right")) - 1, 0)
        return number(function.y[row]) + number(function.partials[0](at)) * (parts[0] - function.x[row])

    return fold(ordered([whole]), rule)


def apparent_sign(whole: Term, values: Mapping[str, float]) -> int | None:
    """1, 0 or -1 if a term shows its sign whatever the sizes of its symbols, which are positive by default."""

    def rule(each: Term, signs: list[int | None]) -> int | None:
        if each.kind == "number":
            return int(np.sign(each.value))
        if each.kind == "symbol":
            return -1 if values.get(each.value, 1) < 0 else 1
        if each.kind == "product" and None not in signs:
            odd = [sign or 0 for sign, power in zip(signs, each.powers, strict=True) if power % 2]
            return math.prod(odd, start=int(np.sign(each.value)))
        keeps_sign = each.kind != "call" or each.value.name in ("tanh", "sinh")
        return signs[0] if keeps_sign and len(set(signs)) == 1 else None

    return fold(ordered([whole]), rule)


def derivative(whole: Term, name: str) -> Term:
    def rule(each: Term, derivatives: list[Term]) -> Term:
        if each.kind in ("symbol", "named") and each.value == name:
            return ONE
        if not any(derivatives):
            return ZERO
        if each.kind in ("sum", "named"):
            return total(derivatives)
        return total(_partial(each, i) * derivative for i, derivative in enumerate(derivatives) if derivative)

    return fold(ordered([whole]), rule)


def _partial(each: Term, i: int) -> Term:
    if each.kind == "product":
        lowered = [(base, power - (j == i)) for j, (base, power) in enumerate(factors(each))]
        return product(lowered, each.value * each.powers[i])
    function, first, last = each.value, each.parts[0], each.parts[-1]
    if function is POW:
        return each * call("log", first) if i else last * first ** (last - 1)
    if function.name in ("min", "max"):
        ahead = call(SIGN, each.parts[i] - each.parts[1 - i])
        return (1 + ahead if function.name == "max" else 1 - ahead) / 2
    if isinstance(function, Lookup):
        return call(Function("a table's slope", function.partials[0], ()), first)
    if function is SIGN:
        return ZERO
    if function.name == "abs":
        return each / first
    if function.name not in FUNCTIONS:
        raise ModelError(f"{function.name} has no formula. Give a number or an expression in its place.")
    return term(function.partials[0](first))


def to_sympy(whole: Term, symbol_for: Callable[[Term], Any]) -> Any:
    """A SymPy expression. ``symbol_for`` gives the symbol of each part that has one, and otherwise None."""
    import sympy

    def constant(value: Any) -> Any:
        if not isinstance(value, float):
            return sympy.Rational(value)
        if value and not is_tidy(value, 10) and is_tidy(1 / value, 5):  # one over a typed number
            return 1 / sympy.Rational(f"{1 / value:.5g}")
        return sympy.Float(f"{value:.15g}")

    def rule(each: Term, parts: list[Any]) -> Any:
        if (own := symbol_for(each)) is not None:
            return own
        if each.kind == "product":
            raised = [part ** constant(power) for part, power in zip(parts, each.powers, strict=True)]
            return sympy.Mul(constant(each.value), *raised)
        if each.kind == "sum":
            return sympy.Add(*parts)
        if each.kind == "call":
            if each.value.name in ("min", "max", "abs", "acos", "cos"):  # SymPy would search at length for signs
                return getattr(sympy, each.value.sympy)(*parts, evaluate=False)
            return each.value.symbolic(*parts)
        return parts[0] if parts else sympy.pi if each.same(PI) else constant(each.value)

    return fold(ordered([whole], lambda each: symbol_for(each) is not None), rule)


def from_sympy(expression: Any) -> Term:
    """The term of a SymPy expression, with its exact numbers kept exact."""
    if expression.is_Symbol or str(expression.func.__name__) == "Pi":
        return symbol(getattr(expression, "name", "pi"))
    if expression.is_Rational:
        return number(Fraction(int(expression.p), int(expression.q)))
    if not expression.args and expression.is_real:
        return number(float(expression))
    if expression.is_Add:
        return total(map(from_sympy, expression.as_ordered_terms()))
    if expression.is_Mul:
        return product((from_sympy(each), 1) for each in expression.as_ordered_factors())
    known = {"Pow": POW, "sign": SIGN} | {function.sympy: function for function in FUNCTIONS.values()}
    if (function := known.get(type(expression).__name__)) is None:
        raise ModelError(f"{expression} cannot be part of a formula. Use + - * / ** and the usual functions.")
    parts = [from_sympy(each) for each in expression.args]
    return call(function, *parts) if len(parts) == 1 else reduce(lambda a, b: call(function, a, b), parts)
