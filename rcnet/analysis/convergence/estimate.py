"""The error of the last of a series of grids, from how its changes die away.

With an error C hᵖ, each change between grids gives C once the order p is known, and two changes give p. The
estimate takes a cautious p and the larger C of the last two changes, so that neither a change that is small
by accident nor an order that is still falling can make it too small.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

GRIDS_NEEDED = 4  # two observed orders, to see whether the order has settled
_FORMAL_ORDER = 2.0
_LOWEST_ORDER = 0.3
_SAFETY = 1.25  # Roache's factors for a grid convergence index: with a settled order,
_SAFETY_UNSETTLED = 3.0  # and without


class Estimate(NamedTuple):
    """A bound on the ``error`` of the last values, their observed ``order`` if any, and their ``limit``."""

    error: float
    order: float | None
    limit: np.ndarray


def estimate(sizes: Sequence[float], values: Sequence[np.ndarray], noise: float) -> Estimate:
    """Judge one quantity, a number or a history, on grids of falling cell ``sizes``.

    Changes below ``noise``, the error of the solver, say nothing of the grid.
    """
    h, last = np.array(sizes[-GRIDS_NEEDED:]) / sizes[-1], values[-1]
    changes = np.diff(np.array(values[-GRIDS_NEEDED:]), axis=0)
    lengths = np.abs(changes).max(axis=1)
    if not len(changes):
        return Estimate(math.inf, None, last)
    if lengths[-2:].max() <= noise:
        return Estimate(noise + float(lengths[-2:].sum()), None, last)
    orders = [
        _observed(h[n : n + 3], lengths[n] / lengths[n + 1])
        if changes[n] @ changes[n + 1] > 0 and lengths[n + 1] > noise
        else None
        for n in range(len(changes) - 1)
    ]
    order = orders[-1] if orders else None
    if len(orders) == 2 and all(p is not None and p <= 0 for p in orders):
        return Estimate(math.inf, None, last)  # still gathering pace: the grid has yet to see the answer
    p = _cautious(orders)
    settled = len(h) == GRIDS_NEEDED and order is not None and order < _FORMAL_ORDER + 1
    # A low order comes from a sharp corner, and a still sharper one may have yet to show.
    safety = _SAFETY + 0.5 * min(_FORMAL_ORDER - p, 1.0) if settled else _SAFETY_UNSETTLED
    # Near a turning point of the error the changes are small, so the view must reach well back.
    recent = 2 if settled or h[-3:][0] >= 3 else 3
    error = safety * float((lengths / -np.diff(h**p))[-recent:].max()) + noise
    if order is None or order < _LOWEST_ORDER:
        return Estimate(error, None, last)
    return Estimate(error, order, last + changes[-1] / (h[-2] ** min(order, _FORMAL_ORDER) - 1))


def _observed(h: np.ndarray, ratio: float) -> float:
    """The order at which two successive changes have this ratio; 0 if they do not die away."""
    low, high = 0.0, 8.0
    for _ in range(30):
        p = (low + high) / 2
        low, high = (p, high) if (h[0] ** p - h[1] ** p) / (h[1] ** p - h[2] ** p) < ratio else (low, p)
    return low


def _cautious(orders: list[float | None]) -> float:
    """An order that the rest of the series is unlikely to fall below."""
    if not orders or orders[-1] is None:
        return 1.0
    now, before = orders[-1], orders[0]
    # Faster than the scheme allows means that two terms of the error are cancelling.
    trusted = now if now <= _FORMAL_ORDER else max(1.0, _FORMAL_ORDER - 2 * (now - _FORMAL_ORDER))
    if before is None:
        trusted = min(trusted, 1.0)
    else:
        trusted = max(min(trusted - 2 * max(before - now, 0), before), 0.75 * min(now, 1.0), min(now - 1, 1.0))
    return max(trusted, _LOWEST_ORDER)
