"""Signals with their numbers filled in: the leaves through which an `Expr` depends on time."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Leaf, Value


class Timed(Leaf):
    """A known function of time that is smooth between its breaks.

    ``period`` is its repeat time or None, and from ``settles`` on it only repeats or stays constant.
    ``degree`` is its polynomial degree between breaks, or None if it has none.
    """

    period: float | None = None
    settles: float = 0.0
    degree: int | None = None

    def at(self, t: Any, within: Any) -> Any:
        """The value at ``t`` of the smooth piece that holds the time ``within``.

        Naming the piece gives either side of a jump exactly, whatever the rounding of ``t``.
        """
        raise NotImplementedError

    def breaks(self, start: float, end: float) -> np.ndarray:
        """At least the times from ``start`` to ``end`` at which it jumps or bends."""
        raise NotImplementedError


class Waveform(Timed):
    """Points joined by steps or lines. Before the first and after the last, that point's value holds.

    With a ``period`` the points repeat from ``delay`` on, and before that the first value holds.
    """

    def __init__(self, times: Any, values: Any, linear: bool, period: float | None = None, delay: float = 0.0) -> None:
        super().__init__()
        self.times, self.values = np.asarray(times, float), np.asarray(values, float)
        self.period, self.delay = period, delay
        self.degree = int(linear)
        self.settles = delay + (0.0 if period else float(self.times[-1]))
        self.slopes = np.zeros(len(self.times))
        if linear:
            gaps = np.diff(self.times)
            np.divide(np.diff(self.values), gaps, out=self.slopes[:-1], where=gaps > 0)
        self._key = (self.times.tobytes(), self.values.tobytes(), linear, period, delay)

    def key(self) -> Hashable:
        return self._key

    def at(self, t: Any, within: Any) -> Any:
        shift = self.delay
        if self.period:
            shift = shift + np.maximum(np.floor((within - shift) / self.period), 0) * self.period
        after = np.searchsorted(self.times, within - shift, side="right")
        row = np.maximum(after - 1, 0)
        if not self.degree:
            return self.values[row]
        return self.values[row] + (after > 0) * self.slopes[row] * (t - shift - self.times[row])

    def breaks(self, start: float, end: float) -> np.ndarray:
        times = self.times
        if not self.degree:
            times = times[np.flatnonzero(np.diff(self.values)) + 1]
        if not self.period:
            return times + self.delay
        first, last = (max((time - self.delay) // self.period, 0) for time in (start, end))
        if (last - first + 1) * max(len(times), 1) > limits.LOAD_SWITCHES:
            raise ModelError(
                f"a signal that repeats every {self.period:g} s switches more than {limits.LOAD_SWITCHES:,} "
                "times in this run. Shorten the run, use the signal's mean, or ask for the periodic cycle."
            )
        cycles = self.delay + self.period * np.arange(first, last + 2)
        return (cycles[:, None] + np.append(0.0, times)).ravel()


class CaseValue(Timed):
    """A constant with one value for each case of a sweep. It reads as those of the ``cases`` that are chosen."""

    degree = 0

    def __init__(self, values: np.ndarray, cases: Any) -> None:
        super().__init__()
        self.values = values
        self.cases = cases  # one, or a column with one for each time

    def at(self, t: Any, within: Any) -> Any:
        return self.values[self.cases]

    def breaks(self, start: float, end: float) -> np.ndarray:
        return np.zeros(0)


class Switch(Leaf):
    """A thermostat's state, 1 or 0. ``reading`` is the tree of its ``sensor``, which is as typed.

    It comes on at or below ``low`` and goes off at or above ``high``, or the other way round if it ``cools``.
    ``rests`` holds the least times for which it stays off and on, s.
    """

    def __init__(
        self,
        name: Hashable,
        sensor: Hashable,
        reading: Value,
        low: Value,
        high: Value,
        cools: bool = False,
        rests: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        super().__init__()
        self.name, self.sensor, self.reading = name, sensor, reading
        self.low, self.high, self.cools, self.rests = low, high, cools, rests


class HoldMode(Switch):
    """The mode of one edge of a node's band: 0 off, 1 holding, 2 at its ``limit`` in W, if it has one.

    ``sign`` is 1 for the edge that heats, and −1 for the one that cools.
    """

    def __init__(self, node: Hashable, sign: int, edge: Value, limit: Value) -> None:
        super().__init__((node, "heating" if sign > 0 else "cooling"), node, 0.0, edge, edge)
        self.sign, self.limit = sign, limit
