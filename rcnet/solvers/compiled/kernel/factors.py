"""Sparse LU factors in the fixed pattern of `pattern.py`."""

from __future__ import annotations

import numpy as np

from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.layout import CHANGE, FACTORED_CAPACITY, JACOBIAN, SCRATCH, Machine


@inner
def factorise(m: Machine, per_second: float) -> bool:
    """LU of the Jacobian plus the capacities times ``per_second``. Returns whether every pivot is positive.

    A network's matrix is dominated by its diagonal, and so needs no pivoting.
    """
    execute(m, JACOBIAN)
    run, n, rows, factors, line = m.run[0], len(m.theta), m.rows, m.factors, m.work[SCRATCH]
    columns, ranks = m.columns[0], m.columns[1]
    is_positive, run.fastest_rate = True, 0.0
    for i in range(n):
        row = rows[i]
        capacity = m.capacity[row.point]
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
def solve(m: Machine) -> None:
    """Replace the row CHANGE by the solution for it."""
    rows, columns, factors, x = m.rows, m.columns, m.factors, m.work[CHANGE]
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
