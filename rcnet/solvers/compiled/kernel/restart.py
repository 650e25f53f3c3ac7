"""The state just after a break or a switch."""

from __future__ import annotations

import math

from rcnet.solvers.compiled.kernel.factors import factorise, solve
from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.kernel.memory import copy
from rcnet.solvers.compiled.kernel.storage import find_rise
from rcnet.solvers.compiled.kernel.switches import DUE, flip, onto_edges
from rcnet.solvers.compiled.layout import (
    BEND,
    CHANGE,
    CONDITIONS,
    FIRST,
    FIRST_THETA,
    KNOWN,
    NOW,
    PIECE,
    RATES,
    REVIEW,
    TIME,
    TRIAL,
    Log,
    Machine,
)

MOST_ROUNDS = 8  # of switches at one instant
_HELD = 1e100  # per second: with this, a point that has a capacity stands still


@inner
def switch_and_settle(m: Machine, log: Log, is_start: bool) -> bool:
    """Switch what is due and balance the massless points; and so on, while sensors have jumped past their limits."""
    run, due = m.run[0], m.looks[DUE]
    m.registers[TIME] = run.origin
    if not find_rise(m, m.work[NOW]):
        return False
    for _ in range(MOST_ROUNDS):
        for is_after in range(0 if len(m.edges) else 1, 2):
            if is_after:
                flip(m, log)
            execute(m, PIECE)
            if len(m.edges):
                onto_edges(m, is_start)
        if run.has_massless and not _balance(m):
            return False
        execute(m, CONDITIONS)
        is_quiet = True
        for k in range(len(due)):
            due[k] = m.conditions[k] >= 0
            is_quiet = is_quiet and not due[k]
        if is_quiet:
            return True
    return False


@inner
def _balance(m: Machine) -> bool:
    """Newton's method for the massless points, with bounded steps. Whatever is harder is left to Python."""
    run, n, change, last = m.run[0], len(m.theta), m.work[CHANGE], math.inf
    run.factored_length = 0.0
    for _ in range(60):
        execute(m, RATES)
        if not factorise(m, _HELD) and run.needs_positive_pivots:
            return False
        for p in range(n):
            change[p] = m.rates[p] if m.mass[p] == 0 else 0.0
        solve(m)
        size = scale = 0.0
        for p in range(n):
            if not abs(change[p]) < math.inf:
                return False
            size = max(size, abs(change[p]))
            scale = max(scale, 0.0 if m.points[p].is_state else abs(m.theta[p]))
        is_last = size <= 1e-12 * scale + 1e-10 * (scale < 1e-9) or 0.9 * last < size <= 1e-7 * scale
        share = 0.5 if size > 0.9 * last else 1.0
        for p in range(n):
            if m.mass[p] == 0:
                absolute = m.theta[p] + run.kelvin
                reach = 0.2 * abs(absolute) + 10
                m.theta[p] += min(max(share * change[p], -absolute / 2 if m.points[p].is_radiating else -reach), reach)
        if is_last:
            for p in range(n):
                if m.mass[p] == 0:
                    m.work[NOW, p] = m.theta[p]
            return True
        last = size
    return False


@inner
def first_stage(m: Machine) -> bool:
    """Set the derivatives with which a piece starts, and the pace."""
    run, n, derivative = m.run[0], len(m.theta), m.work[TRIAL]
    execute(m, RATES)
    for p in range(n):
        derivative[p] = m.rates[p] / m.mass[p] if m.mass[p] > 0 else 0.0
    if run.has_massless:
        _massless_derivatives(m)
    execute(m, REVIEW)
    jump = before = 0.0
    for p in range(n):
        if not abs(derivative[p]) < math.inf:
            return False
        jump, before = max(jump, abs(derivative[p] - m.stages[0, p])), max(before, abs(m.stages[0, p]))
        m.work[BEND, p] = 0.0
        m.points[p].peak = max(m.points[p].peak, abs(m.work[NOW, p]))
    copy(m.rates, m.stages[0], len(m.rates))
    copy(derivative, m.stages[0], n)
    if not run.has_begun:
        copy(m.work[NOW], m.work[FIRST], n)
        copy(m.theta, m.work[FIRST_THETA], n)
    # After a real jump, start as after the last one; a mere bend in a table keeps the pace.
    run.has_jumped, run.has_begun = jump > 0.1 * before, 1
    if run.has_jumped:
        run.length = min(run.length, 1.2 * run.opening)
    run.regime = m.review[1]
    return m.review[0] == 0


@inner
def _massless_derivatives(m: Machine) -> None:
    """From the drift of their balance in a moment, with the factors that `_balance` has left."""
    run, n, derivative, change, theta = m.run[0], len(m.theta), m.work[TRIAL], m.work[CHANGE], m.work[KNOWN]
    copy(m.theta, theta, n)
    moment = 1e-6 * run.span + 1e-12 * (1 + run.origin)
    for p in range(n):
        if m.mass[p] > 0:
            moment = min(moment, 1e-4 * m.capacity[p] / (abs(m.rates[p]) + 1e-300))
    for p in range(n):
        change[p] = m.rates[p]
        if m.mass[p] > 0:
            m.theta[p] += moment * m.rates[p] / m.capacity[p]
    m.registers[TIME] = run.origin + moment
    execute(m, RATES)
    for p in range(n):
        change[p] = (m.rates[p] - change[p]) / moment if m.mass[p] == 0 else 0.0
    solve(m)
    for p in range(n):
        if m.mass[p] == 0:
            derivative[p] = change[p]
    copy(theta, m.theta, n)
    m.registers[TIME] = run.origin
    execute(m, RATES)
