"""Finding a switch within a step, and making it: the rules of `switching.py` and `hold_modes.py`."""

from __future__ import annotations

import math

import numpy as np

from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.kernel.storage import enthalpy_at, find_rise
from rcnet.solvers.compiled.layout import (
    CONDITIONS,
    KNOWN,
    LOOKS,
    NOW,
    PIECE,
    TIME,
    WITHIN,
    Log,
    Machine,
)
from rcnet.solvers.hold_modes import JUMP, SUDDEN
from rcnet.system.holds import HOLDING, OFF, SATURATED

DUE = LOOKS + 1  # the row of `Machine.looks`
_NARROWEST = 2e-5  # of a step: within this, a switch is found by interpolation


@inner
def _look(m: Machine, polynomials: np.ndarray, length: float, low: float, high: float, intervals: int) -> None:
    """Fill the rows of ``looks`` with the conditions, from the fraction ``low`` of the step to ``high``."""
    run, c = m.run[0], polynomials
    values = m.work[KNOWN] if run.has_stores else m.theta
    for row in range(intervals + 1):
        s = low + (high - low) * row / intervals
        for k in range(len(m.sensed)):
            p = m.sensed[k]
            values[p] = c[0, p] + s * (c[1, p] + s * (c[2, p] + s * (c[3, p] + s * c[4, p])))
        if run.has_stores:
            find_rise(m, values)
        m.registers[TIME] = run.origin + (run.elapsed + s * length)
        execute(m, CONDITIONS)
        for k in range(m.looks.shape[1]):
            m.looks[row, k] = m.conditions[k]


@inner
def first_switch(m: Machine, polynomials: np.ndarray, length: float) -> float:
    """The fraction of the step at which conditions are first met, or −1. Those are marked as due."""
    looks, count, is_near = m.looks, m.looks.shape[1], False
    _look(m, polynomials, length, 0.0, 1.0, 4)
    for k in range(count):
        highest, lowest = -math.inf, math.inf
        for row in range(5):
            highest, lowest = max(highest, looks[row, k]), min(lowest, looks[row, k])
        is_near = is_near or 1.5 * highest - 0.5 * lowest >= 0
    low, high = 0.0, 1.0
    while is_near:
        _look(m, polynomials, length, low, high, LOOKS)
        width, found, is_met = (high - low) / LOOKS, 0, False
        for row in range(1, LOOKS + 1):
            for k in range(count):
                here, before = looks[row, k], looks[row - 1, k]
                if here >= 0:
                    found, is_met = row, True
                elif row < LOOKS and width > 1e-3 and _may_touch(before, here, looks[row + 1, k]):
                    found = row
            if found:
                break
        if is_met and width < _NARROWEST:
            return low + width * (found - 1 + _mark_due(looks, found))
        if found:
            low, high = low + width * (found - 1), low + width * (found if is_met else found + 1)
        else:
            low, high, is_near = high, 1.0, high < 1 - 1e-9
    return -1.0


@inner
def _may_touch(before: float, here: float, after: float) -> bool:
    """Whether three samples show a summit that may reach zero."""
    return before < here and after <= here and 3 * here - before - after >= 0


@inner
def _mark_due(looks: np.ndarray, row: int) -> float:
    """Mark the conditions that are met first between two rows, and return where."""
    first = 1.0
    for k in range(looks.shape[1]):
        before, after = looks[row - 1, k], looks[row, k]
        share = min(max(before / (before - after - 1e-300), 0.0), 1.0) if before < 0 else 0.0
        looks[DUE, k] = share if after >= 0 else math.inf
        first = min(first, looks[DUE, k])
    for k in range(looks.shape[1]):
        looks[DUE, k] = looks[DUE, k] <= first + 1e-3
    return first


@inner
def flip(m: Machine, log: Log) -> None:
    """Switch what is due."""
    run, due, count = m.run[0], m.looks[DUE], len(m.thermostats)
    for k in range(count):
        if due[k]:
            switch = m.thermostats[k]
            m.on[switch.slot] = 1 - m.on[switch.slot]
            m.ready[switch.slot] = run.origin + (switch.rest_on if m.on[switch.slot] else switch.rest_off)
            log.flips[run.flips].time, log.flips[run.flips].slot = run.origin, switch.slot
            run.flips += 1
    for k in range(len(m.edges)):
        edge = m.edges[k]
        if due[count + k] and (edge.partner == k or m.on[m.edges[edge.partner].slot] == OFF):
            m.on[edge.slot] += 1
    for k in range(len(m.edges)):
        if due[count + len(m.edges) + k]:
            m.on[m.edges[k].slot] -= 1
    for k in range(len(due)):
        due[k] = 0.0


@inner
def after_break(m: Machine, within: float) -> None:
    """Set the modes of the nodes with capacity whose edges jump at this break, or are new."""
    run, edges, levels = m.run[0], m.edges, m.conditions[m.looks.shape[1] :]
    m.registers[TIME] = run.origin
    for side in range(2):
        for k in range(len(edges) if side else 0):
            edges[k].before = levels[k] if run.piece else math.inf
        if side:
            m.registers[WITHIN] = within
        execute(m, PIECE)
        execute(m, CONDITIONS)
    for k in range(len(edges)):
        edge = edges[k]
        if not run.piece:
            m.on[edge.slot] = HOLDING if edge.partner >= k else OFF
        jump = max(abs(levels[k] - edge.before), abs(levels[edge.partner] - edges[edge.partner].before))
        if jump > JUMP and m.mass[edge.point] > 0:
            outside = edge.sign * (levels[k] - m.theta[edge.point])
            mode = SATURATED if edge.is_limited and outside > JUMP else HOLDING
            m.on[edge.slot] = mode if outside > -JUMP else OFF
        if edge.partner < k and m.on[edges[edge.partner].slot] != OFF:
            m.on[edge.slot] = OFF


@inner
def onto_edges(m: Machine, is_start: bool) -> None:
    """Put the holding nodes exactly at their edges. The J that this takes are ``added``."""
    run, levels, now = m.run[0], m.conditions[m.looks.shape[1] :], m.work[NOW]
    execute(m, CONDITIONS)
    for k in range(len(m.edges)):
        edge = m.edges[k]
        p = edge.point
        if m.on[edge.slot] != HOLDING:
            continue
        moved, before = abs(levels[k] - m.theta[p]), now[p]
        m.theta[p], now[p] = levels[k], enthalpy_at(m, p, levels[k])
        gained = m.mass[p] * (now[p] - before)
        edge.added += gained
        if not is_start and moved > SUDDEN and edge.sign * gained > 0 and not edge.is_limited:
            edge.jumped_at = run.origin
