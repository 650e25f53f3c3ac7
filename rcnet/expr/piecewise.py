"""Tables, in arithmetic that serves arrays and the registers of the compiled kernel alike."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


def take(table: np.ndarray, row: Any) -> Any:
    """``table[row]``, also for a row that is known only when the kernel runs."""
    return row.take_from(table) if hasattr(row, "take_from") else table[row]


def polynomial_pieces(knots: np.ndarray, coefficients: np.ndarray, x: Any, derivative: int = 0) -> Any:
    """A piecewise polynomial, or a derivative of it. The first and last pieces go on for ever.

    ``coefficients[k, i]`` multiplies (x − knots[i])^k between knots i and i + 1.
    """
    piece = np.searchsorted(knots[1:-1], x, side="right")
    beyond, value = x - take(knots, piece), None
    for power in range(len(coefficients) - 1, derivative - 1, -1):
        term = math.perm(power, derivative) * take(coefficients[power], piece)
        value = term if value is None else value * beyond + term
    return value
