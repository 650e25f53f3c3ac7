"""The conduction of a large mesh as compiled loops, for long runs. Importing this module imports Numba."""

from __future__ import annotations

from functools import cache

import numpy as np

from rcnet.solvers.compiled.kernel.jit import entry
from rcnet.system.heat_terms import Conduct

_CHUNK = 1024  # points, which stay in the nearest cache while each axis passes over them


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


@cache
def compiled_conduction() -> Conduct:
    """From the cache on disk, or else compiled now."""
    values, indices = np.zeros(1), np.zeros(1, np.intp)
    return entry(_conduct, values, values, 0.0, indices, np.zeros((1, 1)), indices, indices, values)
