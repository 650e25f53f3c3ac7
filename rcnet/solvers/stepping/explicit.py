"""The textbook explicit scheme, for checking hand calculations."""

from __future__ import annotations

import math

import numpy as np

from rcnet.core.errors import ModelError
from rcnet.solvers.stepping.stepper import Stepper
from rcnet.solvers.trajectory import Step
from rcnet.system.equations import Equations


class Explicit(Stepper):
    """Forward Euler on the multiples of a fixed step. A load switch between two of them splits that step."""

    def __init__(self, equations: Equations, length: float) -> None:
        super().__init__(equations, 0.0)
        self.length = length
        self._checked = False
        self._u = np.zeros(0)  # the inputs now
        self._inputs_vary = equations.schedule.degree() != 0  # between breaks

    def restart(self, origin: float, within: float, theta: np.ndarray, on: np.ndarray) -> None:
        super().restart(origin, within, theta, on)
        self._u = self.equations.schedule.values(self.moment(0.0))

    def _check_stability(self) -> None:
        """No node's own coefficient, 1 − step ΣG/C, may turn negative."""
        moment = self.moment(self.elapsed)
        J = self.equations.jacobian(moment, self.theta)[0]
        losses = J.diagonal().copy()
        if 0 < len(self.massless) <= 200:  # a path through massless nodes counts with its whole resistance
            onward = J[self.massless] if isinstance(J, np.ndarray) else J[self.massless].toarray()
            back = J[:, self.massless] if isinstance(J, np.ndarray) else J[:, self.massless].toarray()
            losses -= np.sum(back.T * np.linalg.solve(onward[:, self.massless], onward), axis=0)
        capacity = self.equations.storage.capacity(self.theta)[: self.n]
        limits = np.where((capacity > 0) & (losses > 0), capacity / losses, np.inf)
        if self.n and self.length > limits.min() * (1 + 1e-12):
            when = f" at t = {moment.t:g} s" if moment.t else ""
            raise ModelError(
                f"a step of {self.length:g} s is unstable{when}: the limit is {limits.min():.5g} s, set by node "
                f"{self.equations.name(int(limits.argmin()))}. Use a shorter step, fewer cells, or the default method."
            )
        self._checked = self.equations.is_linear and not self.equations.storage.stores

    def advance(self, remaining: float) -> Step:
        if not self._checked:
            self._check_stability()
        now, u = self.origin + self.elapsed, self._u
        length = (math.floor(now / self.length + 1e-6) + 1) * self.length - now
        length = remaining if length > remaining - 1e-6 * self.length else length
        if self._inputs_vary:
            self._u = self.equations.schedule.values(self.moment(self.elapsed + length))
        return self.euler(length, u, self._u)
