"""The laws by which a branch carries heat. Every back end takes them from here, and asks only for their traits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from rcnet.expr.algebra import Value
from rcnet.expr.units import SIGMA


@dataclass(frozen=True, eq=False)
class Law:
    """Q = G (T_from − T_to), where G is the branch's conductance. Subclasses state the other laws.

    The conductance may itself depend on temperature and time. The traits hold for one that does not:

    - ``linear``: Q is proportional to T_from − T_to.
    - ``quartic``: Q is proportional to T_from⁴ − T_to⁴, in kelvin.
    - ``advective``: ``to`` gains Q and ``from`` loses nothing. Any other branch conserves heat.
    """

    name: str
    symbol: str  # of the conductance
    unit: str  # likewise
    linear: bool = False
    quartic: bool = False
    advective: bool = False

    @property
    def symmetric(self) -> bool:
        """Whether swapping the two ends changes only the sign of Q."""
        return self.has_conductance and not self.advective

    @property
    def has_conductance(self) -> bool:
        """Whether Q is a conductance, which cannot be negative, times a difference between the two ends."""
        return self.linear or self.quartic

    def heat(self, conductance: Value, T_from: Value, T_to: Value, dT: Value, offset: Value) -> Value:
        """Q in W, in the form that keeps its digits. Adding ``offset`` to a temperature gives kelvin."""
        return conductance * dT

    def secant(self, conductance: Value, kelvin_from: Value, kelvin_to: Value, sigma: Value = SIGMA) -> Value:
        """Q/(T_from − T_to) in W/K. With equal temperatures it is the derivative."""
        return conductance

    def formula(
        self, conductance: Value, T_from: Value, T_to: Value, fourth: Callable[[Value], Value], sigma: Value = SIGMA
    ) -> Value:
        """Q as a textbook prints it. ``fourth`` writes a temperature's fourth power in kelvin."""
        return conductance * (T_from - T_to)


class _StefanBoltzmann(Law):
    """Q = σ GR (T_from⁴ − T_to⁴)."""

    def heat(self, conductance: Value, T_from: Value, T_to: Value, dT: Value, offset: Value) -> Value:
        return self.secant(conductance, T_from + offset, T_to + offset) * dT

    def secant(self, conductance: Value, kelvin_from: Value, kelvin_to: Value, sigma: Value = SIGMA) -> Value:
        return sigma * conductance * (kelvin_from * kelvin_from + kelvin_to * kelvin_to) * (kelvin_from + kelvin_to)

    def formula(
        self, conductance: Value, T_from: Value, T_to: Value, fourth: Callable[[Value], Value], sigma: Value = SIGMA
    ) -> Value:
        return sigma * conductance * (fourth(T_from) - fourth(T_to))


class _Direct(Law):
    """Q is given outright, as an expression in ``T`` and ``dT`` that takes the place of the conductance."""

    def heat(self, conductance: Value, T_from: Value, T_to: Value, dT: Value, offset: Value) -> Value:
        return conductance

    def secant(self, conductance: Value, kelvin_from: Value, kelvin_to: Value, sigma: Value = SIGMA) -> Value:
        return conductance / (kelvin_from - kelvin_to)

    def formula(
        self, conductance: Value, T_from: Value, T_to: Value, fourth: Callable[[Value], Value], sigma: Value = SIGMA
    ) -> Value:
        return conductance


CONDUCTION = Law("conduction", "G", "W/K", linear=True)
ADVECTION = Law("flow", "G", "W/K", linear=True, advective=True)
RADIATION = _StefanBoltzmann("radiation", "GR", "m^2", quartic=True)
DIRECT = _Direct("direct", "Q", "W")

LAWS = {law.name: law for law in (CONDUCTION, RADIATION, ADVECTION)}  # by the values of `Link.law`
