"""The radiating panel of models/panel.yaml."""

from __future__ import annotations

import numpy as np
from scipy import constants, sparse
from scipy.integrate import solve_ivp

SIDE, THICKNESS, K, RHO_C, EMISSIVITY, SPACE = 0.5, 0.002, 167.0, 2700.0 * 900.0, 0.85, 3.0


def with_bdf(n: int = 100, atol: float = 0.003) -> np.ndarray:
    """The centre every 60 s, by BDF with a sparse Jacobian, restarted at each switch.

    The default ``atol`` is about the loosest that keeps the centre within 0.01 K.
    """
    h = SIDE / n
    capacity = RHO_C * THICKNESS * h * h
    line = sparse.diags_array([np.ones(n - 1), np.r_[-1, np.full(n - 2, -2.0), -1], np.ones(n - 1)], offsets=[-1, 0, 1])
    conduction = (sparse.kronsum(line, line) * (K * THICKNESS / capacity)).tocsr()
    radiation = EMISSIVITY * constants.sigma * h * h / capacity
    within = np.abs((np.arange(n) + 0.5) * h - SIDE / 2) < 0.05
    square = np.outer(within, within).ravel()
    middle = np.add.outer(n * np.array([n // 2 - 1, n // 2]), [n // 2 - 1, n // 2]).ravel()

    def rate(t: float, T: np.ndarray, gain: np.ndarray) -> np.ndarray:
        squared = T * T
        return conduction @ T - radiation * squared * squared + gain

    def jacobian(t: float, T: np.ndarray, gain: np.ndarray) -> sparse.csc_array:
        return (conduction - sparse.diags_array(4 * radiation * T * T * T)).tocsc()

    T, centre = np.full(n * n, 250.0), [250.0]
    for length, burst in [(1800, 80.0), (3600, 0.0)] * 3:
        gain = (20 / n**2 + burst * square / square.sum()) / capacity + radiation * SPACE**4
        outputs = np.arange(60, length + 1, 60)
        run = solve_ivp(rate, (0, length), T, "BDF", outputs, args=(gain,), jac=jacobian, rtol=1e-9, atol=atol)
        T = run.y[:, -1]
        centre.extend(run.y[middle].mean(axis=0))
    return np.array(centre)
