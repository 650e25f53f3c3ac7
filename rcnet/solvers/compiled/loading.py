"""The kernel's entry points. Only this module imports Numba, and only when it is asked to."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcnet.solvers.compiled.layout import Log, Machine

_LOCK = threading.Lock()


class Kernel(NamedTuple):
    """Their arguments are not checked: every array is C-contiguous, of 64-bit floats or integers."""

    advance: Callable[[Machine, Log, np.ndarray, np.ndarray], bool]
    sample: Callable[[Machine, Log, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray], bool]
    find_peaks: Callable[[np.ndarray, np.ndarray, np.ndarray], None]


_loaded: list[Kernel] = []


def load_kernel(machine: Machine, log: Log) -> Kernel:
    """From the cache on disk, or else compiled now. Any machine and log serve to show the types."""
    with _LOCK:
        if not _loaded:
            from rcnet.solvers.compiled.kernel import loop, readout
            from rcnet.solvers.compiled.kernel.jit import entry

            vector, matrix, stack = np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1, 1))
            advance = entry(loop.advance, machine, log, vector, vector)
            sample = entry(readout.sample, machine, log, np.zeros(1, np.int64), vector, matrix, matrix, matrix)
            _loaded.append(Kernel(advance, sample, entry(readout.find_peaks, matrix, stack, stack)))
    return _loaded[0]
