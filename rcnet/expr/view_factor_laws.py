"""View factors of the common shapes, each from the first surface to the second."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import FUNCTIONS, Dual, Expr, Function, Value, is_sympy, log, sqrt, times_pi
from rcnet.expr.composite import Composite

_asin, _acos, _atan, _min, _max = (FUNCTIONS[name] for name in ("asin", "acos", "atan", "min", "max"))
_LOG1P = Function("log1p", np.log1p, (lambda x: 1 / (1 + x),))


@dataclass(frozen=True, eq=False)
class ViewFactor(Composite):
    """A pure number from a few lengths, of which the first ``required`` must be given."""

    required: int = 0

    def __call__(self, *lengths: Value) -> Value:
        if any(isinstance(length, Expr | Dual) or is_sympy(length) for length in lengths):
            return super().__call__(*lengths)
        if not all(np.all(length > 0) for length in lengths):
            raise ModelError(f"the lengths in {self.name} must be greater than zero. Correct them.")
        return np.clip(self.numeric(*lengths), 0.0, 1.0)  # rounding must not push it out of range

    def symbolic(self, *args: Any) -> Any:
        return self.numeric(*args)

    def check_count(self, count: int) -> None:
        if not self.required <= count <= len(self.partials):
            names = ", ".join(signature(self.numeric).parameters)
            raise ModelError(f"{self.name} has {count} arguments. Write {self.name}({names}).")


VIEW_FACTORS: dict[str, ViewFactor] = {}


def _view_factor(law: Callable[..., Value]) -> ViewFactor:
    name, arguments = law.__name__, signature(law).parameters.values()
    required = sum(argument.default is argument.empty for argument in arguments)
    VIEW_FACTORS[name] = ViewFactor.of(name, law, len(arguments), required=required)
    return VIEW_FACTORS[name]


def _log1p(x: Value) -> Value:
    """log(1 + x), which keeps the digits of a small or distant surface."""
    return log(1 + x) if is_sympy(x) else _LOG1P(x)


@_view_factor
def parallel_rectangles(width: Value, height: Value, distance: Value) -> Value:
    x, y = width / distance, height / distance

    def side(a: Value, b: Value) -> Value:
        return a * (sqrt(1 + b**2) * _atan(a / sqrt(1 + b**2)) - _atan(a))

    return (_log1p((x * y) ** 2 / (1 + x**2 + y**2)) + 2 * (side(x, y) + side(y, x))) / times_pi(x * y)


@_view_factor
def perpendicular_rectangles(edge: Value, width_from: Value, width_to: Value) -> Value:
    w, h = width_from / edge, width_to / edge
    both = w**2 + h**2

    def side(a: Value, b: Value) -> Value:
        return a * _atan(1 / a) - a**2 * _log1p(b**2 / (a**2 * (1 + both))) / 4

    corner = _log1p((w * h) ** 2 / (1 + both)) / 4 - sqrt(both) * _atan(1 / sqrt(both))
    return (side(w, h) + side(h, w) + corner) / times_pi(w)


@_view_factor
def coaxial_discs(r_from: Value, r_to: Value, distance: Value) -> Value:
    # The textbook's (S − √(S² − 4 r_to²/r_from²))/2, rationalised so that nothing cancels.
    near, far = distance**2 + (r_from - r_to) ** 2, distance**2 + (r_from + r_to) ** 2
    return 4 * r_to**2 / (sqrt(near) + sqrt(far)) ** 2


@_view_factor
def concentric_cylinders(r_from: Value, r_to: Value, length: Value = None) -> Value:
    inner, outer = _min(r_from, r_to), _max(r_from, r_to)
    if length is None:
        return inner / r_from
    r, h = outer / inner, length / inner
    a, b = h**2 + (r**2 - 1), h**2 - (r**2 - 1)
    root = sqrt((h**2 + (r - 1) ** 2) * (h**2 + (r + 1) ** 2))
    ends = _acos(b / a) - (root * _acos(b / (r * a)) + b * _asin(1 / r) - times_pi(a / 2)) / (2 * h)
    return (times_pi(inner) - inner * ends) / times_pi(r_from)


@_view_factor
def concentric_spheres(r_from: Value, r_to: Value) -> Value:
    return _min(r_to / r_from, 1) ** 2
