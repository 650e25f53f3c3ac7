"""The time loop: from break to break and from switch to switch, until the log is full."""

from __future__ import annotations

import math

import numpy as np

from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.kernel.memory import by_reference, copy
from rcnet.solvers.compiled.kernel.restart import MOST_ROUNDS, first_stage, switch_and_settle
from rcnet.solvers.compiled.kernel.stages import (
    POLYNOMIAL,
    combine,
    explicit_stages,
    implicit_stages,
    largest_error,
    tolerance_at_trial,
)
from rcnet.solvers.compiled.kernel.switches import after_break, first_switch
from rcnet.solvers.compiled.layout import (
    AT_BREAK,
    AT_SWITCH,
    BEND,
    CHANGE,
    EXPLICIT,
    FINISHED,
    IMPLICIT,
    MARGIN,
    NOW,
    REVIEW,
    STAGES,
    STEPPING,
    THETA_AFTER,
    THETA_BEFORE,
    TRIAL,
    WITHIN,
    ZERO,
    Log,
    Machine,
)
from rcnet.solvers.stepping.tableau import BRIDGE, MOST_GROWTH, SAFETY, STABLE_STEP

_WINDOW = 24  # steps, after which the choice of method is reviewed
_MOST_PATIENCE = 256  # windows
_MOST_TRIES = 100
_LEAP = 16  # how much longer the implicit method tries a step where the explicit one has stalled


def advance(machine: Machine, logbook: Log, breaks: np.ndarray, within: np.ndarray) -> bool:
    """Go on through the pieces of `Schedule.edges`. False means that Python must take the next steps.

    Either way the run then stands at ``origin`` + ``elapsed``, with θ in THETA_BEFORE.
    """
    m, log = by_reference(machine), by_reference(logbook)
    run, n = m.run[0], len(m.theta)
    run.steps = run.flips = 0
    for _ in range(10 * len(log.times)):
        if run.steps + 2 >= len(log.times) or run.flips + MOST_ROUNDS * len(m.thermostats) >= len(log.flips):
            break
        copy(m.work[THETA_BEFORE], m.theta, n)
        m.registers[MARGIN] = 1e-9 + 10 * run.rtol * max(run.change, 1.0)
        if run.phase == STEPPING:
            if not _step(m, log):
                return False
            continue
        if run.phase == AT_BREAK:
            run.origin, run.elapsed = breaks[run.piece], 0.0
            if len(m.edges):
                after_break(m, within[run.piece])
        m.registers[WITHIN] = within[run.piece]
        run.span, run.is_landing, run.phase = breaks[run.piece + 1] - run.origin, 0, STEPPING
        is_sound = switch_and_settle(m, log, run.origin == breaks[0]) and first_stage(m)
        for p in range(n):
            if is_sound or m.mass[p] > 0:
                m.work[THETA_BEFORE, p] = m.theta[p]
        copy(m.fixed, m.work[THETA_BEFORE, n:], log.thetas.shape[1] - n)
        is_end = is_sound and run.piece == len(within) - 1
        _log_instant(m, log, is_end)
        if is_end:
            run.phase = FINISHED
        if is_end or not is_sound:
            return is_sound
        if run.span <= 0:
            run.piece, run.phase = run.piece + 1, AT_BREAK
    return run.steps + run.flips > 0


@inner
def _step(m: Machine, log: Log) -> bool:
    """Take a step; or find a switch in it, and aim to land on that."""
    run, n, k, work = m.run[0], len(m.theta), m.stages, m.work
    remaining, total = run.span - run.elapsed, log.thetas.shape[1]
    length = change = growth = 0.0
    for tries in range(_MOST_TRIES + 1):
        length = _fitted(run.length, remaining, run.keeps_factors and run.method == IMPLICIT)
        if tries == _MOST_TRIES or length < min(max(BRIDGE * run.elapsed, 1e-30), remaining):
            if run.method == IMPLICIT:
                return False
            run.method, run.length, run.factored_length = IMPLICIT, _LEAP * length, 0.0
            return True
        run.window_steps, error = run.window_steps + 1, math.inf
        if explicit_stages(m, length) if run.method == EXPLICIT else implicit_stages(m, length):
            execute(m, REVIEW)
            tolerance, change = tolerance_at_trial(m, length)
            error = largest_error(m, length) / tolerance
        if error <= 1:
            growth = min(SAFETY * max(error, 1e-6) ** (-0.2 if run.method == EXPLICIT else -0.25), MOST_GROWTH)
            break
        if error < math.inf:
            run.length = length * max(0.1, SAFETY * error ** (-0.3 if run.elapsed else -0.5))
            continue
        run.length = length / 4
        copy(work[THETA_BEFORE], m.theta, n)
        for i in range(1, STAGES):
            copy(work[ZERO], k[i], k.shape[1])
    if run.has_jumped:
        run.opening, run.has_jumped = length * growth, 0
    run.length = max(length * growth, run.length if length < 0.5 * run.length else 0.0)
    if m.review[0] != 0:
        return False
    copy(m.theta, work[THETA_AFTER], n)
    copy(m.fixed, work[THETA_AFTER, n:], total - n)
    polynomials, energies = log.polynomials[run.steps], log.energies[run.steps]
    _open_entry(m, log, length)
    for power in range(1, len(polynomials)):
        combine(work[CHANGE], work[ZERO], length, POLYNOMIAL[run.method, power], k)
        copy(work[CHANGE], polynomials[power], n)
        copy(work[CHANGE, n:], energies[power, 1:], k.shape[1] - n)
    for p in range(n, total):
        polynomials[1, p] = work[THETA_AFTER, p] - work[THETA_BEFORE, p]
    if m.looks.shape[1] and not run.is_landing:
        share = first_switch(m, polynomials, length)
        if share >= 0:
            run.origin, run.elapsed, run.span = run.origin + run.elapsed, 0.0, share * length
            run.is_landing, run.phase = 1, STEPPING if run.span > 0 else AT_SWITCH
            return True
    _close_entry(m, log)
    last = STAGES - 1 if run.method == EXPLICIT else STAGES - 2
    for p in range(n if run.method == IMPLICIT or run.has_states else 0):
        work[BEND, p] = (k[last, p] - k[0, p]) / length
        m.points[p].peak = max(m.points[p].peak, abs(work[TRIAL, p]))
    copy(k[last], k[0], k.shape[1])
    copy(work[TRIAL], work[NOW], n)
    copy(work[THETA_AFTER], work[THETA_BEFORE], total)
    run.change, run.wary = change, max(run.wary - 1, 0)
    run.regime = m.review[1]
    run.elapsed += length
    run.window_time += length
    if run.may_be_explicit and run.window_steps >= _WINDOW:
        _choose_method(m)
    if length == remaining:
        run.origin, run.elapsed = run.origin + run.span, 0.0
        run.piece, run.phase = (run.piece, AT_SWITCH) if run.is_landing else (run.piece + 1, AT_BREAK)
    return True


