"""The degree of a tree as a polynomial."""

from __future__ import annotations

import math
from collections.abc import Callable

from rcnet.expr.algebra import ADD, DIV, MUL, NEG, POW, SUB, Expr, Leaf, Value


def degree_in(value: Value, of_leaf: Callable[[Leaf], float]) -> float:
    """The degree, given that of each leaf; infinite for what is no polynomial."""
    if not isinstance(value, Expr):
        return 0
    if isinstance(value, Leaf):
        return of_leaf(value)
    degrees = [degree_in(arg, of_leaf) for arg in value.args]
    if max(degrees) == 0 or value.function in (ADD, SUB, NEG):
        return max(degrees)
    if value.function is MUL or (value.function is DIV and degrees[1] == 0):
        return sum(degrees)
    power = value.args[-1]
    if value.function is POW and isinstance(power, int | float) and power > 0 and power == int(power):
        return degrees[0] * power
    return math.inf
