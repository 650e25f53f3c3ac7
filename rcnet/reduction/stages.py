"""Foster stages for a step response, added one at a time by variable projection."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rcnet.reduction.ladders import Foster

MOST_STAGES = 20


def rises(times: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """1 − exp(−t/τ), with a column for each time constant."""
    return -np.expm1(-times[:, None] / tau)


def one_more_stage(
    residuals: Callable[[np.ndarray], np.ndarray],
    logs: np.ndarray,
    candidates: np.ndarray,
    bounds: tuple[float, float],
    other_starts: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """The logarithms of the time constants, after the best of the ``candidates`` has joined and all have moved.

    The ``residuals`` are those with the best resistances for given logarithms, which is a linear problem.
    """
    from scipy.optimize import least_squares

    start = min((np.append(logs, new) for new in candidates), key=lambda each: np.sum(residuals(each) ** 2))
    fits = [least_squares(residuals, each, bounds=bounds, gtol=1e-15, max_nfev=60) for each in (start, *other_starts)]
    return min(fits, key=lambda fit: fit.cost).x


def fit_stages(
    times: np.ndarray, step: np.ndarray, tolerance: float, stages: int | None, positive: bool, weights: np.ndarray
) -> Foster:
    """Add one stage at a time, and move all time constants to their best places after each.

    ``step`` runs from t = 0 until it has settled, and its last value is kept exactly. The fit stops within
    ``tolerance`` of the largest value, or at ``stages``. With ``positive`` no resistance is negative.
    The residual at each time counts ``weights`` times.
    """
    from scipy.optimize import nnls

    size = np.abs(step).max()
    if np.ptp(step) <= 1e-12 * size:
        return Foster([float(step[-1])], [0.0])
    unsettled = weights * np.minimum(abs(step - step[0]), abs(step - step[-1]))
    moving = np.flatnonzero(unsettled > 1e-3 * tolerance * np.ptp(step))
    span = slice(max(moving[0] - 1, 1), moving[-1] + 2)
    t, wanted = times[span], (weights * step)[span] / size
    jumps = bool(weights[0] * abs(step[0]) > tolerance * size / 2) and stages != 1  # then one stage has no delay

    def solved(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The resistances that suit these time constants, and the residuals."""
        shapes = weights[span, None] * np.hstack([np.ones((len(t), int(jumps))), rises(t, np.exp(logs))])
        count = shapes.shape[1]
        # The ridge keeps two near time constants from taking huge resistances of opposite sign.
        rows = np.vstack([shapes, np.full(count, 1e3), 0.01 * tolerance * np.eye(count)])
        target = np.concatenate([wanted, [1e3 * step[-1] / size], np.zeros(count)])
        R = nnls(rows, target, maxiter=100 * count)[0] if positive else np.linalg.lstsq(rows, target)[0]
        return R, rows @ R - target

    low, high = np.log(t[0]), np.log(t[-1])
    logs, best, least = np.zeros(0), None, np.inf
    while len(logs) + jumps < (stages or MOST_STAGES):
        logs = one_more_stage(lambda x: solved(x)[1], logs, np.linspace(low, high, 25), (low - 3, high + 1))
        R = size * solved(logs)[0]
        R[np.argmax(np.abs(R))] += step[-1] - R.sum()
        tau = np.append(np.zeros(int(jumps)), np.exp(logs))
        kept = [k for k in np.argsort(tau) if R[k]]
        foster = Foster(R[kept].tolist() or [0.0], tau[kept].tolist() or [0.0])
        error = foster_error(foster, times, step, weights)
        if error < 0.95 * least:
            best, least = foster, error
        if least <= (1e-7 if stages else tolerance) or (best and len(logs) > len(best.R) + 2):
            break
    return best or foster


def foster_error(foster: Foster, times: np.ndarray, step: np.ndarray, weights: np.ndarray | float = 1.0) -> float:
    """The largest residual, as a share of the largest value. At t = 0 both are taken just after the step."""
    residuals = weights * (foster.zth(np.maximum(times, 1e-200)) - step)
    return float(np.abs(residuals).max() / (np.abs(step).max() or 1.0))
