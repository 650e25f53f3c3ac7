"""The charge that has left a battery, as the exact integral of its current."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from rcnet.core.errors import ModelError
from rcnet.expr.algebra import ADD, DIV, MUL, NEG, SUB, Leaf, Name, Value, names_in, walk
from rcnet.expr.piecewise import take
from rcnet.expr.variables import Unknown
from rcnet.expr.waveforms import Switch, Timed, Waveform


class Integral(Timed):
    """The integral of a waveform from time 0."""

    def __init__(self, wave: Waveform) -> None:
        super().__init__()
        self.wave, self.degree = wave, 2 if wave.degree else 1
        ends = wave.values[1:] if wave.degree else wave.values[:-1]
        self._sums = np.append(0.0, np.cumsum(np.diff(wave.times) * (wave.values[:-1] + ends) / 2))
        self._per_cycle = self._along(wave.period) - self._along(0.0) if wave.period else 0.0
        self._origin = self._total(0.0)
        drift = self._per_cycle / wave.period if wave.period else wave.values[-1]
        self.period = wave.period
        self.settles = wave.settles if abs(drift) <= 1e-12 * abs(wave.values).max() else math.inf

    def key(self) -> Hashable:
        return ("integral", self.wave.key())

    def at(self, t: Any, within: Any) -> Any:
        return self._total(t) - self._origin  # it is continuous, so either side of a break will do

    def breaks(self, start: float, end: float) -> np.ndarray:
        return self.wave.breaks(start, end)

    def _total(self, t: Any) -> Any:
        local, period = t - self.wave.delay, self.wave.period
        if not period:
            return self._along(local)
        cycles = np.maximum(np.floor(local / period), 0)
        return cycles * self._per_cycle + self._along(local - cycles * period)

    def _along(self, local: Any) -> Any:
        """The integral from the first point, along one pass through the points."""
        times, values = self.wave.times, self.wave.values
        row = np.maximum(np.searchsorted(times, local, side="right") - 1, 0)
        reached = np.interp(local, times, values) if self.wave.degree else take(values, row)
        return take(self._sums, row) + (local - take(times, row)) * (take(values, row) + reached) / 2


def integral(current: Value) -> Value:
    """The integral from time 0 of a sum of constants, ramps, pulses and tables."""
    if _is_constant(current):
        return current * Name("t")
    if isinstance(current, Waveform):
        return Integral(current)
    if isinstance(current, Name) and current.name == "t":
        return current**2 / 2
    if not isinstance(current, Leaf):
        function, first, last = current.function, current.args[0], current.args[-1]
        if function in (ADD, SUB, NEG):
            return function(*map(integral, current.args))
        if function in (MUL, DIV) and _is_constant(last):
            return function(integral(first), last)
        if function is MUL and _is_constant(first):
            return first * integral(last)
    raise ModelError(
        "the state of charge follows from a current that is a sum of constants, ramps, pulses and tables, "
        "or one table over the state of charge. Write this current as a table, or make the charge a state."
    )


def _is_constant(value: Value) -> bool:
    signals = any(isinstance(part, Timed | Switch | Unknown) for part in walk(value))
    return not signals and names_in(value).isdisjoint(("t", "T", "dT"))


class Drift(Timed):
    """The solution of dx/dt = rate(x) from ``start``, for a rate that is linear between ``knots``.

    Each piece is an exponential. The last either tends to a point where the rate is zero, or has left the
    knots, beyond which the rate is constant.
    """

    settles = math.inf

    def __init__(self, start: float, knots: np.ndarray, rates: np.ndarray) -> None:
        super().__init__()
        first = float(np.interp(start, knots, rates))
        ahead = knots[knots > start] if first > 0 else knots[knots < start][::-1]
        pieces, time, x, rate = [], 0.0, start, first
        for knot, reached in zip(ahead, np.interp(ahead, knots, rates), strict=True):
            derivative = (reached - rate) / (knot - x)
            pieces.append((time, x, rate, derivative))
            if reached * rate <= 0:
                break
            time += math.log1p((reached - rate) / rate) / derivative if derivative else (knot - x) / rate
            x, rate = knot, reached
        else:
            pieces.append((time, x, rate, 0.0))
        self._pieces = np.array(pieces if first else [(0.0, start, 0.0, 0.0)]).T

    def key(self) -> Hashable:
        return ("drift", self._pieces.tobytes())

    def at(self, t: Any, within: Any) -> Any:
        piece = np.maximum(np.searchsorted(self._pieces[0], t, side="right") - 1, 0)
        time, x, rate, derivative = (take(column, piece) for column in self._pieces)
        grown = np.expm1(derivative * (t - time)) / np.where(derivative == 0, 1.0, derivative)
        return x + rate * np.where(derivative == 0, t - time, grown)

    def breaks(self, start: float, end: float) -> np.ndarray:
        return self._pieces[0]
