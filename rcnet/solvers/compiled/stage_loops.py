"""The passes over a large mesh in a stage of RKC, as compiled loops, for long runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from rcnet.system.heat_terms import Conduct

_CHUNK = 1024  # points, which stay in the nearest cache while each axis passes over them


class StageLoops(NamedTuple):
    """Their arguments are not checked: every array is C-contiguous, of 64-bit floats or of indices."""

    conduct: Conduct
    combine: Callable[..., None]
    pull: Callable[..., None]


def _conduct(
    heat: np.ndarray,
    theta: np.ndarray,
    growth: float,
    strides: np.ndarray,
    along_axes: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    conductances: np.ndarray,
) -> None:
    total, half = len(heat), growth / 2
    for first in range(0, total, _CHUNK):
        end = min(first + _CHUNK, total)
        for axis in range(len(strides)):
            stride = strides[axis]
            # Each point gathers from the next and then from the last. Loops over slices are vectorised.
            for side in range(2):
                low, high, shift = first, min(end, total - stride), stride
                if side:
                    low, high, shift = max(first, stride), end, -stride
                into, own, other = heat[low:high], theta[low:high], theta[low + shift : high + shift]
                g = along_axes[axis, low - side * stride : high - side * stride]
                for point in range(high - low):
                    into[point] += g[point] * (1 + half * (other[point] + own[point])) * (other[point] - own[point])
    for branch in range(len(conductances)):
        at_i, at_j = theta[i[branch]], theta[j[branch]]
        flow = conductances[branch] * (1 + half * (at_i + at_j)) * (at_i - at_j)
        heat[i[branch]] -= flow
        heat[j[branch]] += flow


def _combine(work: np.ndarray, into: int, weights: np.ndarray, heat: np.ndarray, per_mass: np.ndarray) -> None:
    """Overwrite the older of the two stages in the outer rows of ``work`` with the next."""
    start, derivative, last, older = work[1], work[2], work[4 - into], work[into]
    a, b, c, d, e = weights[0], weights[1], weights[2], weights[3], weights[4]
    for k in range(len(per_mass)):
        older[k] = a * start[k] + b * derivative[k] + c * per_mass[k] * heat[k] + d * last[k] + e * older[k]


def _pull(
    theta: np.ndarray,
    before: np.ndarray,
    points: np.ndarray,
    places: np.ndarray,
    others: np.ndarray,
    shares: np.ndarray,
) -> None:
    for point in points:
        theta[point] = before[point]
    for k in range(len(shares)):
        theta[points[places[k]]] += shares[k] * (theta[others[k]] - before[others[k]])


@cache
def load_stage_loops() -> StageLoops:
    """From the cache on disk, or else compiled now. This imports Numba."""
    from rcnet.solvers.compiled.kernel.jit import entry

    vector, matrix, indices = np.zeros(1), np.zeros((1, 1)), np.zeros(1, np.intp)
    return StageLoops(
        entry(_conduct, vector, vector, 0.0, indices, matrix, indices, indices, vector),
        entry(_combine, matrix, 0, vector, vector, vector),
        entry(_pull, vector, vector, indices, indices, indices, vector),
    )
