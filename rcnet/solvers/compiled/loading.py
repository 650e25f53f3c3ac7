"""The kernel's entry points. Only this module imports Numba, and only when it is asked to."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from rcnet.solvers.compiled.layout import Log, Machine

_LOCK = threading.Lock()


class Kernel(NamedTuple):
    """Their arguments are not checked: every array is C-contiguous, of 64-bit floats or integers."""

    advance: Callable[[Machine, Log, np.ndarray, np.ndarray], bool]
    sample: Callable[..., bool]
    find_peaks: Callable[[np.ndarray, np.ndarray, np.ndarray], None]


@cache
def has_numba() -> bool:
    """Whether Numba imports, which it refuses to do beside a NumPy that is too new, and is not switched off."""
    try:
        import numba
    except ImportError as error:
        logging.getLogger("rcnet").warning("Numba does not load (%s), so long transients will be slow.", error)
        return False
    return not vars(numba.config)["DISABLE_JIT"]


_loaded: list[Kernel] = []


def load_kernel(machine: Machine, log: Log) -> Kernel:
    """From the cache on disk, or else compiled now. Any machine and log serve to show the types."""
    with _LOCK:
        if not _loaded:
            from rcnet.solvers.compiled.kernel import loop, readout
            from rcnet.solvers.compiled.kernel.jit import entry

            vector, matrix, stack = np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1, 1))
            advance = entry(loop.advance, machine, log, vector, vector)
            sample = entry(readout.sample, machine, log, np.zeros(1, np.int64), vector, *[matrix] * 4)
            _loaded.append(Kernel(advance, sample, entry(readout.find_peaks, matrix, stack, stack)))
    return _loaded[0]
