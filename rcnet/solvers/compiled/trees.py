"""Expression trees, signals and sensors on a tape."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcnet.expr.algebra import Dual, Leaf, Name, Value, evaluate
from rcnet.expr.stacking import LeafArray, SignalArray, WaveformArray
from rcnet.expr.waveforms import CaseValue, Switch, Timed, Waveform
from rcnet.linalg.matrices import Triplets, triplets_of
from rcnet.solvers.compiled import layout
from rcnet.solvers.compiled.tape import Tape, Traced, Untraceable
from rcnet.system.schedule import Schedule
from rcnet.system.temperature_outputs import NonlinearOutput, Sensor


@dataclass(frozen=True)
class TreeTracer:
    """`Schedule.value`, for a moment that lies in registers. ``cases`` gains the register of each `CaseValue`."""

    tape: Tape
    schedule: Schedule
    t: Traced
    within: Traced
    on: Traced
    cases: dict[CaseValue, Traced]

    def with_switch(self, slot: int, state: float) -> TreeTracer:
        """The same with one switch held in a state."""
        return replace(
            self, on=self.tape.joined([self.on.pick(slice(slot)), state, self.on.pick(slice(slot + 1, None))])
        )

    def value(
        self, tree: Value, T: Value = None, dT: Value = 0.0, unknowns: Mapping[Hashable, Value] | None = None
    ) -> Value:
        def leaf(part: Leaf) -> Value:
            if isinstance(part, Name):
                return {"t": self.t, "T": T, "dT": dT}[part.name]
            if isinstance(part, Timed):
                return self._signal(part, self.t)
            if isinstance(part, Switch):
                return self.on.pick(self.schedule.slot(part))
            if isinstance(part, LeafArray) and isinstance(part.members[0], Switch):
                return self.on.pick([self.schedule.slot(switch) for switch in part.members]).pick(part.picks)
            assert unknowns is not None, "a tree that reads unknowns needs their values"
            return unknowns[part.key()]

        return evaluate(tree, leaf)

    def rate(self, tree: Value) -> Value:
        """The derivative of a tree of time alone, between breaks."""
        step = 1e-4 * (1 + abs(self.t))  # exact up to degree 2

        def leaf(part: Leaf) -> Value:
            if isinstance(part, Timed):
                change = self._signal(part, self.t + step) - self._signal(part, self.t - step)
                return Dual(self._signal(part, self.t), change / (2 * step))
            return Dual(self.t, 1.0) if isinstance(part, Name) else self.value(part)

        return derivative_of(evaluate(tree, leaf))

    def _signal(self, signal: Timed, t: Traced) -> Value:
        if isinstance(signal, CaseValue):
            if signal not in self.cases:
                self.cases[signal] = self.tape.allocate(1)
            return self.cases[signal]
        if isinstance(signal, Waveform):
            return self._waveforms([signal], t)
        if isinstance(signal, WaveformArray):
            return self._waveforms(signal.members, t).pick(signal.picks)
        if isinstance(signal, SignalArray):
            return self.tape.joined(self._signal(member, t) for member in signal.members).pick(signal.picks)
        return signal.at(t, self.within)

    def _waveforms(self, waves: Sequence[Waveform], t: Traced) -> Traced:
        """`Waveform.at` for several at once. The row is looked up once for each piece."""
        tape = self.tape
        shift: Value = np.array([wave.delay for wave in waves], float)
        periods = np.array([wave.period or 0.0 for wave in waves])
        if periods.any():
            cycles = np.floor((self.within - shift) / np.where(periods > 0, periods, np.inf))
            shift = shift + np.maximum(cycles, 0.0) * periods
        row = tape.emit(layout.SEARCH, self.within - shift, tape.joined(tape.table(wave.times) for wave in waves))

        def column(tables: list[np.ndarray]) -> Traced:
            return tape.emit(layout.TAKE, row, tape.joined(tape.table(table, skip=1) for table in tables))

        values = column([np.append(wave.values[0], wave.values) for wave in waves])
        if not any(wave.degree for wave in waves):
            return values
        slopes = column([np.append(0.0, wave.slopes) for wave in waves])
        return values + slopes * (t - shift - column([np.append(0.0, wave.times) for wave in waves]))


def derivative_of(value: Value) -> Value:
    return value.derivative if isinstance(value, Dual) else 0.0


def sensor_rise(sensor: Sensor, theta: Traced) -> tuple[Traced, np.ndarray, Value]:
    """What a sensor reads; and the points that it reads, with its derivative by each."""
    tape = theta.tape
    if isinstance(sensor, int):
        return theta.pick(sensor), np.array([sensor]), 1.0
    if not isinstance(sensor, NonlinearOutput):
        points, weights = sensor
        return tape.total(theta.pick(points), weights), points, weights
    rows, points, weights = _candidates(sensor)
    values = tape.sums(rows.max() + 1, [(rows, theta.pick(points), sensor.sign * weights)])
    highest: Value = values
    while highest.size > 1:
        half = (highest.size + 1) // 2
        highest = np.maximum(highest.pick(slice(half)), highest.pick(slice(-half, None)))
    leads = values == highest
    return sensor.sign * highest, points, (leads / tape.total(leads)).pick(rows) * weights


def _candidates(sensor: NonlinearOutput) -> Triplets:
    if not sensor.candidates:
        raise Untraceable("a probe inside a solid link")
    parts, count = [], 0
    for candidates in sensor.candidates:
        each = np.arange(len(candidates))
        is_index = candidates.rows.ndim == 1
        rows, points, weights = (
            (each, candidates.rows, np.ones(len(each))) if is_index else triplets_of(candidates.rows)
        )
        parts.append((rows + count, points, weights))
        count += len(each)
    rows, points, weights = map(np.concatenate, zip(*parts, strict=True))
    return rows, points, weights
