"""A battery pack: 8 channels of 12 cells, each cell on its own slug of coolant, through a drive cycle at 1 Hz."""

from __future__ import annotations

import numpy as np
from scipy import sparse

CHANNELS, CELLS = 8, 12
CELL, COOLANT = 900.0, 60.0  # J/K
PLATE, NEIGHBOUR, CASE = 2.0, 0.5, 0.05  # W/K, from a cell
MASS_FLOW, SPECIFIC_HEAT = 0.01, 3500.0
INLET, AIR, START = 20.0, 30.0, 25.0  # °C
SOFTENING = 0.02  # per K, of a cell's resistance
RESISTANCES = np.random.default_rng(0).normal(1.5e-3, 1e-4, CHANNELS * CELLS)


def current(seconds: int) -> np.ndarray:
    """A, at each second: surges of half a minute, and quicker ones."""
    rng, amperes = np.random.default_rng(1), np.full(seconds + 1, 50.0)
    for size, window in ((60, np.hanning(30)), (25, np.hanning(5))):
        noise = rng.normal(size=seconds + len(window))
        amperes += size * np.convolve(noise, window / np.linalg.norm(window), "valid")
    return amperes


def with_runge_kutta(seconds: int = 3600, steps: int = 4) -> np.ndarray:
    """The cells and then the coolant, at each second, by the classical method with some ``steps`` a second."""
    n, flow, h = CHANNELS * CELLS, MASS_FLOW * SPECIFIC_HEAT, 1 / steps
    is_inlet, same = np.arange(n) % CELLS == 0, sparse.eye_array(n)
    upstream = sparse.diags_array(1.0 - is_inlet[1:], offsets=-1)
    touching = upstream + upstream.T
    of_cells = NEIGHBOUR * (touching - sparse.diags_array(touching.sum(axis=1))) - (PLATE + CASE) * same
    of_coolant = flow * upstream - (flow + PLATE) * same
    blocks = [[of_cells / CELL, PLATE / CELL * same], [PLATE / COOLANT * same, of_coolant / COOLANT]]
    exchange = sparse.block_array(blocks, format="csr")
    gains = np.append(np.full(n, CASE * AIR / CELL), is_inlet * flow * INLET / COOLANT)
    heating = np.append(RESISTANCES * np.exp(SOFTENING * START) / CELL, np.zeros(n))
    squares = np.interp(np.arange(2 * steps * seconds + 1) * h / 2, np.arange(seconds + 1), current(seconds)) ** 2

    def rate(half_step: int, T: np.ndarray) -> np.ndarray:
        return exchange @ T + gains + squares[half_step] * heating * np.exp(-SOFTENING * T)

    T = np.full(2 * n, START)
    found = [T]
    for step in range(steps * seconds):
        first = rate(2 * step, T)
        second = rate(2 * step + 1, T + h / 2 * first)
        third = rate(2 * step + 1, T + h / 2 * second)
        T = T + h / 6 * (first + 2 * (second + third) + rate(2 * step + 2, T + h * third))
        if step % steps == steps - 1:
            found.append(T)
    return np.array(found)
