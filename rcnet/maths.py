"""The functions that the law of a link may use.

Each takes numbers, arrays, SymPy expressions, and the expressions that rcnet passes through a law to get its
derivatives, formulas and netlists. They have the names that they have in a model file. ``log`` is natural, angles
are in radians, and ``min`` and ``max`` take two values. NumPy's functions of the same meaning work in a law too;
those of Python's ``math`` do not.

Examples
--------
>>> import rcnet as rc
>>> float(rc.maths.sqrt(16.0)), float(rc.maths.max(2.0, 3.0))
(4.0, 3.0)
"""

from math import pi

from rcnet.expr.algebra import FUNCTIONS

abs = FUNCTIONS["abs"]
sqrt = FUNCTIONS["sqrt"]
exp = FUNCTIONS["exp"]
log = FUNCTIONS["log"]
log10 = FUNCTIONS["log10"]
sin = FUNCTIONS["sin"]
cos = FUNCTIONS["cos"]
tan = FUNCTIONS["tan"]
asin = FUNCTIONS["asin"]
acos = FUNCTIONS["acos"]
atan = FUNCTIONS["atan"]
sinh = FUNCTIONS["sinh"]
cosh = FUNCTIONS["cosh"]
tanh = FUNCTIONS["tanh"]
min = FUNCTIONS["min"]
max = FUNCTIONS["max"]

__all__ = [
    "abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "max", "min", "pi", "sin", "sinh", "sqrt",
    "tan", "tanh",
]  # fmt: skip
