"""Reading logged steps: the state at given times, and the peaks between them."""

from __future__ import annotations

import numpy as np

from rcnet.solvers.compiled.kernel.algebra import copy, find_rise
from rcnet.solvers.compiled.kernel.interpreter import execute
from rcnet.solvers.compiled.kernel.jit import inner
from rcnet.solvers.compiled.layout import INPUTS, KNOWN, PIECE, TIME, WITHIN, Log, Machine


@inner
def _evaluate(c: np.ndarray, s: float, out: np.ndarray, count: int) -> None:
    for p in range(count):
        out[p] = c[0, p] + s * (c[1, p] + s * (c[2, p] + s * (c[3, p] + s * c[4, p])))


def sample(
    m: Machine, log: Log, steps: np.ndarray, t: np.ndarray, theta: np.ndarray, u: np.ndarray, energies: np.ndarray
) -> bool:
    """Fill a row of ``theta``, ``u`` and ``energies`` for each time in its step. Returns whether all went well.

    It changes the registers, so it needs a machine that is not in the middle of a run.
    """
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
            execute(m.code, m.operands, m.registers, np.int64(PIECE))
        s = min(max((t[row] - start) / length, 0.0), 1.0) if length > 0 else 0.0
        _evaluate(log.energies[step], s, energies[row], energies.shape[1])
        _evaluate(log.polynomials[step], s, m.work[KNOWN] if m.run[0].has_stores else m.theta, n)
        if m.run[0].has_stores:
            copy(log.thetas[step], m.theta, n)
            is_sound = find_rise(m, m.work[KNOWN]) and is_sound
        m.registers[TIME] = t[row]
        execute(m.code, m.operands, m.registers, np.int64(INPUTS))
        copy(m.theta, theta[row], n)
        copy(m.fixed, theta[row, n:], total - n)
        copy(m.fixed[total - n :], u[row], u.shape[1])
    return is_sound


def find_peaks(times: np.ndarray, polynomials: np.ndarray, peaks: np.ndarray) -> None:
    """Raise ``peaks[0]`` to the highest values of some quartics, and ``peaks[1]`` to those of their negatives.

    Each of the two has a row of values and a row of their first times.
    """
    for step in range(len(times)):
        c, start, length = polynomials[step], times[step, 0], times[step, 1]
        moves = 1.0 if length > 0 else 0.0
        for p in range(c.shape[1]):
            c0, c1, c2, c3, c4 = c[0, p], moves * c[1, p], c[2, p], c[3, p], c[4, p]
            bend = abs(c2) + abs(c3) + abs(c4)
            for side in range(2):
                sign = 1.0 - 2 * side
                if sign * c0 + max(sign * c1, 0.0) + bend > peaks[side, 0, p]:
                    top, s = _summit(sign * c0, sign * c1, sign * c2, sign * c3, sign * c4)
                    if top > peaks[side, 0, p]:
                        peaks[side, 0, p], peaks[side, 1, p] = top, start + s * length


@inner
def _summit(c0: float, c1: float, c2: float, c3: float, c4: float) -> tuple[float, float]:
    """The highest value of a quartic from 0 to 1, and where it lies."""
    end = c0 + (c1 + c2 + c3 + c4)
    top, where = (end, 1.0) if end > c0 else (c0, 0.0)
    if abs(c1) >= 2 * abs(c2) + 3 * abs(c3) + 4 * abs(c4):  # it cannot turn
        return top, where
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
