"""Driving a stepper through a run: from break to break, and from one thermostat's switch to the next."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from rcnet import limits, progress
from rcnet.errors import ModelError, SolveError
from rcnet.numeric.stepper import Stepper
from rcnet.numeric.trajectory import Block, State, Step, Steps
from rcnet.system.assembly import Assembly

_BLOCK_VALUES = 400_000
_LOOKS = np.linspace(0, 1, 17)


class Stepping:
    """A run by time steps. Once `blocks` is spent, ``state`` is its end and ``flips`` the switch times."""

    def __init__(self, assembly: Assembly, stepper: Stepper, state: State, start: float, end: float) -> None:
        self.equations, self.stepper, self.state = assembly.equations, stepper, state
        self.start, self.end = start, end
        self.switches = self.equations.schedule.switches
        self.flips: list[list[float]] = [[] for _ in self.switches]
        self.first_on = state.on
        sensors = [assembly.model.follow(switch.sensor) for switch in self.switches]
        self._sensors = assembly.thermometers.only(sensors)
        self._sensor_of = [self._sensors.names.index(sensor) for sensor in sensors]
        self._no_energy = np.zeros(4 + len(self.switches))

    def blocks(self) -> Iterator[Block]:
        batch: list[Step] = []
        energies, size = self._no_energy, min(max(_BLOCK_VALUES // self.equations.total, 1), 2000)
        for count, step in enumerate(self.steps()):
            if len(batch) == size:
                block = Steps(self.equations, batch, energies)
                energies, batch = block.after, []
                yield block
            batch.append(step)
            if count % 16 == 0:
                progress.report("Stepping in time", (step.start - self.start) / (self.end - self.start))
            if count > limits.TIME_STEPS:
                raise SolveError(f"at t = {step.start:g} s the run passed the limit of {limits.TIME_STEPS:,} steps.")
        yield Steps(self.equations, batch, energies, is_last=True)

    def steps(self) -> Iterator[Step]:
        edges, within = self.equations.schedule.edges(self.start, self.end)
        for start, end, inside in zip(edges[:-1].tolist(), edges[1:].tolist(), within.tolist(), strict=True):
            self._begin(start, inside)
            if start == end:
                yield self.stepper.standstill()
            while start < end:
                start = yield from self._until_switch(start, end, inside)

    def _begin(self, time: float, within: float) -> None:
        """Restart the stepper, and switch the thermostats whose sensors have jumped past their limits."""
        for _ in range(len(self.switches) + 2):
            self.stepper.restart(time, within, *self.state)
            self.state = State(self.stepper.theta, self.state.on)
            due = self._overshoot(self.stepper.standstill(), _LOOKS[:1])[0] >= 0 if self.switches else []
            if not np.any(due):
                return
            self._flip(np.flatnonzero(due), time)
        raise self._chatter(int(np.argmax(due)), time)

    def _until_switch(self, start: float, end: float, within: float) -> Generator[Step, None, float]:
        """Step to the piece's end or to the next switch, and return that time."""
        stepper, length, due = self.stepper, end - start, None
        while stepper.elapsed < length:
            remaining = length - stepper.elapsed
            step = stepper.advance(remaining)
            if due is None and self.switches and (event := self._event(step)):
                # Take the step again, this time to land on the switch.
                start, length, due = step.start, event[0] * step.length, event[1]
                stepper.restart(start, within, step.theta, step.on)
                self.state = State(stepper.theta, step.on)
                continue
            self._check_runaway(stepper)
            self.state = State(stepper.theta, step.on)
            yield step
            if step.length == remaining:
                break
        if due is None:
            return end
        self._flip(due, start + length)
        self._begin(start + length, within)
        return start + length

    def _overshoot(self, step: Step, fractions: np.ndarray) -> np.ndarray:
        """How far each sensor is past the limit that it waits for, K: one row per fraction of the step."""
        block, schedule = Steps(self.equations, [step], self._no_energy), self.equations.schedule
        states = block.states(np.zeros(len(fractions), int), step.start + step.length * fractions)
        sensed, past = self._sensors.read(states), np.empty((len(fractions), len(self.switches)))
        for k, switch in enumerate(self.switches):
            low, high = (schedule.value(limit, states.moment) for limit in (switch.on_below, switch.off_above))
            if np.any(high <= low):
                raise ModelError(
                    f"near t = {step.start:g} s the thermostat {switch.name!r} has no band: on_below must stay "
                    "under off_above. Open a band, such as 0.5 K."
                )
            T = sensed[:, [self._sensor_of[k]]]
            past[:, [k]] = T - high if step.on[k] else low - T
        return past

    def _event(self, step: Step) -> tuple[float, np.ndarray] | None:
        """The fraction of the step at which thermostats first switch, and which ones."""
        fractions = _LOOKS
        past = self._overshoot(step, fractions)
        if past.max() < 0:
            worst = past.max(axis=1)
            peak = int(worst.argmax())
            if peak in (0, len(_LOOKS) - 1) or 3 * worst[peak] < worst[peak - 1] + worst[peak + 1]:
                return None
            fractions = np.linspace(_LOOKS[peak - 1], _LOOKS[peak + 1], 65)  # a peak that may just touch
            past = self._overshoot(step, fractions)
            if past.max() < 0:
                return None
        for _ in range(2):
            first = max(int(np.argmax(past.max(axis=1) >= 0)), 1)
            fractions = np.linspace(fractions[first - 1], fractions[first], 33)
            past = self._overshoot(step, fractions)
        first = max(int(np.argmax(past.max(axis=1) >= 0)), 1)
        before, after = past[first - 1], past[first]
        shares = np.where(after >= min(after.max(), 0), np.clip(before / (before - after - 1e-300), 0, 1), np.inf)
        fraction = fractions[first - 1] + shares.min() * (fractions[first] - fractions[first - 1])
        return float(fraction), np.flatnonzero(shares <= shares.min() + 1e-3)

    def _flip(self, which: np.ndarray, time: float) -> None:
        on = self.state.on.copy()
        on[which] = 1 - on[which]
        self.state = State(self.state.theta, on)
        if time == self.start:
            self.first_on = on
            return
        for k in which:
            flips = self.flips[k]
            flips.append(time)
            # At this pace the run would pass the limit: say so now, not after an hour.
            pace = (time - flips[-200]) / 200 if len(flips) >= 200 else np.inf
            if flips[-2:-1] == [time] or pace * (limits.THERMOSTAT_SWITCHES - len(flips)) < self.end - time:
                raise self._chatter(int(k), time)

    def _chatter(self, k: int, time: float) -> SolveError:
        return SolveError(
            f"at t = {time:g} s the thermostat {self.switches[k].name!r} chatters: it would switch more than "
            f"{limits.THERMOSTAT_SWITCHES:,} times. Widen its band, or give {self.switches[k].sensor!r} a capacity."
        )

    def _check_runaway(self, stepper: Stepper) -> None:
        equations, theta = self.equations, stepper.theta[: self.equations.free]
        if equations.heatings and theta.max(initial=0) + equations.frame.kelvin > limits.RUNAWAY_KELVIN:
            fault = f"thermal runaway: it has passed {limits.RUNAWAY_KELVIN:,.0f} K. Cool it better, or stop earlier."
            raise stepper.failure(theta - theta.min(), fault)
        if equations.exchanges and np.any(
            cold := equations.radiating[: len(theta)] & (theta < -equations.frame.kelvin - 1e-3)
        ):
            raise stepper.failure(
                cold * 1.0, "it has fallen below absolute zero. Check the sign and size of the loads."
            )
