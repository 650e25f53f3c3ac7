"""Driving a stepper through a run: from break to break, and from one thermostat's switch to the next."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from rcnet.core import limits, progress
from rcnet.core.errors import SolveError
from rcnet.solvers.stepping.stepper import Stepper
from rcnet.solvers.switching import Overshoot, Thermostats, first_switch
from rcnet.solvers.trajectory import Block, State, Step, Steps
from rcnet.system.assembly import Assembly

_BLOCK_VALUES = 400_000
_LOOKS = np.linspace(0, 1, 17)


class Stepping:
    """A run by time steps. Once `blocks` is spent, ``state`` is its end."""

    def __init__(self, assembly: Assembly, stepper: Stepper, state: State, start: float, end: float) -> None:
        self.equations, self.stepper, self.state = assembly.equations, stepper, state
        self.start, self.end = start, end
        self.switches = self.equations.schedule.switches
        self.thermostats = Thermostats(assembly, state.on, start, end)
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
        block = Steps(self.equations, batch, energies, is_last=True)
        self.thermostats.energies = block.after[4:]
        yield block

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
        while True:
            self.stepper.restart(time, within, *self.state)
            self.state = State(self.stepper.theta, self.state.on)
            due = self._overshoot(self.stepper.standstill())(_LOOKS[:1])[0] >= 0 if self.switches else []
            if not np.any(due):
                return
            self._flip(np.flatnonzero(due), time)

    def _until_switch(self, start: float, end: float, within: float) -> Generator[Step, None, float]:
        """Step to the piece's end or to the next switch, and return that time."""
        stepper, length, due = self.stepper, end - start, None
        while stepper.elapsed < length:
            remaining = length - stepper.elapsed
            step = stepper.advance(remaining)
            if due is None and self.switches and (event := self._event(step)):
                # Take the step again, this time to land on the switch.
                start, length, due = step.start, event[1] * step.length, event[2]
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

    def _overshoot(self, step: Step) -> Overshoot:
        """The thermostats' overshoots, as a function of fractions of a step."""
        block = Steps(self.equations, [step], self._no_energy)
        return lambda fractions: self.thermostats.overshoot(
            block.states(np.zeros(len(fractions), int), step.start + step.length * fractions)
        )

    def _event(self, step: Step) -> tuple[int, float, np.ndarray] | None:
        overshoot = self._overshoot(step)
        return first_switch(lambda _: overshoot, _LOOKS[None], overshoot(_LOOKS)[None])

    def _flip(self, which: np.ndarray, time: float) -> None:
        self.thermostats.flip(which, time)
        self.state = State(self.state.theta, self.thermostats.on)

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
