"""Sums of rising exponentials through noisy points, and how many of them the points support."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rcnet.core.errors import ModelError
from rcnet.fitting.least_squares import persistence
from rcnet.reduction.stages import MOST_STAGES, one_more_stage, rises

_CLOSE = 1e-4  # of the range: only a close fit shows what kind of noise is left


@dataclass(frozen=True)
class Exponentials:
    """offset + Σ Rᵢ (1 − exp(−t/τᵢ)) beside ``measured`` values. The offset is 0 unless it is ``floating``."""

    time: np.ndarray
    measured: np.ndarray
    weights: np.ndarray
    floating: bool
    R: np.ndarray
    tau: np.ndarray
    offset: float

    @property
    def values(self) -> np.ndarray:
        return self.offset + rises(self.time, self.tau) @ self.R

    @property
    def residuals(self) -> np.ndarray:
        return self.weights * (self.values - self.measured)

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean((self.values - self.measured) ** 2)))

    @property
    def log_variance(self) -> float:
        """The weights have a geometric mean of 1, so this ranks the likelihood of different weightings too."""
        return math.log(np.mean(self.residuals**2) + (1e-10 * np.ptp(self.measured)) ** 2)

    def errors(self) -> np.ndarray:
        """The standard errors of R and of τ."""
        ratios = self.time[:, None] / self.tau
        columns = [rises(self.time, self.tau) * self.R, -self.R * ratios * np.exp(-ratios)]
        derivatives = self.weights[:, None] * np.hstack([*columns, np.ones((len(ratios), int(self.floating)))])
        _, strengths, directions = np.linalg.svd(derivatives, full_matrices=False)
        scatter = np.linalg.norm(self.residuals) / math.sqrt(len(ratios) - len(strengths))
        relative = scatter * np.linalg.norm(directions / np.maximum(strengths, 1e-100)[:, None], axis=0)
        return relative[: 2 * len(self.R)].reshape(2, -1) * [self.R, self.tau]


def best_exponentials(
    time: np.ndarray, measured: np.ndarray, floating: bool, stages: int | None, tolerance: float
) -> tuple[Exponentials, dict[int, float]]:
    """The best sum, and the RMS error at each order that was tried.

    An instrument errs by a fixed amount, and a curve read off a logarithmic chart by a fixed share. Both
    weightings are tried, and the likelier is kept.
    """
    weightings = [np.ones(len(time))]
    if not floating and (measured[time > 0] > 0).all():
        sizes = np.maximum(measured, measured[time > 0].min())
        weightings.append(np.exp(np.log(sizes).mean()) / sizes)
    found = [_grown(time, measured, weights, floating, stages, min(tolerance, _CLOSE)) for weights in weightings]
    gains, orders = min(found, key=lambda one: one[0][-1].log_variance)
    enough = (fit for fit in gains if not stages and fit.rms <= tolerance * np.ptp(measured))
    return next(enough, gains[-1]), orders


def _grown(
    time: np.ndarray, measured: np.ndarray, weights: np.ndarray, floating: bool, stages: int | None, tolerance: float
) -> tuple[list[Exponentials], dict[int, float]]:
    """The fits that each improved on the last, as stages were added and all time constants moved anew."""
    from scipy.optimize import nnls

    def solved(logs: np.ndarray) -> Exponentials:
        """The resistances follow from the time constants, by linear least squares."""
        tau = np.exp(np.sort(logs))
        shapes = rises(time, tau)
        mean_shape, mean = shapes.mean(axis=0) * floating, measured.mean() * floating
        rows = weights[:, None] * np.column_stack([shapes - mean_shape, measured - mean])
        triangle = np.asarray(np.linalg.qr(rows, "r"))
        R = nnls(triangle[:, :-1], triangle[:, -1], maxiter=100 * len(tau))[0]
        return Exponentials(time, measured, weights, floating, R[R > 0], tau[R > 0], mean - mean_shape @ R)

    # With a free offset, a stage that is over before the first row could have any size.
    first = math.log(time[time > 0][0])
    low, high = first - (0 if floating and time[0] > 0 else 3), math.log(3 * time[-1])
    span, logs, orders = np.ptp(measured), np.zeros(0), {}
    gains: list[Exponentials] = []
    for order in range(1, min(stages or MOST_STAGES, (len(time) - 2) // 2) + 1):
        candidates = np.linspace(low, high, 26)[1:-1]
        evenly_spread = np.linspace(max(low, first), high - 1, order + 2)[1:-1]
        logs = one_more_stage(lambda x: solved(x).residuals / span, logs, candidates, (low, high), [evenly_spread])
        latest = solved(logs)
        if not len(latest.R):
            raise ModelError("the curve is not a step response. Check the column, `since` and `until`.")
        orders[len(latest.R)] = latest.rms
        if not gains or _is_better(latest, gains[-1], stages is not None):
            gains.append(latest)
        if order >= len(gains[-1].R) + 2 or (not stages and gains[-1].rms <= tolerance * span):
            break
    return gains, orders


def _is_better(more: Exponentials, fewer: Exponentials, asked: bool) -> bool:
    """Schwarz's criterion. Residuals that resemble their neighbours count as fewer rows."""
    gain = fewer.log_variance - more.log_variance
    if asked:
        return gain > 1e-6
    alike = max(persistence(more.residuals), 0.0)
    rows = max(len(more.time) * (1 - alike) / (1 + alike), min(len(more.time), 20))
    spare = 1 - (2 * len(more.R) + 1) / len(more.time)  # few rows flatter a high order
    return rows * spare * gain > 2 * (len(more.R) - len(fewer.R)) * math.log(rows)
