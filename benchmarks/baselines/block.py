"""Workload H: the steel block of models/block.yaml, by Runge–Kutta–Chebyshev steps on a NumPy stencil."""

from __future__ import annotations

import numpy as np
from scipy import constants

SHAPE, CELL, RHO_C, AIR, FILM, EMISSIVITY = (50, 50, 40), 0.002, 7900 * 500.0, 300.0, 15.0, 0.8
CORE = (slice(20, 30), slice(20, 30), slice(28, 38))
K0, K1 = 15.0, 0.015  # k = K0 + K1 (T − AIR)


def _surface_flux(rise: np.ndarray) -> np.ndarray:
    """W/m² out of cells at a face, whose own temperature takes two Newton steps."""
    face, radiating = rise, EMISSIVITY * constants.sigma
    for _ in range(2):
        half_cell, kelvin = 2 / CELL * (K0 + K1 / 2 * (rise + face)), face + AIR
        cubed = kelvin * kelvin * kelvin
        surplus = half_cell * (rise - face) - FILM * face - radiating * (cubed * kelvin - AIR**4)
        face = face + surplus / (half_cell + FILM + 4 * radiating * cubed)
    return half_cell * (rise - face)


def _warming(rise: np.ndarray, watts: float) -> np.ndarray:
    """K/s. Differences of the Kirchhoff potential ∫k dT are the flows between cells."""
    potential, gain = rise * (K0 + K1 / 2 * rise), np.zeros(SHAPE)
    for axis in range(3):
        own, drives, rises = (array.swapaxes(0, axis) for array in (gain, potential, rise))
        backwards = drives[1:] - drives[:-1]
        own[1:] -= backwards
        own[:-1] += backwards
        for end in (0, -1):
            own[end] -= CELL * _surface_flux(rises[end])
    gain[CORE] += watts / (gain[CORE].size * CELL)
    gain *= 1 / (RHO_C * CELL**2)
    return gain


def _step(rise: np.ndarray, length: float, watts: float) -> np.ndarray:
    fastest = 12 * (K0 + K1 * (rise.max() + 20)) / (RHO_C * CELL**2)
    count = 2 + int(np.sqrt(1 + 1.54 * length * fastest))
    w0, orders = 1 + 2 / (13 * count**2), np.arange(count + 1)
    angle = np.arccosh(w0)
    value, slope = np.cosh(orders * angle), orders * np.sinh(orders * angle) / np.sinh(angle)
    curve = (orders**2 * value - w0 * slope) / (w0**2 - 1)
    w1, b = slope[-1] / curve[-1], np.pad(curve[2:] / slope[2:] ** 2, (2, 0), "edge")
    first = _warming(rise, watts)
    before, change = 0.0, length * w1 * b[1] * first
    for j in orders[2:]:
        mu, following = 2 * b[j] / b[j - 1], _warming(rise + change, watts)
        following -= (1 - b[j - 1] * value[j - 1]) * first
        following *= mu * w1 * length
        following += mu * w0 * change
        following -= b[j] / b[j - 2] * before
        before, change = change, following
    return rise + change


def with_numpy(steps: int = 48) -> np.ndarray:
    """Every cell at 300 and 600 s. After each switch the steps' ends lie as squares do."""
    rise, fields = np.zeros(SHAPE), []
    for watts in (400.0, 0.0):
        for length in 300 * (2 * np.arange(steps) + 1) / steps**2:
            rise = _step(rise, length, watts)
        fields.append(AIR + rise)
    return np.array(fields)
