"""The base of the time steppers: its place in the run, and the state after a switch."""

from __future__ import annotations

import numpy as np

from rcnet.core.errors import SolveError
from rcnet.solvers.continuation import Continuation
from rcnet.solvers.newton import NewtonSolver
from rcnet.solvers.trajectory import TERMS, Step
from rcnet.system.equations import Equations
from rcnet.system.schedule import Moment


class Stepper:
    """Advances through one smooth piece at a time.

    Time counts from the piece's start, ``origin``, so that a microsecond still counts late in a year.
    """

    def __init__(self, equations: Equations, rtol: float) -> None:
        self.equations, self.rtol, self.n = equations, rtol, equations.free
        self.mass = equations.storage.mass[: self.n]
        self.massless = np.flatnonzero(self.mass == 0)
        self._per_mass = np.divide(1.0, self.mass, out=np.zeros(self.n), where=self.mass > 0)
        self.newton = (Continuation if equations.has_feedback else NewtonSolver)(equations, self.massless)
        self.origin = self.elapsed = self.within = 0.0
        self.change = 0.0  # the largest so far, to which the tolerance is relative
        self.theta = self.on = self.enthalpy = np.zeros(0)  # the enthalpy is scaled: see `Storage`

    def moment(self, elapsed: float) -> Moment:
        return Moment(np.float64(self.origin + elapsed), self.within, self.on)

    def restart(self, origin: float, within: float, theta: np.ndarray, on: np.ndarray) -> None:
        """Begin a piece. Fixed and massless points take their new temperatures at once."""
        self.origin, self.elapsed, self.within, self.on = origin, 0.0, within, on
        self.enthalpy = self.equations.storage.scaled_enthalpy(theta)[: self.n]
        self.theta = self.settled(0.0, theta)
        self.enthalpy = np.where(self.mass == 0, self.theta[: self.n], self.enthalpy)

    def resume(self, origin: float, elapsed: float) -> None:
        """Just after `restart`, go on with the clock of another stepper that has stalled."""
        self.origin, self.elapsed = origin, elapsed

    def settled(self, elapsed: float, theta: np.ndarray) -> np.ndarray:
        """θ with its fixed and massless points made to fit the others."""
        moment = self.moment(elapsed)
        u = self.equations.schedule.values(moment)
        try:
            return self.newton.balance(moment, self.equations.complete(theta[: self.n], u), u)[0]
        except SolveError as error:
            raise SolveError(f"at t = {moment.t:.6g} s, among the massless nodes: {error.message}") from None

    def rise(self, enthalpy: np.ndarray, u: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """θ of all points, from the scaled enthalpy of the free ones."""
        equations = self.equations
        theta = equations.complete(enthalpy, u)
        return (
            equations.complete(equations.storage.rise(theta, guess)[: self.n], u) if equations.storage.stores else theta
        )

    def advance(self, remaining: float) -> Step:
        """Take one step, of at most ``remaining`` seconds."""
        raise NotImplementedError

    def euler(self, length: float, u: np.ndarray, u_after: np.ndarray) -> Step:
        """A forward Euler step, given the inputs at its two ends."""
        equations, now = self.equations, self.moment(self.elapsed)
        enthalpies, energies = np.zeros((TERMS, self.n)), np.zeros((TERMS, 3 + len(self.on)))
        energies[1] = length * equations.powers(now, self.theta, u)
        enthalpy = self.enthalpy + length * self._per_mass * equations.heat(now, self.theta, u)[: self.n]
        theta = self.rise(enthalpy, u_after, self.theta)
        if len(self.massless):
            theta = self.settled(self.elapsed + length, theta)
            enthalpy[self.massless] = theta[self.massless]
        enthalpies[0], enthalpies[1], self.enthalpy = self.enthalpy, enthalpy - self.enthalpy, enthalpy
        return self.step(length, theta, enthalpies, energies)

    def standstill(self) -> Step:
        """A step of no length, with the present values and rates."""
        enthalpies = np.zeros((TERMS, self.n))
        enthalpies[0], enthalpies[1] = self.enthalpy, self.derivative()
        return self.step(0.0, self.theta, enthalpies, np.zeros((TERMS, 3 + len(self.on))))

    def derivative(self) -> np.ndarray:
        """The scaled enthalpy's rate of change now; 0 for massless points."""
        moment = self.moment(self.elapsed)
        heat = self.equations.heat(moment, self.theta, self.equations.schedule.values(moment), careful=self.n < 1000)
        return np.divide(heat[: self.n], self.mass, out=np.zeros(self.n), where=self.mass > 0)

    def step(self, length: float, theta: np.ndarray, enthalpies: np.ndarray, energies: np.ndarray) -> Step:
        """Record a step from the present state, and move to its end, ``theta``."""
        step = Step(self.origin + self.elapsed, length, self.within, self.on, self.theta, enthalpies, energies)
        self.elapsed += length
        self.theta = theta
        return step

    def failure(self, badness: np.ndarray, fault: str) -> SolveError:
        worst = int(np.argmax(np.nan_to_num(np.abs(badness), nan=np.inf)))
        error = SolveError(f"at t = {self.origin + self.elapsed:.6g} s, at {self.equations.name(worst)}: {fault}")
        error.near = self.equations.owner(worst)
        return error
