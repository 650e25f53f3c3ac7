"""The effectiveness of heat exchangers, as K = ε C_min: the heat per kelvin between the two inlets.

Written in both capacity rates alike, no relation needs to know which is the smaller.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from rcnet.expr.algebra import FUNCTIONS, Function, Value, exp, sqrt, tanh
from rcnet.model.scope import Scope

Segment = tuple[Value, Value, Value]  # UA and the two capacity rates, W/K

_BALANCED = 1e-6  # x/tanh x is 1 to twelve digits below this, and 0/0 at zero
_LARGEST_NTU = 1e5
_BELOW_ONE = 1 - 1e-13  # keeps rounding from lifting ε above 1
_min = FUNCTIONS["min"]


def inlet_conductance(
    arrangement: str, mixed: tuple[bool, bool], segment: Segment, present: Segment | None, scope: Scope
) -> Value:
    """K in W/K. For a formula, ``present`` is the segment at the parameters' present values."""
    if present is None:
        return _BELOW_ONE * _exact(arrangement, mixed, *segment)
    if arrangement == "counterflow":
        return _counterflow_formula(segment, present)
    if arrangement == "crossflow" and not any(mixed):
        return _crossflow_formula(segment, present, scope)
    return _exact(arrangement, mixed, *segment)


def _exact(arrangement: str, mixed: tuple[bool, bool], UA: Value, C1: Value, C2: Value) -> Value:
    if arrangement == "counterflow":
        return _counterflow(UA, C1, C2, sqrt((UA * (1 / C1 - 1 / C2) / 2) ** 2 + _BALANCED**2))
    if arrangement == "parallel":
        return (1 - exp(-UA * (1 / C1 + 1 / C2))) / (1 / C1 + 1 / C2)
    if all(mixed):
        return 1 / (1 / _along_wall(UA, C1) + 1 / _along_wall(UA, C2) - 1 / UA)
    if any(mixed):
        whole, divided = (C1, C2) if mixed[0] else (C2, C1)
        return _along_wall(_along_wall(UA, divided), whole)
    N1, N2 = _min(UA / C1, _LARGEST_NTU), _min(UA / C2, _LARGEST_NTU)
    return _min(C1, C2) * _SHARED(N1, N2) / _min(N1, N2)


def _along_wall(UA: Value, rate: Value) -> Value:
    return rate * (1 - exp(-UA / rate))


def _counterflow(UA: Value, C1: Value, C2: Value, x: Value) -> Value:
    """``x`` is UA (1/C1 − 1/C2)/2."""
    return 1 / ((1 / C1 + 1 / C2) / 2 + x / tanh(x) / UA)


def _counterflow_formula(segment: Segment, present: Segment) -> Value:
    UA, C1, C2 = segment
    if not C1 - C2:
        return 1 / (1 / C1 + 1 / UA)
    x = present[0] * (1 / present[1] - 1 / present[2])
    if isinstance(x, float) and abs(x) < _BALANCED:
        return _exact("counterflow", (False, False), *segment)
    decay = exp(-UA * (1 / C1 - 1 / C2))
    return (1 - decay) / (1 / C1 - decay / C2)


def _crossflow_formula(segment: Segment, present: Segment, scope: Scope) -> Value:
    """The series has no closed form. The mean of the two forms with one stream mixed follows it closely."""
    known = all(isinstance(value, float) for value in present)
    exact = _exact("crossflow", (False, False), *present) if known else None
    if not scope.has_symbols(*segment):
        return exact

    def approximate(values: Segment) -> Value:
        return sum(_exact("crossflow", mixed, *values) for mixed in ((True, False), (False, True))) / 2

    fit = ", scaled to the exact series at the present values" if known else ""
    scope.note(f"The crossflow in {scope.owner!r} is the mean of the forms with one stream mixed{fit}.")
    return (1 if exact is None else float(exact / approximate(present))) * approximate(segment)


def _ahead(lead: int, first: Any, second: Any) -> Any:
    """The chance that a Poisson count of mean ``first`` exceeds one of mean ``second`` by at least ``lead``."""
    from scipy.special import chndtr

    return chndtr(2 * first, 2 * lead, 2 * second)


def _mean_of_least(N1: Any, N2: Any) -> Any:
    """Σ P(n + 1, N1) P(n + 1, N2) over n ≥ 0, the series of unmixed crossflow: the mean of the lesser count."""
    least = N1 * _ahead(1, N2, N1) + N2 * _ahead(2, N1, N2)
    return np.minimum(least, np.minimum(N1, N2))


_SHARED = Function("the crossflow series", _mean_of_least, (lambda a, b: _ahead(1, b, a), lambda a, b: _ahead(1, a, b)))
