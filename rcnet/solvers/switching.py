"""When thermostats and holds switch, for any method that can tell the states in between."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError, SolveError
from rcnet.solvers.events import summits
from rcnet.solvers.hold_modes import HoldModes
from rcnet.solvers.trajectory import State
from rcnet.system.assembly import Assembly
from rcnet.system.samples import Samples

Overshoot = Callable[[np.ndarray], np.ndarray]  # `Switches.overshoot` at some times within one smooth piece

THERMOSTAT_FIELDS = ("switches", "duty", "heater_energy", "_on", "_waits")
_ZOOM = np.linspace(0, 1, 65)


class Switches:
    """The switches of one run: their states ``first_on`` and ``on``, and the times of the thermostats' ``flips``.

    Each waits for a condition, which is met when its `overshoot` is zero or more. The conditions are the
    thermostats', and then those of `HoldModes`.
    """

    def __init__(self, assembly: Assembly, state: State, start: float, end: float) -> None:
        equations = assembly.equations
        self.start, self.end = start, end
        self.switches, self.slots = equations.schedule.switches, equations.schedule.thermostat_slots
        self.holds = None if equations.holds is None else HoldModes(assembly)
        self.first_on = self.on = state.on
        self.flips: list[list[float]] = [[] for _ in self.switches]
        self.energies = np.zeros(len(self.on))  # J that each has delivered or removed
        self.ready = start + state.waits + np.zeros(len(self.on))  # when each may next switch
        thermostats = [self.switches[slot] for slot in self.slots]
        trees = [getattr(switch, key) for key in ("reading", "low", "high") for switch in thermostats]
        self._readings = assembly.outputs.of(trees)
        self._cools = np.array([switch.cools for switch in thermostats], bool)
        self._rests = any(any(switch.rests) for switch in thermostats)
        self._metered = equations.metered
        self._latest = np.full(len(self.on), np.nan)

    def overshoot(self, samples: Samples) -> np.ndarray:
        """How far each condition is past being met: one row for each time."""
        columns = [self._past_limits(samples)] if self.slots else []
        if self.holds is not None:
            columns.append(self.holds.overshoot(samples, self.on))
        return np.hstack(columns)

    def _past_limits(self, samples: Samples) -> np.ndarray:
        values = self._readings.read(samples).reshape(len(samples.u), 3, -1)
        reading, low, high = values[:, 0], values[:, 1], values[:, 2]
        if np.any(high <= low):
            row, column = np.argwhere(high <= low)[0]
            keys = "off_below must stay under on_above" if self._cools[column] else "on_below must stay under off_above"
            raise ModelError(
                f"near t = {samples.moment.t[row, 0]:g} s the thermostat {self.switches[self.slots[column]].name!r} "
                f"has no band: {keys}. Open a band, such as 0.5 K."
            )
        past = np.where((self.on[self.slots] == 1) != self._cools, reading - high, low - reading)
        if self._rests:
            ready = self.ready[self.slots]
            past = np.minimum(past, samples.moment.t - ready + 1e-14 * np.abs(ready))
        return past

    def flip(self, met: np.ndarray, time: float) -> None:
        """Switch what waited for the conditions ``met``."""
        which = [self.slots[k] for k in met if k < len(self.slots)]
        self.on = self.on.copy()
        self.on[which] = 1 - self.on[which]
        if self.holds is not None:
            self.holds.switch(self.on, met[met >= len(self.slots)] - len(self.slots), time)
        if time == self.start:
            self.first_on = self.on
        for k in which:
            self._note(k, time)

    def replay(self, flips: list[tuple[float, int]]) -> None:
        """Take note of the times and slots of flips that the kernel has made."""
        self.on = self.on.copy()
        for time, k in flips:
            self.on[k] = 1 - self.on[k]
            if time == self.start:
                self.first_on = self.on.copy()
            self._note(k, time)

    def _note(self, k: int, time: float) -> None:
        switch, flips = self.switches[k], self.flips[k]
        if time > self.start:
            flips.append(float(time))
        # At this pace the run would pass the limit: say so now, not after an hour.
        pace = (time - flips[-200]) / 200 if len(flips) >= 200 else np.inf
        if self._latest[k] == time or pace * (limits.THERMOSTAT_SWITCHES - len(flips)) < self.end - time:
            raise SolveError(
                f"at t = {time:g} s the thermostat {switch.name!r} chatters: it would switch more than "
                f"{limits.THERMOSTAT_SWITCHES:,} times. Widen its band, or give {switch.sensor!r} a capacity."
            )
        self._latest[k], self.ready[k] = time, time + switch.rests[int(self.on[k])]

    def fields(self, origin: float, length: float) -> dict[str, dict[Hashable, Any]]:
        """What the thermostats did, as arguments of `TransientResult`. Times count from ``origin``."""
        fields: dict[str, dict[Hashable, Any]] = {key: {} for key in THERMOSTAT_FIELDS}
        for k in self.slots:
            switch = self.switches[k]
            name = switch.name if switch.name not in fields["duty"] else f"{switch.name}#{k + 1}"
            times = [time - origin for time in self.flips[k]]
            spans = np.diff([0.0, *times, length])
            fields["switches"][name] = tuple(times)
            fields["duty"][name] = float(spans[0 if self.first_on[k] else 1 :: 2].sum() / length)
            fields["heater_energy"][name] = float(self.energies[k]) if k in self._metered else np.nan
            fields["_on"][name] = float(self.on[k])
            fields["_waits"][name] = float(self.waits(self.end)[k])
        return fields

    def waits(self, time: float) -> np.ndarray:
        """How long each must still stay as it is, s."""
        return np.maximum(self.ready - time, 0.0)


def first_switch(
    overshoot: Callable[[int], Overshoot], t: np.ndarray, past: np.ndarray
) -> tuple[int, float, np.ndarray] | None:
    """The piece and the time at which thermostats first switch, and which ones.

    ``past[piece, sample, thermostat]`` holds the overshoots at the times ``t[piece, sample]``.
    """
    reached = np.argwhere(past.max(axis=2) >= 0)[:1].tolist()
    where, heights, _ = summits(t, past)
    may_touch = 3 * heights - 2 * past[where] >= 0
    for piece, sample in zip(where[0][may_touch].tolist(), where[1][may_touch].tolist(), strict=True):
        if reached and [piece, sample + 1] >= reached[0]:
            break
        if found := _closed_in(overshoot(piece), t[piece, sample - 1], t[piece, sample + 1]):
            return piece, *found
    if not reached:
        return None
    piece, sample = reached[0]
    found = _closed_in(overshoot(piece), t[piece, sample - 1], t[piece, sample]) if sample else None
    return piece, *(found or (float(t[piece, sample]), np.flatnonzero(past[piece, sample] >= 0)))


def _closed_in(overshoot: Overshoot, low: float, high: float) -> tuple[float, np.ndarray] | None:
    for _ in range(2):
        times = low + (high - low) * _ZOOM
        past = overshoot(times)
        if past.max() < 0:
            return None
        first = max(int(np.argmax(past.max(axis=1) >= 0)), 1)
        low, high = times[first - 1], times[first]
    before, after = past[first - 1], past[first]
    shares = np.where(after >= min(after.max(), 0), np.clip(before / (before - after - 1e-300), 0, 1), np.inf)
    return float(low + shares.min() * (high - low)), np.flatnonzero(shares <= shares.min() + 1e-3)
