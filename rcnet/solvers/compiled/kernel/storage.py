"""Between scaled enthalpies and temperatures, along the tables of `curves.py`."""

from __future__ import annotations

import numpy as np

from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.kernel.memory import copy
from rcnet.solvers.compiled.layout import Machine


@inner
def find_rise(m: Machine, enthalpy: np.ndarray) -> bool:
    """Set θ and the capacities from scaled enthalpies. Returns whether all of those lie within their tables."""
    theta, cubics = m.theta, m.cubics
    if not m.run[0].has_stores:
        copy(enthalpy, theta, len(theta))
        return True
    for p in range(len(theta)):
        point, wanted = m.points[p], enthalpy[p]
        if point.first == point.last:
            theta[p] = wanted
            continue
        if not cubics[point.row].low <= wanted < cubics[point.row].high:
            low, high = point.first, point.last - 1
            if not cubics[low].low <= wanted < cubics[high].high:
                return False
            while low < high:
                middle = (low + high) >> 1
                low, high = (low, middle) if wanted < cubics[middle].high else (middle + 1, high)
            point.row = low
        cubic = cubics[point.row]
        lack, slope = wanted - cubic.low, cubic.c1
        x = lack / slope
        for _ in range(50 if cubic.c2 != 0 or cubic.c3 != 0 else 0):
            x = min(max(x, 0.0), cubic.width)
            slope = cubic.c1 + x * (2 * cubic.c2 + 3 * x * cubic.c3)
            step = (lack - x * (cubic.c1 + x * (cubic.c2 + x * cubic.c3))) / slope
            x += step
            if abs(step) <= 1e-8 * cubic.width:
                break
        theta[p], m.capacity[p] = cubic.theta + x, m.mass[p] * slope
    return True


@inner
def enthalpy_at(m: Machine, p: int, theta: float) -> float:
    """The scaled enthalpy of one point."""
    point = m.points[p]
    if point.first == point.last:
        return theta
    row = point.row
    while row > point.first and theta < m.cubics[row].theta:
        row -= 1
    while row < point.last - 1 and theta >= m.cubics[row + 1].theta:
        row += 1
    cubic = m.cubics[row]
    x = theta - cubic.theta
    return cubic.low + x * (cubic.c1 + x * (cubic.c2 + x * cubic.c3))
