"""A table over two variables, as a function with its derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from rcnet.expr.algebra import Function
from rcnet.expr.piecewise import take


@dataclass(frozen=True, eq=False)
class Bilinear(Function):
    """``z[i, j]`` at ``x[i]`` and ``y[j]``: linear in each variable between the points, and constant outside."""

    x: Any = None
    y: Any = None
    z: Any = None

    @classmethod
    def through(cls, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Bilinear:
        """Each axis has at least two points, which rise."""

        def weighted(across: int | None) -> Any:
            def function(first: Any, second: Any) -> Any:
                i, left, right = _weights(x, first, derivative=across == 0)
                j, low, high = _weights(y, second, derivative=across == 1)
                a, b, c, d = (take(z.ravel(), i * len(y) + j + ahead) for ahead in (0, 1, len(y), len(y) + 1))
                return left * (low * a + high * b) + right * (low * c + high * d)

            return function

        return cls("a table over two variables", weighted(None), (weighted(0), weighted(1)), None, x, y, z)


def _weights(knots: np.ndarray, at: Any, derivative: bool) -> tuple[Any, Any, Any]:
    """The interval that holds ``at``, and the weights of its two ends, or their derivatives."""
    interval = np.clip(np.searchsorted(knots, at, side="right") - 1, 0, len(knots) - 2)
    start = take(knots, interval)
    width = take(knots, interval + 1) - start
    if derivative:
        slope = ((at >= knots[0]) & (at < knots[-1])) / width
        return interval, -slope, slope
    share = np.clip((at - start) / width, 0.0, 1.0)
    return interval, 1 - share, share
