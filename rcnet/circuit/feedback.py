"""The unknowns and equations that feedback adds to a circuit: states, probes that are read, and holds.

Each is an ordinary point whose "heat" is a tree. A state's is its rate. A fixed temperature that reads the
solution has an algebraic point, whose heat is what it should be less what it is.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import numpy as np

from rcnet.circuit.arrays import Circuit, ItemPath, NodalLoad
from rcnet.circuit.lowering import Lumps
from rcnet.core.errors import ModelError, item, listing, suggest
from rcnet.expr.algebra import FUNCTIONS, Expr, Leaf, Value, evaluate, walk
from rcnet.expr.dimensions import Measured
from rcnet.expr.variables import Demand, NodeTemperature, StateVariable, Unknown, unknowns_in
from rcnet.expr.waveforms import HoldMode, Switch
from rcnet.model.reading import Model
from rcnet.model.scope import Scope, require_values
from rcnet.model.states import StateLaw, output_value, state_law


@dataclass
class Feedback:
    """What has been added to a circuit, by the circuit's points."""

    states: dict[str, tuple[int, StateLaw]] = field(default_factory=dict)
    outputs: dict[str, Measured] = field(default_factory=dict)
    probes: dict[int, Hashable] = field(default_factory=dict)  # the name that each algebraic point reads
    driven: dict[Hashable, int] = field(default_factory=dict)  # the algebraic point of each such fixed node
    holds: list[HoldMode] = field(default_factory=list)
    readers: dict[Hashable, ItemPath] = field(default_factory=dict)  # the first item that reads each name
    switched: dict[Switch, list[Value]] = field(default_factory=dict)  # the values that hold each thermostat
    metered: set[Switch] = field(default_factory=set)  # those that switch a load or a conductance


def wire_feedback(model: Model, scope: Scope, lumped: Lumps, circuit: Circuit, reference: float) -> Feedback:
    """Give every ``T(name)`` and state in the circuit its point. Nodes have the first points, in their order."""
    return _Wiring(model, scope, lumped, circuit).wire(reference)


