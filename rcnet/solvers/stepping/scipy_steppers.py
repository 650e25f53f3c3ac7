"""SciPy's own integrators, as a cross-check. They see only the points with capacity."""

from __future__ import annotations

from typing import Any

import numpy as np

from rcnet.linalg.matrices import dense, sparse_form
from rcnet.solvers.stepping.stepper import Stepper
from rcnet.solvers.trajectory import TERMS, Step
from rcnet.system.equations import Equations
from rcnet.system.schedule import Moment

SCIPY_METHODS = ("BDF", "Radau", "LSODA")
_AHEAD = 16.0 ** -np.arange(1, 10)  # fractions of a piece

# A step is resampled at the Lobatto points. The integral of its powers is resampled there too.
_NODES = 0.5 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1]) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
_FIT_INTEGRAL = _FIT @ (np.vander(_NODES, TERMS + 1, increasing=True)[:, 1:] / np.arange(1, TERMS + 1)) @ _FIT


class SciPyStepper(Stepper):
    """Integrates the change of scaled enthalpy since the start of the run, so that ``rtol`` is relative to that."""

    def __init__(self, equations: Equations, rtol: float, method: str) -> None:
        # These methods take long steps of high order: the tighter tolerance keeps the polynomials accurate too.
        super().__init__(equations, max(rtol / 30, 1e-13))
        self.method = method
        self.massive = np.flatnonzero(self.mass > 0)
        self._first: np.ndarray | None = None
        self._solver: Any = None

    def restart(self, origin: float, within: float, theta: np.ndarray, on: np.ndarray) -> None:
        super().restart(origin, within, theta, on)
        self._solver = None
        if self._first is None:
            self._first = self.enthalpy

    def _state(self, elapsed: float, change: np.ndarray) -> tuple[Moment, np.ndarray, np.ndarray, np.ndarray]:
        assert self._first is not None
        moment, enthalpy = self.moment(elapsed), self.enthalpy.copy()
        enthalpy[self.massive] = self._first[self.massive] + change
        u = self.equations.schedule.values(moment)
        theta = self.settled(elapsed, self.rise(enthalpy, u, self.theta))
        enthalpy[self.massless] = theta[self.massless]
        return moment, theta, u, enthalpy

    def _rate(self, elapsed: float, change: np.ndarray) -> np.ndarray:
        return self.equations.heat(*self._state(elapsed, change)[:3])[self.massive] / self.mass[self.massive]

    def _jacobian(self, elapsed: float, change: np.ndarray) -> Any:
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        moment, theta, *_ = self._state(elapsed, change)
        J, massive, massless = (
            sparse_form(self.equations.jacobian(moment, theta)[0]),
            self.massive,
            self.massless,
        )
        reduced = J[massive][:, massive]
        if len(massless):
            onward = spsolve(J[massless][:, massless].tocsc(), J[massless][:, massive].tocsc())
            reduced = reduced - J[massive][:, massless] @ sparse_form(onward.reshape(len(massless), -1))
        mass, capacity = self.mass[massive], self.equations.storage.capacity(theta)[massive]
        scaled = sparse.diags_array(-1 / mass) @ reduced @ sparse.diags_array(mass / capacity)
        return dense(scaled) if self.method == "LSODA" or len(massive) < 50 else sparse.csc_matrix(scaled)

    def _start(self, remaining: float) -> Any:
        from scipy import integrate

        assert self._first is not None
        change = (self.enthalpy - self._first)[self.massive]
        # The least error worth chasing: from the change so far, or that which the derivatives ahead soon make.
        fastest = np.abs(self._jacobian(0.0, change).diagonal()).max()
        soon = max(np.abs(self._rate(s, change)).max() / (fastest + 1 / s) for s in remaining * _AHEAD)
        atol: Any = self.rtol * max(np.abs(change).max(), soon, 1e-6) + 1e-14 * np.abs(self.enthalpy).max()
        if self.equations.has_feedback:
            atol = self._own_scales(change)
        kind = getattr(integrate, self.method)
        return kind(self._rate, 0.0, change, remaining, rtol=self.rtol, atol=atol, jac=self._jacobian)

    def _own_scales(self, change: np.ndarray) -> np.ndarray:
        """The least errors worth chasing, with each state's on its own scale."""
        is_state = np.isin(self.massive, self.equations.states)
        sizes = np.full(len(change), max(np.abs(change[~is_state]).max(initial=0), 1e-3))
        states = np.maximum(np.abs(self.enthalpy[self.equations.states]), np.abs(change[is_state]))
        states = np.maximum(states, self.equations.state_scales)
        sizes[is_state] = np.where(states > 0, states, 1e-9)
        return self.rtol * sizes

    def advance(self, remaining: float) -> Step:
        self._solver = solver = self._solver or self._start(remaining)
        message = solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            raise self.failure(self.derivative(), f"SciPy's {self.method} failed ({message}). Try the default method.")
        length = remaining if solver.status == "finished" else solver.t - self.elapsed
        curve = solver.dense_output()
        states = [self._state(time, curve(time)) for time in self.elapsed + length * _NODES]
        powers = length * np.array([self.equations.powers(*state[:3]) for state in states])
        self.enthalpy = states[-1][3]
        return self.step(length, states[-1][1], _FIT @ np.array([state[3] for state in states]), _FIT_INTEGRAL @ powers)
