"""Whether a tree can turn negative, as far as its form shows."""

from __future__ import annotations

import numpy as np

from rcnet.expr.algebra import Expr, Leaf, Lookup, Name, Value
from rcnet.expr.variables import Unknown
from rcnet.expr.waveforms import Timed, Waveform


def may_be_negative(value: Value) -> bool:
    """A parameter that has no value yet counts as positive."""
    if not isinstance(value, Expr):
        return bool(np.any(value < 0))
    if isinstance(value, Waveform):
        return may_be_negative(value.values)
    if isinstance(value, Leaf):
        return isinstance(value, Unknown | Timed) or (isinstance(value, Name) and value.name in ("T", "dT"))
    name = value.function.name
    if isinstance(value.function, Lookup):
        return may_be_negative(value.function.y)
    if name in ("+", "*", "/", "min"):
        return any(map(may_be_negative, value.args))
    if name == "max":
        return all(map(may_be_negative, value.args))
    return name not in ("abs", "sqrt", "exp")
