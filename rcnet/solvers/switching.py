"""When thermostats switch, for any method that can tell the states in between."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError, SolveError
from rcnet.solvers.events import summits
from rcnet.system.assembly import Assembly
from rcnet.system.samples import Samples

Overshoot = Callable[[np.ndarray], np.ndarray]  # `Thermostats.overshoot` at some times within one smooth piece

_ZOOM = np.linspace(0, 1, 65)


class Thermostats:
    """The thermostats of one run: their states ``first_on`` and ``on``, and the times of their ``flips``."""

    def __init__(self, assembly: Assembly, on: np.ndarray, start: float, end: float) -> None:
        self.schedule, self.start, self.end = assembly.equations.schedule, start, end
        self.switches = self.schedule.switches
        self.first_on = self.on = on
        self.flips: list[list[float]] = [[] for _ in self.switches]
        self.energies = np.zeros(len(on))  # J that each has switched in
        sensors = [assembly.model.follow(switch.sensor) for switch in self.switches]
        self._sensors = assembly.temperature_outputs.only(sensors)
        self._sensor_of = [self._sensors.names.index(sensor) for sensor in sensors]
        self._latest = np.full(len(on), np.nan)

    def overshoot(self, states: Samples) -> np.ndarray:
        """How far each sensor is past the limit that it waits for, K: one row per time."""
        past = self._sensors.read(states)[:, self._sensor_of]
        for k, switch in enumerate(self.switches):
            low, high = (self.schedule.value(limit, states.moment) for limit in (switch.on_below, switch.off_above))
            if np.any(high <= low):
                raise ModelError(
                    f"near t = {states.moment.t[np.argmax(high <= low), 0]:g} s the thermostat {switch.name!r} has "
                    "no band: on_below must stay under off_above. Open a band, such as 0.5 K."
                )
            T = past[:, k : k + 1]
            T[:] = T - high if self.on[k] else low - T
        return past

    def flip(self, which: np.ndarray, time: float) -> None:
        self.on = self.on.copy()
        self.on[which] = 1 - self.on[which]
        if time == self.start:
            self.first_on = self.on
        for k in which:
            flips = self.flips[k]
            if time > self.start:
                flips.append(float(time))
            # At this pace the run would pass the limit: say so now, not after an hour.
            pace = (time - flips[-200]) / 200 if len(flips) >= 200 else np.inf
            if self._latest[k] == time or pace * (limits.THERMOSTAT_SWITCHES - len(flips)) < self.end - time:
                switch = self.switches[k]
                raise SolveError(
                    f"at t = {time:g} s the thermostat {switch.name!r} chatters: it would switch more than "
                    f"{limits.THERMOSTAT_SWITCHES:,} times. Widen its band, or give {switch.sensor!r} a capacity."
                )
            self._latest[k] = time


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