@inner
def _fitted(length: float, remaining: float, by_rungs: bool) -> float:
    if length >= remaining * 0.9:
        return remaining
    if by_rungs:
        length = 2.0 ** np.floor(math.log2(length) + 0.15)
        return length if remaining > 1.1 * length else remaining
    return length if remaining > 2 * length else remaining / 2


@inner
def _choose_method(m: Machine) -> None:
    """Try the implicit method where stability holds the explicit one back, and keep it while it gains more time.

    Each try that does not pay doubles the wait for the next.
    """
    run = m.run[0]
    if run.method == EXPLICIT:
        run.waited += 2 * run.stiff_steps > run.window_steps
        if run.waited >= run.patience:
            run.method, run.waited, run.factored_length = IMPLICIT, 0, 0.0
    elif run.window_time / run.window_steps * run.fastest_rate < run.cost_ratio * STABLE_STEP:
        run.method, run.patience = EXPLICIT, min(2 * run.patience, _MOST_PATIENCE)
        run.length = min(run.length, STABLE_STEP / run.fastest_rate)
    else:
        run.patience = max(run.patience // 2, 1)
    run.window_steps, run.stiff_steps, run.window_time = 0, 0, 0.0


@inner
def _open_entry(m: Machine, log: Log, length: float) -> None:
    """Write where the next step starts, and clear the rest of its entry."""
    run, n = m.run[0], len(m.theta)
    row, total = run.steps, log.thetas.shape[1]
    log.times[row, 0], log.times[row, 1], log.times[row, 2] = run.origin + run.elapsed, length, m.registers[WITHIN]
    copy(m.on, log.on[row], len(m.on))
    copy(m.work[THETA_BEFORE], log.thetas[row], total)
    copy(m.work[NOW], log.polynomials[row, 0], n)
    copy(m.work[THETA_BEFORE, n:], log.polynomials[row, 0, n:], total - n)
    copy(log.totals, log.energies[row, 0], len(log.totals))
    for power in range(1, log.polynomials.shape[1]):
        first = n if length else 0
        copy(m.work[ZERO], log.polynomials[row, power, first:], total - first)
        copy(m.work[ZERO], log.energies[row, power], 0 if length else len(log.totals))


@inner
def _close_entry(m: Machine, log: Log) -> None:
    """Add the heat that is stored to the entry, and its energies to the totals."""
    run = m.run[0]
    c, energies = log.polynomials[run.steps], log.energies[run.steps]
    first = second = third = fourth = 0.0
    for p in range(len(m.theta)):
        mass = 0.0 if m.points[p].is_state else m.mass[p]
        first, second = first + mass * c[1, p], second + mass * c[2, p]
        third, fourth = third + mass * c[3, p], fourth + mass * c[4, p]
    energies[1, 0], energies[2, 0], energies[3, 0], energies[4, 0] = first, second, third, fourth
    for k in range(len(log.totals)):
        log.totals[k] += energies[1, k] + energies[2, k] + energies[3, k] + energies[4, k]
    run.steps += 1


@inner
def _log_instant(m: Machine, log: Log, is_end: bool) -> None:
    """Steps of no length: one books the heat that has put nodes on their edges, and one stands for the run's end."""
    run, has_added = m.run[0], False
    for k in range(len(m.edges)):
        has_added = has_added or m.edges[k].added != 0
    if has_added:
        _open_entry(m, log, 0.0)
        for k in range(len(m.edges)):
            edge = m.edges[k]
            if edge.added != 0:
                log.polynomials[run.steps, 1, edge.point] += edge.added / m.mass[edge.point]
                log.energies[run.steps, 1, 1] += edge.added
                log.energies[run.steps, 1, 4 + edge.slot] = edge.sign * edge.added
            edge.added = 0.0
        _close_entry(m, log)
    if is_end:
        _open_entry(m, log, 0.0)
        copy(m.stages[0], log.polynomials[run.steps, 1], len(m.theta))
        run.steps += 1
