"""A system's equations, traced onto a tape: what `Equations` and `Switches` work out in arrays."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.expr.algebra import Dual, Value, walk
from rcnet.expr.stacking import LeafArray
from rcnet.expr.units import SIGMA
from rcnet.expr.variables import NodeTemperature, unknowns_in
from rcnet.expr.waveforms import Switch
from rcnet.linalg.matrices import Matrix, triplets_of
from rcnet.model.elements.laws import ADVECTION, CONDUCTION, Law
from rcnet.solvers.compiled.tape import Tape, Term, Traced
from rcnet.solvers.compiled.trees import TreeTracer, derivative_of, sensor_rise
from rcnet.solvers.hold_modes import JUMP, NEVER, ROUNDING
from rcnet.system.assembly import Assembly
from rcnet.system.blocks import LEAST_DIFFERENCE, BranchBlock, ElementBlock, SourceBlock
from rcnet.system.holds import HOLDING, OFF, SATURATED, Holds

Entries = tuple[np.ndarray, np.ndarray, Value, Value]  # rows, columns, and the two factors of each entry


class Programs:
    """Each result is traced when it is first asked for."""

    def __init__(self, assembly: Assembly) -> None:
        self.assembly = assembly
        self.equations = equations = assembly.equations
        self.tape = tape = Tape()
        t, within, self._margin = tape.allocate(1, varies=True), tape.allocate(1), tape.allocate(1, varies=True)
        self.free, self.capacity = (tape.allocate(equations.free, varies=True) for _ in range(2))
        self.on, self.ready = (tape.allocate(len(equations.schedule.switches)) for _ in range(2))
        self.trees = TreeTracer(tape, equations.schedule, t, within, self.on, {})
        self.u = self._inputs()
        self.theta = tape.joined([self.free, self._product(equations.boundaries, self.u)])
        self._copied = np.arange(equations.total)
        self._copied[equations.driven[0]] = equations.driven[1]
        self.theta = self.theta.pick(self._copied)

    def _inputs(self) -> Traced:
        schedule = self.equations.schedule
        every = np.arange(len(schedule.inputs))
        columns, values = [every[:1]], [self.tape.traced(1.0)]
        for group, tree in schedule.grouped_inputs():
            columns.append(every[group])
            values.append(self.tape.spread(self.trees.value(tree), len(columns[-1])))
        return self.tape.joined(values).pick(np.argsort(np.concatenate(columns)))

    def _product(self, matrix: Matrix, values: Traced) -> Traced:
        rows, columns, weights = triplets_of(matrix)
        return self.tape.sums(matrix.shape[0], [(rows, values.pick(columns), weights)])

    def _block_inputs(self, block: ElementBlock) -> list[Value]:
        return [self.theta.pick(points.index) for points in block.inputs]

    def _value(self, block: ElementBlock, trees: TreeTracer, inputs: list[Value], dT: Value) -> Value:
        """A source's heat, or a branch's conductance, from θ at the block's inputs."""
        if not block.varies:
            return block.value
        own = 1 if isinstance(block, SourceBlock) else 2
        reads = zip(block.reads.items(), inputs[own:], strict=True)
        unknowns = {key: rise + read.offset for (key, read), rise in reads}
        mean = inputs[0] if own == 1 else (inputs[0] + inputs[1]) * 0.5
        return trees.value(block.value, self.equations.frame.reference + mean, dT, unknowns)

    def _flows(self, block: ElementBlock, trees: TreeTracer, inputs: list[Value], dT: Value = None) -> Value:
        if not isinstance(block, BranchBlock):
            return self._value(block, trees, inputs, 0.0)
        dT = inputs[0] - inputs[1] if dT is None else dT
        conductance = self._value(block, trees, inputs, dT)
        return block.law.heat(conductance, inputs[0], inputs[1], dT, self.equations.frame.kelvin)

    def _block_terms(self, block: ElementBlock, trees: TreeTracer) -> list[Term]:
        flows = self._flows(block, trees, self._block_inputs(block))
        return [(points.index, flows, sign * _weights(block)) for points, sign in block.terminals]

    def _branches_by_law(self) -> dict[Law, tuple[np.ndarray, np.ndarray, Value]]:
        """Their ends and conductances. In a small model, the number of instructions sets the pace."""
        equations = self.equations
        parts: dict[Law, list[Any]] = {CONDUCTION: [equations.conductions], ADVECTION: [equations.streams]}
        for block in equations.branches:
            inputs = self._block_inputs(block)
            conductance = self._value(block, self.trees, inputs, inputs[0] - inputs[1])
            parts.setdefault(block.law, []).append((block.i, block.j, conductance))
        return {law: self._joined_branches(*zip(*own, strict=True)) for law, own in parts.items()}

    def _joined_branches(
        self, i: Sequence[np.ndarray], j: Sequence[np.ndarray], conductances: Sequence[Value]
    ) -> tuple[np.ndarray, np.ndarray, Value]:
        """Plain numbers stay so, and then their signs and factors cost the kernel nothing."""
        sized = list(zip(conductances, map(len, i), strict=True))
        if any(isinstance(conductance, Traced) for conductance in conductances):
            joined: Value = self.tape.joined(self.tape.spread(*each) for each in sized)
        else:
            joined = np.concatenate([np.broadcast_to(*each) for each in sized])
        return np.concatenate(i), np.concatenate(j), joined

    def _factors_of_flows(self, law: Law, i: np.ndarray, j: np.ndarray, conductance: Value) -> tuple[Value, Value]:
        """The second is constant within a piece, and the sums multiply by it at no cost."""
        theta, kelvin = self.theta, self.equations.frame.kelvin
        across = theta.pick(i) - theta.pick(j)
        if not law.has_conductance or (isinstance(conductance, Traced) and conductance.varies):
            return law.heat(conductance, theta.pick(i), theta.pick(j), across, kelvin), 1.0
        if law.linear:
            return across, conductance
        ends = theta.pick(np.append(i, j)) + kelvin
        at_i, at_j = ends.pick(slice(len(i))), ends.pick(slice(len(i), None))
        return law.secant(1.0, at_i, at_j, sigma=1.0) * across, SIGMA * conductance

    @cached_property
    def _terms(self) -> tuple[list[Term], list[Term], list[Term]]:
        """The heat into the points: from sources, through branches that conserve it, and with coolant."""
        equations, theta = self.equations, self.theta
        rows, columns, loads = self._load_entries
        generated: list[Term] = [(rows, self.u.pick(columns), loads)]
        for source in equations.sources:
            generated += self._block_terms(source, self.trees)
        conserved: list[Term] = []
        carried: list[Term] = []
        for law, (i, j, conductance) in self._branches_by_law().items():
            flows, weights = self._factors_of_flows(law, i, j, conductance)
            if law.advective:
                carried.append((j, flows, weights))
            else:
                conserved += [(j, flows, weights), (i, flows, -weights)]
        for probe in equations.probes:
            lag = sensor_rise(probe.sensor, theta)[0] - theta.pick(probe.point)
            conserved.append((np.array([probe.point]), lag, 1.0))
        return generated, conserved, carried

    @cached_property
    def _unheld(self) -> Traced:
        """The net heat into each free point; and then the W generated, supplied and carried."""
        equations, tape, n = self.equations, self.tape, self.equations.free
        terms: list[Term] = []
        for audit, group in zip((n, None, n + 2), self._terms, strict=True):
            for rows, values, weights in group:
                terms.append((np.where(rows < n, rows, n + 1), values, weights * np.where(rows < n, 1.0, -1.0)))
                if audit is not None:
                    counted = np.flatnonzero(equations.is_temperature[rows])
                    factors = (tape.spread(each, len(rows)).pick(counted) for each in (values, weights))
                    terms.append((np.full(len(counted), audit), next(factors), next(factors)))
        return tape.sums(n + 3, terms)

    @cached_property
    def rates(self) -> Traced:
        """`Equations.heat` of the free points, and then `Equations.powers`."""
        equations, tape, n = self.equations, self.tape, self.equations.free
        if not equations.schedule.switches:
            return self._unheld
        switched = tape.joined(self._switched_power(slot) for slot in range(len(equations.idle)))
        rates = tape.joined([self._unheld, switched])
        if (holds := equations.holds) is None:
            return tape.gathered([rates])
        holding = np.where(self.on.pick(holds.slots) == HOLDING, self._shortfall, 0.0)
        terms: list[Term] = [(np.arange(rates.size), rates, 1.0), (holds.points, holding, 1.0)]
        terms += [(np.full(holding.size, n), holding, 1.0), (n + 3 + holds.slots, holding, holds.signs)]
        return tape.sums(rates.size, terms)

    @cached_property
    def _readers_of_switches(self) -> dict[int, list[Any]]:
        """For each switch, the columns of the inputs and the blocks that read it."""
        schedule, found = self.equations.schedule, dict[int, list[Any]]()
        for reader, tree in (*enumerate(schedule.inputs), *((block, block.value) for block in self.equations.blocks)):
            for slot in {schedule.slot(switch) for switch in _switches_in(tree)}:
                found.setdefault(slot, []).append(reader)
        return found

    def _switched_power(self, slot: int) -> Value:
        equations, tape = self.equations, self.tape
        resting = self.trees.with_switch(slot, equations.idle[slot])
        rows, columns, weights = self._load_entries
        terms: list[Term] = []
        for reader in self._readers_of_switches.get(slot, []):
            if isinstance(reader, int):
                tree, own = equations.schedule.inputs[reader], columns == reader
                terms.append((rows[own], self.trees.value(tree) - resting.value(tree), weights[own]))
                continue
            pairs = zip(self._block_terms(reader, self.trees), self._block_terms(reader, resting), strict=True)
            terms += [(points, working - idle, signs) for (points, working, signs), (_, idle, _) in pairs]
        if not terms:
            return 0.0
        touched = np.unique(np.concatenate([term[0] for term in terms]))
        heat = tape.sums(len(touched), [(touched.searchsorted(at), *factors) for at, *factors in terms])  # type: ignore[misc]
        heat = heat.pick(equations.is_temperature[touched])
        return abs(heat) if heat.size == 1 else (tape.total(abs(heat)) + abs(tape.total(heat))) * 0.5

    @cached_property
    def _load_entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return triplets_of(self.equations.loads)

    @property
    def _holds(self) -> Holds:
        assert self.equations.holds is not None
        return self.equations.holds

    @cached_property
    def _edges(self) -> Traced:
        return self._product(self._holds.of_inputs, self.u)

    @cached_property
    def _shortfall(self) -> Traced:
        """`Holds.shortfall`."""
        holds = self._holds
        wanted = holds.conductances * (self._edges - self.theta.pick(holds.points))
        if holds.is_moving:
            rates = self.tape.joined(self.trees.rate(mode.low) for mode in holds.modes)
            wanted = wanted + self.capacity.pick(holds.points) * rates
        return wanted - self._unheld.pick(holds.points)

    def _reading(self, tree: Value) -> Value:
        """A tree that reads the solution by name."""
        outputs, unknowns = self.assembly.outputs, dict[Hashable, Value]()
        for leaf in unknowns_in(tree):
            if isinstance(leaf, NodeTemperature):
                sensor = outputs.temperatures.sensors[outputs.places[leaf.name]]
                unknowns[leaf.key()] = sensor_rise(sensor, self.theta)[0] + self.equations.frame.reference
            else:
                unknowns[leaf.key()] = self.theta.pick(outputs.states[str(leaf.name)])
        return self.trees.value(tree, unknowns=unknowns)

    @cached_property
    def _thermostats(self) -> list[Traced]:
        """Their readings, their lower limits and their upper ones."""
        schedule = self.equations.schedule
        switches = [schedule.switches[slot] for slot in schedule.thermostat_slots]
        keys = ("reading", "low", "high")
        return [self.tape.joined(self._reading(getattr(switch, key)) for switch in switches) for key in keys]

    @cached_property
    def _hold_limits(self) -> Traced:
        return self.tape.joined(-NEVER if m.limit is None else self._reading(m.limit) for m in self._holds.modes)

    @cached_property
    def conditions(self) -> Traced:
        """`Switches.overshoot`, and then the edges of the bands."""
        schedule, parts = self.equations.schedule, []
        if slots := schedule.thermostat_slots:
            reading, low, high = self._thermostats
            rises = (self.on.pick(slots) == 1) != np.array([schedule.switches[slot].cools for slot in slots])
            past = np.where(rises, reading - high, low - reading)
            if any(any(schedule.switches[slot].rests) for slot in slots):
                ready = self.ready.pick(slots)
                past = np.minimum(past, self.trees.t - ready + 1e-14 * abs(ready))
            parts.append(past)
        if self.equations.holds is not None:
            parts += [*self._hold_conditions(), self._edges]
        return self.tape.gathered(parts)

    def _hold_conditions(self) -> tuple[Value, Value]:
        """`HoldModes.overshoot`."""
        holds, limit = self._holds, self._hold_limits
        mode = self.on.pick(holds.slots)
        outside = holds.signs * (self._edges - self.theta.pick(holds.points))
        wanted = (holds.signs * self._shortfall + np.where(mode == SATURATED, limit, 0.0)) / holds.conductances
        spare = limit / holds.conductances - wanted
        stores = self.equations.storage.mass[holds.points] > 0
        catch = np.where(stores, np.minimum(outside + ROUNDING, wanted), outside)
        catch = np.where(mode.pick(holds.partners()) == OFF, catch, NEVER)
        regain = np.where(stores, np.minimum(ROUNDING - outside, spare), -outside)
        saturate = np.maximum(-spare - self._margin, NEVER)
        up = np.where(mode == OFF, catch, np.where(mode == HOLDING, saturate, NEVER))
        down = np.where(mode == HOLDING, -wanted - self._margin, np.where(mode == SATURATED, regain, NEVER))
        return up, down

    @cached_property
    def fixed(self) -> Traced:
        return self.tape.gathered([self.theta.pick(slice(self.equations.free, None)), self.u])

    @cached_property
    def review(self) -> Traced:
        return self.tape.gathered([self._faults(), self.tape.regime(self.rates)])

    def _faults(self) -> Traced:
        """How many things are so wrong that Python must take over, to name them."""
        equations, kelvin = self.equations, self.equations.frame.kelvin
        found = [self.free.pick(equations.radiating[: equations.free]) < -kelvin - 1e-3]
        if equations.sources:
            found.append(self.free.pick(equations.is_temperature[: equations.free]) > limits.RUNAWAY_KELVIN - kelvin)
        for block in equations.branches:
            if block.varies and block.law.has_conductance:
                inputs = self._block_inputs(block)
                found.append(self._value(block, self.trees, inputs, inputs[0] - inputs[1]) < 0)
        if equations.schedule.thermostat_slots:
            found.append(self._thermostats[2] <= self._thermostats[1])
        if (holds := equations.holds) is not None:
            found += [self._hold_limits < 0, holds.signs * (self._edges - self._edges.pick(holds.partners())) > JUMP]
        return self.tape.total(self.tape.joined(found))

    def jacobian(self) -> list[Entries]:
        """`Equations.jacobian`."""
        equations, tape, n = self.equations, self.tape, self.equations.free
        parts: list[Entries] = [(*triplets_of(equations.conductance), 1.0)]
        for block in equations.blocks:
            for points, derivative in zip(block.inputs, self._derivatives(block), strict=True):
                parts += [(at.index, points.index, derivative, -sign * _weights(block)) for at, sign in block.terminals]
        for probe in equations.probes:
            _, sensed, shares = sensor_rise(probe.sensor, self.theta)
            own = np.array([probe.point])
            parts += [(own, own, 1.0, 1.0), (own.repeat(len(sensed)), sensed, shares, -1.0)]
        rows = np.concatenate([part[0] for part in parts])
        columns = self._copied[np.concatenate([part[1] for part in parts])]
        inner = (rows < n) & (columns < n)
        values, weights = (tape.joined(tape.spread(p[side], len(p[0])) for p in parts).pick(inner) for side in (2, 3))
        rows, columns = rows[inner], columns[inner]
        if (holds := equations.holds) is None:
            return [(rows, columns, values, weights)]
        holding = self.on.pick(holds.slots) == HOLDING
        is_free = tape.sums(n, [(holds.points, holding, 1.0)]) == 0
        replaced = holds.points, holds.points, holding, holds.conductances
        return [(rows, columns, values, weights * is_free.pick(rows)), replaced]

    def _derivatives(self, block: ElementBlock) -> Iterator[Value]:
        """`ElementBlock.derivatives`."""
        inputs, dT = self._block_inputs(block), None
        if isinstance(block, BranchBlock):
            if block.law.has_conductance and not block.varies:
                for sign, rise in zip((1.0, -1.0), inputs, strict=True):
                    kelvin = rise + self.equations.frame.kelvin
                    yield block.law.secant(sign * block.value, kelvin, kelvin)
                return
            dT = inputs[0] - inputs[1]
            dT = np.where(abs(dT) < LEAST_DIFFERENCE, LEAST_DIFFERENCE, dT)
        for k, rise in enumerate(inputs):
            seeded = [*inputs[:k], Dual(rise, 1.0), *inputs[k + 1 :]]
            difference = dT if dT is None or k > 1 else Dual(dT, 1.0 - 2 * k)
            derivative = derivative_of(self._flows(block, self.trees, seeded, difference))
            yield np.where(abs(derivative) < np.inf, derivative, 0.0) if dT is None else derivative


def _weights(block: ElementBlock) -> Value:
    return block.weights if isinstance(block, SourceBlock) else 1.0


def _switches_in(tree: Value) -> list[Switch]:
    leaves = (leaf for part in walk(tree) for leaf in (part.members if isinstance(part, LeafArray) else [part]))
    return [leaf for leaf in leaves if isinstance(leaf, Switch)]
