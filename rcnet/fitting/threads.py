"""Runs of a fit side by side. The compiled kernel releases the interpreter's lock, so threads will do."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rcnet.core.errors import RcnetWarning
from rcnet.solvers.compiled.choice import cores


def on_threads(function: Callable[[int], np.ndarray], items: Sequence[int]) -> list[np.ndarray]:
    """``map``, for a function that runs a model quietly."""
    from threadpoolctl import threadpool_limits

    # Each run saves and restores these settings of the whole process. Out of turn, that is harmless only in here.
    with warnings.catch_warnings(), threadpool_limits(1), ThreadPoolExecutor(cores()) as executor:
        warnings.simplefilter("ignore", RcnetWarning)
        return list(executor.map(function, items))
