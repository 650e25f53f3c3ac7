"""Carrying dimensions through an expression.

A dimension of None is unknown and fits anywhere: that of a parameter without a unit, and of ``t``, ``T``
and ``dT``, whose coefficients are often empirical (``1.42*abs(dT)^0.25``).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Function, Value
from rcnet.expr.unit_parser import PURE, Dimension, parse_unit
from rcnet.expr.units import unit_name
from rcnet.expr.view_factor_laws import ViewFactor


class Measured(NamedTuple):
    """A value with its dimension. A ``bare`` number is a pure factor in a product, and SI in a sum."""

    value: Value
    dimension: Dimension | None = None
    bare: bool = False


def describe(dimension: Dimension) -> str:
    return unit_name(dimension) or "a pure number"


def same(first: Dimension, second: Dimension) -> bool:
    return first == second or all(abs(a - b) < 1e-9 for a, b in zip(first, second, strict=True))


def common(parts: Sequence[Measured], what: str) -> Dimension | None:
    """The one dimension of values that are added or compared."""
    known = [part.dimension for part in parts if part.dimension is not None and not part.bare]
    for other in known[1:]:
        if not same(known[0], other):
            raise ModelError(f"{what} mix {describe(known[0])} with {describe(other)}. Check their units.")
    return known[0] if known else None


def dimension_of(function: Function, args: Sequence[Measured]) -> Dimension | None:
    """The dimension of a function's result."""
    name, first, last = function.name, args[0].dimension, args[-1].dimension
    if all(arg.bare for arg in args):
        return PURE
    if isinstance(function, ViewFactor):
        common([Measured(None, parse_unit("m").dimension), *args], f"the lengths in {name}")
        return PURE
    if name in ("+", "-", "min", "max", "abs", "neg"):
        return common(args, "the terms")
    if name in ("*", "/"):
        if first is None or last is None:
            return None
        return tuple(a + b if name == "*" else a - b for a, b in zip(first, last, strict=True))
    if name != "sqrt" and last is not None and not same(last, PURE):
        what = "an exponent" if name == "^" else f"the argument of {name}"
        raise ModelError(f"{what} must be a pure number, but is in {describe(last)}. Divide it by a scale.")
    if name not in ("^", "sqrt"):
        return PURE if first is not None else None
    if name == "^" and args[0].bare and last is None:  # 2^n is as unknown as exp(n)
        return None
    power = 0.5 if name == "sqrt" else args[1].value
    if first is None or first == PURE:
        return first
    return tuple(power * a for a in first) if isinstance(power, float) else None
