"""The error that a step may make in each state, on that state's own scale."""

from __future__ import annotations

import numpy as np

from rcnet.linalg.matrices import Matrix
from rcnet.system.equations import Equations


class StateErrors:
    """A state's tolerance is ``rtol`` × its given scale, or else × the largest size that it has had so far."""

    def __init__(self, equations: Equations, rtol: float) -> None:
        self.points, self.rtol = equations.states, rtol
        self.is_rise = ~np.isin(np.arange(equations.free), self.points)
        self._given = equations.state_scales
        self.peak = np.zeros(len(self.points))
        self._offset = abs(equations.frame.kelvin) * self.is_rise
        self._noise = np.zeros(len(self.points))
        self._stiffness = np.ones(len(self.points))  # 1 + the step's length, in each state's own time constants

    def note(self, enthalpy: np.ndarray) -> None:
        """Take note of a scaled enthalpy that has been reached."""
        self.peak = np.maximum(self.peak, np.abs(enthalpy[self.points]))

    def note_rounding(self, J: Matrix, theta: np.ndarray, length: float) -> None:
        """No step can follow a rate more closely than the rounding of what it reads."""
        rounding = abs(J[self.points]) @ (np.abs(theta[: len(self._offset)]) + self._offset)
        self._stiffness = 1 + length * np.abs(J.diagonal()[self.points])
        self._noise = 1e-14 * rounding * length / self._stiffness

    def weights(self, enthalpy: np.ndarray, tolerance: float, share: float) -> np.ndarray:
        """What turns each error into one that compares with the temperatures' ``tolerance``.

        A state that is leaving zero has no size yet. It is judged by what it would gain in a thousandth of the
        piece, of which this step is the ``share``.
        """
        now = np.abs(enthalpy[self.points])
        size = np.where(self.peak > 0, np.maximum(self.peak, now), now * max(1e-3 / share, 1.0))
        size = np.where(self._given > 0, np.maximum(self._given, now), size)
        # What is left of a fast reaction's fuel is tiny, but times its rate constant it is heat.
        size = np.maximum(size / self._stiffness, np.minimum(now, size))
        weights = np.ones(len(enthalpy))
        weights[self.points] = tolerance / (self.rtol * size + self._noise + 1e-290)
        return weights
