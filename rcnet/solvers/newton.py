"""Finding where the heat balances: the steady state, and the massless nodes at an instant."""

from __future__ import annotations

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import SolveError
from rcnet.linalg.factorisation import Factoriser, Singular, Solver
from rcnet.linalg.matrices import dense
from rcnet.system.equations import Equations
from rcnet.system.schedule import Moment

_MOST_ITERATIONS = 300


class NewtonSolver:
    """Solves heat = 0 at the points ``unknown`` (by default all free ones), with the others held."""

    def __init__(self, equations: Equations, unknown: np.ndarray | None = None) -> None:
        self.equations = equations
        self.unknown = slice(0, equations.free) if unknown is None else unknown
        self.points = np.arange(equations.total)[self.unknown]
        # Newton's next step corrects what an iterative solver leaves of this one.
        rtol = 1e-10 if equations.is_linear else 1e-6 if equations.heatings else 1e-4
        self._factorise = Factoriser(1 if unknown is None else 10, rtol)
        self._constant: Solver | None = None

    def solver(self, moment: Moment, theta: np.ndarray, damped: bool = False) -> Solver:
        """The factorised Jacobian among the unknown points."""
        if self._constant is not None:
            return self._constant
        J, symmetric = self.equations.jacobian(moment, theta, damped=damped)
        if not isinstance(self.unknown, slice):
            J = J[self.unknown][:, self.unknown]
            J = dense(J) if len(self.points) <= 100 else J
        solver = self._factorise(J, symmetric)
        if self.equations.is_linear:
            self._constant = solver
        return solver

    def balance(self, moment: Moment, start: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """θ, and a last correction that is too small to add to it."""
        theta, fine = start.copy(), np.zeros_like(start)
        if not len(self.points):
            return theta, fine
        with np.errstate(all="ignore"):
            if self.equations.is_linear:
                fine[self.unknown] = self._linear(moment, theta, u)
            else:
                self._nonlinear(moment, theta, u)
        return theta, fine

    def _residual(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.equations.heat(moment, theta, u, careful=len(theta) < 200_000)[self.unknown]

    def _linear(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> np.ndarray | float:
        """Iterative refinement recovers what rounding in the matrix's diagonal has lost."""
        solver, last = self.solver(moment, theta), np.inf
        for count in range(60):
            step = solver.solve(self._residual(moment, theta, u))
            size = np.abs(step).max()
            if count and size <= 1e-11 * np.abs(theta).max():
                return step
            if not size < 0.9 * last:
                break
            theta[self.unknown] += step
            if not solver.direct or size == 0:
                return 0.0
            last = size
        raise Singular

    def _nonlinear(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> None:
        """Newton's method, with bounded steps.

        Where sources feed on their own heat faster than it is carried off, Newton's step would lead to an
        unstable root. There the feedback is left out, so that the iteration warms up as the hardware would.
        """
        equations, unknown = self.equations, self.unknown
        kelvin, radiating = equations.frame.kelvin, equations.radiating[unknown]
        theta[self.points[radiating]] = np.maximum(theta[self.points[radiating]], 1.0 - kelvin)
        residual, stable, last = self._residual(moment, theta, u), True, np.inf
        for _ in range(_MOST_ITERATIONS):
            if not np.isfinite(residual).all():
                if not stable:
                    break
                raise self._failure(residual, "an expression is not a finite number at the temperature of")
            solver, stable = self._stable_solver(moment, theta)
            step = residual if solver is None else solver.solve(residual)
            size, scale = np.abs(step).max(), np.abs(theta).max()
            # A small step is the last if rounding has stalled the steps, or if the next would be negligible.
            is_last = size <= 1e-7 * scale and (size > 0.9 * last or size**2 <= 1e-11 * scale * min(last, scale))
            if is_last or size <= 1e-12 * scale + 1e-10 * (scale < 1e-9):
                if not stable:
                    break
                theta[unknown] += step
                return
            absolute, last = theta[unknown] + kelvin, size
            if np.any(radiating & (absolute < 1e-30)):
                break
            reach = np.maximum(np.abs(absolute), 100.0) if not equations.heatings else 0.2 * np.abs(absolute) + 10
            step = np.clip(step, np.where(radiating, -absolute / 2, -reach), reach)
            residual = self._advance(moment, theta, u, step, solver if stable else None, size)
            if equations.heatings and theta[unknown].max() + kelvin > limits.RUNAWAY_KELVIN:
                stable = False
                break
        if not stable:
            hottest = equations.name(self.points[np.argmax(theta[unknown])])
            raise SolveError(
                f"thermal runaway: no stable steady state. The heat released at {hottest} grows faster with "
                "temperature than the cooling does. Cool it better, or follow it with `rcnet transient`."
            )
        if np.any(theta[unknown][radiating] + kelvin < 1e-3):
            cold = np.where(radiating, 1 / (theta[unknown] + kelvin), 0)
            raise self._failure(cold, "more heat is drawn off than can arrive, even at absolute zero, at")
        raise self._failure(residual, "Newton's method did not converge; the imbalance is largest at")

    def _stable_solver(self, moment: Moment, theta: np.ndarray) -> tuple[Solver | None, bool]:
        if not self.equations.heatings:
            return self.solver(moment, theta), True
        try:
            solver = self.solver(moment, theta)
            # At a stable state, a watt more on every point warms every point.
            if np.all(solver.solve(np.ones(len(self.points))) > 0):
                return solver, True
        except SolveError:
            pass
        try:
            feeds = any(np.any(heating.derivatives(moment, theta) > 0) for heating in self.equations.heatings)
            return self.solver(moment, theta, damped=True), not feeds
        except Singular:
            return None, False

    def _advance(
        self,
        moment: Moment,
        theta: np.ndarray,
        u: np.ndarray,
        step: np.ndarray,
        solver: Solver | None,
        size: float,
    ) -> np.ndarray:
        """Take the step, or the part of it after which Newton's next would not point further back."""
        start = theta[self.unknown].copy()
        for fraction in 0.5 ** np.arange(12):
            theta[self.unknown] = start + fraction * step
            residual = self._residual(moment, theta, u)
            if not np.isfinite(residual).all():
                continue
            if solver is None or not solver.direct:
                break
            following = solver.solve(residual)
            if np.abs(following).max() < size or following @ step >= 0:
                break
        return residual

    def _failure(self, badness: np.ndarray, fault: str) -> SolveError:
        worst = self.points[np.argmax(np.nan_to_num(np.abs(badness), nan=np.inf))]
        error = SolveError(f"no solution: {fault} {self.equations.name(worst)}. Check the loads and links there.")
        error.near = self.equations.owner(worst)
        return error
