"""Where a model with feedback balances, by pseudo-transient continuation.

Newton's method alone is lost where a controller is at its limit or a state has no rate. So the model is followed
in time from its start, by implicit Euler steps that grow until they are Newton's. That reaches the state that
the hardware would, and keeps whatever the states conserve.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcnet.core import limits
from rcnet.core.display import duration, number
from rcnet.core.errors import SolveError
from rcnet.linalg.factorisation import Factoriser, Singular, Solver
from rcnet.linalg.matrices import Matrix, dense, plus_diagonal
from rcnet.solvers.stability import Growth, growing_mode
from rcnet.system.equations import Equations
from rcnet.system.schedule import Moment

_MOST_STEPS = 4000
_LOOK_EVERY = 150  # steps, between looks for an oscillation that the steps are following round
_LONGEST = 1e24  # s: what still changes over such a step never stops
_REACH = 0.1  # of the absolute temperature, in one step
_MOST_WATCHED = 150  # unknowns, among which each step looks for a growing mode


@dataclass
class _Problem:
    """One balance: ``theta`` holds all points, and ``peak`` the largest size of each unknown so far."""

    moment: Moment
    u: np.ndarray
    theta: np.ndarray
    peak: np.ndarray


class Continuation:
    """Solves heat = 0 at the points ``unknown``, with the others held. It serves in the place of a `NewtonSolver`."""

    def __init__(self, equations: Equations, unknown: np.ndarray) -> None:
        self.equations, self.points = equations, unknown
        self.is_state = np.isin(unknown, equations.states)
        self._radiating = equations.radiating[unknown]
        self._factorise = Factoriser(4, 1e-8)

    def _jacobian(self, moment: Moment, theta: np.ndarray) -> Matrix:
        J = self.equations.jacobian(moment, theta)[0]
        if len(self.points) < self.equations.free:
            J = J[self.points][:, self.points]
        return dense(J) if len(self.points) <= 100 else J

    def solver(self, moment: Moment, theta: np.ndarray) -> Solver:
        """The factorised Jacobian among the unknown points."""
        return self._factorise(self._jacobian(moment, theta), False)

    def balance(self, moment: Moment, start: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """θ, and a last correction, which here is zero."""
        equations, problem = self.equations, _Problem(moment, u, start.copy(), np.abs(start[self.points]))
        if len(self.points):
            cold = self.points[self._radiating]
            problem.theta[cold] = np.maximum(problem.theta[cold], 1.0 - equations.frame.kelvin)
            is_instant = not equations.storage.mass[self.points].any() and not moment.is_frozen
            with np.errstate(all="ignore"):
                quick = self._step(problem, np.zeros(len(self.points))) if is_instant else None
                problem.theta = self._follow(problem) if quick is None else quick
        return equations.complete(problem.theta[: equations.free], u), np.zeros_like(start)

    def require_stable(self, moment: Moment, theta: np.ndarray) -> None:
        if (growth := self._growth(moment, theta)) is not None:
            raise self._instability(growth)

    def _growth(self, moment: Moment, theta: np.ndarray) -> Growth | None:
        if not len(self.points):
            return None
        capacity = self.equations.storage.capacity(theta)[self.points]
        return growing_mode(self._jacobian(moment, theta), capacity, self.equations.is_temperature[self.points])

    def _heat(self, problem: _Problem, theta: np.ndarray) -> np.ndarray:
        return self.equations.heat(problem.moment, theta, problem.u, careful=len(theta) < 200_000)[self.points]

    def _sizes(self, problem: _Problem, theta: np.ndarray) -> np.ndarray:
        """That to which each unknown's change is relative."""
        own = theta[self.points]
        kelvin = np.maximum(np.abs(own + self.equations.frame.kelvin), np.where(self._radiating, 1e-3, 100.0))
        return np.where(self.is_state, np.maximum(problem.peak, np.abs(own)) + 1e-300, kelvin)

    def _inertia(self, J: Matrix) -> tuple[np.ndarray, float]:
        """The capacities, with a small one for each massless point; and the shortest time constant."""
        capacity, diagonal = self.equations.storage.mass[self.points], np.abs(J.diagonal())
        is_timed = (capacity > 0) & (diagonal > 1e-15)
        shortest = float((capacity[is_timed] / diagonal[is_timed]).min()) if is_timed.any() else 1.0
        return np.where(capacity > 0, capacity, 1e-3 * shortest * np.where(diagonal > 1e-15, diagonal, 1.0)), shortest

    def _follow(self, problem: _Problem) -> np.ndarray:
        J = self._jacobian(problem.moment, problem.theta)
        if not np.isfinite(heat := self._heat(problem, problem.theta)).all():
            raise self._failure(heat, "no solution: an expression is not a finite number at the start, at {}.")
        inertia, length = self._inertia(J)
        change = np.zeros(len(self.points))
        for count in range(1, _MOST_STEPS):
            if count % _LOOK_EVERY == 0:
                self._refuse_oscillation(problem, inertia / (1e9 * length))
            length = min(length, _longest_step(J, inertia))
            theta = self._step(problem, inertia / length)
            if theta is None:
                length /= 4
                continue
            sizes = self._sizes(problem, problem.theta)
            change = np.abs(theta - problem.theta)[self.points] / sizes
            reach = change[~self.is_state].max(initial=0) / _REACH
            if reach > 1.5:
                length /= min(2 * reach, 30)
                continue
            problem.theta, problem.peak = theta, np.maximum(problem.peak, np.abs(theta[self.points]))
            J = self._jacobian(problem.moment, theta)
            if change.max() < 1e-11 and np.all(np.abs(self._heat(problem, theta)) <= 1e-11 * (abs(J) @ sizes)):
                theta[self.points[self.is_state & (np.abs(theta[self.points]) < 1e-12 * sizes)]] = 0.0
                return theta
            self._require_bounded(problem, change, length)
            length *= float(np.clip(0.7 / max(reach, 1e-3), 0.5, 100))
        raise self._failure(change, "no steady state was found: {} does not settle. Follow it with `rcnet transient`.")

    def _step(self, problem: _Problem, inertia: np.ndarray) -> np.ndarray | None:
        """Solve ``inertia`` × change = heat by Newton's method; None if that does not converge."""
        theta, first, last = problem.theta.copy(), problem.theta[self.points], np.inf
        residual = self._heat(problem, theta)
        for _ in range(12):
            try:
                solver = self._factorise(plus_diagonal(self._jacobian(problem.moment, theta), inertia), False)
            except Singular:
                return None
            theta[self.points] += (step := solver.solve(residual))
            residual = self._heat(problem, theta) - inertia * (theta[self.points] - first)
            sizes = self._sizes(problem, theta)
            size, left = (float(np.max(np.abs(each) / sizes)) for each in (step, solver.solve(residual)))
            if not left < np.inf or np.any(self._radiating & (theta[self.points] < -self.equations.frame.kelvin)):
                return None
            if left <= (1e-13 + 1e-6 * np.max(np.abs(theta[self.points] - first) / sizes) if inertia.any() else 1e-14):
                return theta
            if size < 1e-9 and size > last / 2:  # rounding has stalled it
                return theta
            last = size
        return None

    def _require_bounded(self, problem: _Problem, change: np.ndarray, length: float) -> None:
        own = problem.theta[self.points]
        kelvin = np.where(self.is_state, 1.0, own + self.equations.frame.kelvin)
        if kelvin.max() > max(limits.RUNAWAY_KELVIN, 2 * self.equations.frame.kelvin):
            raise self._instability(Growth(complex(np.inf), int(kelvin.argmax())))
        if kelvin.min() < -1.0 or np.any(self._radiating & (kelvin < 1e-3)):
            self.require_stable(problem.moment, problem.theta)
            fault = "no steady state: more heat is drawn off than can arrive, even at absolute zero, at {}."
            raise self._failure(kelvin == kelvin.min(), f"{fault} Check the loads and the sign of each gain.")
        if length > _LONGEST or np.abs(own).max() > 1e100:
            worst = int(change.argmax())
            rate = number(float(self._heat(problem, problem.theta)[worst]))
            fault = f"its rate stays at {rate} per second" if self.is_state[worst] else "it keeps changing"
            raise self._failure(
                change,
                f"no steady state: {{}} never settles, as {fault}. A total that only grows belongs under `outputs`, "
                "which are integrated in time, and an integral term needs its set point within reach.",
            )

    def _refuse_oscillation(self, problem: _Problem, inertia: np.ndarray) -> None:
        theta = self._step(problem, inertia)
        if theta is not None and (growth := self._growth(problem.moment, theta)) and growth.oscillates:
            raise self._instability(growth)

    def _instability(self, growth: Growth) -> SolveError:
        where = np.arange(len(self.points)) == growth.point
        if growth.oscillates:
            period = duration(2 * np.pi / abs(growth.rate.imag))
            return self._failure(
                where,
                f"no steady state: the loop through {{}} oscillates, with a period of about {period}. "
                "Lower its gain, or follow it with `rcnet transient`.",
            )
        return self._failure(
            where,
            "thermal runaway: no stable steady state. The feedback at {} drives it ever further from balance. "
            "Check the sign of each gain, cool it better, or follow it with `rcnet transient`.",
        )

    def _failure(self, badness: np.ndarray, message: str) -> SolveError:
        worst = self.points[np.argmax(np.nan_to_num(np.abs(badness * 1.0), nan=np.inf))]
        error = SolveError(message.format(self.equations.name(worst)))
        error.near = self.equations.owner(worst)
        return error


def _longest_step(J: Matrix, inertia: np.ndarray) -> float:
    """A longer implicit step would run a growing mode backwards, towards an unstable balance."""
    if len(inertia) > _MOST_WATCHED:
        growth = np.max(-J.diagonal() / inertia)
    else:
        rates = np.linalg.eigvals(-dense(J) / inertia[:, None])
        runs = (np.abs(rates.imag) < 0.2 * rates.real) & (rates.real > 1e-13 * np.abs(rates).max())
        growth = rates.real[runs].max(initial=0)
    return 0.5 / growth if growth > 0 else np.inf
