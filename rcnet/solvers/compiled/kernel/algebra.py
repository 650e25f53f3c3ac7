"""The equations within a stage: temperatures from enthalpies, and sparse linear systems."""

from __future__ import annotations

import math

import numpy as np

from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.layout import CHANGE, FACTORED_CAPACITY, HIGH, JACOBIAN, LOW, SCRATCH, STORAGE, Machine


@inner
def copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for p in range(count):
        target[p] = source[p]


@inner
def find_rise(m: Machine, enthalpy: np.ndarray) -> bool:
    """Set θ from scaled enthalpies, by Newton's method, which stops just past each end of a melting range."""
    n, theta, low, high = len(m.theta), m.theta, m.work[LOW], m.work[HIGH]
    if not m.run[0].has_stores:
        copy(enthalpy, theta, n)
        return True
    for p in range(n):
        low[p], high[p] = -math.inf, math.inf
    for _ in range(100):
        execute(m.code, m.operands, m.registers, np.int64(STORAGE))
        is_settled = True
        for p in range(n):
            if m.mass[p] == 0:
                theta[p] = enthalpy[p]
                continue
            wanted, capacity, old = enthalpy[p] * m.mass[p], m.stored[n + p], theta[p]
            step = (wanted - m.stored[p]) / capacity
            if not (capacity > 0 and abs(step) < math.inf):
                return False
            new = old + step
            is_close = abs(step) <= 1e-13 * (abs(old) + abs(wanted / capacity)) + 1e-9 * min(abs(old), 1.0)
            for k in range(len(m.melting)):
                edge = m.melting[k]
                if (old < edge) != (new < edge):
                    new = edge if step > 0 else edge - 3e-16 * abs(edge) - 1e-300
                    is_close = high[p] - low[p] <= 1e-15 * abs(edge) + 1e-299
            if step > 0:
                low[p] = old
            elif step < 0:
                high[p] = old
            if not is_close:
                is_settled = False
                if not low[p] <= new <= high[p]:
                    new = (low[p] + high[p]) / 2
            theta[p] = new
        if is_settled:
            return True
    return False


@inner
def factorise(m: Machine, per_second: float) -> bool:
    """LU of the Jacobian plus the capacities times ``per_second``. Returns whether every pivot is positive.

    A network's matrix is dominated by its diagonal, and so needs no pivoting.
    """
    execute(m.code, m.operands, m.registers, np.int64(JACOBIAN))
    run, n, rows, factors, line = m.run[0], len(m.theta), m.rows, m.factors, m.work[SCRATCH]
    columns, ranks = m.columns[0], m.columns[1]
    is_positive, run.fastest_rate = True, 0.0
    for i in range(n):
        row = rows[i]
        capacity = m.stored[n + row.point]
        m.work[FACTORED_CAPACITY, row.point] = capacity
        for k in range(row.first, row.last):
            line[columns[k]] = m.jacobian[k]
        if capacity > 0:
            run.fastest_rate = max(run.fastest_rate, abs(line[row.point]) / capacity)
        line[row.point] += capacity * per_second
        for k in range(row.first, row.diagonal):
            above = rows[ranks[k]]
            multiple = line[columns[k]] * factors[above.diagonal]
            line[columns[k]] = multiple
            for other in range(np.uint32(above.diagonal + 1), above.last):
                line[columns[other]] -= multiple * factors[other]
        for k in range(row.first, row.last):
            factors[k] = line[columns[k]]
        # A massless point whose links are all shut keeps its temperature.
        pivot = line[row.point] if line[row.point] != 0 else 1e-20
        factors[row.diagonal] = 1 / pivot
        is_positive = is_positive and pivot > 0
    return is_positive


@inner
def solve(rows: np.ndarray, columns: np.ndarray, factors: np.ndarray, work: np.ndarray) -> None:
    """Replace the row CHANGE by the solution for it."""
    x = work[CHANGE]
    for i in range(len(rows)):
        row = rows[i]
        total = x[row.point]
        for k in range(row.first, row.diagonal):
            total -= factors[k] * x[columns[0, k]]
        x[row.point] = total
    for i in range(len(rows) - 1, -1, -1):
        row = rows[i]
        total = x[row.point]
        for k in range(np.uint32(row.diagonal + 1), row.last):
            total -= factors[k] * x[columns[0, k]]
        x[row.point] = total * factors[row.diagonal]