class _Wiring:
    def __init__(self, model: Model, scope: Scope, lumped: Lumps, circuit: Circuit) -> None:
        self.model, self.scope, self.nodes, self.circuit = model, scope, lumped.nodes, circuit
        self.found = Feedback()
        self._pending: list[tuple[Value, ItemPath, bool]] = []  # a tree, its item, and whether it is in an equation

    def wire(self, reference: float) -> Feedback:
        circuit = self.circuit
        for name in self.model.renamed:  # the name may have passed to another node
            circuit.unknowns.pop(NodeTemperature(name).key(), None)
        self._pending += [(each.conductance, each.path, True) for each in circuit.branches]
        self._pending += [(load.value, load.path, True) for load in circuit.heats]
        of_heat = [value for value, _, _ in self._pending if isinstance(value, Expr)]
        for name in self.model.states:
            self._add_state(name)
        for name, node in self.nodes.items():
            if node.hold is not None:
                self._add_hold(name)
            if isinstance(node.T, Expr):
                self._add_boundary(name, node.T - reference)
        for name in self.model.outputs:
            self._add_output(name)
        self._require_no_circle()
        for value, path, in_equation in self._pending:  # it grows as states are met
            if isinstance(value, Expr):
                self._follow(value, path, in_equation)
        if self.found.switched:
            self.found.metered = {leaf for value in of_heat for leaf in walk(value) if isinstance(leaf, Switch)}
        return self.found

    def _follow(self, value: Expr, path: ItemPath, in_equation: bool) -> None:
        for leaf in walk(value):
            if isinstance(leaf, Switch) and not isinstance(leaf, HoldMode):
                if leaf not in self.found.switched:
                    own = ("parameters", leaf.name) if leaf.name in self.model.parameters else path
                    self._pending += [(tree, own, False) for tree in (leaf.reading, leaf.low, leaf.high)]
                self.found.switched.setdefault(leaf, []).extend([value] * in_equation)
            elif isinstance(leaf, NodeTemperature):
                self.found.readers.setdefault(leaf.name, path)
                if in_equation and leaf.key() not in self.circuit.unknowns:
                    self._add_reading(leaf, path)
            elif isinstance(leaf, StateVariable) and leaf.key() not in self.circuit.unknowns:
                self._add_state(str(leaf.name), path)
            elif isinstance(leaf, Demand):
                message = f"only an output can read {leaf.spelling}({leaf.name}). To act on that heat, use a `pid`."
                raise ModelError(message, path=path)

    def _add_output(self, name: str) -> None:
        path = ("outputs", name)
        self.found.outputs[name] = output = output_value(self.scope, name)
        for leaf in walk(output.value):
            if isinstance(leaf, Demand):
                held = dict.fromkeys(mode.sensor for mode in self.found.holds)
                if self.model.place(leaf.name, held) not in held:
                    remedy = suggest(leaf.name, held) if held else "Give it one."
                    raise ModelError(f"{leaf.name!r} is not a node with a `hold`. {remedy}", path=path)
                self.found.readers.setdefault(leaf.name, path)
            elif isinstance(leaf, Leaf):
                self._pending.append((leaf, path, False))

    def _require_no_circle(self) -> None:
        """Refuse fixed temperatures that are defined through each other."""
        if not self.found.driven:
            return
        follows = nx.DiGraph()
        for name in self.found.driven:
            read = (leaf.name for leaf in unknowns_in(self.nodes[name].T) if isinstance(leaf, NodeTemperature))
            follows.add_edges_from((name, self.model.place(each, self.nodes)) for each in read)
        for circle in nx.simple_cycles(follows):
            raise ModelError(
                f"it is defined through itself, by way of {listing(circle)}. Give one of these a value.",
                path=("nodes", circle[0], "T"),
            )

    def _add_equation(self, point: int, heat: Value, path: ItemPath) -> None:
        self.circuit.heats.append(NodalLoad(np.array([point]), np.ones(1), heat, path))
        self._pending.append((heat, path, True))

    def _add_state(self, name: str, reader: ItemPath = ()) -> None:
        law = state_law(self.scope, name)
        path = law.path or reader
        with item(*path):
            require_values(law.start)
        point = self.circuit.add_unknown(StateVariable(name).key(), path, "state", law.scale or 0.0)
        self.circuit.capacities.append(NodalLoad(np.array([point]), np.ones(1), 1.0, path))
        self._add_equation(point, law.rate, path)
        self._pending.append((law.start, path, False))
        self.found.states[name] = point, law

    def _add_reading(self, leaf: NodeTemperature, path: ItemPath) -> None:
        with item(*path):
            name = self.model.place(leaf.name, self.nodes)
        if name in self.nodes:
            self.circuit.unknowns[leaf.key()] = self._points[name]
        else:
            self.found.probes[self.circuit.add_unknown(leaf.key(), ("probes", name), "algebraic")] = leaf.name

    @cached_property
    def _points(self) -> dict[Hashable, int]:
        return {name: point for point, name in enumerate(self.nodes)}

    def _add_boundary(self, name: Hashable, rise: Value) -> None:
        path = ("nodes", name, "T")
        if not unknowns_in(rise):
            self._pending.append((rise, path, True))
            return
        own = StateVariable(path)
        self.found.driven[name] = point = self.circuit.add_unknown(own.key(), ("nodes", name), "algebraic")
        self._add_equation(point, rise - own, path)

    def _add_hold(self, name: Hashable) -> None:
        hold, path = self.nodes[name].hold, ("nodes", name, "hold")
        for sign, edge, limit in ((1, hold.low, hold.heating), (-1, hold.high, hold.cooling)):
            if edge is None:
                continue
            with item(*path):
                mode = HoldMode(name, sign, evaluate(edge, self._in_time), limit)
            self.found.holds.append(mode)
            self._pending.append((mode.low, path, False))
            if limit is not None:
                self._add_equation(self._points[name], sign * FUNCTIONS["max"](mode - 1, 0.0) * limit, path)

    def _in_time(self, leaf: Leaf) -> Value:
        """A leaf of a band's edge, whose rate of change must be known ahead."""
        if not isinstance(leaf, Unknown):
            return leaf
        if isinstance(leaf, NodeTemperature):
            node = self.nodes.get(self.model.place(leaf.name, self.nodes))
            if node is not None and node.T is not None and not unknowns_in(node.T):
                return node.T
        raise ModelError(
            f"the band reads {leaf.name!r}, but may follow only time and fixed temperatures. "
            "Use a `pid` to follow a free node or a state."
        )
