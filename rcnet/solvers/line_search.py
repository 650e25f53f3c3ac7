"""Shortening a Newton step so that it passes no root, where a law folds as a boiling curve does."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcnet.linalg.factorisation import Solver

_VALUES = 400_000  # samples × points to spend on one look along a line
_MOST_SAMPLES, _FEWEST_SAMPLES = 64, 8
_ZOOMS = 3
_AGAINST = 0.2  # of the largest imbalance
_ROUNDING = 1e-9
_SMALL = 100  # unknowns, of which each is watched by itself


def sample_count(points: int, most: int = _MOST_SAMPLES) -> int:
    """How many states along a line a system of so many points can afford."""
    return min(max(_VALUES // points, _FEWEST_SAMPLES), most)


def safe_fraction(residuals: Callable[[np.ndarray], np.ndarray], solver: Solver, step: np.ndarray, count: int) -> float:
    """How much of a step can be taken before a point passes its balance, or comes nearest to it.

    ``residuals`` gives the net heat at some fractions of the step, one row for each.
    """
    low, high, first_heat = 0.0, 1.0, residuals(np.zeros(1))[0]
    # A point may be dragged past its own balance by its neighbours. Its heat then turns against the step.
    least = np.minimum(first_heat * np.sign(step), 0) - _AGAINST * np.abs(first_heat).max()
    for _ in range(_ZOOMS):
        fractions = np.linspace(low, high, count + 1)
        heat = residuals(fractions)
        left = _still_to_go(heat, solver, step)
        has_passed = ~(left[1:] > 0).all(axis=1) | (heat[1:] * np.sign(step) < least).any(axis=1)
        changes = np.diff(left, axis=0)
        has_fallen = np.logical_or.accumulate(changes < -_ROUNDING, axis=0)
        has_turned = (has_fallen & (changes > _ROUNDING)).any(axis=1)
        if not np.any(has_passed | has_turned):
            break
        first = int(np.argmax(has_passed | has_turned))
        # A root may hide between the samples on either side of a dip.
        low, high = fractions[max(first - 1, 0)], fractions[first + 1]
        if has_passed[first] and first > 1:
            break
    return high


def _still_to_go(residuals: np.ndarray, solver: Solver, step: np.ndarray) -> np.ndarray:
    """Newton's next step from each sample, as a share of this one: for each point that moves, or for all at once."""
    if len(step) > _SMALL:
        return (residuals @ step)[:, None] / abs(residuals[0] @ step)
    following = solver.columns(residuals.T).T
    moves = np.abs(step) > 0.05 * np.abs(step).max()
    return following[:, moves] / step[moves]
