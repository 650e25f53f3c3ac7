"""Equations in terms, solved for some of their symbols with SymPy: within limits, so that it cannot hang."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any

import sympy

from rcnet.core import limits
from rcnet.core.errors import SolveError, listing
from rcnet.symbolic.calculus import from_sympy, ordered, substitute, to_sympy
from rcnet.symbolic.terms import Term
from rcnet.symbolic.tidying import cancelled, upright

NUMERICALLY = "Solve for it in numbers, with rcnet.solve_for or `rcnet solve`."


def answers(pairs: list[tuple[Term, Term]], names: list[str]) -> list[dict[str, Term]]:
    """Every solution that can be found by taking one unknown at a time."""
    if sum(side.length for pair in pairs for side in pair) > limits.FORMULA_SOLVED:
        raise SolveError(f"the formulas pass the limit of {limits.FORMULA_SOLVED} symbols. {NUMERICALLY}")
    # Whatever holds no unknown goes through SymPy as one symbol: that is quick, and keeps its shape.
    frozen: dict[str, Term] = {}
    stand_ins: dict[Hashable, str] = {}
    for each in ordered(side for pair in pairs for side in pair):
        is_known = (
            each.value not in names if each.kind == "symbol" else all(p.identity in stand_ins for p in each.parts)
        )
        if is_known:
            stand_ins[each.identity] = name = f"known {len(frozen):04}"
            frozen[name] = each

    def symbol_for(each: Term) -> Any:
        if each.identity not in stand_ins:
            return sympy.Symbol(each.value) if each.kind == "symbol" else None
        is_exact = each.kind == "number" and not isinstance(each.value, float)
        return None if is_exact else sympy.Symbol(stand_ins[each.identity])

    sides = [[sympy.nsimplify(to_sympy(side, symbol_for), rational=True) for side in pair] for pair in pairs]
    found = list(_solutions([left - right for left, right in sides], [sympy.Symbol(name) for name in names]))
    if not found:
        raise SolveError(f"the given values do not settle {listing(names)}. Give others, or solve for fewer.")
    return [
        {x.name: upright(cancelled(substitute(from_sympy(value), frozen))) for x, value in each.items()}
        for each in found
    ]


def _solutions(equations: list[Any], unknowns: list[Any]) -> Iterator[dict[Any, Any]]:
    if not unknowns:
        yield {}
        return
    if not all(equation.has(*unknowns) for equation in equations):
        return
    order = sorted(
        ((equation, x) for equation in equations for x in unknowns if equation.has(x)),
        key=lambda pair: (len(pair[0].free_symbols & set(unknowns)), pair[0].count(pair[1])),
    )
    tries = ((equation, x, way(equation, x)) for way in (_unwound, _linear, _quadratic) for equation, x in order)
    equation, x, roots = next((each for each in tries if each[2]), (None, None, []))
    if not roots:
        raise SolveError(f"{listing(map(str, unknowns))} cannot be brought into a closed form. {NUMERICALLY}")
    for root in roots:
        rest = [other.subs(x, root) for other in equations if other is not equation]
        for later in _solutions(rest, [other for other in unknowns if other != x]):
            value = root.subs(later)
            yield later | {x: min(value, _factored(value), key=sympy.count_ops) if later else value}


def _factored(expression: Any) -> Any:
    if _expanded_terms(sympy.together(expression)) > limits.FORMULA_EXPANDED:
        raise SolveError(f"the formulas grow past {limits.FORMULA_EXPANDED:,} terms. {NUMERICALLY}")
    return sympy.factor(expression)


def _expanded_terms(expression: Any) -> float:
    """At most how many terms an expression has with its brackets opened."""
    counts = [_expanded_terms(each) for each in expression.args]
    if expression.is_Pow:
        return min(counts[0], 1e6) ** min(abs(int(expression.exp)), 40) if expression.exp.is_Integer else 1
    return sum(counts) if expression.is_Add else math.prod(counts) if expression.is_Mul else 1


def _factors(equation: Any, unknowns: list[Any]) -> list[Any]:
    """The factors that can make an equation's side zero, other than a bare unknown beside more."""
    found = [each for each in sympy.Mul.make_args(sympy.fraction(_factored(equation))[0]) if each.has(*unknowns)]
    return [each for each in found if not each.as_base_exp()[0].is_Symbol] or found


def _unwound(equation: Any, x: Any) -> list[Any]:
    """The root, if the unknown stands only once: each operation around it is undone in turn."""
    left, right = equation, sympy.S.Zero
    while left != x:
        inner = [each for each in left.args if each.has(x)]
        if len(inner) != 1:
            return []
        others = [each for each in left.args if each is not inner[0]]
        if left.is_Add:
            right -= sympy.Add(*others)
        elif left.is_Mul:
            right /= sympy.Mul(*others)
        elif left.is_Pow:
            right = right ** (1 / left.exp) if left.base is inner[0] else sympy.log(right) / sympy.log(left.base)
        elif isinstance(left, sympy.tanh):
            right = sympy.log((1 + right) / (1 - right)) / 2
        elif isinstance(left, sympy.cosh):
            right = sympy.log(right + sympy.sqrt(right**2 - 1))
        elif isinstance(left, sympy.log | sympy.exp):
            right = left.inverse()(right)
        else:
            return []
        left = inner[0]
    return [] if right.has(sympy.zoo, sympy.nan) else [right]


def _coefficients(equation: Any, x: Any) -> list[Any]:
    polynomial = sympy.Mul(*_factors(equation, [x])).as_poly(x)
    return [] if polynomial is None else [sympy.factor(each) for each in polynomial.all_coeffs()]


def _linear(equation: Any, x: Any) -> list[Any]:
    derivative = equation.diff(x)
    if derivative != 0 and not derivative.has(x):
        return [-equation.subs(x, 0) / derivative]
    found = _coefficients(equation, x)
    return [-found[1] / found[0]] if len(found) == 2 else []


def _quadratic(equation: Any, x: Any) -> list[Any]:
    if len(found := _coefficients(equation, x)) != 3:
        return []
    a, b, c = found
    return [(-b + sign * sympy.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
