"""Inputs as piecewise polynomials, and the functions that integrate a decaying mode against them exactly."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.system.schedule import NO_SWITCHES, Moment, Schedule, polynomial_degree

FITTED_DEGREE = 5
_AT_ONCE = 50_000  # pieces
_CHECKS = np.array([0.04, 0.22, 0.5, 0.78, 0.96])  # fractions of a piece at which its fit is tried


class Pieces(NamedTuple):
    """``coefficients[piece, k, input]`` multiplies the k-th power of the fraction of the piece passed."""

    edges: np.ndarray
    within: np.ndarray
    coefficients: np.ndarray
    on: np.ndarray  # pieces × thermostats


def fit_inputs(
    schedule: Schedule, start: float, end: float, rtol: float, on: np.ndarray = NO_SWITCHES
) -> Pieces | None:
    """Exact for pulses and tables; curved inputs are cut until they fit to ``rtol``. None if they never do."""
    edges, within = schedule.edges(start, end)
    degree = schedule.degree()
    if degree is not None and degree <= FITTED_DEGREE:
        return fitted(schedule, edges, within, degree, np.tile(on, (len(within), 1)))
    low, high, done, spread = edges[:-1], edges[1:], [], np.zeros(len(schedule.inputs))
    room = limits.INPUT_PIECES // max(len(schedule.inputs) - 1, 1)
    for level in range(60):
        if len(low) > room:
            raise _too_fast(schedule)
        good = np.zeros(len(low), bool)
        for first in range(0, len(low), _AT_ONCE):
            span = slice(first, first + _AT_ONCE)
            coefficients = _fit(schedule, low[span], high[span], within[span], FITTED_DEGREE, on)
            actual = _sample(schedule, low[span], high[span], within[span], _CHECKS, on)
            spread = np.maximum(spread, np.ptp(actual, axis=(0, 1)) + 1e-6 * np.abs(actual).max(axis=(0, 1)))
            errors = np.abs(np.vander(_CHECKS, FITTED_DEGREE + 1, True) @ coefficients - actual).max(axis=1)
            fits = np.all(errors <= 0.03 * rtol * spread, axis=1) | (high[span] - low[span] <= 1e-12 * end)
            fits &= (level > 1) | (high[span] == low[span]) | (len(low) > 1000)  # a coarse fit can be right by chance
            good[span] = fits
            done.append((low[span][fits], within[span][fits], coefficients[fits]))
        room -= int(good.sum())
        low, high, within = low[~good], high[~good], np.tile(within[~good], 2)
        if not len(low):
            break
        low, high = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
    if len(low):
        return None
    low, within, coefficients = (np.concatenate(parts) for parts in zip(*done, strict=True))
    done.clear()
    order = np.argsort(low)
    return Pieces(np.append(low[order], end), within[order], coefficients[order], np.tile(on, (len(low), 1)))


def _too_fast(schedule: Schedule) -> ModelError:
    column = max(range(len(schedule.inputs)), key=lambda k: polynomial_degree(schedule.inputs[k]))
    return ModelError(
        f"it varies too fast for so long a run: following it takes more than the limit of {limits.INPUT_PIECES:,} "
        "pieces. Use its mean, shorten the run, or find the repeating cycle with `rcnet periodic`.",
        path=schedule.paths[column],
    )


def fitted(schedule: Schedule, edges: np.ndarray, within: np.ndarray, degree: int, on: np.ndarray) -> Pieces:
    """The inputs on given pieces."""
    return Pieces(edges, within, _fit(schedule, edges[:-1], edges[1:], within, degree, on), on)


def _sample(
    schedule: Schedule, low: np.ndarray, high: np.ndarray, within: np.ndarray, fractions: np.ndarray, on: np.ndarray
) -> np.ndarray:
    t = (low[:, None] + (high - low)[:, None] * fractions).reshape(-1, 1)
    on = np.repeat(on, len(fractions), axis=0) if on.ndim > 1 else on
    return schedule.values(Moment(t, np.repeat(within, len(fractions))[:, None], on)).reshape(
        len(low), len(fractions), -1
    )


def _fit(
    schedule: Schedule, low: np.ndarray, high: np.ndarray, within: np.ndarray, degree: int, on: np.ndarray
) -> np.ndarray:
    fractions, inverse = _nodes(degree)
    values = _sample(schedule, low, high, within, fractions, on)
    coefficients = inverse @ (values - values[:, :1])
    coefficients[:, 0] = values[:, 0]
    return coefficients


@cache
def _nodes(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev's points, and the matrix that turns values at them into coefficients."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
    return fractions, np.linalg.inv(np.vander(fractions, increasing=True))


def decay_integrals(x: np.ndarray, count: int) -> list[np.ndarray]:
    """ψ_m(x) = ∫₀¹ exp(−x (1 − s)) sᵐ ds for m < ``count``, and x ≥ 0."""
    safe = np.maximum(x, 1e-300)
    integrals = [-np.expm1(-safe) / safe]
    if count == 1:
        return integrals
    # The recurrence ψ_m = (1 − m ψ_{m−1})/x is stable upwards for large x, and downwards for small x.
    small = x < 0.5
    divisor, near = np.where(small, 1.0, x), x[small]
    for m in range(1, count):
        integrals.append((1 - m * integrals[-1]) / divisor)
    series = np.zeros_like(near)
    for k in range(12, -1, -1):
        series *= near
        np.subtract(1 / math.perm(count + k, k + 1), series, out=series)
    for m in range(count - 1, 0, -1):
        integrals[m][small] = series
        series = (1 - near * series) / m
    return integrals
