"""Reading logged steps: the state at given times, and the peaks between them."""

from __future__ import annotations

import numpy as np

from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.kernel.memory import by_reference, copy
from rcnet.solvers.compiled.kernel.storage import find_rise
from rcnet.solvers.compiled.layout import INPUTS, KNOWN, PIECE, TIME, WITHIN, Log, Machine


@inner
def _evaluate(c: np.ndarray, s: float, out: np.ndarray, count: int) -> None:
    for p in range(count):
        out[p] = c[0, p] + s * (c[1, p] + s * (c[2, p] + s * (c[3, p] + s * c[4, p])))


def sample(
    machine: Machine,
    log: Log,
    steps: np.ndarray,
    t: np.ndarray,
    theta: np.ndarray,
    rates: np.ndarray,
    u: np.ndarray,
    energies: np.ndarray,
) -> bool:
    """Fill a row of each of the last four arrays for each time, in its step. Returns whether all went well.

    The rates are those of the scaled enthalpies. They and the energies may have no columns.
    It changes the registers, so it needs a machine that is not in the middle of a run.
    """
    m = by_reference(machine)
    n, total, is_sound = len(m.theta), theta.shape[1], True
    for row in range(len(t)):
        step = steps[row]
        start, length, within = log.times[step, 0], log.times[step, 1], log.times[step, 2]
        is_new = row == 0 or within != m.registers[WITHIN]
        for k in range(len(m.on)):
            is_new = is_new or m.on[k] != log.on[step, k]
        if is_new:
            m.registers[WITHIN] = within
            copy(log.on[step], m.on, len(m.on))
            execute(m, PIECE)
        s = min(max((t[row] - start) / length, 0.0), 1.0) if length > 0 else 0.0
        _evaluate(log.energies[step], s, energies[row], energies.shape[1])
        _evaluate(log.polynomials[step], s, m.work[KNOWN] if m.run[0].has_stores else m.theta, n)
        c, per_second = log.polynomials[step], 1 / length if length > 0 else 1.0
        for p in range(rates.shape[1]):
            rates[row, p] = (c[1, p] + s * (2 * c[2, p] + s * (3 * c[3, p] + s * 4 * c[4, p]))) * per_second
        if m.run[0].has_stores:
            is_sound = find_rise(m, m.work[KNOWN]) and is_sound
        m.registers[TIME] = t[row]
        execute(m, INPUTS)
        copy(m.theta, theta[row], n)
        copy(m.fixed, theta[row, n:], total - n)
        copy(m.fixed[total - n :], u[row], u.shape[1])
    return is_sound


def find_peaks(times: np.ndarray, polynomials: np.ndarray, peaks: np.ndarray) -> None:
    """Raise ``peaks[0]`` to the highest values of some quartics, and ``peaks[1]`` to those of their negatives.

    Each of the two has a row of values and a row of their first times.
    """
    for side in range(2):
        sign, tops, when = 1.0 - 2 * side, peaks[side, 0], peaks[side, 1]
        for step in range(len(times)):
            c, start, length = polynomials[step], times[step, 0], times[step, 1]
            moves = sign if length > 0 else 0.0
            for p in range(len(tops)):
                c0, c1, c2, c3, c4 = sign * c[0, p], moves * c[1, p], sign * c[2, p], sign * c[3, p], sign * c[4, p]
                bend = abs(c2) + abs(c3) + abs(c4)
                if c0 + max(c1, 0.0) + bend > tops[p]:
                    end = c0 + (c1 + c2 + c3 + c4)
                    top, s = (end, 1.0) if end > c0 else (c0, 0.0)
                    if abs(c1) < 4 * bend and bend > 1e-15 * (1 + abs(c0)):  # it may turn
                        top, s = _summit(c0, c1, c2, c3, c4, top, s)
                    if top > tops[p]:
                        tops[p], when[p] = top, start + s * length


@inner
def _summit(c0: float, c1: float, c2: float, c3: float, c4: float, top: float, where: float) -> tuple[float, float]:
    """The highest turn of a quartic between 0 and 1, and where it lies; unless ``top`` is higher."""
    before = c1
    for eighth in range(1, 9):
        low, high = (eighth - 1) / 8, eighth / 8
        after = c1 + high * (2 * c2 + high * (3 * c3 + high * 4 * c4))
        if before >= 0 > after:
            for _ in range(30):
                s = (low + high) / 2
                low, high = (s, high) if c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * c4)) > 0 else (low, s)
            value = c0 + low * (c1 + low * (c2 + low * (c3 + low * c4)))
            if value > top:
                top, where = value, low
        before = after
    return top, where
